"""Constraints and long products as QUBO terms, whose ground states encode each solution once."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qenum._arithmetic import quadratic
from qenum._arithmetic.coarse import inequalities_of
from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.polynomial import Literal, Polynomial
from qenum._arithmetic.quadratic import Quadratic

_ROUGH_BITS = 8
"""All the rounding of a rough penalty comes to about 1% of its weights' sum."""


def reduced(polynomial: Polynomial) -> Quadratic:
    """A QUBO whose least value over its further columns is the polynomial's, less a constant."""
    penalties, weights = Penalties(polynomial.size), polynomial.weights.tolist()
    for literals, weight in zip(polynomial.products, weights, strict=True):
        penalties.add_product(literals, weight, spin=polynomial.products.spin)
    return penalties.build()


class Penalties:
    """A growing sum that is least where all constraints hold, and at least 1 more elsewhere.

    Attributes:
        weight: It multiplies whatever is added next.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.weight: float = 1
        self.terms: dict[tuple[int, int], Any] = defaultdict(int)
        self._products: dict[tuple[Literal, Literal], int] = {}

    def build(self) -> Quadratic:
        return quadratic.from_pairs(self.size, self.terms)

    def forbid(self, literals: Sequence[Literal]) -> None:
        """Penalise all of these being true at once."""
        if not literals:
            return
        first = literals[0]
        for literal in literals[1:-1]:
            first = (self._product(first, literal), True)
        self._add(1, first, literals[-1])

    def add_product(self, literals: Sequence[Literal], weight: float, *, spin: bool) -> None:
        """Add a weighted product.

        Halves are replaced by helpers, each tied by more than the term could gain from it.
        """
        if not literals:
            return
        strength = (3 if spin else 2) * abs(weight)

        def joined(part: Sequence[Literal]) -> Literal:
            if len(part) == 1:
                return part[0]
            first, second = joined(part[: len(part) // 2]), joined(part[len(part) // 2 :])
            return (self._agreement if spin else self._conjunction)(first, second, strength)

        middle = len(literals) // 2
        first, second = joined(literals[: middle or 1]), joined(literals[middle:])
        if spin and middle:  # They agree if both are true or both are false.
            self._add(2 * weight, (first[0], not first[1]), (second[0], not second[1]))
        self._add(2 * weight if spin else weight, first, second)

    def require(self, constraint: OnBits) -> None:
        if not constraint.weights:
            return
        if constraint.leeway:
            self._roughly_require(constraint)
            return
        weights, low, high = constraint.in_whole_numbers()
        whole = self._by_column(constraint.heads, constraint.tails, weights)
        least = sum(w for w in whole.values() if w < 0)
        most = sum(w for w in whole.values() if w > 0)
        if low == high:
            self._add_square(whole, low)
            return
        if high < most:
            self._at_most(whole, high, room=high - least)
        if low > least:
            self._at_most({column: -w for column, w in whole.items()}, -low, room=most - low)

    def _roughly_require(self, constraint: OnBits) -> None:
        """Require a constraint with rounded weights.

        Rounded weights have no exact penalty. This one spares some states that just miss.
        """
        bits = _ROUGH_BITS + len(constraint.weights).bit_length()
        for (heads, tails, weights, most), _ in inequalities_of(constraint, bits):
            least = sum(weight for weight in weights if weight < 0)
            self._at_most(self._by_column(heads, tails, weights), most, room=most - least)

    def _by_column(
        self, heads: Sequence[int], tails: Sequence[int], weights: Sequence[int]
    ) -> dict[int, int]:
        return {
            head if head == tail else self._product((head, True), (tail, True)): weight
            for head, tail, weight in zip(heads, tails, weights, strict=True)
            if weight
        }

    def _at_most(self, weights: dict[int, int], bound: float, room: float) -> None:
        # Plain binary slack writes each value one way. That it can overshoot does no harm.
        slack = {self._new_column(): 2**bit for bit in range(int(max(room, 0)).bit_length())}
        self._add_square(weights | slack, bound)

    def _add_square(self, weights: dict[int, int], target: float, strength: float = 1) -> None:
        strength *= self.weight
        for column, weight in weights.items():
            self.terms[column, column] += strength * weight * (weight - 2 * target)
        for (head, first), (tail, second) in itertools.combinations(weights.items(), 2):
            self.terms[head, tail] += 2 * strength * first * second

    def _product(self, first: Literal, second: Literal) -> int:
        """A column that is ``first and second``, tied once however often it is used."""
        is_new = (first, second) not in self._products
        return self._conjunction(first, second, int(is_new))[0]

    def _conjunction(self, first: Literal, second: Literal, strength: float) -> Literal:
        """Tied by Rosenberg's penalty."""
        both = self._helper(first, second), True
        self._add(strength, first, second)
        self._add(-2 * strength, first, both)
        self._add(-2 * strength, second, both)
        self._add(3 * strength, both, both)
        return both

    def _agreement(self, first: Literal, second: Literal, strength: float) -> Literal:
        """Whether they agree. Two bits add up to their sum bit and twice their carry."""
        one, other = sorted([(first[0], True), (second[0], True)])
        carry, unequal = self._helper(one, other), self._helper(other, one)
        self._add_square({first[0]: 1, second[0]: 1, unequal: -1, carry: -2}, 0, strength)
        return unequal, first[1] != second[1]

    def _helper(self, first: Literal, second: Literal) -> int:
        if (first, second) not in self._products:
            self._products[first, second] = self._new_column()
        return self._products[first, second]

    def _add(self, weight: float, first: Literal, second: Literal) -> None:
        (head, head_true), (tail, tail_true) = first, second
        weight *= self.weight
        head_sign, tail_sign = (1 if head_true else -1), (1 if tail_true else -1)
        self.terms[head, tail] += weight * head_sign * tail_sign
        if not tail_true:
            self.terms[head, head] += weight * head_sign
        if not head_true:
            self.terms[tail, tail] += weight * tail_sign

    def _new_column(self) -> int:
        self.size += 1
        return self.size - 1
