"""Choose the weights of the penalties by short, seeded runs of simulated annealing."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._encoding.annealing import (
    MOST_READS,
    ROUNDING,
    STATES_KEPT,
    annealed,
    best_among,
    work_of_a_run,
)
from qenum._encoding.compact import Compact
from qenum._problems.base import Problem
from qenum._problems.states import bits_of
from qenum._repair.repairer import Repairer

Weights = NDArray[np.float64]
Rungs = tuple[int, ...]
"""For each kind of penalty, its weight's place on a ladder that doubles every four rungs."""

_WORK_IN_ALL = 4e7
_FINEST_STEP = 0.02
"""Of the largest coefficient. Real costs lie closer, but a short anneal cannot use that."""

_MOST_TRIALS, _FEWEST_TRIALS = 32, 6
_STRIDES = (4, 2, 1)
_DEEPEST = 16
"""The rungs below the guess. A penalty that nothing strains would else sink out of sight."""

_GOOD_SHARE, _AMPLE_SHARE = 0.05, 0.9
_FEW_BITS = 12
"""In a QUBO this small, the pilot also looks at every state."""


class Tuned(NamedTuple):
    """What the pilot chose and saw.

    Attributes:
        weights: For each label.
        decoy: The energy of an infeasible state, if one was seen as low as one that is wanted.
        best_states: Some of the problem's states that it would list.
        has_chosen: Whether the weights are all its own.
    """

    weights: Weights
    qubo: Quadratic
    decoy: float | None
    best_states: Rows
    has_chosen: bool


class _Trial(NamedTuple):
    qubo: Quadratic
    constant: float
    costs: NDArray[np.float64]
    """Each read's, less that of state 0. They are infinite where it is infeasible."""


def tuned(problem: Problem, compact: Compact, given: Weights) -> Tuned:
    """Weights for the labels at which ``given`` is NaN. Each kind of penalty gets one."""
    pilot = _Pilot(problem, compact)
    if not compact.reduced.objective.magnitude or not compact.guesses:  # Only ratios matter then.
        return pilot.run(np.nan_to_num(given, nan=1))
    if not np.isnan(given).all():  # Poor weights may hide the very states that show them to be so.
        pilot.run(np.full(len(given), np.nan))
    return pilot.run(given)


