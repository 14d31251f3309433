"""Compiled propagation: set a literal, follow what the rows then force, and take it all back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import in_place
from qenum._presolve.rows import Row

Numbers = NDArray[np.int64]

SET, FOLLOWED, VISITS = range(3)
"""The ``counts``: literals on the trail, those whose rows know of them, and the work so far."""


class Propagator(NamedTuple):
    """Rows under a partial assignment. A row is *open* while its ``room`` exceeds its ``slack``.

    Attributes:
        starts: Row r has ``literals[starts[r]:starts[r + 1]]``, with the heaviest first.
        use_starts: Likewise for the rows in which a literal stands, and its weights there.
        slack: What each row's literals may still add.
        room: The weight of each row's unset literals.
        truth: For each literal, 1 if it is true, -1 if false and 0 if unset.
        trail: The true literals, in the order of their setting.
    """

    starts: Numbers
    literals: Numbers
    weights: Numbers
    use_starts: Numbers
    use_rows: Numbers
    use_weights: Numbers
    most: Numbers
    slack: Numbers
    room: Numbers
    truth: Numbers
    trail: Numbers
    counts: Numbers

    @classmethod
    def of(cls, rows: Sequence[Row], size: int) -> "Propagator":
        lengths = np.array([len(row.weights) for row in rows], dtype=np.int64)
        owners = np.repeat(np.arange(len(rows)), lengths)
        literals = np.array([each for row in rows for each in row.weights], dtype=np.int64)
        weights = np.array([each for row in rows for each in row.weights.values()], dtype=np.int64)
        by_row, by_literal = np.lexsort((-weights, owners)), np.argsort(literals, kind="stable")
        most = np.array([row.most for row in rows], dtype=np.int64)
        return cls(
            np.append(0, np.cumsum(lengths)),
            literals[by_row],
            weights[by_row],
            np.append(0, np.cumsum(np.bincount(literals, minlength=2 * size))),
            owners[by_literal],
            weights[by_literal],
            most,
            most.copy(),
            np.array([row.total for row in rows], dtype=np.int64),
            *(np.zeros(length, dtype=np.int64) for length in (2 * size, size, VISITS + 1)),
        )


@in_place
def assume(rows: Propagator, literal: int) -> None:
    rows.truth[literal], rows.truth[literal ^ 1] = 1, -1
    rows.trail[rows.counts[SET]] = literal
    rows.counts[SET] += 1


@in_place
def begin(rows: Propagator) -> bool:
    """Sets what the rows force by themselves. False if they contradict each other."""
    for row in range(len(rows.most)):
        if rows.most[row] < 0:
            return False
        for at in range(rows.starts[row], rows.starts[row + 1]):
            if rows.weights[at] > rows.most[row] and not rows.truth[rows.literals[at]]:
                assume(rows, rows.literals[at] ^ 1)
    return propagate(rows)


@in_place
def propagate(rows: Propagator) -> bool:
    """Follows up the trail. False if a row is broken."""
    starts, literals, weights, use_starts, use_rows, use_weights = rows[:6]
    slack, room, truth, trail, counts = rows[7:]
    holds, followed, top, visits = True, counts[FOLLOWED], counts[SET], 0
    while followed < top and holds:
        literal = trail[followed]
        followed += 1
        visits += use_starts[(literal | 1) + 1] - use_starts[literal & ~1]
        for use in range(use_starts[literal ^ 1], use_starts[(literal ^ 1) + 1]):
            room[use_rows[use]] -= use_weights[use]
        for use in range(use_starts[literal], use_starts[literal + 1]):
            row = use_rows[use]
            room[row] -= use_weights[use]
            slack[row] -= use_weights[use]
            if slack[row] < 0:
                holds = False
            elif room[row] > slack[row]:
                at = starts[row]
                while at < starts[row + 1] and weights[at] > slack[row]:
                    if not truth[literals[at]]:
                        truth[literals[at]], truth[literals[at] ^ 1] = -1, 1
                        trail[top] = literals[at] ^ 1
                        top += 1
                    at += 1
                visits += at - starts[row]
    counts[FOLLOWED], counts[SET] = followed, top
    counts[VISITS] += visits
    return holds


@in_place
def undo(rows: Propagator, kept: int) -> None:
    """Unsets all but the first literals of the trail."""
    use_starts, use_rows, use_weights = rows[3:6]
    slack, room, truth, trail, counts = rows[7:]
    for literal in trail[kept : counts[FOLLOWED]]:
        for use in range(use_starts[literal & ~1], use_starts[(literal | 1) + 1]):
            room[use_rows[use]] += use_weights[use]
        for use in range(use_starts[literal], use_starts[literal + 1]):
            slack[use_rows[use]] += use_weights[use]
    for literal in trail[kept : counts[SET]]:
        truth[literal] = truth[literal ^ 1] = 0
    counts[SET] = counts[FOLLOWED] = kept
