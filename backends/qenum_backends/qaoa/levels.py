"""Grover-mixer QAOA level by level, and whether it meets the theorem's assumption."""

import numpy as np

from qenum.plugin import Problem
from qenum_backends.qaoa.circuits import Angles, cost_of
from qenum_backends.qaoa.simulation import Grover
from qenum_backends.qaoa.starts import Start

_ROUNDING = 1e-9
_PIECE = 2**16


class Levels:
    """Building this visits every state, which is as much work as solving the problem."""

    def __init__(self, problem: Problem, start: Start) -> None:
        cost = cost_of(problem)
        odds = start.odds(cost.size)
        states = np.flatnonzero(odds)
        energies, level_of = np.unique(cost.table()[states], return_inverse=True)
        self.simulation = Grover(energies, np.bincount(level_of, odds[states]).astype(float))
        uniform = np.ptp(odds[states]) <= _ROUNDING * odds.max()
        self.obstacle = None
        if problem.polynomial is None and not problem.one_to_one:
            self.obstacle = "its QUBO has auxiliary variables, or several states for one solution"
        elif not uniform:
            self.obstacle = "the start state's amplitudes are unequal"
        else:
            pieces = np.array_split(states, 1 + len(states) // _PIECE)
            bits = (
                (piece[:, None] >> np.arange(cost.size) & 1).astype(np.uint8) for piece in pieces
            )
            feasible, costs, slacks = map(
                np.concatenate, zip(*map(problem.score, bits), strict=True)
            )
            ceiling = (costs + slacks)[feasible].min() if feasible.any() else 0
            self._feasible = np.unique(level_of[feasible])
            self._optimal = np.unique(level_of[feasible & (costs - slacks <= ceiling)])

    def favour_optima(self, angles: Angles) -> bool:
        """A(1): no feasible solution is likelier than any optimal one."""
        if self.obstacle is not None:
            return False
        gains = self.simulation.gains(angles)
        rarest = gains[self._optimal].min(initial=np.inf)
        return bool(_ROUNDING < rarest >= gains[self._feasible].max(initial=0) * (1 - _ROUNDING))
