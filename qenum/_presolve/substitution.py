"""The way back from the columns that presolve has kept to all of a problem's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows


@dataclass(frozen=True, eq=False)
class Substitution:
    """Column c of the problem is the literal ``literals[c]`` of the kept columns, or a constant."""

    literals: NDArray[np.int64]

    @classmethod
    def identity(cls, width: int) -> "Substitution":
        return cls(2 * np.arange(width))

    @cached_property
    def kept(self) -> list[int]:
        """Where each kept column stands in the problem."""
        columns, firsts = np.unique(self.literals >> 1, return_index=True)
        return list(firsts[columns >= 0].tolist())

    @property
    def fixed(self) -> int:
        return int((self.literals < 0).sum())

    @property
    def merged(self) -> int:
        """The number of columns that equal a kept one, or its negation."""
        return len(self.literals) - len(self.kept) - self.fixed

    def restored(self, rows: Rows) -> Rows:
        """The problem's states, from reads of the kept columns and any helpers after them."""
        if (width := len(self.kept)) > rows.shape[1]:
            raise ValueError(f"the reads have {rows.shape[1]} columns for {width} variables")
        with_zero = np.pad(rows[:, :width], ((0, 0), (0, 1)))
        negated = (self.literals & 1).astype(np.uint8)
        return np.ascontiguousarray(with_zero[:, self.literals >> 1] ^ negated)
