"""Constraints in exact integers, held as one table whose size follows their terms."""

import itertools
import math
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum._arithmetic import numbers, quadratic
from qenum._arithmetic.integers import FLOAT_BITS, Integers, integers, product, quotients
from qenum._arithmetic.numbers import Exact
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._arithmetic.terms import ONE, Encoding, Polynomials

_VALUES_AT_ONCE = 2**20
_ROUNDINGS_BESIDE_THE_SUM = 8


class Condition(NamedTuple):
    """A constraint as its author wrote it.

    ``low <= Σ weights[t] · x[heads[t]] · x[tails[t]] + Σ constants <= high``, as given.
    """

    name: str
    heads: Sequence[int]
    tails: Sequence[int]
    weights: Sequence[Any]
    low: Any = None
    high: Any = None
    constants: Sequence[Any] = ()


class Bounds(NamedTuple):
    """A constraint's terms, divided by ``denominator``, lie from ``low`` to ``high``.

    Those include the errors of the bounds as given, which are ``below`` and ``above``.
    """

    name: str
    denominator: int
    low: Exact | None
    high: Exact | None
    below: Exact = 0
    above: Exact = 0

    def as_given(self) -> "Bounds":
        low = None if self.low is None else self.low + self.below
        return Bounds(*self[:2], low, None if self.high is None else self.high - self.above)


