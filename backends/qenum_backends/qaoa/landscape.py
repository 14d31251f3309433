"""Every state that a circuit can reach, with its energy, and which of them are hits."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Problem
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.clock import check_time
from qenum_backends.qaoa.costs import Cost, energies_of
from qenum_backends.qaoa.simulation import Floats
from qenum_backends.qaoa.spaces import Space
from qenum_backends.qaoa.tuning import Hits, lowest

_ROWS_PER_PLACE = 1024


def energies_in(space: Space, cost: Cost, until: float) -> Floats:
    if not space.groups:
        return cost.table()
    pieces = space.pieces(np.arange(space.size), until)
    return np.concatenate([energies_of(cost, rows) for rows in pieces])


class Landscape:
    """Building this is as much work as solving the problem. It raises ``OutOfTime`` at ``until``.

    Attributes:
        states: Their numbers in the ansatz's space.
        odds: Each one's probability at the start.
    """

    def __init__(self, problem: Problem, ansatz: Ansatz, until: float) -> None:
        self.problem, self._space, self._until = problem, ansatz.space, until
        check_time(until)
        odds = ansatz.start.odds(self._space)
        self.states = np.flatnonzero(odds)
        self.odds: Floats = odds[self.states]
        self.energies = energies_in(self._space, ansatz.cost, until)[self.states]
        check_time(until)

    @cached_property
    def scores(self) -> list[NDArray[Any]]:
        """Whether each state is feasible, its cost, and that cost's rounding error."""
        width, pieces = len(self.problem.variables), self._space.pieces(self.states, self._until)
        each = (self.problem.score(rows[:, :width]) for rows in pieces)
        return list(map(np.concatenate, zip(*each, strict=True)))

    @cached_property
    def hits(self) -> Hits:
        """A read can be a hit with its helpers wrong, so one solution may have many states."""
        problem, width = self.problem, len(self.problem.variables)
        if problem.ground_states_only and width == self._space.qubits:
            return Hits.of(lowest(self.energies))
        feasible, costs, errors = self.scores
        if not feasible.any():
            return Hits.of(lowest(self.energies))
        cheapest = np.argsort(costs[feasible])[: _ROWS_PER_PLACE * problem.places]
        ceiling = problem.ceiling(self._space.rows(self.states[feasible][cheapest])[:, :width])
        places = np.flatnonzero(feasible & (costs - errors <= ceiling))
        packed = np.packbits(self._space.rows(self.states[places])[:, :width], axis=1)
        return Hits.of(places, np.unique(packed, axis=0, return_inverse=True)[1].ravel())
