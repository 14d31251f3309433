"""An ideal quantum annealer, simulated."""

from dataclasses import dataclass, field
from typing import Any

from qenum.plugin import Backend, Problem, Sampler, Setup, checked_tilt, real_number, whole_number
from qenum_backends.empty import EmptySampler
from qenum_backends.quantum.schedule import Schedule

_LEAST_ERROR = 1e-5  # The amplitudes are in single precision.


@dataclass(frozen=True)
class QuantumAnneal(Backend):
    """An exact simulation of a quantum anneal with no noise, for parts of up to 26 qubits.

    It solves Schrödinger's equation for H(s) = −A(s) ΣX + B(s) C, where C is the model.

    Attributes:
        time: The length of the anneal, with ħ = 1 and in the units of the model's coefficients.
        tilt: The size of the random fields that bring out suppressed optima, or 0 for none. With
            ``auto``, an enumeration that measures its ratio chooses it.
        schedule: Two functions (A, B) of s, or rows (s, A, B). By default A = 1 − s and B = s.
        error: The total variation by which the odds of each connected part may be off.
        threads: By default ``NUMBA_NUM_THREADS``, or every core. The reads do not depend on it.
    """

    name = "quantum-anneal"

    time: float = 100
    tilt: float | str = "auto"
    schedule: Any = None
    error: float = 1e-3
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        real_number("time", self.time)
        real_number("error", self.error, minimum=_LEAST_ERROR)
        checked_tilt(self.tilt)
        Schedule.of(self.schedule)
        if self.threads is not None:
            object.__setattr__(self, "threads", whole_number("threads", self.threads))

    @property
    def tilt_size(self) -> float | str:
        return self.tilt

    def encodes(self, problem: Problem) -> bool:
        return True

    def options(self) -> dict[str, Any]:
        rows = None if self.schedule is None else Schedule.of(self.schedule).rows
        return super().options() | {"schedule": rows}

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        from qenum_backends.quantum.evolution import Anneal  # Loads numba.
        from qenum_backends.quantum.sampler import QuantumSampler

        if not problem.qubo.size:
            return EmptySampler()
        anneal = Anneal(float(self.time), Schedule.of(self.schedule), float(self.error))
        return QuantumSampler(problem.qubo, anneal, self.threads)
