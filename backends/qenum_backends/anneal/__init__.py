"""qenum's own sampler: compiled stochastic searches whose reads are independent."""

from dataclasses import dataclass, field

from qenum.plugin import Backend, Problem, Sampler, Setup, whole_number


@dataclass(frozen=True)
class Anneal(Backend):
    """Our compiled annealer, on all cores, with a schedule fitted to the problem.

    Attributes:
        sweeps: The length of a read, in moves per variable. By default, found by trial.
        threads: By default ``NUMBA_NUM_THREADS``, or every core. The reads do not depend on it.
    """

    name = "anneal"

    sweeps: int | None = None
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in ("sweeps", "threads"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(name, value))

    @property
    def tilt_size(self) -> float:
        return 0

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        from qenum_backends.anneal.tuning import tuned  # Loads numba.

        return tuned(problem, setup, self.sweeps, self.threads)
