"""A solution set as JSON."""

from decimal import Decimal
from typing import Any

from qenum import _labels
from qenum._sets import stored
from qenum._sets.listing import Listing
from qenum._sets.solution_set import SolutionSet, parts_of

_LONGEST_NUMBER = 10**4000
"""Python's JSON reads no integer much longer."""


def in_result(found: SolutionSet, listed: int) -> dict[str, Any]:
    """Its states are left out where the result's own list gives them all."""
    states, layout = parts_of(found)
    record: dict[str, Any] = {
        "count": count_of(found),
        "basis": found.basis,
        "states": None,
        "layout": None,
    }
    if not isinstance(states, Listing) or listed < found.count:
        columns = {
            name: getattr(layout, name).tolist() for name in ("lowest", "step", "first", "bits")
        }
        record |= {"states": stored.to_record(states), "layout": {"width": layout.width, **columns}}
    return record


def overview(found: SolutionSet) -> dict[str, Any]:
    labels = parts_of(found)[1].labels
    names = dict(zip(labels, _labels.as_text(labels), strict=True))
    return {
        "count": count_of(found),
        "objective": found.objective,
        "basis": found.basis,
        "fixed": {names[label]: value for label, value in found.fixed.items()},
        "means": {names[label]: value for label, value in found.means.items()},
    }


def count_of(found: SolutionSet) -> int | str:
    return storable(found.count)


def storable(count: int) -> int | str:
    return count if count < _LONGEST_NUMBER else f"{Decimal(count):f}"
