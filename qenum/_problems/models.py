"""Unconstrained models: QUBOs and Ising models, with or without a user's feasibility test."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from qenum._problems import quadratic
from qenum._problems.base import Problem, Scores
from qenum._problems.quadratic import Quadratic, Rows
from qenum_text import counted

FeasibilityTest = Callable[[dict[Hashable, int]], object]


class Model(Problem):
    def __init__(
        self,
        variables: Sequence[Hashable],
        cost: Quadratic,
        *,
        offset: float = 0,
        maximize: bool = False,
        tolerance: float = 0,
        feasible: FeasibilityTest | None = None,
    ) -> None:
        self.variables, self._cost, self._test = tuple(variables), cost, feasible
        self.offset, self.maximize, self.tolerance = offset, maximize, tolerance
        self.shape = "spins" if cost.spin else "values"

    @property
    def qubo(self) -> Quadratic:
        return self._cost

    def feasibility_qubo(self) -> Quadratic:
        # Where there is a test, the model's penalties are all that leads toward passing it.
        return super().feasibility_qubo() if self._test is None else self._cost

    @property
    def ground_states_only(self) -> bool:
        return self._test is None and super().ground_states_only

    @property
    def scoring_work(self) -> float:
        return super().scoring_work + (0 if self._test is None else 3000)

    def score(self, rows: Rows) -> Scores:
        feasible = np.ones(len(rows), dtype=bool)
        if self._test is not None:
            feasible[:] = [bool(self._test(state)) for state in self.decode(rows)]
        return Scores(feasible, *self._cost.evaluate(rows))

    def describe(self) -> str:
        parts = [
            "Ising model" if self._cost.spin else "QUBO",
            counted(self._cost.size, "variable"),
            counted(len(self._cost.weights), "coupling"),
            "maximised" if self.maximize else "minimised",
        ]
        return ", ".join(parts if self._test is None else [*parts, "with a feasibility test"])

    def definition(self) -> dict[str, Any]:
        return {
            "kind": "model",
            "cost": quadratic.to_record(self._cost),
            "offset": self.offset,
            "maximize": self.maximize,
            "tolerance": self.tolerance,
            "test": None if self._test is None else self._test_signature(),
        }

    def _test_signature(self) -> str:
        """Code cannot be stored, so a test is known by its name and its answers on fixed states."""
        size = len(self.variables)
        noise = np.frombuffer(hashlib.shake_128().digest(256 * size), dtype=np.uint8)
        rows = noise.reshape(256, size) < np.arange(256)[:, None]
        answers = self.score(rows.astype(np.uint8)).feasible
        name = getattr(self._test, "__name__", type(self._test).__name__)
        return f"{name}:{np.packbits(answers).tobytes().hex()}"
