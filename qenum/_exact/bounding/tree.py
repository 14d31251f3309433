"""The depth-first search, as a loop over a stack, so that it can stop and go on later."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._compiled import in_place
from qenum._exact.bounding.relaxation import Relaxation, room_under
from qenum._exact.bounding.simplex import Floats, Simplex, optimise
from qenum._exact.propagation import SET, VISITS, Numbers, Propagator, assume, propagate, undo

DEPTH, _PAUSES = range(2)
"""The ``state`` of a tree: its depth, and how often the node there has run out of visits."""

EXHAUSTED = -1

_TRAIL, _LITERAL, _IS_SECOND = range(3)
"""A branch set this literal after so many others, and its opposite may have had its turn."""

_BOUND, _DISTANCE = range(2)
"""The bound before a branch, and how far its literal then was from true."""

_RELIABLE, _PROBES, _MOST_PAUSES = 2, 10, 200
_WHOLE = 1e-6
_VISITS_FOR_A_NODE = 600


class Tree(NamedTuple):
    """The branches on the way down to the next node, and what branching has been seen to do.

    Attributes:
        gains: For each literal, and last for all, the rises of the bound for each unit of distance
            when it was set, and the ``tries`` that they are summed over. These are pseudo-costs.
        reduced: The reduced costs at the node, and its ``values`` while branches are tried.
    """

    branches: Numbers
    befores: Floats
    state: Numbers
    gains: Floats
    tries: Floats
    reduced: Numbers
    values: Floats

    @classmethod
    def of_size(cls, size: int, height: int) -> "Tree":
        return cls(
            np.zeros((size + 1, _IS_SECOND + 1), dtype=np.int64),
            np.zeros((size + 1, _DISTANCE + 1)),
            np.zeros(2, dtype=np.int64),
            np.zeros(2 * size + 1),
            np.zeros(2 * size + 1),
            np.zeros(size + height, dtype=np.int64),
            np.zeros(size),
        )


@in_place
def explore(
    rows: Propagator,
    relaxation: Relaxation,
    lp: Simplex,
    tree: Tree,
    limit: int,
    visits: int,
    found: Rows,
) -> int:
    """Writes states that cost no more than the limit, and returns how many.

    It stops at one that costs less, when ``found`` is full, or when the rows have had so many
    visits in all. The depth is ``EXHAUSTED`` once there are no more.
    """
    branches, befores, state, _, _, reduced, values = tree
    size, truth, count, is_cheaper = len(values), rows.truth, 0, False
    while (
        state[DEPTH] >= 0 and rows.counts[VISITS] < visits and count < len(found) and not is_cheaper
    ):
        rows.counts[VISITS] += _VISITS_FOR_A_NODE + len(relaxation.rows)
        is_open, bound = propagate(rows), 0.0
        if is_open and rows.counts[SET] < size:
            bound = optimise(lp, truth, limit + 0.5 - relaxation.offset, visits, rows.counts)
            if rows.counts[VISITS] >= visits and state[_PAUSES] < _MOST_PAUSES:
                state[_PAUSES] += 1
                break
            state[_PAUSES] = 0
            _learn(tree, branches[state[DEPTH], _LITERAL], befores[state[DEPTH]], bound)
            room = room_under(relaxation, truth, lp.multipliers, limit, bound < np.inf, reduced)
            for column in range(size if room >= 0 else 0):
                if abs(reduced[column]) > room and not truth[2 * column]:
                    assume(rows, 2 * column + (reduced[column] > 0))
            is_open = room >= 0 and propagate(rows)
        if is_open and rows.counts[SET] < size:
            state[DEPTH] += 1
            branch, before = branches[state[DEPTH]], befores[state[DEPTH]]
            before[_BOUND] = bound
            literal = _best_branch(rows, lp, tree, limit + 0.5 - relaxation.offset, before)
            branch[_TRAIL], branch[_LITERAL], branch[_IS_SECOND] = rows.counts[SET], literal, 0
            assume(rows, literal)
            continue
        if is_open:
            cost = relaxation.offset
            for column in range(size):
                found[count, column] = truth[2 * column] > 0
                cost += relaxation.costs[column] * (truth[2 * column] > 0)
            count, is_cheaper = count + (cost <= limit), cost < limit
        while state[DEPTH] and branches[state[DEPTH], _IS_SECOND]:
            state[DEPTH] -= 1
        if not state[DEPTH]:
            state[DEPTH] = EXHAUSTED
            break
        branch, before = branches[state[DEPTH]], befores[state[DEPTH]]
        undo(rows, branch[_TRAIL])
        branch[_LITERAL], branch[_IS_SECOND] = branch[_LITERAL] ^ 1, 1
        before[_DISTANCE] = 1 - before[_DISTANCE]
        assume(rows, branch[_LITERAL])
    return count


@in_place
def _best_branch(rows: Propagator, lp: Simplex, tree: Tree, limit: float, before: Floats) -> int:
    """A literal of the column whose two branches should raise the bound most.

    A fractional column of which little is known is tried both ways first.
    """
    gains, tries, values = tree.gains, tree.tries, tree.values
    for column in range(len(values)):
        values[column] = lp.values[column]
    usual, probes, kept = (gains[-1] + _WHOLE) / (tries[-1] + 1), _PROBES, rows.counts[SET]
    best, best_score = -1, 0.0
    for column in range(len(values)):
        if rows.truth[2 * column]:
            continue
        value, score = values[column], 1.0
        is_fractional = _WHOLE < value < 1 - _WHOLE
        for literal in range(2 * column, 2 * column + 2 * is_fractional):
            before[_DISTANCE] = value if literal & 1 else 1 - value
            if probes and tries[literal] < _RELIABLE:
                assume(rows, literal)
                bound, probes = np.inf, probes - 1
                if propagate(rows):
                    bound = optimise(lp, rows.truth, limit, rows.counts[VISITS], rows.counts)
                undo(rows, kept)
                _learn(tree, literal, before, min(bound, limit))
            gain = gains[literal] / tries[literal] if tries[literal] else usual
            score *= max(gain * before[_DISTANCE], _WHOLE)
        score = score if is_fractional else -1.0 - (value < 0.5)
        if best < 0 or score > best_score:
            best, best_score = column, score
    before[_DISTANCE] = min(abs(values[best]), abs(1 - values[best]))
    return 2 * best + int(values[best] < 0.5)


@in_place
def _learn(tree: Tree, literal: int, before: NDArray[np.float64], bound: float) -> None:
    if _WHOLE < before[_DISTANCE] < 1 - _WHOLE and -np.inf < bound - before[_BOUND] < np.inf:
        gain = max(bound - before[_BOUND], 0) / before[_DISTANCE]
        for place in (literal, -1):
            tree.gains[place] += gain
            tree.tries[place] += 1
