"""Choose the chain strength, and between discarding and voting, by a free simulation of the chip.

It is thermal annealing of the qubits as they would be sent. That shows how strong chains crowd the
model out of the chip's range, and how weak ones break. It knows nothing of a QPU's dynamics.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler
from numpy.typing import NDArray

from qenum.plugin import Problem
from qenum_backends.dwave.program import Program

FACTORS = (1, 0.75, 0.55, 0.4, 0.28, 0.2, 1.4)
"""Of Ocean's estimate, which comes first."""

_SWEEPS, _BETAS, _MISREAD = 100, (0.5, 10), 0.001
_UPDATES_PER_TRIAL, _MOST_READS, _FEWEST_READS = 6e6, 1500, 8
_FIRST_READS, _AMPLE_SHARE = 64, 0.1
_GOOD_READS, _GOOD_SHARE = 60, 0.05
_MOST_BREAKS, _KEPT_BY_DISCARDING = 0.5, 0.9


class Choice(NamedTuple):
    chain_strength: float
    chain_breaks: str


class _Trial(NamedTuple):
    """For each read, as a vote settles it: its cost if it is feasible, and its energy."""

    costs: NDArray[np.float64]
    energies: NDArray[np.float64]
    broken: NDArray[np.bool_]

    @property
    def is_whole(self) -> NDArray[np.bool_]:
        return np.asarray(~self.broken.any(axis=1))

    @property
    def holds(self) -> bool:
        """Whether each chain is mostly whole. Otherwise the vote decides, and not the chip."""
        return bool(self.broken.mean(axis=0).max() <= _MOST_BREAKS)


def rehearsed(
    problem: Problem, program: Program, strengths: Sequence[float], policy: str, seed: int
) -> Choice:
    """The strength with the most good reads. With ``auto``, they vote unless that gains little."""
    most = _UPDATES_PER_TRIAL // (_SWEEPS * len(program.chains.qubits))
    most = int(np.clip(most, _FEWEST_READS, _MOST_READS))
    for reads in sorted({min(_FIRST_READS, most), most}):
        trials = [_trial(problem, program.with_strength(each), reads, seed) for each in strengths]
        good = _good_reads(trials)
        if np.mean(good) >= _AMPLE_SHARE:  # Where hits are common, a few reads tell enough.
            break
    whole = [is_good & trial.is_whole for is_good, trial in zip(good, trials, strict=True)]
    merits = np.sum(whole if policy == "discard" else good, axis=1)
    sound = [at for at, trial in enumerate(trials) if trial.holds] or [int(np.argmax(strengths))]
    best = max(sound, key=merits.__getitem__)
    if merits[best] - merits[sound[0]] <= np.sqrt(merits[best] + merits[sound[0]]):
        best = sound[0]  # A lead within one standard deviation is no reason to leave Ocean's.
    if policy == "auto":
        kept = min(whole[best].sum() / max(good[best].sum(), 1), trials[best].is_whole.mean())
        policy = "discard" if kept >= _KEPT_BY_DISCARDING else "vote"
    return Choice(strengths[best], policy)


def _trial(problem: Problem, program: Program, reads: int, seed: int) -> _Trial:
    chains = program.chains
    sampleset = SimulatedAnnealingSampler().sample(
        program.gauged(seed, program.scale_in_every_gauge()),
        num_reads=reads,
        num_sweeps=_SWEEPS,
        beta_range=_BETAS,
        proposal_acceptance_criteria="Gibbs",
        seed=seed,
    )
    bits = sampleset.record.sample[:, list(map(sampleset.variables.index, chains.qubits))] > 0
    bits ^= np.random.default_rng(seed).random(bits.shape) < _MISREAD
    batch = chains.batch(bits.astype(np.uint8), seed, 0, None)
    assert batch.broken is not None
    feasible, costs, slacks = problem.score(batch.rows[:, : len(problem.variables)])
    energies = problem.qubo.evaluate(batch.rows)[0]
    return _Trial(np.where(feasible, costs - slacks, np.inf), energies, batch.broken)


def _good_reads(trials: list[_Trial]) -> list[NDArray[np.bool_]]:
    """The best few of all the trials' reads, since hits may be too rare to count.

    They are the cheapest feasible ones. If there are too few of those, they are the lowest.
    """
    for name in ("costs", "energies"):
        values = np.sort(np.concatenate([getattr(trial, name) for trial in trials]))
        if np.isfinite(limit := values[min(int(_GOOD_SHARE * len(values)), _GOOD_READS)]):
            break
    limit += 1e-9 * abs(limit)
    return [getattr(trial, name) <= limit for trial in trials]
