"""D-Wave's simulated annealer."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qenum.plugin import Backend, Batch, Problem, Sampler, Setup, one_of, real_number, whole_number
from qenum_backends.empty import EmptySampler
from qenum_backends.shortlist import Shortlist

_UPDATES_PER_BATCH = 20_000_000

_UPDATE_SECONDS = 2e-8
_TRIAL_READS, _MOST_HALVINGS = 64, 24


@dataclass(frozen=True)
class Neal(Backend):
    """Simulated annealing by dwave-samplers, set for fairness.

    The SDK's own update, sequential Metropolis, always takes a free flip, and so draws the optima
    of a 7-spin antiferromagnetic ring 4 to 1. For the SDK's settings, which are the paper's, pass
    ``proposal_acceptance_criteria="Metropolis"`` and ``randomize_order=False``.

    Attributes:
        num_sweeps: Sweeps per read.
        beta_range: The first and last inverse temperature. By default, the SDK's estimate,
            which for the n best is warmed by trial.
        beta_schedule_type: ``geometric`` or ``linear``.
        proposal_acceptance_criteria: ``Gibbs`` or ``Metropolis``.
        randomize_order: Whether to visit variables at random rather than in turn.
    """

    name = "neal"

    num_sweeps: int = 1000
    beta_range: Sequence[float] | None = None
    beta_schedule_type: str = "geometric"
    proposal_acceptance_criteria: str = "Gibbs"
    randomize_order: bool = True

    def __post_init__(self) -> None:
        whole_number("num_sweeps", self.num_sweeps)
        one_of("beta_schedule_type", self.beta_schedule_type, ["geometric", "linear"])
        criteria = ["Gibbs", "Metropolis"]
        one_of("proposal_acceptance_criteria", self.proposal_acceptance_criteria, criteria)
        if not isinstance(self.randomize_order, bool):
            raise TypeError(f"randomize_order must be True or False; got {self.randomize_order!r}")
        if self.beta_range is not None:
            if np.shape(self.beta_range) != (2,):
                raise ValueError(f"beta_range must be a pair (hot, cold); got {self.beta_range!r}")
            for beta in self.beta_range:
                real_number("each end of beta_range", beta, minimum=1e-300)

    @property
    def tilt_size(self) -> float:
        return 0

    def encodes(self, problem: Problem) -> bool:
        """Not with a range that ends too warm for light penalties, as one for heavy ones may."""
        return self.beta_range is None or max(self.beta_range) * problem.cost_step >= 2

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        from dwave.samplers.sa.sampler import default_beta_range

        bqm = problem.bqm()
        if not bqm.num_variables:
            return EmptySampler()
        settings = setup.frozen or {**self.options(), "num_sweeps": int(self.num_sweeps)}
        if settings["beta_range"] is None:
            with warnings.catch_warnings():  # It warns of a flat problem, which is in order here.
                warnings.simplefilter("ignore", UserWarning)
                settings = {**settings, "beta_range": default_beta_range(bqm)}
            if problem.places > 1:
                settings = _warmed(problem, settings, setup)
        return _NealSampler(problem, dict(settings))


def _warmed(problem: Problem, settings: Mapping[str, Any], setup: Setup) -> Mapping[str, Any]:
    """The SDK's anneal ends frozen, in a local minimum. Most of the n best are not such minima."""
    (hot, cold), draw = settings["beta_range"], setup.trials()
    shortlist, trials = Shortlist(problem), []
    for halvings in range(_MOST_HALVINGS):
        last = cold / 2**halvings
        candidate = {**settings, "beta_range": [min(hot, last), last]}
        reads = draw(_NealSampler(problem, candidate), _TRIAL_READS).rows
        shortlist.add(reads)
        trials.append((candidate, reads))
        merits = [shortlist.merit(reads) for _, reads in trials]
        if last < hot / 4 or merits[-1] < max(merits) / 2:
            break
    return trials[int(np.argmax(merits))][0]


class _NealSampler(Sampler):
    def __init__(self, problem: Problem, settings: dict[str, Any]) -> None:
        self._problem, self.settings = problem, settings
        updates = settings["num_sweeps"] * problem.qubo.size
        self.read_seconds = _UPDATE_SECONDS * updates
        self.max_reads = int(np.clip(_UPDATES_PER_BATCH // updates, 4, 10_000))
        self.min_reads = 16

    def draw(self, reads: int, seed: int) -> Batch:
        from dwave.samplers import SimulatedAnnealingSampler

        sampler = SimulatedAnnealingSampler()
        sampleset = sampler.sample(self._problem.bqm(), num_reads=reads, seed=seed, **self.settings)
        return Batch.from_sampleset(sampleset, self._problem)
