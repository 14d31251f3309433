"""States held one by one, as packed bits."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.integers import Integers
from qenum._sets.layout import UNSET, Rows

BITS_AT_ONCE = 2**22


class Listing:
    """Distinct rows in their final order, with 0 in every hidden column."""

    def __init__(self, packed: NDArray[np.uint8], width: int) -> None:
        self.packed, self.width, self.count = packed, width, len(packed)

    @classmethod
    def of(cls, states: Sequence[bytes], width: int) -> "Listing":
        octets = np.frombuffer(b"".join(states), dtype=np.uint8)
        return cls(octets.reshape(len(states), (width + 7) // 8), width)

    def pieces(self) -> Iterator[Rows]:
        step = 1 + BITS_AT_ONCE // (self.width + 1)
        return (self._rows(self.packed[i : i + step]) for i in range(0, self.count, step))

    def at(self, ranks: Sequence[int]) -> Rows:
        return self._rows(self.packed[np.array(ranks, dtype=np.int64)])

    def holds(self, rows: Rows) -> NDArray[np.bool_]:
        found = [row.tobytes() in self._states for row in np.packbits(rows, axis=1)]
        return np.array(found, dtype=bool)

    def ones(self) -> list[int]:
        """For each column, the states that have 1 there."""
        total = sum((rows.sum(axis=0, dtype=np.int64) for rows in self.pieces()), 0)
        return list(map(int, np.broadcast_to(total, self.width)))

    def taken(self) -> NDArray[np.bool_]:
        """For each column, whether some state has 0 there, and whether some has 1."""
        ones = np.array(self.ones(), dtype=np.int64)
        return np.column_stack([ones < self.count, ones > 0])

    def heaviest(self, weights: NDArray[np.float64]) -> Rows:
        """The state whose ones weigh most."""
        totals = np.concatenate([rows @ weights for rows in self.pieces()])
        return self.at([int(totals.argmax())])

    def pairs(self, columns: NDArray[np.int64]) -> NDArray[np.float64]:
        """For each two of these columns, the share of the states that have 1 in both."""
        both = np.zeros((len(columns), len(columns)))
        for rows in self.pieces():
            bits = rows[:, columns].astype(float)
            both += bits.T @ bits
        return both / self.count

    def all_heaviest(self, weights: Integers) -> "Listing":
        """The states whose ones weigh most."""
        columns = np.flatnonzero(weights)
        totals = np.concatenate([rows[:, columns] @ weights[columns] for rows in self.pieces()])
        return Listing(self.packed[totals == totals.max()], self.width)

    def agreeing(self, given: NDArray[np.int8]) -> "Listing":
        """The states that have these values in the columns that are not ``UNSET``."""
        columns = np.flatnonzero(given != UNSET)
        return self.such_that(lambda rows: (rows[:, columns] == given[columns]).all(axis=1))

    def such_that(self, test: Callable[[Rows], NDArray[np.bool_]]) -> "Listing":
        kept = np.concatenate([np.zeros(0, dtype=bool), *map(test, self.pieces())])
        return Listing(self.packed[kept], self.width)

    def _rows(self, packed: NDArray[np.uint8]) -> Rows:
        return np.unpackbits(packed, axis=1, count=self.width)

    @cached_property
    def _states(self) -> frozenset[bytes]:
        return frozenset(row.tobytes() for row in self.packed)
