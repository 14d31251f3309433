"""A QUBO as a sum of products of two linear forms, whose weights can be set afterwards."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum._arithmetic import quadratic
from qenum._arithmetic.quadratic import Quadratic
from qenum._errors import InputError
from qenum._presolve.rows import TRUE, Owners

Form = Sequence[tuple[int, float]]
"""Literals with their weights. The constant is the weight of ``TRUE``."""

_MOST_PRODUCTS = 100_000_000


class Gadgets:
    """The terms of a QUBO, in groups that each have one weight.

    Attributes:
        size: Its columns, helpers included.
        groups: Each group's number, by the conditions that it enforces.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.groups: dict[Owners, int] = {}
        self._lefts: list[Form] = []
        self._rights: list[Form] = []
        self._factors: list[float] = []
        self._group_of: list[int] = []
        self._products = 0

    def helper(self) -> int:
        """The literal of a new column."""
        self.size += 1
        return 2 * self.size - 2

    def counter(self, most: int, unit: int) -> list[tuple[int, int]]:
        """Helpers that write each multiple of ``unit`` in one way, from 0 to at least ``most``."""
        return [(self.helper(), unit << bit) for bit in range((most // unit).bit_length())]

    def add(self, group: Owners, factor: float, left: Form, right: Form) -> None:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise InputError(
                "the QUBO of this problem would have tens of millions of couplings, since a "
                "constraint couples all its variables. Use backend 'anneal', which needs no QUBO"
            )
        self._lefts.append(left)
        self._rights.append(right)
        self._factors.append(factor)
        self._group_of.append(self.groups.setdefault(group, len(self.groups)))

    def add_zero_or_one(self, group: Owners, factor: float, form: Form) -> None:
        """t(t − 1)/2, which for a whole number t is 0 at 0 and 1, and at least 1 elsewhere."""
        self.add(group, factor / 2, form, [*form, (TRUE, -1)])

    def add_conjunction(self, group: Owners, factor: float, both: int, pair: Sequence[int]) -> None:
        """Rosenberg's penalty: 0 if ``both`` is true just where the pair is, else at least 1."""
        first, second = pair
        self.add(group, factor, [(first, 1)], [(second, 1)])
        self.add(group, factor, [(both, 1)], [(TRUE, 3), (first, -2), (second, -2)])

    def qubo(self, weights: NDArray[np.float64]) -> tuple[Quadratic, float]:
        """The sum with this weight for each group, and the constant that a QUBO leaves out."""
        left, right, factors, groups = self._matrices
        terms = (left.T @ right.multiply((factors * weights[groups])[:, None]).tocsr()).tocoo()
        low, high = np.minimum(terms.row, terms.col) - 1, np.maximum(terms.row, terms.col) - 1
        varies = high >= 0
        heads = np.where(low < 0, high, low)[varies]
        form = quadratic.from_terms(self.size, heads, high[varies], terms.data[varies])
        return form, float(terms.data[~varies].sum())

    @cached_property
    def _matrices(self) -> tuple[Any, Any, NDArray[np.float64], NDArray[np.intp]]:
        left, right = self._matrix(self._lefts), self._matrix(self._rights)
        return left, right, np.array(self._factors, float), np.array(self._group_of, np.intp)

    def _matrix(self, forms: list[Form]) -> Any:
        """A row for each form. The first column is the constant's."""
        rows = np.repeat(np.arange(len(forms)), list(map(len, forms))).astype(np.intp)
        literals = np.array([literal for form in forms for literal, _ in form], dtype=np.int64)
        weights = np.array([weight for form in forms for _, weight in form], dtype=float)
        negated, on_a_bit = literals & 1 == 1, literals >= 0
        cells = (
            np.concatenate([rows[on_a_bit], rows[negated]]),
            np.concatenate([(literals[on_a_bit] >> 1) + 1, np.zeros(negated.sum(), np.int64)]),
        )
        values = np.concatenate([np.where(negated, -weights, weights)[on_a_bit], weights[negated]])
        return sparse.csr_array((values, cells), shape=(len(forms), self.size + 1))


def unit_weights(literals: Iterable[int]) -> list[tuple[int, int]]:
    return [(literal, 1) for literal in literals]
