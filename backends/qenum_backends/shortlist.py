"""What trial reads show of a list that spans several levels."""

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Problem

Rows = NDArray[np.uint8]


class Shortlist:
    """The trial reads that may belong on the problem's list.

    Attributes:
        ceiling: No wanted solution costs more, on the scale of ``problem.score``.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows: Rows = np.zeros((0, len(problem.variables)), dtype=np.uint8)
        self.ceiling = problem.ceiling(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def spread(self) -> float:
        """How far the ceiling lies above the best."""
        return float(self.ceiling - self._problem.score(self._rows).costs.min(initial=self.ceiling))

    def add(self, reads: Rows) -> None:
        rows = np.concatenate([self._rows, reads[:, : self._rows.shape[1]]])
        self.ceiling = self._problem.ceiling(rows)
        self._rows = self._listed(rows)[0]

    def merit(self, reads: Rows) -> float:
        """It grows with the hits, and with how evenly they fall."""
        return float(np.sqrt(self._listed(reads[:, : self._rows.shape[1]])[1]).sum())

    def _listed(self, rows: Rows) -> tuple[Rows, NDArray[np.intp]]:
        feasible, costs, slacks = self._problem.score(rows)
        rows = rows[feasible & (costs - slacks <= self.ceiling)]
        keys = np.packbits(np.pad(rows, ((0, 0), (0, 1))), axis=1)
        keys = np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel()
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        return rows[firsts], counts