class OnBits(NamedTuple):
    """One constraint in the columns of a read. A term whose head is its tail is linear.

    Attributes:
        leeway: The most by which rounded weights let a feasible state pass the bounds.
    """

    name: str
    heads: list[int]
    tails: list[int]
    weights: list[int]
    denominator: int
    low: Exact | None
    high: Exact | None
    leeway: Exact

    @property
    def limits(self) -> tuple[float, float]:
        """Floats between which every feasible state lies."""
        low = -math.inf if self.low is None else float(self.low - self.leeway)
        return low, math.inf if self.high is None else float(self.high + self.leeway)

    def in_whole_numbers(self) -> tuple[list[int], float, float]:
        """Coprime weights, and the integers between which their sum lies. For exact weights."""
        common = math.gcd(*self.weights)
        unit = Fraction(common, self.denominator)
        return (
            [weight // common for weight in self.weights],
            -math.inf if self.low is None else math.ceil(self.low / unit),
            math.inf if self.high is None else math.floor(self.high / unit),
        )

    def form(self, size: int) -> Quadratic:
        weights = [weight / self.denominator for weight in self.weights]
        return quadratic.from_terms(size, self.heads, self.tails, np.array(weights))


class Constraints:
    """A state meets a constraint if it does so for some weights within their errors."""

    def __init__(self, bounds: list[Bounds], terms: Polynomials, encoding: Encoding) -> None:
        self._bounds, self._terms, self._encoding = bounds, terms, encoding
        self._starts = np.searchsorted(terms.owners, np.arange(len(bounds) + 1))

    @classmethod
    def of(cls, conditions: Iterable[Condition], encoding: Encoding) -> "Constraints":
        bounds: list[Bounds] = []
        columns: tuple[list[int], ...] = ([], [], [], [], [])
        for owner, condition in enumerate(conditions):
            weights, errors, own = read_condition(condition)
            bounds.append(own)
            parts = ([owner] * len(weights), condition.heads, condition.tails, weights, errors)
            for column, part in zip(columns, parts, strict=True):
                column += part
        return cls(bounds, Polynomials.of(*columns), encoding)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Constraints":
        bounds = [
            Bounds(f"number {number}", denominator, *(end and numbers.ratio(*end) for end in ends))
            for number, (denominator, *ends) in enumerate(record["bounds"], start=1)
        ]
        return cls(bounds, Polynomials.of(**record["terms"]), Encoding.of(**record["encoding"]))

    def record(self) -> dict[str, Any]:
        bounds = [
            [denominator, *(None if end is None else list(end.as_integer_ratio()) for end in ends)]
            for _, denominator, *ends in self._bounds
        ]
        encoding = self._encoding.record()
        return {"bounds": bounds, "terms": self._terms.record(), "encoding": encoding}

    def __len__(self) -> int:
        return len(self._bounds)

    @property
    def labels(self) -> list[Hashable]:
        """The user's own, or for a constraint that has none, its name in messages."""
        return [getattr(name, "label", name) for name, *_ in self._bounds]

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self._terms.owners)

    @property
    def weighted(self) -> bool:
        """Whether some term has a weight other than ±1, or an integer variable."""
        return bool((np.abs(self._terms.weights) > 1).any() or (self._encoding.span > 1).any())

    @property
    def rounded(self) -> bool:
        return bool(self._rounded_owners)

    def hold(self, rows: Rows) -> NDArray[np.bool_]:
        """Whether each row meets them all. Floats settle what they surely can."""
        met = np.ones(len(rows), dtype=bool)
        if not self._bounds:
            return met
        screen = self._screen
        step = 1 + _VALUES_AT_ONCE // (rows.shape[1] + sum(screen.matrix.shape))
        for start in range(0, len(rows), step):
            values = self._encoding.values(rows[start : start + step])
            broken, doubtful = screen.verdicts(values)
            alive = np.asarray(~broken.any(axis=0))
            for owner in np.flatnonzero((doubtful & alive).any(axis=1)).tolist():
                reads = np.flatnonzero(doubtful[owner] & alive)
                excess, allowance = self._excess(owner, values[reads], self._bounds[owner])
                alive[reads] = excess <= allowance
            met[start : start + step] = alive
        return met

    def strained(self, rows: Rows) -> str | None:
        """A constraint that some of these feasible rows visibly break, but for its allowance."""
        for owner in self._rounded_owners:
            bounds, sizes = self._bounds[owner].as_given(), np.abs(self._own_terms(owner).weights)
            visible = numbers.VISIBLE_SHARE * min(filter(None, sizes.tolist()), default=0)
            step = 1 + _VALUES_AT_ONCE // (rows.shape[1] + len(sizes) + 1)
            for start in range(0, len(rows), step):
                values = self._encoding.values(rows[start : start + step])
                if self._excess(owner, values, bounds)[0].max() > visible:
                    return bounds.name
        return None

    def on_bits(self) -> Iterator[OnBits]:
        terms = self._terms
        leeways = self._summed(product(terms.errors, self._largest_products))
        bits = self._encoding.expanded(terms)
        bits = bits.where(bits.weights != 0)
        starts = np.searchsorted(bits.owners, np.arange(len(self) + 1)).tolist()
        heads = np.where(bits.heads == ONE, bits.tails, bits.heads).tolist()
        tails, weights = bits.tails.tolist(), bits.weights.tolist()
        pieces = zip(self._bounds, itertools.pairwise(starts), leeways, strict=True)
        for (name, denominator, *ends, _, _), (start, stop), leeway in pieces:
            shift: Exact = 0
            if start < stop and tails[start] == ONE:
                start, shift = start + 1, numbers.ratio(weights[start], denominator)
            low, high = (None if end is None else end - shift for end in ends)
            own = heads[start:stop], tails[start:stop], weights[start:stop]
            yield OnBits(name, *own, denominator, low, high, numbers.ratio(leeway, denominator))

    def _own_terms(self, owner: int) -> Polynomials:
        return self._terms.where(slice(self._starts[owner], self._starts[owner + 1]))

    def _excess(
        self, owner: int, values: NDArray[np.int64], bounds: Bounds
    ) -> tuple[Integers, Integers]:
        """By how much each state passes these bounds of a constraint, and by how much it may."""
        terms = self._own_terms(owner)
        products = terms.products(values).astype(object)
        totals = products @ terms.weights
        low, high = (None if end is None else end * bounds.denominator for end in bounds[2:4])
        below = np.zeros_like(totals) if low is None else low - totals
        above = np.zeros_like(totals) if high is None else totals - high
        return np.maximum(below, above), np.abs(products) @ terms.errors

    def _summed(self, per_term: Integers) -> Integers:
        running = np.concatenate([[0], np.cumsum(per_term)])
        return np.diff(running[self._starts])

    @cached_property
    def _rounded_owners(self) -> list[int]:
        by_bounds = (i for i, bounds in enumerate(self._bounds) if bounds.below or bounds.above)
        return sorted({*self._terms.owners[self._terms.errors != 0].tolist(), *by_bounds})

    @cached_property
    def _largest_products(self) -> Integers:
        least, most = self._encoding.ranges(self._terms)
        return np.asarray(np.maximum(-least, most))

    @cached_property
    def _screen(self) -> "_Screen":
        terms = self._terms
        # Plain binary can pass a variable's upper bound, but by less than its own range.
        largest = self._summed(product(np.abs(terms.weights), self._largest_products))
        whole = (largest < 2**FLOAT_BITS // 16) & (self._summed(terms.errors) == 0)
        return _Screen(self._bounds, terms, np.asarray(whole, dtype=bool))


class _Screen:
    """All the constraints in floats: exact for the ``whole`` ones, else within a known doubt."""

    def __init__(self, bounds: list[Bounds], terms: Polynomials, whole: NDArray[np.bool_]) -> None:
        pairs, columns = np.unique([terms.heads, terms.tails], axis=1, return_inverse=True)
        self._heads, self._tails = pairs
        scales = [1 if exact else own.denominator for own, exact in zip(bounds, whole, strict=True)]
        divisors = integers(scales)[terms.owners]
        weights = quotients(terms.weights, divisors)
        roundings = np.bincount(terms.owners)[terms.owners] + _ROUNDINGS_BESIDE_THE_SUM
        doubts = roundings * sys.float_info.epsilon * np.abs(weights)
        doubts = np.where(whole[terms.owners], 0, doubts + 2 * quotients(terms.errors, divisors))
        cells, shape = (terms.owners, columns.ravel()), (len(bounds), len(self._heads))
        self.matrix = sparse.csr_array((weights, cells), shape=shape)
        self._doubts = sparse.csr_array((doubts, cells), shape=shape)
        self._doubts.eliminate_zeros()
        ends = [
            _whole_bounds(own) if exact else (own.low, own.high)
            for own, exact in zip(bounds, whole, strict=True)
        ]
        self._low = np.array([[_as_float(low, -math.inf)] for low, _ in ends])
        self._high = np.array([[_as_float(high, math.inf)] for _, high in ends])

    def verdicts(self, values: NDArray[np.int64]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """By constraint and read: whether it is surely broken, and whether it is not surely met."""
        columns = np.ascontiguousarray(values.T, dtype=float)
        products = columns[self._heads] * columns[self._tails]
        totals = self.matrix @ products
        doubts = self._doubts @ np.abs(products) if self._doubts.nnz else 0
        with np.errstate(invalid="ignore", over="ignore"):
            room = np.minimum(totals - self._low, self._high - totals)
        return room < -doubts, ~(room >= doubts)


def read_condition(condition: Condition) -> tuple[list[int], list[int], Bounds]:
    """Its weights and their errors as integers, and its bounds with their own errors allowed."""
    name, _, _, weights, *ends, constants = condition
    given = [*weights, *constants, *(0 if end is None else end for end in ends)]
    numerators, denominator = given, 1
    if not all(type(value) is int for value in given):
        together = numbers.read(given)
        if not together.exact:  # A long bound says nothing against short weights.
            return _read_apart(condition)
        numerators, denominator = together.numerators.tolist(), together.denominator
    shift = sum(numerators[len(weights) : -2])
    low, high = (
        None if end is None else numbers.ratio(value - shift, denominator)
        for end, value in zip(ends, numerators[-2:], strict=True)
    )
    return numerators[: len(weights)], [0] * len(weights), Bounds(name, denominator, low, high)


def _read_apart(condition: Condition) -> tuple[list[int], list[int], Bounds]:
    numerators, denominator, errors = numbers.read(condition.weights)
    constants = list(map(numbers.read_one, condition.constants))
    shift, shift_error = sum(by for by, _ in constants), sum(error for _, error in constants)

    def loosened(end: Any, direction: int) -> tuple[Exact | None, Exact]:
        if end is None:
            return None, 0
        value, error = numbers.read_one(end)
        return value - shift + direction * (error + shift_error), error + shift_error

    (low, below), (high, above) = loosened(condition.low, -1), loosened(condition.high, +1)
    bounds = Bounds(condition.name, denominator, low, high, below, above)
    return numerators.tolist(), errors.tolist(), bounds


def _whole_bounds(bounds: Bounds) -> tuple[int | None, int | None]:
    """The bounds on the integer sum itself."""
    _, denominator, low, high, _, _ = bounds
    return (
        None if low is None else math.ceil(low * denominator),
        None if high is None else math.floor(high * denominator),
    )


def _as_float(bound: Exact | None, absent: float) -> float:
    largest = int(sys.float_info.max)
    return absent if bound is None else float(max(-largest, min(bound, largest)))
