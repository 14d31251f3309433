"""Repair for one problem."""

from functools import cached_property

import numpy as np

from qenum._arguments import checked_flag
from qenum._arithmetic.quadratic import Rows
from qenum._errors import InputError
from qenum._presolve.objective import Objective
from qenum._presolve.reduction import least_strict_gain
from qenum._problems.base import Problem
from qenum._repair.tables import CostTable, RowTable

_READS_AT_ONCE = 256
"""Ctrl-C cannot enter a compiled loop."""


class Repairer:
    """Moves reads by single flips. It never moves one that belongs on the list."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def repaired(self, reads: Rows, seed: int) -> Rows:
        """Each read as a feasible local optimum, or as it was if none is reached."""
        from qenum._repair import kernels

        states = np.array(reads, dtype=np.uint8, order="C")
        seeds = np.random.default_rng(seed)
        for start in range(0, len(states), _READS_AT_ONCE):
            piece = states[start : start + _READS_AT_ONCE]
            kernels.repair(piece, *self._tables, int(seeds.integers(2**32)))
        # The kernel's rows may be rounded, so the problem has the last word.
        return np.where(self._problem.conditions.hold(states)[:, None], states, reads)

    @cached_property
    def _tables(self) -> tuple[CostTable, RowTable, float]:
        problem, width = self._problem, len(self._problem.variables)
        objective = Objective.of(problem.cost)
        tables = CostTable.of(objective, width), RowTable.of(problem.conditions, width)
        return *tables, float(least_strict_gain(problem, objective))


def checked_repair(repair: object, problem: Problem) -> bool:
    if checked_flag("repair", repair) and problem.conditions.has_predicate:
        raise InputError(
            "repair cannot follow a feasible function or a start circuit, which it can only "
            "call. State the constraints in the model, or leave repair out"
        )
    return bool(repair)
