"""Questions in the user's labels, checked and put in terms of a layout's columns."""

import difflib
import math
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic import numbers
from qenum._arithmetic.integers import Integers, integers
from qenum._errors import InputError, InputTypeError
from qenum._sets.layout import UNSET, Layout, is_small_whole
from qenum._sets.union import States
from qenum_text import abridged

_EXACT_COUNT = 2**40
"""Up to this many states, a share is precise enough to tell how many have it."""


def given_bits(layout: Layout, values: Mapping[Any, int]) -> NDArray[np.int8] | None:
    """The bits that these values set. None if the layout has no room for one of them."""
    given, fit = np.full(layout.width, UNSET, dtype=np.int8), True
    values = _as_dict("where", values, "value")
    for place, (label, value) in zip(places_of(layout, values), values.items(), strict=True):
        _check_value(layout, label, value)
        number, rest = divmod(int(value) - int(layout.lowest[place]), int(layout.step[place]))
        columns = layout.columns_of(place)
        given[columns] = [number >> bit & 1 for bit in range(len(columns))]
        fit &= not rest and not number >> len(columns)
    return given if fit else None


def column_costs(layout: Layout, costs: Mapping[Any, float]) -> Integers:
    """What a 1 in each column adds to the cost, on a scale on which all of them are whole."""
    costs, whole = _as_dict("best_by", costs, "cost"), [0] * layout.width
    places = places_of(layout, costs)
    scaled = numbers.read([_checked_cost(*item) for item in costs.items()]).numerators.tolist()
    for place, cost in zip(places, scaled, strict=True):
        for bit, column in enumerate(layout.columns_of(place)):
            whole[column] = cost * int(layout.step[place]) << bit
    return integers(whole)


def mean_products(states: States, layout: Layout, places: list[int]) -> NDArray[np.float64]:
    """For each two of the labels at these places, the mean of the product of their values."""
    bits = layout.bits[places]
    owners = np.repeat(np.arange(len(places)), bits)
    powers = np.arange(len(owners)) - (np.cumsum(bits) - bits)[owners]
    both, total = states.pairs(layout.first[places][owners] + powers), 1
    if states.count <= _EXACT_COUNT:
        both, total = np.rint(both * states.count), states.count
    worth = layout.step[places][owners] * 2.0**powers
    sums, products = (
        np.bincount(owners, worth * both.diagonal(), len(places)),
        np.zeros((len(places),) * 2),
    )
    np.add.at(products, (owners[:, None], owners), both * np.outer(worth, worth))
    lowest = layout.lowest[places].astype(float)
    mixed = np.outer(lowest, sums)
    return np.asarray((products + (mixed + mixed.T) + total * np.outer(lowest, lowest)) / total)


def places_of(layout: Layout, labels: Iterable[Hashable]) -> list[int]:
    place = {label: at for at, label in enumerate(layout.labels)}
    places = []
    for label in labels:
        if not isinstance(label, Hashable) or label not in place:
            known = {str(each): repr(each) for each in layout.labels}
            nearest = difflib.get_close_matches(str(label), known, n=1)
            hint = f" Did you mean {known[nearest[0]]}?" if nearest else ""
            some = abridged(", ".join(map(repr, layout.labels)))
            raise InputError(f"this set has no label {label!r}.{hint} Its labels are {some}")
        places.append(place[label])
    return places


def _as_dict(method: str, given: Any, noun: str) -> dict[Hashable, Any]:
    """Anything with ``items`` will do, such as a pandas Series."""
    if not hasattr(given, "items"):
        raise InputTypeError(
            f"{method} takes a mapping such as {{label: {noun}}}; got a {type(given).__name__}"
        )
    return dict(given.items())


def _checked_cost(label: Hashable, cost: Any) -> Any:
    if not isinstance(cost, Real | Decimal | np.bool_):
        raise InputTypeError(f"the cost of {label!r} must be a number; got {cost!r}")
    if not (isinstance(cost, Rational) or math.isfinite(cost)):
        raise InputError(f"the cost of {label!r} is {cost}. To forbid a value, use where")
    return Fraction(cost) if isinstance(cost, Decimal) else cost + 0  # Flags become integers.


def _check_value(layout: Layout, label: Hashable, value: Any) -> None:
    domain = layout.domain_of(label)
    if is_small_whole(value) and (domain is None or int(value) in domain):
        return
    allowed = "a whole number"
    if domain is not None:
        ends = domain[0], domain[-1]
        allowed = "{} or {}" if len(domain) == 2 else "a whole number from {} to {}"
        allowed = allowed.format(*ends)
    raise InputError(f"{label!r} cannot have the value {value!r}. Give it {allowed}")
