"""Whole states, from reads that give only the variables of interest."""

import numpy as np

from qenum._arithmetic.coarse import SOLVER_BITS
from qenum._arithmetic.quadratic import Rows
from qenum._errors import InputError
from qenum._exact.engine import SECOND, unmetered
from qenum._exact.formulation import formulate
from qenum._exact.linear import linearised
from qenum._problems.base import Problem


def completed(problem: Problem, rows: Rows) -> Rows:
    """Each row with the best values of its hidden columns. One that has none stays infeasible."""
    from qenum._exact.solvers.clingo import Completions

    form = unmetered(formulate(problem, SOLVER_BITS))
    if form is None or not form.faithful:
        raise _incomplete("its coefficients or its feasible function keep a solver from")
    solver = Completions(unmetered(linearised(form)), problem.layout.shown)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    for row in distinct:
        best, finished = unmetered(solver.of(row, SECOND))
        if not finished:
            raise _incomplete("this problem is too hard for")
        row[:] = best[-1] if len(best) else row
    return np.asarray(distinct[which.ravel()])


def _incomplete(obstacle: str) -> InputError:
    return InputError(
        f"the samples give only the variables of interest, and {obstacle} working out the rest. "
        "Record every one of problem.variables"
    )
