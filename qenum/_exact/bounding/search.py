"""The engine: search under a limit just above the bound, and raise it until the optima are in."""

import math

import numpy as np

from qenum._exact.bounding.relaxation import Relaxation
from qenum._exact.bounding.simplex import Simplex, optimise
from qenum._exact.bounding.tree import DEPTH, EXHAUSTED, Tree, explore
from qenum._exact.engine import MILLISECOND, Incumbents, Step, Steps
from qenum._exact.linear import LinearModel
from qenum._exact.propagation import SET, VISITS, Propagator, begin, undo

_MOST_ROWS, _ROWS_AT_ONCE, _MOST_ROUNDS = 1000, 150, 30
"""The inverse of the basis is dense, so a pivot takes the square of its rows."""

_VISIT_NANOSECONDS, _TERM_NANOSECONDS = 1.5, 1000
_VISITS_AT_ONCE, _STEPS_AT_THE_ROOT = int(10 * MILLISECOND / _VISIT_NANOSECONDS), 200
_FIRST_GAP, _GROWTH = 2**-12, 1.5
_STATES_AT_ONCE, _BROKEN = 256, 1e-4


def every_state_in_reach(model: LinearModel, incumbents: Incumbents) -> Steps[bool]:
    """A low limit prunes as a good solution would, so none is needed to start from."""
    yield Step(_TERM_NANOSECONDS * model.terms)
    rows, cost = Propagator.of(model.rows, model.size), model.form.cost
    if not begin(rows):
        return True
    if (root := (yield from _root(Relaxation.of(model), rows))) is None:
        return False
    relaxation, lp, bound = root
    tree, forced = Tree.of_size(model.size, len(lp.basis)), int(rows.counts[SET])
    found = np.zeros((min(_STATES_AT_ONCE, incumbents.at_once), model.size), dtype=np.uint8)
    floor, gap = math.floor(bound) if 0 < bound < cost.total else 0, 0
    while True:
        is_near = cost.reach(incumbents.ceiling) <= floor + _GROWTH * gap
        limit = cost.total if is_near else floor + gap
        while tree.state[DEPTH] != EXHAUSTED:
            if (limit := min(limit, cost.reach(incumbents.ceiling))) < 0:
                return True
            count = explore(rows, relaxation, lp, tree, limit, _VISITS_AT_ONCE, found)
            scoring = incumbents.offer(found[:count, : model.form.width]) if count else 0
            yield Step(scoring + _settled(rows))
        if limit >= cost.reach(incumbents.ceiling):
            return True
        undo(rows, forced)
        tree.state[DEPTH], gap = 0, max(int(_GROWTH * gap), gap + 1, int(_FIRST_GAP * floor))


def _root(whole: Relaxation, rows: Propagator) -> Steps[tuple[Relaxation, Simplex, float] | None]:
    """The relaxation to search with, solved, and its bound. None if it needs too many rows.

    Of very many rows it takes those that its solutions break. Propagation still heeds them all.
    """
    matrix = whole.matrix
    taken = np.full(len(whole.low), len(whole.low) <= _MOST_ROWS)
    for _ in range(_MOST_ROUNDS):
        lp = Simplex.of(relaxation := whole.only(taken))
        for _ in range(_STEPS_AT_THE_ROOT):
            bound = optimise(lp, rows.truth, math.inf, _VISITS_AT_ONCE, rows.counts)
            is_solved = rows.counts[VISITS] < _VISITS_AT_ONCE
            yield Step(_settled(rows))
            if is_solved:
                break
        sums = matrix @ lp.values[: len(whole.costs)]
        excess = np.maximum(whole.low - sums, sums - whole.high) * ~taken
        broken = np.argsort(-excess, kind="stable")[: min(_ROWS_AT_ONCE, (excess > _BROKEN).sum())]
        if not len(broken) or bound == math.inf:
            break
        taken[broken] = True
        if taken.sum() > _MOST_ROWS:
            return None
    return relaxation, lp, bound + whole.offset


def _settled(rows: Propagator) -> float:
    """The work of the visits so far, whose count then starts again."""
    visits, rows.counts[VISITS] = int(rows.counts[VISITS]), 0
    return _VISIT_NANOSECONDS * visits
