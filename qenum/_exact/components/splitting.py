"""Split the unset columns into components, each with a key and a column to branch on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import in_place
from qenum._exact.propagation import SET, VISITS, Numbers, Propagator, assume, propagate

SHOWN, HIDDEN, OUTPUT = range(3)
"""The kinds of column. The search branches on the first while it can, and never on the last."""

FIRST, LENGTH, KEY_LENGTH, BRANCH = range(4)
"""Of a component: its place in the pool, where its columns begin its key; and its best column."""


class Splitter(NamedTuple):
    """What is known of each column, and marks for the search through rows.

    Attributes:
        preference: What a column scores as a branch, beside 1 for each open row that it is in.
    """

    kinds: Numbers
    preference: NDArray[np.float64]
    column_marks: Numbers
    row_marks: Numbers
    last_mark: Numbers
    queue: Numbers
    touched: Numbers


@in_place
def drop_pure(rows: Propagator, kinds: Numbers, columns: NDArray[np.int32]) -> None:
    """Sets each hidden column that only one of its values can harm. That loses no solution."""
    before = -1
    while before < rows.counts[SET]:
        before = rows.counts[SET]
        rows.counts[VISITS] += len(columns)
        for column in columns:
            for literal in range(2 * column, 2 * column + 2):
                if kinds[column] != HIDDEN or rows.truth[literal]:
                    break
                use, end = rows.use_starts[literal], rows.use_starts[literal + 1]
                while use < end and rows.room[rows.use_rows[use]] <= rows.slack[rows.use_rows[use]]:
                    use += 1
                if use == end:
                    assume(rows, literal)
                    propagate(rows)


@in_place
def split(
    rows: Propagator,
    splitter: Splitter,
    columns: NDArray[np.int32],
    pool: NDArray[np.int32],
    free: int,
    components: Numbers,
) -> int:
    """Writes the components of these columns, and their keys from ``pool[free]``. Returns how many.

    A key is the columns in order, and then each open row that has lost slack, with what it has
    left. That partial sum is all that matters of the literals which are set, so a long row is
    counted as a dynamic program would.
    """
    starts, literals, _, use_starts, use_rows, _, most, slack, room, truth, _, counts = rows
    kinds, preference, column_marks, row_marks, last_mark, queue, touched = splitter
    first_mark, found, visits = last_mark[0] + 1, 0, 2 * len(columns)
    for seed in columns:
        if truth[2 * seed] or column_marks[seed] >= first_mark:
            continue
        mark, best, best_score = first_mark + found, seed, -np.inf
        column_marks[seed], queue[0], reached, done, noted = mark, seed, 1, 0, 0
        while done < reached:
            column, score = queue[done], preference[queue[done]]
            done += 1
            visits += use_starts[2 * column + 2] - use_starts[2 * column]
            for use in range(use_starts[2 * column], use_starts[2 * column + 2]):
                row = use_rows[use]
                if room[row] <= slack[row]:
                    continue
                score += 1
                if row_marks[row] == mark:
                    continue
                row_marks[row] = mark
                if slack[row] < most[row]:
                    touched[noted], touched[noted + 1], noted = row, slack[row], noted + 2
                visits += starts[row + 1] - starts[row]
                for at in range(starts[row], starts[row + 1]):
                    other = literals[at] >> 1
                    if column_marks[other] != mark and not truth[2 * other]:
                        column_marks[other], queue[reached], reached = mark, other, reached + 1
            is_ahead = score > best_score or (score == best_score and column < best)
            if kinds[column] < kinds[best] or (kinds[column] == kinds[best] and is_ahead):
                best, best_score = column, score
        for at in range(noted):
            pool[free + reached + at] = touched[at]
        components[found, FIRST], components[found, LENGTH] = free, 0
        components[found, KEY_LENGTH], components[found, BRANCH] = reached + noted, best
        free, found = free + reached + noted, found + 1
    for column in columns:
        if not truth[2 * column]:
            number = column_marks[column] - first_mark
            pool[components[number, FIRST] + components[number, LENGTH]] = column
            components[number, LENGTH] += 1
    last_mark[0] += found
    counts[VISITS] += visits
    return found
