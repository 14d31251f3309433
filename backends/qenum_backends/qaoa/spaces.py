"""The states that a circuit can reach, numbered without gaps."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qenum_backends.qaoa.clock import check_time

Group = tuple[Sequence[int], int]
"""Some qubits, and how many of them are 1."""

Rows = NDArray[np.uint8]
Numbers = NDArray[np.int64]

_PIECE = 2**16


@dataclass(frozen=True)
class Space:
    """All the states of some qubits in which each of the disjoint groups has its count.

    A state's number has a bit for each free qubit, and above those a digit for each group.
    """

    qubits: int
    groups: Sequence[Group] = ()

    @cached_property
    def free(self) -> list[int]:
        return sorted(set(range(self.qubits)).difference(*(group for group, _ in self.groups)))

    @cached_property
    def radices(self) -> list[int]:
        """The ways to set the free qubits, and then each group."""
        return [2 ** len(self.free), *(math.comb(len(group), ones) for group, ones in self.groups)]

    @property
    def size(self) -> int:
        return math.prod(self.radices)

    @cached_property
    def choices(self) -> list[Rows]:
        """For each group, its bits at each value of its digit."""
        return [_choices(len(group), ones) for group, ones in self.groups]

    def rows(self, numbers: Numbers) -> Rows:
        rows = np.empty((len(numbers), self.qubits), dtype=np.uint8)
        rows[:, self.free] = numbers[:, None] >> np.arange(len(self.free)) & 1
        numbers = numbers >> len(self.free)
        for (group, _), choices in zip(self.groups, self.choices, strict=True):
            numbers, digits = np.divmod(numbers, len(choices))
            rows[:, group] = choices[digits]
        return rows

    def pieces(self, numbers: Numbers, until: float) -> Iterator[Rows]:
        """The rows of many states, a few at a time."""
        for piece in np.array_split(numbers, 1 + len(numbers) // _PIECE):
            check_time(until)
            yield self.rows(piece)

    def random_rows(self, count: int, rng: np.random.Generator) -> Rows:
        """Drawn evenly. The space may be too large to number."""
        rows = rng.integers(2, size=(count, self.qubits), dtype=np.uint8)
        for group, ones in self.groups:
            rows[:, group] = rng.random((count, len(group))).argsort(axis=1) < ones
        return rows

    def moved(self, rows: Rows, rng: np.random.Generator) -> Rows:
        """Each row after one random move: a flip of a free qubit, or an exchange in a group."""
        rows, qubits = rows.copy(), rng.integers(self.qubits, size=len(rows))
        at = np.flatnonzero(np.isin(qubits, self.free))
        rows[at, qubits[at]] ^= 1
        for group, _ in self.groups:
            at = np.flatnonzero(np.isin(qubits, group))
            these, those = qubits[at], rng.choice(group, len(at))
            rows[at, these], rows[at, those] = rows[at, those], rows[at, these]
        return rows

    def cut_to(self, qubits: Sequence[int]) -> "Space":
        """A like space on some of the qubits. Part of a group gets its share of the count."""
        groups = []
        for group, ones in self.groups:
            if part := [place for place, qubit in enumerate(qubits) if qubit in group]:
                share = max(min(round(ones * len(part) / len(group)), len(part) - 1), 1)
                groups.append((part, ones if len(part) == len(group) else share))
        return Space(len(qubits), groups)


def ring_of(size: int) -> list[tuple[int, int]]:
    """The neighbours round a group, in the order in which the XY mixer takes them."""
    path = [(at, at + 1) for parity in (0, 1) for at in range(parity, size - 1, 2)]
    return [*path, (0, size - 1)] if size > 2 else path


def _choices(size: int, ones: int) -> Rows:
    count = math.comb(size, ones)
    chosen = itertools.chain.from_iterable(itertools.combinations(range(size), ones))
    places = np.fromiter(chosen, dtype=np.int32, count=count * ones).reshape(count, ones)
    rows = np.zeros((count, size), dtype=np.uint8)
    np.put_along_axis(rows, places, 1, axis=1)
    return rows
