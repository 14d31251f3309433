"""The ways to choose a circuit's angles."""

import math
import time
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import optimize

from qenum.plugin import Problem, Setup
from qenum_backends.qaoa import memory
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.clock import OutOfTime
from qenum_backends.qaoa.costs import variance_of
from qenum_backends.qaoa.landscape import Landscape
from qenum_backends.qaoa.levels import Levels
from qenum_backends.qaoa.simulation import Angles, Floats, Simulation
from qenum_backends.qaoa.transfer import grover_guess, transferred
from qenum_backends.qaoa.tuning import Case, Minima, distorted, minima

_SHOT_EVALUATIONS = 16
_QUICK_STATES, _QUICK_GROVER_STATES = 2**18, 2**22
_GROVER_STARTS = 16


class Search:
    """Finds angles for one ansatz, in up to half of the time that the run has left.

    Attributes:
        is_cut_short: Whether that time ran out.
    """

    def __init__(self, problem: Problem, ansatz: Ansatz, reps: int, setup: Setup) -> None:
        self._problem, self._ansatz, self._reps, self._setup = problem, ansatz, reps, setup
        self._until = math.inf if setup.frozen else (time.monotonic() + setup.until) / 2
        self.is_cut_short = False

    @property
    def is_exact_quick(self) -> bool:
        most = _QUICK_GROVER_STATES if self._ansatz.is_grover else _QUICK_STATES
        return self._ansatz.space.size <= most

    @cached_property
    def levels(self) -> Levels | None:
        """For the Grover mixer, if there is the memory and the time to visit every state."""
        has_room = memory.fits(self._ansatz.space.size, memory.SEARCH_BYTES)
        if self._ansatz.is_grover and has_room and (self.is_exact_quick or not self._setup.dry_run):
            try:
                return Levels(self._landscape)
            except OutOfTime:
                self.is_cut_short = True
        return None

    def ramp(self) -> Angles:
        """A stepwise anneal. Its cost angles go by the spread of energies, or one qubit's share."""
        cost, progress = self._ansatz.cost, (np.arange(self._reps) + 0.5) / self._reps
        variance = variance_of(cost) or 1.0
        if self._ansatz.is_grover:
            return np.array([1.5 * progress / np.sqrt(variance), 3 * (progress - 1)])
        unit = 0.75 / np.sqrt(2 * variance / cost.size)
        return np.array([unit * progress, 0.75 * (progress - 1)])

    def transfer(self) -> Angles:
        return self._best(transferred(self._ansatz, self._reps, self._setup.seed, self._until))

    def exact(self) -> Angles:
        """Tuned on the problem itself."""
        if self._ansatz.is_grover:
            return self._on_levels()
        first, space = self.transfer(), self._ansatz.space
        try:
            simulation = Simulation.local(self._landscape.energies, space, self._until)
            case = Case(simulation, self._landscape.hits)
        except OutOfTime:
            return self._best(Minima([first], is_cut_short=True))
        starts = 8 if space.size <= 2**12 else 3 if space.size <= 2**15 else 1
        return self._best(minima([case], distorted(first, starts, self._setup.seed)))

    def by_shots(self, energies_at: Callable[[Angles], Floats]) -> Angles:
        """Tuned on the lowest quarter of measured energies (Barkoutsos et al., arXiv:1907.04769).

        Each evaluation is a job, so only the heights of the transferred angles are searched. Those
        must not depend on the clock, since a resumed run counts the same jobs again.
        """
        first = transferred(self._ansatz, self._reps, self._setup.seed, math.inf).angles[0]
        tried: list[tuple[float, Angles]] = []

        def objective(heights: Floats) -> float:
            angles = first * heights[:, None]
            lowest_quarter = np.array_split(np.sort(energies_at(angles)), 4)[0]
            tried.append((float(lowest_quarter.mean()), angles))
            return tried[-1][0]

        options = {"maxiter": _SHOT_EVALUATIONS, "rhobeg": 0.25, "tol": 0.02}
        optimize.minimize(objective, np.ones(2), method="COBYLA", options=options)
        return min(tried, key=lambda trial: trial[0])[1]

    @cached_property
    def _landscape(self) -> Landscape:
        return Landscape(self._problem, self._ansatz, self._until)

    def _on_levels(self) -> Angles:
        """The best angles that meet the theorem's assumption, if any do."""
        try:
            energies, odds = self._landscape.energies, self._landscape.odds
            case = Case.on_levels(energies, odds, self._landscape.hits, self._until)
        except OutOfTime:
            return self.transfer()
        first, levels = grover_guess(energies, odds, self._reps), self.levels
        found = minima([case], distorted(first, _GROVER_STARTS, self._setup.seed))
        best = self._best(found)
        # Small cost angles cannot wrap round, so they favour each level over all above it.
        gentler = [each * [[f], [1]] for f in (0.8, 0.5, 0.25, 0.1) for each in (best, self.ramp())]
        fair = (each for each in [*found.angles, *gentler] if levels and levels.favour_optima(each))
        return next(fair, best)

    def _best(self, found: Minima) -> Angles:
        self.is_cut_short |= found.is_cut_short
        return found.angles[0]
