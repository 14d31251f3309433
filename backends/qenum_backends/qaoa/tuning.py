"""Improve angles on simulations, so that hits become likely."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from qenum_backends.qaoa.clock import OutOfTime
from qenum_backends.qaoa.simulation import Angles, Floats, Simulation
from qenum_backends.qaoa.spaces import Numbers

_MOST_SOLUTIONS, _MOST_LEVELS = 4096, 512
_TIE, _NEVER = 1e-9, 1e-200


class Hits(NamedTuple):
    """Where a simulation holds the solutions that are wanted.

    Attributes:
        places: Entries of its state.
        shares: How much of each one's probability counts.
        solutions: For which solution it counts. They are numbered without gaps.
    """

    places: Numbers
    shares: Floats
    solutions: Numbers

    @classmethod
    def of(cls, places: Numbers, solutions: Numbers | None = None) -> "Hits":
        """By default each place is a solution. Of very many, some stand for all."""
        solutions = np.arange(len(places)) if solutions is None else solutions
        stride = 1 + solutions.max() // _MOST_SOLUTIONS
        kept = solutions % stride == 0
        return cls(places[kept], np.ones(kept.sum()), solutions[kept] // stride)

    def loss(self, odds: Floats) -> tuple[float, Floats]:
        """Minus the mean logarithm of the solutions' odds.

        Their sum would be content with one likely solution, and a list needs them all.
        """
        each = np.bincount(self.solutions, self.shares * odds[self.places]) + _NEVER
        slopes = np.bincount(self.places, self.shares / each[self.solutions], len(odds))
        return float(-np.log(each).mean()), -slopes / len(each)


class Case(NamedTuple):
    """An instance to tune on."""

    simulation: Simulation
    hits: Hits

    @classmethod
    def on_levels(cls, energies: Floats, odds: Floats, hits: Hits, until: float) -> "Case":
        """For the Grover mixer. Close levels are merged, which is near enough for a search."""
        levels, level_of = np.unique(energies, return_inverse=True)
        if len(levels) > _MOST_LEVELS:
            bins = ((levels - levels[0]) / np.ptp(levels) * _MOST_LEVELS).astype(np.int64)
            level_of = np.unique(bins, return_inverse=True)[1][level_of]
        totals, places = np.bincount(level_of, odds).astype(float), level_of[hits.places]
        simulation = Simulation.grover(
            np.bincount(level_of, odds * energies) / totals, totals, until
        )
        return cls(simulation, Hits(places, odds[hits.places] / totals[places], hits.solutions))


class Minima(NamedTuple):
    """Local minima of the loss, lowest first, and whether the search for them ran out of time."""

    angles: list[Angles]
    is_cut_short: bool


def lowest(energies: Floats) -> Numbers:
    """The places of the ground states."""
    return np.flatnonzero(energies <= energies.min() + _TIE * np.ptp(energies))


def distorted(angles: Angles, count: int, seed: int) -> list[Angles]:
    """The angles, and random changes of them to make up the count."""
    factors = np.random.default_rng(seed).lognormal(0, 0.6, (count - 1, *angles.shape))
    return [angles, *angles * factors]


def minima(cases: Sequence[Case], starts: Iterable[Angles]) -> Minima:
    """One for each start. If time runs out, the best angles so far stand for the current one."""
    found: list[tuple[float, Angles]] = []

    def objective(scaled: Floats, units: Floats) -> tuple[float, Floats]:
        angles = scaled.reshape(2, -1) * units
        each = [case.simulation.loss_and_gradient(angles, case.hits.loss) for case in cases]
        loss, gradient = (np.mean(part, axis=0) for part in zip(*each, strict=True))
        found[-1] = min(found[-1], (float(loss), angles), key=lambda pair: pair[0])
        return float(loss), (gradient * units).ravel()

    is_cut_short, options = False, {"maxiter": 100, "ftol": 1e-5}
    try:
        for start in starts:
            found.append((np.inf, start))
            # The first step has length 1, which in the angles' own size would leap over a minimum.
            units = np.abs(start).max(axis=1, keepdims=True) / 4
            scaled = (start / units).ravel()
            optimize.minimize(objective, scaled, (units,), "L-BFGS-B", jac=True, options=options)
    except OutOfTime:
        is_cut_short = True
    return Minima([angles for _, angles in sorted(found, key=lambda pair: pair[0])], is_cut_short)
