"""A cost function in exact integers, with the allowance that its coefficients call for."""

import dataclasses
import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qenum._arithmetic import numbers, quadratic
from qenum._arithmetic.integers import SAFE_BITS, Integers, integers, product, quotients
from qenum._arithmetic.numbers import Exact
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._arithmetic.terms import ONE, Encoding, Polynomials
from qenum._errors import InputError

_PRODUCTS_AT_ONCE = 2**20
_LEVELS_RESOLVED = 10**12


class Cost:
    """A function to minimise: ``terms / denominator + offset``, as the user gave it.

    A *cost* is its value less ``constant``, as a whole number of ``1 / self.denominator``. With
    it comes a rounding *error*. Two states may truly be equal only if their costs differ by no
    more than the sum of their errors.

    Attributes:
        rounded: Whether some coefficient is not known exactly. If none is, every error is 0.
    """

    def __init__(
        self, terms: Polynomials, denominator: int, encoding: Encoding, offset: Exact = 0
    ) -> None:
        self.rounded = bool(terms.errors.any())
        self._terms, self._encoding = terms, encoding
        self._given_denominator, self._offset = denominator, offset

        # A term's error counts by how far the term is from its own minimum. A huge term that all
        # good states satisfy then blurs nothing among them.
        signed = np.where(terms.weights < 0, -terms.errors, terms.errors)
        bits = encoding.expanded(dataclasses.replace(terms, errors=signed))
        constant = bits.where(bits.tails == ONE)
        self.constant = offset + numbers.ratio(constant.weights.sum(), denominator)
        self._error_offset = int(constant.errors.sum())
        if self.rounded:
            least, most = encoding.ranges(terms)
            self._error_offset -= int(product(signed, np.where(signed < 0, most, least)).sum())

        bits = bits.where(bits.tails != ONE)
        common = 1 if self.rounded else math.gcd(denominator, int(np.gcd.reduce(bits.weights)))
        weights = bits.weights if common == 1 else integers(bits.weights.astype(object) // common)
        self._bits = dataclasses.replace(bits, weights=weights)
        self.denominator = denominator // common
        self.form = self._for_samplers()

    @classmethod
    def of(
        cls,
        encoding: Encoding,
        heads: ArrayLike = (),
        tails: ArrayLike = (),
        weights: Any = (),
        offset: Any = 0,
        factor: Exact = 1,
    ) -> "Cost":
        """``factor`` times the user's terms and offset."""
        numerators, denominator, errors = numbers.read(weights)
        top = np.array([factor.numerator])
        terms = Polynomials.of(0, heads, tails, product(numerators, top), product(errors, abs(top)))
        offset = factor * numbers.read_one(offset)[0]
        return cls(terms, denominator * factor.denominator, encoding, offset)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Cost":
        terms, encoding = Polynomials.of(**record["terms"]), Encoding.of(**record["encoding"])
        return cls(terms, record["denominator"], encoding, numbers.ratio(*record["offset"]))

    def record(self) -> dict[str, Any]:
        return {
            "terms": self._terms.record(),
            "denominator": self._given_denominator,
            "encoding": self._encoding.record(),
            "offset": list(self._offset.as_integer_ratio()),
        }

    @property
    def size(self) -> int:
        """Its couplings, as a measure of the work that it takes."""
        return len(self.form.weights)

    @property
    def is_flat(self) -> bool:
        return not self._bits.weights.any()

    @property
    def wide(self) -> bool:
        """Whether costs are Python's integers, because int64 cannot hold them."""
        return bool(self._bits.weights.dtype == object)

    @property
    def integral(self) -> bool:
        """Whether costs are the user's own numbers, unscaled."""
        return self.denominator == 1 and not self.rounded and not self.wide

    @property
    def step(self) -> float:
        """On the scale of ``form``, the least gap between the sizes of the coefficients, and 0."""
        bits = self._bits
        sizes, noise = np.unique(np.append(np.abs(bits.weights), 0)), np.abs(bits.errors)
        gaps = np.diff(sizes)[np.diff(sizes) > 2 * noise.max(initial=0)].tolist()
        return float(min(gaps, default=0) * (1 + self._encoding.spin) / self.denominator)

    @property
    def most_error(self) -> int:
        """No state's error is larger."""
        return self._extremes[1]

    def evaluate(self, rows: Rows) -> tuple[Integers, Integers]:
        """Each row's cost and error."""
        costs = self._costs.evaluate(rows)
        if not self.rounded:
            return costs, np.zeros(len(rows), dtype=np.int64)
        return costs, self._errors.evaluate(rows)

    def on_bits(self) -> tuple[list[tuple[int, int, int]], int]:
        """The terms of a cost as (head, tail, weight), on bits or spins; and the largest error."""
        bits = self._bits.where(self._bits.weights != 0)
        columns = (part.tolist() for part in (bits.heads, bits.tails, bits.weights))
        return list(zip(*columns, strict=True)), self.most_error

    def margin(self, tolerance: float) -> int:
        """A user's tolerance as a difference of costs."""
        return math.floor(sum(numbers.read_one(tolerance)) * self.denominator)

    def value(self, cost: int, sign: int = 1) -> float:
        """The function's value at this cost, times ``sign``."""
        exact = sign * (numbers.ratio(cost, self.denominator) + self.constant)
        return numbers.plain(exact) if self.integral else float(exact)

    def unscaled(self, costs: Integers, errors: Integers) -> tuple[NDArray[Any], NDArray[Any]]:
        """Costs and errors on the scale of ``form``. What ties still ties."""
        if self.integral:
            return costs, errors
        values, errors = quotients(costs, self.denominator), quotients(errors, self.denominator)
        return values, errors + np.where(errors > 0, numbers.DOUBLE_ERROR * np.abs(values), 0)

    def reach(self, ceiling: float) -> float:
        """On the scale of ``form``, a value that no state under this ceiling exceeds."""
        most_cost, most_error = self._extremes
        most = most_cost if ceiling == math.inf else min(ceiling + most_error, most_cost)
        return math.nextafter(most / self.denominator, math.inf)

    def errors_against(self, rival: Rows, rows: Rows) -> Integers:
        """The rounding error of each row's difference from one state. Shared terms add none."""
        terms = self._terms.where(self._terms.errors != 0)
        at_rival = terms.products(self._values(rival))
        step = 1 + _PRODUCTS_AT_ONCE // (1 + len(terms.errors))
        pieces = (self._values(rows[i : i + step]) for i in range(0, len(rows), step))
        changes = (np.abs(terms.products(values) - at_rival) for values in pieces)
        return np.concatenate([product(each, terms.errors).sum(axis=1) for each in changes])

    def is_visible(self, gap: int, best: int) -> bool:
        """Whether a user would see a gap between two costs as more than rounding.

        It is set against the smallest coefficient, and against the value itself, which may be
        far smaller once large terms have cancelled.
        """
        sizes = np.abs(self._terms.weights)
        scale = Fraction(max(abs(self.value(best)), 1))
        if sizes.any():
            scale = min(scale, Fraction(int(sizes[sizes > 0].min()), self._given_denominator))
        return Fraction(gap, self.denominator) > numbers.VISIBLE_SHARE * scale

    def same_level(self, first: int, second: int) -> bool:
        """Rounding splits a level into near twins, which a chart should show as one."""
        return (abs(first) if self.rounded else 0) >= abs(first - second) * _LEVELS_RESOLVED

    def _values(self, rows: Rows) -> NDArray[np.int64]:
        return self._encoding.values(rows)

    def _for_samplers(self) -> Quadratic:
        bits = self._bits
        try:
            weights = bits.weights if self.integral else quotients(bits.weights, self.denominator)
        except OverflowError:
            raise InputError(quadratic.TOO_LARGE) from None
        heads = np.where(bits.heads == ONE, bits.tails, bits.heads)
        width, spin = self._encoding.width, self._encoding.spin
        return quadratic.from_terms(width, heads, bits.tails, weights, spin=spin)

    @cached_property
    def _extremes(self) -> tuple[int, int]:
        """Bounds on every cost and every error."""
        cost, error = (int(np.abs(part).sum()) for part in (self._bits.weights, self._bits.errors))
        return cost, error + abs(self._error_offset)

    @cached_property
    def _costs(self) -> "_Sum":
        return _Sum(self._bits, self._bits.weights, 0, self._encoding)

    @cached_property
    def _errors(self) -> "_Sum":
        return _Sum(self._bits, self._bits.errors, self._error_offset, self._encoding)


class _Sum:
    """Integer weights of any size, cut into digits that the int64 kernel can sum."""

    def __init__(
        self, bits: Polynomials, weights: Integers, constant: int, encoding: Encoding
    ) -> None:
        self._constant = constant
        self._wide = weights.dtype == object or abs(constant) >= 2 ** (SAFE_BITS - 1)
        self._digit_bits = SAFE_BITS - len(weights).bit_length() if self._wide else SAFE_BITS
        self._digits: list[Quadratic] = []
        signs, rest = np.where(weights < 0, -1, 1), np.abs(weights)
        single = bits.heads == ONE
        while rest.any() or not self._digits:
            digits = signs * (rest & (2**self._digit_bits - 1)).astype(np.int64)
            rest = rest >> self._digit_bits
            linear = np.zeros(encoding.width, dtype=np.int64)
            linear[bits.tails[single]] = digits[single]
            pairs = ~single & (digits != 0)
            heads, tails = (ends[pairs].astype(np.int32) for ends in (bits.heads, bits.tails))
            self._digits.append(Quadratic(linear, heads, tails, digits[pairs], encoding.spin))

    def evaluate(self, rows: Rows) -> Integers:
        total = self._digits[-1].evaluate(rows)[0].astype(object if self._wide else np.int64)
        for digit in self._digits[-2::-1]:
            total = (total << self._digit_bits) + digit.evaluate(rows)[0]
        return np.asarray(total + self._constant)
