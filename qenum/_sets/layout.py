"""How a row of bits stands for a solution in the user's terms."""

import itertools
from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Shape = Literal["set", "cut", "spins", "values"]
Rows = NDArray[np.uint8]
Table = NDArray[np.int64]
"""A row for each solution, and a column for each label."""

UNSET = -1
"""Stands for a column that may have either value."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each label's value lies among the columns.

    Label i has the value ``lowest[i] + step[i] · n``. n is in plain binary, in the ``bits[i]``
    columns from ``first[i]``. A column of no label is hidden. A node has 1 if it is in the set, or
    on the same side of the cut as the first node. ``domains`` has the values that the model allows
    each label, where those are known.
    """

    labels: tuple[Hashable, ...]
    shape: Shape
    width: int
    lowest: NDArray[np.int64]
    step: NDArray[np.int64]
    first: NDArray[np.int64]
    bits: NDArray[np.int64]
    domains: Mapping[Hashable, range] = field(default_factory=dict)

    @classmethod
    def of_bits(cls, labels: Sequence[Hashable], shape: Shape) -> "Layout":
        """One column for each label."""
        ones = np.ones(len(labels), dtype=np.int64)
        lowest, step = (-ones, 2 * ones) if shape == "spins" else (0 * ones, ones)
        parts = lowest, step, np.arange(len(labels)), ones
        domains = dict.fromkeys(labels, range(2)) if shape == "values" else {}
        return cls(tuple(labels), shape, len(labels), *parts, domains)

    @classmethod
    def fitting(cls, labels: Sequence[Hashable], shape: Shape, table: Table) -> "Layout":
        """One with room for these solutions, where the problem's own is not known."""
        if shape != "values" or not len(table):
            return replace(cls.of_bits(labels, shape), domains={})
        lowest = table.min(axis=0)
        bits = np.frexp(table.max(axis=0) - lowest)[1].astype(np.int64)
        first = np.cumsum(bits) - bits
        return cls(tuple(labels), shape, int(bits.sum()), lowest, np.ones_like(bits), first, bits)

    def only(self, wanted: Set[Hashable]) -> "Layout":
        """This layout with the other labels hidden."""
        kept = np.array([label in wanted for label in self.labels], dtype=bool)
        parts = {name: getattr(self, name)[kept] for name in ("lowest", "step", "first", "bits")}
        return replace(self, labels=tuple(itertools.compress(self.labels, kept)), **parts)

    def domain_of(self, label: Hashable) -> range | None:
        if self.shape == "values":
            return self.domains.get(label)
        return range(-1, 2, 2) if self.shape == "spins" else range(2)

    def columns_of(self, place: int) -> range:
        """Those of the label at this place, least significant first."""
        return range(self.first[place], self.first[place] + self.bits[place])

    @property
    def leading_bit(self) -> int:
        """The value that sorts first.

        Solutions are ordered by their columns, with this value first: sets by their nodes.
        """
        return int(self.shape in ("set", "cut"))

    @cached_property
    def shown(self) -> NDArray[np.bool_]:
        """Which columns belong to a label."""
        shown = np.zeros(self.width, dtype=bool)
        for _, _, columns in self._places:
            shown[columns] = True
        return shown

    def order_of(self, rows: Rows) -> NDArray[np.intp]:
        """The positions that sort distinct solutions."""
        order = np.argsort(as_keys(np.packbits(rows & self.shown, axis=1)))
        return order[::-1] if self.leading_bit else order

    def numbers(self, columns: NDArray[Any]) -> NDArray[Any]:
        """Each label's n. It is linear in the bits, so sums of rows may be given too."""
        kind = np.result_type(columns.dtype, np.int64)
        numbers = np.zeros((len(columns), len(self.labels)), dtype=kind)
        for place, owners, at in self._places:
            numbers[:, owners] += columns[:, at].astype(kind) * 2**place
        return numbers

    def values(self, rows: Rows) -> Table:
        return np.asarray(self.lowest + self.step * self.numbers(rows))

    def rows(self, table: Table) -> tuple[Rows, NDArray[np.bool_]]:
        """The rows of these solutions, and which of them have one."""
        numbers, rest = np.divmod(table - self.lowest, self.step)
        rows = np.zeros((len(table), self.width), dtype=np.uint8)
        for place, owners, columns in self._places:
            rows[:, columns] = numbers[:, owners] >> place & 1
        return rows, ((rest == 0) & (numbers >> self.bits == 0)).all(axis=1)

    def decode(self, rows: Rows) -> list[Any]:
        if self.shape in ("spins", "values"):
            return [dict(zip(self.labels, row, strict=True)) for row in self.values(rows).tolist()]
        members = map(self.labels.__getitem__, np.nonzero(rows)[1].tolist())
        sets = [frozenset(itertools.islice(members, size)) for size in rows.sum(axis=1).tolist()]
        return sets if self.shape == "set" else [(side, self._nodes - side) for side in sets]

    def row_of(self, solution: Any) -> Rows | None:
        """A solution as a row, or None if it is not shaped as one."""
        values = self._values_of(solution)
        if values is None or not all(is_small_whole(value) for value in values):
            return None
        rows, (fits,) = self.rows(np.array([values], dtype=np.int64).reshape(1, len(values)))
        return rows if fits else None

    def _values_of(self, solution: Any) -> list[Any] | None:
        if self.shape in ("spins", "values"):
            whole = isinstance(solution, Mapping) and solution.keys() == self._nodes
            return [solution[label] for label in self.labels] if whole else None
        try:
            sides = [frozenset(side) for side in (solution if self.shape == "cut" else [solution])]
        except TypeError:
            return None
        if self.shape == "cut":
            if len(sides) != 2 or sides[0] & sides[1] or sides[0] | sides[1] != self._nodes:
                return None
            sides.sort(key=lambda side: side.isdisjoint(self.labels[:1]))
        return [label in sides[0] for label in self.labels] if sides[0] <= self._nodes else None

    @cached_property
    def _nodes(self) -> frozenset[Hashable]:
        return frozenset(self.labels)

    @cached_property
    def _places(self) -> list[tuple[int, NDArray[np.intp], NDArray[np.int64]]]:
        """For each binary place, the labels that have it, and its column for each."""
        owners = (np.flatnonzero(self.bits > place) for place in range(self.bits.max(initial=0)))
        return [(place, own, self.first[own] + place) for place, own in enumerate(owners)]


def as_keys(packed: Rows) -> NDArray[np.void]:
    """Each row of one or more bytes as a single value, which NumPy can sort and compare."""
    return np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()


def is_small_whole(value: Any) -> bool:
    try:
        return bool(value == int(value) and abs(value) < 2**62)
    except (TypeError, ValueError, OverflowError):
        return False
