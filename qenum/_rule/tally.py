"""The solutions at the best cost so far, and the reads on each."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Key = TypeVar("Key", bound=Hashable)


class Tally(Generic[Key]):
    """Counts at the best cost.

    Each cost comes with a *slack*, the rounding error it may hold. A solution ties for best while
    its cost, less its slack, is under the *ceiling*: the lowest cost plus slack yet seen, plus the
    user's tolerance. That makes the tally independent of the order of arrival.
    """

    def __init__(self, tolerance: float = 0) -> None:
        self._tolerance = tolerance
        self._ceiling: float = math.inf
        self._positions: dict[Key, int] = {}
        self._slacks: list[float] = []
        self._counts = np.zeros(16, dtype=np.int64)
        self.costs: list[float] = []
        self.best: float | None = None
        self.hits = 0

    def __len__(self) -> int:
        return len(self._positions)

    @property
    def solutions(self) -> list[Key]:
        """In the order first seen, as are ``counts`` and ``costs``."""
        return list(self._positions)

    @property
    def counts(self) -> NDArray[np.int64]:
        return self._counts[: len(self)]

    @property
    def ceiling(self) -> float:
        return self._ceiling

    def add(
        self,
        solutions: Sequence[Key],
        costs: NDArray[Any],
        slacks: NDArray[Any],
        counts: NDArray[np.int64],
    ) -> None:
        """Count feasible reads. A count of zero lists a solution without making it a hit."""
        if not len(solutions):
            return
        tied, ceiling = ties(costs, slacks, self._tolerance, self._ceiling)
        if ceiling < self._ceiling:
            self._lower(ceiling)
        if not len(tied):
            return
        if len(tied) < len(solutions):
            solutions = [solutions[i] for i in tied]
            costs, slacks, counts = costs[tied], slacks[tied], counts[tied]

        known, table = len(self), self._positions
        positions = np.array([table.setdefault(solution, len(table)) for solution in solutions])
        if len(self) > known:
            seen, first = np.unique(positions, return_index=True)
            new = first[seen >= known]
            self.costs += costs[new].tolist()
            self._slacks += slacks[new].tolist()
        if len(self) > len(self._counts):
            self._counts = np.pad(self._counts, (0, len(self)))
        np.add.at(self._counts, positions, counts)
        self.hits += int(counts.sum())
        lowest = min(costs.tolist())
        self.best = lowest if self.best is None else min(self.best, lowest)

    def merged(self, other: "Tally[Key]") -> "Tally[Key]":
        """A new tally of both."""
        both = Tally[Key](self._tolerance)
        for part in (self, other):
            costs = np.array(part.costs)
            both.add(part.solutions, costs, np.array(part._slacks), part.counts)
        return both

    def _lower(self, ceiling: float) -> None:
        self._ceiling = ceiling
        kept = [i for i, cost in enumerate(self.costs) if cost - self._slacks[i] <= ceiling]
        solutions = self.solutions
        self._positions = {solutions[old]: new for new, old in enumerate(kept)}
        self.costs = [self.costs[i] for i in kept]
        self._slacks = [self._slacks[i] for i in kept]
        self._counts = np.pad(self._counts[kept], (0, 16))
        self.hits = int(self._counts.sum())


def ties(
    costs: NDArray[Any], slacks: NDArray[Any], tolerance: float, ceiling: float = math.inf
) -> tuple[NDArray[np.intp], float]:
    """The positions of the costs that tie for best, and the ceiling that they lie under."""
    if not len(costs):
        return np.zeros(0, dtype=np.intp), ceiling
    lowest = (costs + slacks).min(keepdims=True).tolist()[0]
    # Integer costs must stay integers: a float cannot tell 2**53 from 2**53 + 1.
    margin = math.floor(tolerance) if costs.dtype.kind == "i" or not tolerance else tolerance
    ceiling = min(ceiling, lowest + margin)
    return np.flatnonzero(costs - slacks <= ceiling), ceiling
