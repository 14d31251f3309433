"""CP-SAT, of Google's OR-Tools. Its cutting planes suit models whose relaxation is weak."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from qenum._exact.engine import SECOND, Steps
from qenum._exact.linear import LinearModel
from qenum._exact.solvers.driving import Attempt, in_background

_DETERMINISTIC_SECOND = 1.5 * SECOND
_MOST_EXCLUDED = 32


class CpSat:
    """On one thread, and limited by its own count of work, it always gives the same answer."""

    def __init__(self, model: LinearModel) -> None:
        self._width = model.form.width
        self.state_work = 50_000.0 + 300 * self._width
        self._model: Any = cp_model.CpModel()
        bits = [self._model.new_bool_var("") for _ in range(model.size)]
        self._literals = [literal for bit in bits for literal in (bit, ~bit)]
        for row in model.rows:
            if row.is_clause:
                self._model.add_bool_or([self._literals[literal ^ 1] for literal in row.weights])
            else:
                self._model.add(self._sum(row.weights) <= row.most)
        self._cost, self._has_cost = self._sum(model.costs), bool(model.costs)
        self._excluded = 0

    def minimise(self, reach: int, work: float) -> Steps[Attempt]:
        return self._solve(reach, work, None)

    def enumerate(self, reach: int, work: float, most: int) -> Steps[Attempt]:
        """A state is listed by one attempt alone, if it is then excluded.

        With its objective, CP-SAT bounds far better than when it lists. So the first few states are
        found by minimising again without those before them, which also keeps them between attempts.
        """
        if not self._has_cost or self._excluded == _MOST_EXCLUDED:
            return (yield from self._solve(reach, work, most))
        rows, finished, _ = yield from self._solve(reach, work, None)
        if finished and len(rows):
            self._excluded += 1
            others = (
                self._literals[2 * column + bit] for column, bit in enumerate(rows[-1].tolist())
            )
            self._model.add_bool_or(list(others))
        return Attempt(rows, finished and not len(rows), has_progressed=finished)

    def _solve(self, reach: int, work: float, most: int | None) -> Steps[Attempt]:
        model, solver = self._model.clone(), cp_model.CpSolver()
        model.add(self._cost <= reach)
        if most is None:
            model.minimize(self._cost)
        solver.parameters.enumerate_all_solutions = most is not None
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.max_deterministic_time = work / _DETERMINISTIC_SECOND
        solver.parameters.catch_sigint_signal = False
        solver.parameters.presolve_inclusion_work_limit = 0  # Where sums are known to overflow.
        collector = _Collector(self._width, most)
        status = yield from in_background(
            lambda: solver.solve(model, collector), solver.stop_search
        )
        rows = np.array(collector.rows, dtype=np.uint8).reshape(-1, self._width)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused its model: {model.validate()}")
        return Attempt(
            rows, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and len(rows) != most
        )

    def _sum(self, weights: Mapping[int, int]) -> Any:
        literals = [self._literals[literal] for literal in weights]
        return cp_model.LinearExpr.weighted_sum(literals, list(weights.values()))


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, width: int, most: int | None) -> None:
        super().__init__()
        self.rows: list[list[int]] = []
        self._width, self._most = width, most

    def on_solution_callback(self) -> None:
        if len(self.rows) != self._most:
            self.rows.append(list(self.response_proto.solution)[: self._width])
        if len(self.rows) == self._most:
            self.stop_search()
