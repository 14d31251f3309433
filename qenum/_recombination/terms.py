"""The terms in which states can differ, and the span of the states that agree on the rest."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.higher import HigherCost
from qenum._arithmetic.polynomial import Products
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._exact.span import ALONE, FIXED, Span, Ties
from qenum._problems.base import Problem
from qenum._sets.diagram import Diagram
from qenum._tilts.challenges import Shared

_VALUES_AT_ONCE = 2**20
_ROUNDING = 1e-6


class Variety(NamedTuple):
    """What some states have in common: one of them, and the values that each term takes.

    ``taken[v, t]`` says that term t has the value v in some state.
    """

    example: Rows
    taken: NDArray[np.bool_]

    @property
    def varying(self) -> NDArray[np.bool_]:
        return np.asarray(self.taken[0] & self.taken[1])

    def covers(self, other: "Variety") -> bool:
        return bool((self.taken >= other.taken).all())

    def joined(self, other: "Variety | None") -> "Variety":
        return self if other is None else Variety(self.example, self.taken | other.taken)


class Terms:
    """A problem's terms: each is a variable's value, or whether two coupled variables differ.

    Without constraints they are the terms of the model in spin form, so a cluster that flips as a
    whole changes only those on its rim. Otherwise they are the variables.
    """

    def __init__(self, problem: Problem) -> None:
        form, shown = problem.cost.form, problem.layout.shown
        self._width = len(shown)
        self._heads, self._tails = np.full(self._width, ALONE), np.arange(self._width)
        if _is_unconstrained(problem) and shown.all():
            cost = problem.cost
            alone, pairs = _deciding(
                cost.products if isinstance(cost, HigherCost) else Products.of(())
            )
            has_field = _has_field(form) | np.isin(self._tails, alone)
            pairs = np.unique(np.hstack([[form.heads, form.tails], pairs]), axis=1)
            self._heads = np.concatenate([self._heads[has_field], pairs[0]])
            self._tails = np.concatenate([self._tails[has_field], pairs[1]])
        self._hidden = ~shown[self._tails]
        self._rows_at_once = 16 + _VALUES_AT_ONCE // (1 + len(self))
        self._formulations: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._tails)

    def ones(self, rows: Rows, reads: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each term, the reads in which it is 1."""
        total, step = np.zeros(len(self), dtype=np.int64), self._rows_at_once
        for start in range(0, len(rows), step):
            total += self._values(rows[start : start + step]) @ reads[start : start + step]
        return total

    def variety(self, rows: Rows) -> Variety:
        taken, step = np.zeros((2, len(self)), dtype=bool), self._rows_at_once
        for start in range(0, len(rows), step):
            values = self._values(rows[start : start + step])
            taken |= ~values.all(axis=1), values.any(axis=1)
        return Variety(rows[0].copy(), taken)

    def showing(self, rows: Rows, draws: NDArray[np.bool_]) -> NDArray[np.int64]:
        """For each value of each term, the draws that have it. Each draw marks some of the rows."""
        total = np.zeros((2, len(self)), dtype=np.int64)
        for marked in draws:
            total += self.variety(rows[marked]).taken
        return total

    def shared(self, variety: Variety) -> Shared:
        """The variables and the coupled pairs that are the same in all these states."""
        variety = self.with_hidden_free(variety)
        fixed = np.flatnonzero(self.span(variety).clusters == FIXED)
        pairs = ~variety.varying & (self._heads != ALONE)
        heads, tails = (np.append(fixed, ends[pairs]) for ends in (self._heads, self._tails))
        spins = 2 * variety.example.astype(np.int64) - 1
        return Shared(heads, tails, spins[heads] * np.where(heads == tails, 1, spins[tails]))

    def variety_of_diagram(self, diagram: Diagram, within: Variety) -> Variety:
        """The variety of a diagram that lies ``within`` another, which settles most terms."""
        taken, doubtful = within.taken.copy(), within.varying
        taken[:, doubtful] = diagram.can_differ(self._heads[doubtful], self._tails[doubtful])
        return Variety(diagram.at([0])[0], taken)

    def with_hidden_free(self, variety: Variety) -> Variety:
        """This variety, with both values for the variables that are not of interest."""
        return Variety(variety.example, variety.taken | self._hidden)

    def shown(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return marked & ~self._hidden

    def span(self, variety: Variety) -> Span:
        """Every state that agrees with these on each term that is the same in them all."""
        return self.ties(variety).span(self._formulations)

    def ties(self, variety: Variety) -> Ties:
        tied = ~variety.varying
        return Ties(self._heads[tied], self._tails[tied], variety.example)

    def _values(self, rows: Rows) -> Rows:
        columns = np.pad(rows.T, ((0, 1), (0, 0)))
        return np.asarray(np.take(columns, self._heads, 0) ^ np.take(columns, self._tails, 0))


def _is_unconstrained(problem: Problem) -> bool:
    if problem.shape == "cut":  # Its solutions do not say which side is which.
        return True
    return not (problem.conditions.are_stated or problem.conditions.has_predicate)


def _deciding(products: Products) -> tuple[list[int], NDArray[np.int64]]:
    """Columns and pairs that decide them. One of an even number of spins needs only pairs."""
    alone, pairs = list[int](), list[tuple[int, int]]()
    for literals in products:
        columns = sorted(column for column, _ in literals)
        if products.spin and len(columns) % 2 == 0:
            pairs += zip(columns[::2], columns[1::2], strict=True)
        else:
            alone += columns
    return alone, np.array(pairs, dtype=np.int64).reshape(-1, 2).T


def _has_field(form: Quadratic) -> NDArray[np.bool_]:
    """Which variables have a field in spin form. To overlook a tiny one only widens a span."""
    if form.spin:
        return np.asarray(form.linear != 0)
    couplings = form.couplings()
    fields = 2 * form.linear + couplings.sum(axis=1)
    return np.asarray(abs(fields) > _ROUNDING * abs(couplings).sum(axis=1))
