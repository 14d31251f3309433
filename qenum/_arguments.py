"""Checks on what users pass, with messages that name the value and the range."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


def whole_number(name: str, value: object, minimum: int = 1) -> int:
    """Return ``value`` as an int, or refuse it."""
    message = f"{name} must be a whole number, {minimum} or more; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not (isinstance(value, Integral) or float(value).is_integer()) or value < minimum:
        raise ValueError(message)
    return int(value) if isinstance(value, Integral) else int(float(value))


def real_number(name: str, value: object, minimum: float = 0, *, infinite: bool = False) -> float:
    """Return ``value`` as a float, or refuse it."""
    kind = "number" if infinite else "finite number"
    message = f"{name} must be a {kind}, {minimum:g} or more; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    number = float(value)
    if not number >= minimum or (math.isinf(number) and not infinite):
        raise ValueError(message)
    return number


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return ``value`` if it is among ``choices``, or refuse it and suggest the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"unknown {name} {value!r}.{hint} Choose from: {', '.join(choices) or 'none'}")