class _Pilot:
    def __init__(self, problem: Problem, compact: Compact) -> None:
        self._problem, self._compact, self._repairer = problem, compact, Repairer(problem)
        self._restored = compact.reduced.substitution.restored
        start = self._restored(np.zeros((1, compact.reduced.size), dtype=np.uint8))
        self._zero = float(problem.score(start).costs[0])
        self._best, self._ceiling = start[:0], math.inf
        self._infeasible: list[tuple[Rows, NDArray[np.float64]]] = []
        self._safe = _rung_above(compact.reduced.objective.magnitude)
        sizes = [abs(weight) for terms in compact.reduced.objective for weight in terms.values()]
        self._step = max(problem.cost.step, _FINEST_STEP * max(sizes, default=0)) if sizes else 1
        self._flip_price = float(np.mean(sizes or 1))
        self._first = tuple(min(_rung_above(guess), self._safe) for guess in compact.guesses)

    def run(self, given: Weights) -> Tuned:
        """The states that earlier runs have met still count."""
        self._given, self._trials = given, dict[Rungs, _Trial]()
        self._kinds = sorted(set(self._compact.kind_of[np.isnan(given)].tolist()))
        self._try(best := self._first)
        work = work_of_a_run(self._trials[best].qubo)
        most = np.clip(_WORK_IN_ALL // work, _FEWEST_TRIALS, _MOST_TRIALS)
        for stride in _STRIDES:
            while len(self._trials) < most and (rungs := next(self._untried(best, stride), None)):
                self._try(rungs)
                best = self._leader()
            if (self._trials[best].costs <= self._ceiling).mean() >= _AMPLE_SHARE:
                break
        # Where a violation costs far more than one flip shows, the ladder may not have reached it.
        for leap in range(1, _FEWEST_TRIALS + 1):
            if self._is_sound(best) or (higher := self._moved(best, self._kinds, 2**leap)) == best:
                break
            self._try(best := higher)
        states, has_chosen = self._best[:STATES_KEPT], bool(len(given) and np.isnan(given).all())
        decoy = None if self._is_sound(best) else sum(self._lowest_infeasible(best)) + self._zero
        return Tuned(self._weights(best), self._trials[best].qubo, decoy, states, has_chosen)

    def _untried(self, rungs: Rungs, stride: int) -> Iterator[Rungs]:
        """The neighbours: all weights together first, and then each kind's by itself."""
        for kinds in filter(None, [self._kinds, *([kind] for kind in self._kinds)]):
            for step in (-stride, stride) if self._is_sound(rungs) else (stride,):
                if (neighbour := self._moved(rungs, kinds, step)) not in self._trials:
                    yield neighbour

    def _moved(self, rungs: Rungs, kinds: list[int], step: int) -> Rungs:
        moved = np.add(rungs, step * np.isin(range(len(rungs)), kinds))
        return tuple(np.clip(moved, np.subtract(self._first, _DEEPEST), self._safe).tolist())

    def _weights(self, rungs: Rungs) -> Weights:
        by_kind = np.array([*map(_weight_at, rungs)] or [1])
        return np.where(np.isnan(self._given), by_kind[self._compact.kind_of], self._given)

    def _try(self, rungs: Rungs) -> None:
        (qubo, constant), seed = self._compact.qubo(self._weights(rungs)), len(self._trials)
        if not self._trials and qubo.size <= _FEW_BITS:
            self._observe(bits_of(np.arange(2**qubo.size), qubo.size))
        costs = self._observe(reads := annealed(qubo, self._step, seed))
        # At any weight, so short an anneal leaves a large model with a few broken constraints.
        # Its reads are judged as repaired, with a charge for each flip that this took.
        if len(reads) < MOST_READS and qubo.size:
            repaired = self._repairer.repaired(states := self._restored(reads), seed)
            (feasible, costs), flips = self._scored(repaired), (repaired != states).sum(axis=1)
            costs = np.where(feasible, costs + self._flip_price * flips, np.inf)
        self._trials[rungs] = _Trial(qubo, constant, costs)

    def _observe(self, reads: Rows) -> NDArray[np.float64]:
        """Keep the best states, and the infeasible reads as cheap as those. Returns the costs."""
        feasible, costs = self._scored(self._restored(reads))
        tempting = ~feasible & (costs <= self._ceiling)
        self._infeasible.append((reads[tempting], costs[tempting]))
        return np.where(feasible, costs, np.inf)

    def _scored(self, states: Rows) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Which are feasible, and each one's cost less that of state 0. The best are kept."""
        problem = self._problem
        feasible, costs, _ = problem.score(states)
        if len(known := np.concatenate([self._best, states[feasible]])):
            self._best = best_among(problem, known)
            self._ceiling = float(problem.score(self._best).costs.max()) - self._zero
        return feasible, costs.astype(float) - self._zero

    def _leader(self) -> Rungs:
        """Of the sound weights, those with the most good reads. Failing any, the largest."""
        if not (sound := list(filter(self._is_sound, self._trials))):
            return max(self._trials, key=sum)
        costs = np.sort(np.concatenate([trial.costs for trial in self._trials.values()]))
        good = max(costs[int(_GOOD_SHARE * np.isfinite(costs).sum())], self._ceiling)
        return max(sound, key=lambda r: ((self._trials[r].costs <= good).sum(), -sum(r)))

    def _is_sound(self, rungs: Rungs) -> bool:
        if self._weights(rungs).min(initial=math.inf) > self._compact.reduced.objective.magnitude:
            return True
        energy, rounding = self._lowest_infeasible(rungs)
        return energy == math.inf or energy > self._ceiling + rounding

    def _lowest_infeasible(self, rungs: Rungs) -> tuple[float, float]:
        """Its energy and rounding error. Every trial's reads count, as low weights find these."""
        qubo, constant, _ = self._trials[rungs]
        reads, costs = map(np.concatenate, zip(*self._infeasible, strict=True))
        energies, rounding = qubo.evaluate(reads)[0] + constant, ROUNDING * qubo.magnitude
        is_penalised = energies > costs + rounding  # No weight helps where a rounded row holds.
        return float(energies[is_penalised].min(initial=math.inf)), rounding


def _weight_at(rung: int) -> float:
    """It is short in binary, so that whole costs stay exactly tied."""
    return math.ldexp(4 + rung % 4, rung // 4 - 2)


def _rung_above(weight: float) -> int:
    fraction, exponent = math.frexp(weight)
    return 4 * exponent + int(8 * fraction) - 7
