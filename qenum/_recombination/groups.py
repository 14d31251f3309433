"""Small groups of reads, each recombined alone. No read is in two, so they are independent.

The reads of one tilt are alike, and so all go into the same group.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._problems.base import Problem
from qenum._problems.states import unpack
from qenum._recombination.terms import Variety

_FIRST_SIZE, _LARGEST_SIZE = 8, 512
_MOST_WAITING = 2**16
_TRIAL, _FEW, _MOST = 16, 2, 12
"""How many of so many groups reach the best cost decides whether the next are twice as large."""


class Groups:
    """Cuts reads into groups, and counts what their optima show.

    Attributes:
        tried: The groups since the best cost was found.
        reached: Those whose span has that cost.
        showing: For each value of each term, the groups that have an optimum with it.
    """

    def __init__(self, problem: Problem, terms: int) -> None:
        self._problem, self._waiting = problem, deque[list[bytes]]()
        self._waiting_reads = 0
        self.size = self._taken = _FIRST_SIZE
        self._recent: list[bool] = []
        self.tried = self.reached = 0
        self.showing: NDArray[np.int64] = np.zeros((2, terms), dtype=np.int64)

    @property
    def ready(self) -> int:
        return self._waiting_reads // self.size

    def add(self, lots: list[list[bytes]]) -> None:
        """Queue reads. Those of one lot stay together."""
        self._waiting.extend(lots)
        self._waiting_reads += sum(map(len, lots))
        while self._waiting_reads > _MOST_WAITING:
            self._take_lot()

    def discard_waiting(self) -> None:
        self._waiting.clear()
        self._waiting_reads = 0

    def next(self) -> Rows:
        """The best reads of the next group."""
        states: list[bytes] = []
        while len(states) < self.size:
            states += self._take_lot()
        rows = unpack(states, len(self._problem.variables))
        return best_first(self._problem, rows)[: self._taken]

    def note(self, optima: Variety | None, *, solved: bool) -> None:
        """Count a group. ``optima`` is None if it fell short of the best cost."""
        self.tried += 1
        if optima is not None:
            self.reached += 1
            self.showing += optima.taken
        if not solved:
            self._taken = max(2, self._taken * 3 // 4)
        self._recent.append(optima is not None)
        if len(self._recent) == _TRIAL:
            self._grow(sum(self._recent))
            self._recent = []

    def restart(self) -> None:
        self.tried = self.reached = 0
        self.showing[:] = 0

    def _take_lot(self) -> list[bytes]:
        self._waiting_reads -= len(self._waiting[0])
        return self._waiting.popleft()

    def _grow(self, reaching: int) -> None:
        """Double the size if few groups reach the best cost, or if reads are to spare."""
        if self.size == _LARGEST_SIZE:
            return
        if reaching < _FEW:
            self.size, self._taken = 2 * self.size, 2 * self._taken
        elif reaching < _MOST and self.ready >= 2 * _TRIAL:
            self.size *= 2


def best_first(problem: Problem, rows: Rows) -> Rows:
    """Infeasible reads come last, since they may yet combine into a solution."""
    feasible, costs, _ = problem.assess(rows)
    order = np.argsort(costs, kind="stable")
    return np.asarray(rows[np.concatenate([order[feasible[order]], np.flatnonzero(~feasible)])])
