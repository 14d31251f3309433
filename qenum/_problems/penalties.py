"""Turn constraints into QUBO terms whose ground states encode each solution once."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qenum._arithmetic import quadratic
from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.quadratic import Quadratic
from qenum._errors import InputError

Literal = tuple[int, bool]
"""A column, and the value at which the literal is true."""


class Penalties:
    """A growing sum that is least where all constraints hold, and at least 1 more elsewhere."""

    def __init__(self, size: int) -> None:
        self.size = size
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

    def require(self, constraint: OnBits) -> None:
        if not constraint.weights:
            return
        if constraint.leeway:
            raise _without_qubo(constraint)
        weights, low, high = constraint.in_whole_numbers()
        columns = [
            head if head == tail else self._product((head, True), (tail, True))
            for head, tail in zip(constraint.heads, constraint.tails, strict=True)
        ]
        whole = dict(zip(columns, weights, strict=True))
        least = sum(w for w in whole.values() if w < 0)
        most = sum(w for w in whole.values() if w > 0)
        if low == high:
            self._add_square(whole, low)
            return
        if high < most:
            self._at_most(whole, high, room=high - least)
        if low > least:
            self._at_most({column: -w for column, w in whole.items()}, -low, room=most - low)

    def _at_most(self, weights: dict[int, int], bound: float, room: float) -> None:
        # Plain binary slack writes each value one way. That it can overshoot does no harm.
        slack = {self._new_column(): 2**bit for bit in range(int(max(room, 0)).bit_length())}
        self._add_square(weights | slack, bound)

    def _add_square(self, weights: dict[int, int], target: float) -> None:
        for column, weight in weights.items():
            self.terms[column, column] += weight * (weight - 2 * target)
        for (head, first), (tail, second) in itertools.combinations(weights.items(), 2):
            self.terms[head, tail] += 2 * first * second

    def _product(self, first: Literal, second: Literal) -> int:
        """A column tied to ``first and second`` by Rosenberg's penalty."""
        if (first, second) not in self._products:
            column = self._products[first, second] = self._new_column()
            both = (column, True)
            self._add(1, first, second)
            self._add(-2, first, both)
            self._add(-2, second, both)
            self._add(3, both, both)
        return self._products[first, second]

    def _add(self, weight: int, first: Literal, second: Literal) -> None:
        (head, head_true), (tail, tail_true) = first, second
        head_sign, tail_sign = (1 if head_true else -1), (1 if tail_true else -1)
        self.terms[head, tail] += weight * head_sign * tail_sign
        if not tail_true:
            self.terms[head, head] += weight * head_sign
        if not head_true:
            self.terms[tail, tail] += weight * tail_sign

    def _new_column(self) -> int:
        self.size += 1
        return self.size - 1


def _without_qubo(constraint: OnBits) -> InputError:
    weights = (weight / constraint.denominator for weight in constraint.weights)
    longest = max(weights, key=lambda weight: len(repr(weight)))
    return InputError(
        f"constraint {constraint.name} has the coefficient {longest!r}, which is no simple "
        "fraction, so it has no exact QUBO. Round it to six decimals or fewer"
    )
