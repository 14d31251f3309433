"""Mixed-integer programs as solvers' files state them, restated with plain constraints alone."""

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from qenum._arithmetic import intervals, numbers
from qenum._arithmetic.intervals import Interval
from qenum._errors import InputError
from qenum._problems.constrained import (
    MOST_BITS,
    ConstrainedModel,
    Row,
    Term,
    condition_of,
    integer_domain,
    real_variable,
)
from qenum._problems.reals import Helpers

_NO_BOUND = 1e20
"""Solvers write this, or more, for infinity."""


@dataclass(slots=True)
class Variable:
    """With ``semi``, it may be 0 as well as within its bounds."""

    kind: Literal["real", "integer", "binary"] = "real"
    low: float = 0
    high: float = math.inf
    semi: bool = False


class Indicator(NamedTuple):
    """The row must hold where the binary ``switch`` has this value."""

    switch: Hashable
    value: int
    row: Row


class OrderedSet(NamedTuple):
    """A special ordered set: the members that are not 0 lie within ``width`` neighbours."""

    name: str
    width: int
    members: list[Hashable]


@dataclass
class Program:
    variables: dict[Hashable, Variable] = field(default_factory=dict)
    objective: list[Term] = field(default_factory=list)
    maximize: bool = False
    states_sense: bool = True
    rows: list[Row] = field(default_factory=list)
    indicators: list[Indicator] = field(default_factory=list)
    sets: list[OrderedSet] = field(default_factory=list)


def as_bound(value: float) -> float:
    return value if abs(value) < _NO_BOUND else value * math.inf


def as_constrained(program: Program) -> ConstrainedModel:
    """A model with the same solutions, one for one, in the variables that are not real."""
    variables = {label: v for label, v in program.variables.items() if v.kind != "real"}
    objective, rows, indicators = _without_reals(program)
    index = {label: position for position, label in enumerate(variables)}
    ranges = list(map(_range_of, variables.values()))
    if any(None in limits for limits in ranges):
        ranges = intervals.completed(ranges, [condition_of(row, index) for row in rows])
    domains = {
        label: integer_domain(
            label, -math.inf if low is None else low, math.inf if high is None else high
        )
        for label, (low, high) in zip(variables, ranges, strict=True)
    }
    binary = {label for label, at in index.items() if set(ranges[at]) <= {0, 1}}
    for indicator in indicators:
        if indicator.switch not in binary:
            raise InputError(
                f"constraint {indicator.row.name} is switched by {indicator.switch!r}, "
                "which must be binary"
            )
        rows += _switched(indicator, index, ranges)
    for ordered_set in program.sets:
        rows += _kept_apart(ordered_set, binary)
    for label, variable in variables.items():
        rows += _gap_beside_zero(label, variable)
    return ConstrainedModel(domains, objective, rows)


def _without_reals(program: Program) -> tuple[list[Term], list[Row], list[Indicator]]:
    reals = {label: v for label, v in program.variables.items() if v.kind == "real"}
    if not reals:
        return program.objective, list(program.rows), program.indicators
    members = {label for ordered_set in program.sets for label in ordered_set.members}
    for label, variable in reals.items():
        if variable.semi or label in members:
            raise real_variable(label)
    helpers = Helpers({label: (v.low, v.high) for label, v in reals.items()})
    objective, rows = helpers.removed(program.objective, program.rows, program.maximize)
    indicators = [each._replace(row=helpers.filled_in(each.row)) for each in program.indicators]
    for term in (term for each in indicators for term in each.row.terms):
        for label in reals.keys() & term[1:]:
            raise real_variable(label)
    return objective, rows, indicators


def _range_of(variable: Variable) -> Interval:
    """A limit too far off to encode is as good as none: the constraints may give a nearer one."""
    low, high = variable.low, variable.high
    if variable.kind == "binary":
        low, high = max(low, 0), min(high, 1)
    if variable.semi:
        low, high = min(low, 0), max(high, 0)
    far = 2**MOST_BITS if not high - low < 2**MOST_BITS else math.inf
    return (
        numbers.whole_at_least(low) if abs(low) < far else None,
        -numbers.whole_at_least(-high) if abs(high) < far else None,
    )


def _switched(
    indicator: Indicator, index: Mapping[Hashable, int], ranges: Sequence[Interval]
) -> Iterator[Row]:
    """With the switch off, each bound gives way by as much as any state could need."""
    switch, value, row = indicator
    below, above = intervals.overshoots(condition_of(row, index), ranges)
    for give, one_sided in ((below, row._replace(high=None)), (-above, row._replace(low=None))):
        if give:
            when_off = [(-give, switch), (give,)] if value else [(give, switch)]
            yield one_sided._replace(terms=[*row.terms, *when_off])


def _kept_apart(ordered_set: OrderedSet, binary: set[Hashable]) -> Iterator[Row]:
    name, width, members = ordered_set
    if width == 1 and binary.issuperset(members):
        yield Row(name, [(1, member) for member in members], None, 1)
        return
    for (i, first), (j, second) in itertools.combinations(enumerate(members), 2):
        if j - i < width:
            continue
        if first in binary and second in binary:
            yield Row(name, [(1, first), (1, second)], None, 1)
        else:
            yield Row(name, [(1, first, second)], 0, 0)


def _gap_beside_zero(label: Hashable, variable: Variable) -> Iterator[Row]:
    """x · (x - nearest) is negative only between 0 and the nearest allowed value."""
    if variable.semi and not variable.low <= 0 <= variable.high:
        sign = 1 if variable.low > 0 else -1
        nearest = sign * numbers.whole_at_least(min(abs(variable.low), abs(variable.high)))
        yield Row(f"the bounds of {label!r}", [(1, label, label), (-nearest, label)], 0, None)
