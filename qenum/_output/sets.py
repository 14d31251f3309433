"""A solution set as JSON, and from a result's list."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from qenum import _labels
from qenum._output.solutions import as_table
from qenum._records.result import ResultRecord
from qenum._sets import stored
from qenum._sets.layout import Layout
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
    if layout.domains:
        domains = map(layout.domains.get, layout.labels)
        record["domains"] = [each and [each[0], each[-1], each.step] for each in domains]
    return record


def of_list(result: ResultRecord, domains: Mapping[Hashable, range]) -> SolutionSet:
    table = as_table(result.problem, result.solutions)
    layout = Layout.fitting(result.problem.labels, result.problem.shape, table)
    states = Listing(np.packbits(layout.rows(table)[0], axis=1), layout.width)
    return SolutionSet(states, replace(layout, domains=domains), result.objective, result.basis)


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
