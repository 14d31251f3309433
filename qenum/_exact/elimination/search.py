"""The engine: plan, eliminate, and hand over the optima in the best form that they allow."""

import numpy as np
from numpy.typing import NDArray

from qenum._exact.elimination import dense, sparse, unwinding
from qenum._exact.elimination.buckets import (
    FORBIDDEN,
    SUM_BITS,
    Bucket,
    Eliminated,
    Scale,
    buckets_of,
)
from qenum._exact.elimination.orders import MOST_TRIES, best_plan, graph_of
from qenum._exact.engine import MILLISECOND, Finds, Step, Steps
from qenum._exact.formulation import Formulation, formulate
from qenum._problems.base import Problem
from qenum._sets.diagram import Nodes

_QUICK = 200 * MILLISECOND
"""Dense tables that take longer than this are worth trying to thin."""

_TRIES_FOR_A_SPAN = 3
_LISTED_BIT_NANOSECONDS, _LISTED_VARIABLE_NANOSECONDS = 30, 30_000


def search(problem: Problem, finds: Finds) -> Steps[Nodes | bool]:
    if finds.span is None and len(problem.cost.form.weights) > sparse.WIDEST * len(
        problem.variables
    ):
        return False  # Too wide in any order.
    form = yield from formulate(problem, SUM_BITS, finds.span)
    if form is None:
        return False
    if not all(limit.weights for limit in form.limits):  # A limit that nothing can meet.
        return True
    # With the hidden variables gone first, the rest count each solution once. That may be too wide.
    tries = MOST_TRIES if finds.span is None else _TRIES_FOR_A_SPAN
    everything = np.ones(form.width, dtype=bool)
    for shown in [form.shown] * (form.faithful and not form.shown.all()) + [everything]:
        if (buckets := (yield from _planned(form, shown, tries))) and (
            outcome := (yield from _solved(form, buckets, shown, finds))
        ):
            return outcome
    return False


def _planned(
    form: Formulation, shown: NDArray[np.bool_], tries: int
) -> Steps[dict[int, Bucket] | None]:
    thinned = any(len(limit.columns) > 1 for limit in form.limits)
    widest = sparse.WIDEST if thinned else dense.WIDEST
    groups = [*(p.columns for p in form.cost.penalties), *(limit.columns for limit in form.limits)]
    if max(map(len, groups), default=0) > widest:
        return None
    hidden = set(np.flatnonzero(~shown).tolist())
    graph = graph_of(range(form.width), groups)
    plan = yield from best_plan(graph, hidden, widest, dense.ENTRY_NANOSECONDS, tries)
    return None if plan is None else buckets_of(plan, form.cost.penalties, form.limits)


def _solved(
    form: Formulation, buckets: dict[int, Bucket], shown: NDArray[np.bool_], finds: Finds
) -> Steps[Nodes | bool]:
    scale = Scale(form.cost.allowance)
    while (eliminated := (yield from _eliminated(form, buckets, scale, finds))) is not None:
        least, choices = eliminated
        if least >= FORBIDDEN:
            return True
        countable = form.faithful and (shown == form.shown).all()
        if countable and (nodes := unwinding.diagram(buckets, choices, shown)) is not None:
            return nodes
        for rows in unwinding.states(buckets, choices, scale, shown):
            listing = _LISTED_VARIABLE_NANOSECONDS + _LISTED_BIT_NANOSECONDS * len(rows)
            yield Step((yield from finds.offering(rows)) + form.width * listing)
        # The best states of the limits may have failed the problem's own test.
        needed = form.cost.reach(finds.ceiling) - least
        if needed <= scale.allowance:
            return True
        scale = Scale(min(needed, 2 * scale.allowance + min(p.weight for p in form.cost.penalties)))
    return False


def _eliminated(
    form: Formulation, buckets: dict[int, Bucket], scale: Scale, finds: Finds
) -> Steps[Eliminated | None]:
    price = dense.price(buckets)
    if any(len(limit.columns) > 1 for limit in form.limits) and (price is None or price > _QUICK):
        thinned = yield from sparse.eliminate(buckets, scale, form.cost.reach(finds.ceiling))
        if thinned is not None:
            return thinned
    if price is None:
        return None
    yield Step(price, decisive=scale.allowance == form.cost.allowance)
    return (yield from dense.eliminate(buckets, scale))
