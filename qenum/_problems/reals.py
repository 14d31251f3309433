"""Remove the real variables that modelling tools add to say what their format cannot.

Each is fixed by the other variables, so no two solutions merge. Any other real is refused.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from qenum._arithmetic import numbers
from qenum._errors import InputError
from qenum._problems.constrained import Row, Term, real_variable


class Helpers:
    """Real variables with their bounds, of three kinds.

    A fixed one carries a constant. A slack in one equation makes that a range. A free one that
    stands in the objective and in one row carries that row into the objective.
    """

    def __init__(self, bounds: dict[Hashable, tuple[float, float]]) -> None:
        self._bounds = bounds
        self._values = {label: low for label, (low, high) in bounds.items() if low == high}

    def removed(
        self, objective: list[Term], rows: list[Row], maximize: bool
    ) -> tuple[list[Term], list[Row]]:
        rows = [row for row in rows if not self._take_value(row)]
        objective = [
            term for term in objective if term[0] or self._bounds.keys().isdisjoint(term[1:])
        ]
        objective, rows = self._constants_in(objective), list(map(self.filled_in, rows))
        homes = self._homes(rows)
        aims = self._uses(objective)
        replaced: dict[int, list[Row]] = {}
        for label, number in homes.items():
            row, bounds = rows[number], self._bounds[label]
            if bounds[0] > bounds[1]:
                raise real_variable(label)
            (sign,) = (term[0] for term in row.terms if label in term[1:])
            rest = row._replace(terms=[term for term in row.terms if label not in term[1:]])
            if label not in aims and row.low == row.high:
                replaced[number] = list(_as_range(rest, *sorted(sign * end for end in bounds)))
                continue
            if bounds != (-math.inf, math.inf) or [len(term) for term in aims[label]] != [2]:
                raise real_variable(label)
            factor = aims[label][0][0] * sign
            pressed_against = row.high if (factor > 0) == maximize else row.low
            if pressed_against is None:
                raise real_variable(label)
            objective = [term for term in objective if label not in term[1:]]
            objective += [(_product(-factor, weight), *labels) for weight, *labels in rest.terms]
            objective.append((_product(factor, pressed_against),))
            replaced[number] = []
        return objective, [new for i, row in enumerate(rows) for new in replaced.get(i, [row])]

    def filled_in(self, row: Row) -> Row:
        """With the values of the fixed variables."""
        return row._replace(terms=self._constants_in(row.terms))

    def _take_value(self, row: Row) -> bool:
        """Whether the row does no more than fix a real variable, whose value is then noted."""
        match row.terms:
            case [(1, label)] if label in self._bounds and row.low == row.high is not None:
                low, high = self._bounds[label]
                if low <= row.low <= high and label not in self._values:
                    self._values[label] = row.low
                    return True
                return bool(self._values.get(label) == row.low)
        return False

    def _constants_in(self, terms: list[Term]) -> list[Term]:
        values = self._values
        if not any(label in values for term in terms for label in term[1:]):
            return terms
        return [
            (
                _product(weight, *(values[label] for label in labels if label in values)),
                *(label for label in labels if label not in values),
            )
            for weight, *labels in terms
        ]

    def _homes(self, rows: list[Row]) -> dict[Hashable, int]:
        """The one row of each real that is not fixed. It is the only real there, with weight ±1."""
        homes: dict[Hashable, int] = {}
        for number, row in enumerate(rows):
            uses = self._uses(row.terms)
            for label, terms in uses.items():
                if label in homes or len(uses) > 1 or terms not in ([(1, label)], [(-1, label)]):
                    raise real_variable(label)
                homes[label] = number
        for label in self._bounds:
            if label not in homes and label not in self._values:
                raise real_variable(label)
        return homes

    def _uses(self, terms: list[Term]) -> dict[Hashable, list[Term]]:
        uses = defaultdict(list)
        for term in terms:
            for label in term[1:]:
                if label in self._bounds:
                    uses[label].append(term)
        return uses


def _product(*factors: Any) -> Any:
    if not abs(product := math.prod(factors)) <= sys.float_info.max:
        raise InputError("a real variable gives a term too large for a float; scale the model down")
    return product


def _as_range(equation: Row, least: Any, most: Any) -> Iterator[Row]:
    if most < math.inf:
        terms, bound = _with_slack_at(equation, most)
        yield Row(equation.name, terms, bound, None)
    if least > -math.inf:
        terms, bound = _with_slack_at(equation, least)
        yield Row(equation.name, terms, None, bound)


def _with_slack_at(equation: Row, end: Any) -> tuple[list[Term], Any]:
    """A long ``end`` is a float difference from the bound, and has the larger number's error."""
    if not numbers.is_plain(end) and 2 * abs(end) <= abs(equation.low):
        return equation.terms, equation.low - end
    return [*equation.terms, (end,)], equation.low
