"""A quadratic function of bits or spins, as samplers take it: in int64 or in floats."""

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dimod
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from qenum._arithmetic.integers import FLOAT_BITS, SAFE_BITS
from qenum._arithmetic.numbers import DOUBLE_ERROR
from qenum._errors import InputError

Rows = NDArray[np.uint8]
"""One read per row and one variable per column: 0 or 1, where 1 is also spin +1."""

TOO_LARGE = "the coefficients must be finite, and so must their sum; scale them down"


@dataclass(frozen=True, eq=False)
class Quadratic:
    """``Σ linear[i]·x[i] + Σ weights[t]·x[heads[t]]·x[tails[t]]``, with no constant term.

    Each pair stands once, with ``heads[t] < tails[t]``, in ascending order. The coefficients are
    int64 where that is exact, and float64 otherwise.

    Attributes:
        spin: Whether x is -1 or +1, rather than 0 or 1.
        error: The relative error of float coefficients.
    """

    linear: NDArray[Any]
    heads: NDArray[np.int32]
    tails: NDArray[np.int32]
    weights: NDArray[Any]
    spin: bool = False
    error: float = DOUBLE_ERROR

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.linear)

    @property
    def integral(self) -> bool:
        """Whether the coefficients are integers, so that values are exact."""
        return self.linear.dtype.kind == "i"

    @cached_property
    def magnitude(self) -> float:
        """The sum of the coefficients' sizes, which no value exceeds."""
        return float(np.abs(self.linear).sum(dtype=float) + np.abs(self.weights).sum(dtype=float))

    def couplings(self) -> Any:
        """The weights as a symmetric ``scipy.sparse.csr_array``."""
        upper = sparse.csr_array((self.weights, (self.heads, self.tails)), shape=(self.size,) * 2)
        return (upper + upper.T).tocsr()

    def to_binary(self) -> "Quadratic":
        """The same function of 0 and 1, less a constant."""
        if not self.spin:
            return self
        roomy = self if 8 * self.magnitude < 2**SAFE_BITS else self.scaled(1.0)
        linear = 2 * roomy.linear - 2 * roomy.couplings().sum(axis=1)
        return dataclasses.replace(self, linear=linear, weights=4 * roomy.weights, spin=False)

    def to_spin(self) -> "Quadratic":
        """The same function of -1 and +1, less a constant."""
        if self.spin:
            return self
        linear = self.linear / 2 + self.couplings().sum(axis=1) / 4
        return dataclasses.replace(self, linear=linear, weights=self.weights / 4, spin=True)

    def scaled(self, factor: float) -> "Quadratic":
        """This function times ``factor``."""
        return dataclasses.replace(self, linear=self.linear * factor, weights=self.weights * factor)

    def table(self) -> NDArray[np.float64]:
        """The value of all 2^size states, less that of state 0. Variable i is bit i."""
        binary = self.to_binary()
        couplings = binary.couplings().toarray()
        values = np.zeros(1)
        for variable, bias in enumerate(binary.linear):
            field = np.full(1, float(bias))
            for weight in couplings[variable, :variable]:
                field = np.concatenate([field, field + weight])
            values = np.concatenate([values, values + field])
        return values

    def evaluate(self, rows: Rows) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each row's value, and the rounding error that it may hold."""
        from qenum._arithmetic import kernels

        states = rows.astype(np.int8, order="C")
        if self.spin:
            states = 2 * states - 1
        terms = (self.linear, self._starts, self.tails.view(np.uint32), self.weights)
        if self.integral:
            return kernels.integer_values(states, *terms), np.zeros(len(rows), dtype=np.int64)
        values, magnitudes = kernels.float_values(states, *terms)
        return values, self.error * magnitudes

    @cached_property
    def _starts(self) -> NDArray[np.int64]:
        return np.searchsorted(self.heads, np.arange(self.size + 1)).astype(np.int64)


def from_terms(
    size: int,
    heads: ArrayLike = (),
    tails: ArrayLike = (),
    weights: ArrayLike = (),
    *,
    spin: bool = False,
) -> Quadratic:
    """Sum terms given in any order. One whose head is its tail is linear."""
    heads, tails = np.asarray(heads, dtype=np.int32), np.asarray(tails, dtype=np.int32)
    weights = _narrowest(weights)
    single = heads == tails
    linear = np.zeros(size, dtype=weights.dtype)
    np.add.at(linear, heads[single], weights[single])

    pairs = np.minimum(heads, tails)[~single], np.maximum(heads, tails)[~single]
    upper = sparse.csr_array((weights[~single], pairs), shape=(size, size))
    upper.sum_duplicates()
    upper.eliminate_zeros()
    merged = upper.tocoo()
    # Halves that add up to whole numbers, as in a symmetric matrix, make an exact problem too.
    linear, weights = np.split(_narrowest(np.concatenate([linear, merged.data])), [size])
    return Quadratic(
        linear, merged.row.astype(np.int32), merged.col.astype(np.int32), weights, spin
    )


def from_pairs(size: int, terms: dict[tuple[int, int], Any]) -> Quadratic:
    pairs = np.array(list(terms), dtype=np.int32).reshape(-1, 2)
    return from_terms(size, pairs[:, 0], pairs[:, 1], list(terms.values()))


def as_bqm(form: Quadratic, labels: Sequence[Hashable]) -> Any:
    return dimod.BinaryQuadraticModel.from_numpy_vectors(
        form.linear.astype(float),
        (form.heads, form.tails, form.weights.astype(float)),
        0.0,
        "SPIN" if form.spin else "BINARY",
        variable_order=labels,
    )


def to_record(form: Quadratic) -> dict[str, Any]:
    used = np.flatnonzero(form.linear)
    return {
        "size": form.size,
        "heads": used.tolist() + form.heads.tolist(),
        "tails": used.tolist() + form.tails.tolist(),
        "weights": form.linear[used].tolist() + form.weights.tolist(),
        "spin": form.spin,
        "error": form.error,
    }


def _narrowest(coefficients: ArrayLike) -> NDArray[Any]:
    """As int64 if they are whole and no sum can overflow, else as float64."""
    given = np.asarray(coefficients)
    if given.dtype.kind == "f" and not isinstance(coefficients, np.ndarray):
        given = np.array(coefficients, dtype=object)  # Beside a float, a large int is rounded.
    try:
        floats = given.astype(np.float64)
    except OverflowError:
        floats = np.array([np.inf])
    with np.errstate(over="ignore"):
        total = np.abs(floats).sum()
    if not np.isfinite(total):
        raise InputError(TOO_LARGE)
    if total >= 2**SAFE_BITS or (floats != np.rint(floats)).any():
        return floats
    huge = given[np.abs(floats) >= 2**FLOAT_BITS]
    return floats if any(isinstance(value, float) for value in huge) else given.astype(np.int64)
