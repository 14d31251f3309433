"""What all the states of a model share. The rest is often narrow enough to eliminate."""

import numpy as np

from qenum._exact.engine import Steps
from qenum._exact.linear import NOBODY, LinearModel
from qenum._exact.solvers.clingo import PROMISING, Oracle
from qenum._exact.span import ALONE, Ties
from qenum._presolve.rows import Row


def backbone(model: LinearModel) -> Steps[Ties | None]:
    """The columns, and the coupled pairs, that no state changes. None if there is no state."""
    width = model.form.width
    ends = {column: (ALONE, column) for column in range(width)}
    if model.form.shown.all():
        ends |= {each >> 1: pair for pair, each in model.parities.items() if pair[1] < width}
    oracle = Oracle(model, PROMISING)
    if not (yield from oracle.allows([], ends)):
        return None
    example = np.array(oracle.truths[:width], dtype=np.uint8)
    shared = [2 * column + (not truth) for column, truth in zip(ends, oracle.truths, strict=True)]
    while shared:
        oracle.add([Row(dict.fromkeys(shared, 1), len(shared) - 1, NOBODY)], model.size)
        if not (yield from oracle.allows([], [literal >> 1 for literal in shared])):
            break
        each = zip(shared, oracle.truths, strict=True)
        shared = [literal for literal, truth in each if truth != literal & 1]
    heads, tails = np.array([ends[literal >> 1] for literal in shared], np.int64).reshape(-1, 2).T
    return Ties(heads, tails, example)
