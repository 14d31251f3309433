"""Conditions in the one form that presolve and the encoding work on: a limit on a sum of literals.

A literal is a number: twice its column where it says that the bit is 1, and one more where it says
that the bit is 0. So ``literal ^ 1`` is its negation.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qenum._arithmetic.coarse import Inequality, fit, inequalities_of
from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.polynomial import Literal
from qenum._problems.conditions import Conditions, breaking

TRUE, FALSE = -1, -2
"""The literals of the column -1, which is always 0."""

Owners = frozenset[int]

_EXACT_BITS = 20
"""A penalty squares the weights, and doubles must still hold that exactly."""

_ROUGH_BITS = 8
"""All the rounding of a rough row comes to about 1% of its weights' sum."""

_MOST_USES = 300
"""To search from a literal takes the square of its rows."""


class Row(NamedTuple):
    """The ``weights`` of the true literals add up to no more than ``most``.

    Attributes:
        weights: Positive and coprime, by literal.
        owners: The numbers of the conditions that it stands for.
        least: A sum that no wanted state falls below. It is no condition.
    """

    weights: Mapping[int, int]
    most: int
    owners: Owners
    least: int = 0

    @classmethod
    def of(cls, terms: Iterable[tuple[int, int]], most: int, owners: Owners) -> "Row | None":
        """From literals with weights of either sign. None if every state meets it."""
        sums: dict[int, int] = defaultdict(int)
        for literal, weight in terms:
            sums[literal & ~1] += -weight if literal & 1 else weight
            most -= weight * (literal & 1)
        sums.pop(FALSE, None)
        most -= sum(weight for weight in sums.values() if weight < 0)
        weights = {literal + (w < 0): abs(w) for literal, w in sums.items() if w}
        if sum(weights.values()) <= most:
            return None
        if (unit := math.gcd(*weights.values())) > 1:
            weights, most = {literal: w // unit for literal, w in weights.items()}, most // unit
        return cls(weights, most, owners)

    @classmethod
    def forbidding(cls, literals: Sequence[int], owners: Owners) -> "Row | None":
        """These literals are not all true."""
        return cls.of(((literal, 1) for literal in literals), len(literals) - 1, owners)

    @property
    def total(self) -> int:
        return sum(self.weights.values())

    @property
    def is_clause(self) -> bool:
        """Whether it forbids only that all its literals are true."""
        return self.most == len(self.weights) - 1 == self.total - 1

    @property
    def is_pairwise(self) -> bool:
        """Whether each state that breaks it has one or two literals that would do so alone."""
        sizes = sorted(self.weights.values())
        sums, fitting = [0, *itertools.accumulate(sizes)], len(sizes)
        for place, size in enumerate(sizes):
            while fitting and sizes[fitting - 1] + size > self.most:
                fitting -= 1
            if size <= self.most < size + sums[min(fitting, place)]:
                return False
        return True

    def substituted(self, literals: Sequence[int]) -> "Row | None":
        """With ``literals[c]`` for the bit of column c. None if every state then meets it."""
        terms = ((literals[x >> 1] ^ x & 1, weight) for x, weight in self.weights.items())
        return Row.of(terms, self.most, self.owners)

    def tightened(self) -> "Row":
        """The same condition, with weights as small as simple reasoning makes them."""
        sizes, surplus = sorted(self.weights.values()), self.total - self.most
        if self.most < 0 or sizes[-1] == 1:
            return self
        count = sum(total <= self.most for total in itertools.accumulate(sizes))
        if sum(sizes[len(sizes) - count :]) <= self.most:
            return Row(dict.fromkeys(self.weights, 1), count, self.owners)
        cut = [(literal, min(weight, surplus)) for literal, weight in self.weights.items()]
        return Row.of(cut, sum(weight for _, weight in cut) - surplus, self.owners) or self


def pairs_of(rows: Iterable[Row]) -> Iterator[tuple[Row, Row | None]]:
    """The tightest row on each sum, beside the one that limits it from the other side, if any."""
    by_sum: dict[frozenset[tuple[int, int]], Row] = {}
    for row in rows:
        twin = by_sum.setdefault(key := frozenset(row.weights.items()), row)
        if twin is not row:
            by_sum[key] = row._replace(
                most=min(row.most, twin.most), owners=row.owners | twin.owners
            )
    for key in list(by_sum):
        if key in by_sum:
            row = by_sum.pop(key)
            yield row, by_sum.pop(frozenset((literal ^ 1, w) for literal, w in key), None)


def uses_in(rows: Iterable[Row]) -> dict[int, list[int]]:
    """The numbers of the rows that each literal stands in, but for the very commonest literals."""
    uses: dict[int, list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        for literal in row.weights:
            uses[literal].append(number)
    return {literal: numbers for literal, numbers in uses.items() if len(numbers) <= _MOST_USES}


def numbered(literals: Iterable[Literal]) -> list[int]:
    """Pairs of a column and a value, as the literals of this module."""
    return [2 * column + (not value) for column, value in literals]


def conjunction(both: int, first: int, second: int, owners: Owners) -> list[Row]:
    """The rows that make one literal true just where two others are."""
    cases = [(both, first ^ 1), (both, second ^ 1), (first, second, both ^ 1)]
    return [row for literals in cases if (row := Row.forbidding(literals, owners))]


class Linearised:
    """Conditions as rows. Each product of two bits is a further column, which rows define.

    Attributes:
        size: All the columns.
        rough: The conditions whose rows are rounded, and so admit some states that just miss.
        roughly_limited: The columns in those.
    """

    def __init__(self, conditions: Conditions, width: int) -> None:
        self.rows: list[Row] = []
        self.size, self.rough, self.roughly_limited = width, set[int](), set[int]()
        self._products: dict[tuple[int, int], int] = {}
        clauses = conditions.listed_clauses() or ()
        for owner, clause in enumerate(clauses):
            self._keep(Row.forbidding(numbered(breaking(clause)), frozenset([owner])))
        for owner, constraint in enumerate(conditions.on_bits(), start=len(clauses)):
            self._add(constraint, owner)

    def _add(self, constraint: OnBits, owner: int) -> None:
        bits = _EXACT_BITS
        if constraint.leeway or not fit(constraint.weights, bits):
            bits = _ROUGH_BITS + len(constraint.weights).bit_length()
        for inequality, is_exact in inequalities_of(constraint, bits):
            owners = frozenset([owner])
            self._keep(Row.of(self._terms_of(inequality, owners), inequality.most, owners))
            if not is_exact:
                self.rough.add(owner)
                self.roughly_limited.update(constraint.heads, constraint.tails)

    def _terms_of(self, inequality: Inequality, owners: Owners) -> Iterator[tuple[int, int]]:
        for head, tail, weight in zip(*inequality[:3], strict=True):
            if head == tail:
                yield 2 * head, weight
            elif weight:
                both = 2 * self._products.setdefault((head, tail), self.size)
                self.size += both == 2 * self.size
                self.rows += conjunction(both, 2 * head, 2 * tail, owners)
                yield both, weight

    def _keep(self, row: Row | None) -> None:
        if row is not None:
            self.rows.append(row)
