"""Any problem as penalties and inequalities on bits, which is all that the general engines know."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.coarse import CoarseCost, Inequality, inequalities_of
from qenum._exact.engine import CHECKPOINT, MILLISECOND, Step, Steps, size_of, unmetered
from qenum._exact.span import Span
from qenum._presolve.determined import with_determined
from qenum._problems.base import Problem

_START = 10 * MILLISECOND
"""Enough that a tiny problem is solved state by state before anything is loaded."""

_TERM_NANOSECONDS, _PENALTY_NANOSECONDS = 3000, 700

_TERMS_FOR_NOTHING = 50_000
"""Spans share one formulation, so the first does not pay for it unless it is large."""

_CLUSTER_NANOSECONDS = 150_000
"""An engine's own cost for each column, which matters only in searches as small as a span's."""

Ceiling = Callable[[], float]


class Formulation(NamedTuple):
    """Every optimum meets the inequalities, within ``cost.reach`` of any ceiling.

    Attributes:
        shown: The columns of interest, and those that they are seen to determine.
        faithful: Whether all states that meet the inequalities are feasible, and those of equal
            penalties are equally good. If not, only scoring each can tell.
    """

    width: int
    cost: CoarseCost
    inequalities: list[Inequality]
    shown: NDArray[np.bool_]
    faithful: bool
    n_best: int = 1

    @property
    def ties_exactly(self) -> bool:
        """Whether the optima are just the states of the least sum of penalties."""
        return self.faithful and not self.cost.allowance and self.n_best == 1


def formulate(
    problem: Problem, bits: int, span: Span | None = None, ceiling: Ceiling | None = None
) -> Steps[Formulation | None]:
    """Restate a problem for an engine.

    With all sums below ``2**bits``. The columns of a span are its clusters. For the whole
    problem, the cost may be fitted to a ``ceiling``, which is asked for as late as can be.
    """
    if span is None:
        return (yield from _whole(problem, bits, ceiling))
    if bits not in span.formulations:
        # On clusters, a product of two columns can become three terms.
        steps, is_small = _whole(problem, bits - 1), size_of(problem) <= _TERMS_FOR_NOTHING
        span.formulations[bits] = unmetered(steps) if is_small else (yield from steps)
    whole: Formulation | None = span.formulations[bits]
    if whole is None:
        return None
    yield Step(
        _CLUSTER_NANOSECONDS * span.width
        + _PENALTY_NANOSECONDS * len(whole.cost.penalties)
        + _TERM_NANOSECONDS * sum(len(each.weights) for each in whole.inequalities)
    )
    names, base = span.clusters.tolist(), span.base.tolist()
    inequalities = [rest for each in whole.inequalities if (rest := each.substituted(names, base))]
    cost = whole.cost.substituted(span.clusters, span.base)
    shown = np.isin(np.arange(span.width), span.clusters[whole.shown])
    return whole._replace(width=span.width, cost=cost, inequalities=inequalities, shown=shown)


def _whole(
    problem: Problem, bits: int, ceiling: Ceiling | None = None
) -> Steps[Formulation | None]:
    yield Step(_START + _TERM_NANOSECONDS * size_of(problem))
    if (clauses := problem.conditions.listed_clauses()) is None:
        return None
    if problem.shape == "cut" and problem.variables and not problem.conditions.has_predicate:
        clauses = [[1]]  # One of each two mirror images.
    yield Step(_TERM_NANOSECONDS * len(clauses))
    cost = CoarseCost(problem.cost, problem.cutoff.margin, bits, ceiling() if ceiling else None)
    yield CHECKPOINT
    inequalities = list(map(Inequality.of_clause, clauses))
    faithful = cost.exact and not problem.conditions.has_predicate
    for constraint in problem.conditions.on_bits():
        for inequality, exact in inequalities_of(constraint, bits):
            faithful &= exact
            if inequality.weights or inequality.most < 0:
                inequalities.append(inequality)
    yield CHECKPOINT
    if problem.cost.rounded and problem.encodings is None:
        faithful = False  # A dearer encoding may have the larger error.
    shown = problem.layout.shown
    if not shown.all():
        yield Step(_TERM_NANOSECONDS * sum(map(len, clauses)))
        shown = with_determined(shown, clauses)
    return Formulation(len(shown), cost, inequalities, shown, faithful, problem.n_best)
