"""CP-SAT, of Google's OR-Tools. Its cutting planes suit models whose relaxation is weak."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from qenum._exact.engine import SECOND, Incumbents, Step, Steps
from qenum._exact.linear import LinearModel
from qenum._exact.solvers.driving import FIRST_WORK, GROWTH, Attempt, in_background
from qenum._exact.span import ALONE, Ties

_DETERMINISTIC_SECOND = 2 * SECOND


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
        self._cost, self._reach = self._sum(model.costs), model.form.cost.reach

    def minimise(self, reach: int, work: float) -> Steps[Attempt]:
        return self._solve(reach, work, None)

    def enumerate(self, reach: int, work: float, most: int) -> Steps[Attempt]:
        return self._solve(reach, work, most)

    def backbone(self, incumbents: Incumbents) -> Steps[Ties | None]:
        """The columns on which all the states within reach agree. None if there is no such state.

        It minimises again and again, each time among the states that break one of the ties so far.
        """
        work = FIRST_WORK
        ties: Ties | None = None
        while ties is None or len(ties.tails):
            yield Step(work)
            rows, finished = yield from self.minimise(self._reach(incumbents.ceiling), work)
            incumbents.offer(rows)
            if not finished:
                work *= GROWTH
                continue
            if not len(rows):
                break
            example, shared = (ties.example, ties.tails) if ties else (rows[-1], range(self._width))
            kept = np.intersect1d(shared, np.flatnonzero(rows[-1] == example))
            ties = Ties(np.full(len(kept), ALONE), kept, example)
            self._model.add_bool_or([self._literals[each] for each in 2 * kept + example[kept]])
        return ties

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
