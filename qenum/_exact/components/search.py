"""Set up the search of a model's components, and run it in steps."""

import numpy as np
from numpy.typing import NDArray

from qenum._exact.components.cache import Cache
from qenum._exact.components.descent import FINISHED, INFEASIBLE, PAUSED, Stack, descend
from qenum._exact.components.splitting import HIDDEN, OUTPUT, SHOWN, Splitter
from qenum._exact.components.trace import Trace
from qenum._exact.elimination.orders import best_plan, graph_of
from qenum._exact.engine import MILLISECOND, Step, Steps
from qenum._exact.linear import LinearModel
from qenum._exact.propagation import VISITS, Propagator, begin
from qenum._sets.diagram import Nodes

_MOST_COMPONENTS, _MOST_CHILDREN, _KEY_OCTETS, _POOL = 2**22, 2**25, 2**28, 2**25
_VISIT_NANOSECONDS, _TERM_NANOSECONDS = 5, 500
_FIRST_STEP, _LONGEST_STEP = 1 * MILLISECOND, 20 * MILLISECOND
_WIDEST, _COLUMNS_FOR_ONE_OF_WIDTH, _PAIR_NANOSECONDS = 80, 4, 50

Preference = NDArray[np.float64]


def busiest_first(model: LinearModel) -> Steps[Preference | None]:
    """Branch on the column that stands in most open rows."""
    yield from ()
    return np.zeros(model.size)


def as_given(model: LinearModel) -> Steps[Preference | None]:
    """Branch in the order of the columns, which suits a chain such as a sequential counter."""
    yield from ()
    return -(len(model.rows) + 1) * np.arange(model.size, dtype=np.float64)


def separators_first(model: LinearModel) -> Steps[Preference | None]:
    """Branch first on what elimination would take last, so that the rest soon falls apart.

    That order guides sharpSAT-TD too (Korhonen and Järvisalo, CP 2021).
    """
    groups = [[literal >> 1 for literal in row.weights] for row in model.rows]
    widest = min(_WIDEST, model.size // _COLUMNS_FOR_ONE_OF_WIDTH)
    groups = [group for group in groups if len(group) <= widest]
    yield Step(_PAIR_NANOSECONDS * sum(len(group) ** 2 for group in groups))
    plan = yield from best_plan(graph_of(range(model.size), groups), set(), widest, 0, tries=1)
    return None if plan is None else np.argsort(list(plan.scopes)).astype(float)


def every_state(model: LinearModel, preference: Preference) -> Steps[Nodes | bool]:
    """A diagram with one state for each setting of the shown columns that the rows admit.

    True if there is none, and False if it outgrows its memory. The costs play no part.
    """
    shown = model.form.shown
    yield Step(_TERM_NANOSECONDS * model.terms)
    rows, size, count = Propagator.of(model.rows, model.size), model.size, len(model.rows)
    if not begin(rows):
        return True
    kinds = np.append(np.where(shown, SHOWN, HIDDEN), np.full(size - len(shown), OUTPUT))
    marks = (np.zeros(length, dtype=np.int64) for length in (size, count, 1, size, 2 * count))
    splitter = Splitter(kinds, preference, *marks)
    cache, stack = Cache.of_size(_MOST_COMPONENTS, _KEY_OCTETS), Stack.of_size(size, _POOL)
    trace = Trace.of_size(len(shown), _MOST_COMPONENTS + 1, _MOST_CHILDREN)
    status, work = PAUSED, _FIRST_STEP
    while status == PAUSED:
        yield Step(work)
        visits = int(rows.counts[VISITS] + work // _VISIT_NANOSECONDS)
        status, work = (
            descend(rows, splitter, cache, trace, stack, visits),
            min(2 * work, _LONGEST_STEP),
        )
    return trace.diagram() if status == FINISHED else status == INFEASIBLE


ORDERS = {"busiest": busiest_first, "given": as_given, "separators": separators_first}
