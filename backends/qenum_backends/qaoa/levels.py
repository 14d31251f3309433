"""Whether Grover-mixer QAOA meets the theorem's assumption, which is checked level by level."""

import numpy as np

from qenum_backends.qaoa.landscape import Landscape
from qenum_backends.qaoa.simulation import Angles, Simulation

_ROUNDING = 1e-9


class Levels:
    """The distinct energies of a landscape.

    Attributes:
        obstacle: Why no angles can meet the assumption, if none can.
    """

    def __init__(self, landscape: Landscape) -> None:
        problem, odds, self.obstacle = landscape.problem, landscape.odds, None
        if problem.polynomial is None and not problem.one_to_one:
            self.obstacle = "its QUBO has auxiliary variables, or several states for one solution"
        elif np.ptp(odds) > _ROUNDING * odds.max():
            self.obstacle = "the start state's amplitudes are unequal"
        else:
            energies, level_of = np.unique(landscape.energies, return_inverse=True)
            self._odds = np.bincount(level_of, odds).astype(float)
            self._simulation = Simulation.grover(energies, self._odds)
            feasible, costs, errors = landscape.scores
            ceiling = (costs + errors)[feasible].min() if feasible.any() else 0
            self._feasible = np.unique(level_of[feasible])
            self._optimal = np.unique(level_of[feasible & (costs - errors <= ceiling)])

    def favour_optima(self, angles: Angles) -> bool:
        """A(1): no feasible solution is likelier than any optimal one."""
        if self.obstacle is not None:
            return False
        gains = self._simulation.odds(angles) / self._odds
        rarest = gains[self._optimal].min(initial=np.inf)
        return bool(_ROUNDING < rarest >= gains[self._feasible].max(initial=0) * (1 - _ROUNDING))
