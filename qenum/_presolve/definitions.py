"""Integers that equations define. Their bits can be worked out from the other columns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qenum._arithmetic import quadratic
from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.quadratic import Quadratic, Rows

_LARGEST_SUM = 2**50


class _Definition(NamedTuple):
    """``rest`` and the weights of some ``digits`` add up to ``total``. The heaviest come first."""

    digits: dict[int, int]
    rest: Quadratic
    total: int


class Definitions:
    """Each equation defines columns of its own, which stand in no other equation or product.

    Each of their weights exceeds all the lighter ones together, as binary digits do, so that no
    two settings have one sum.

    Attributes:
        free: The columns that are not defined.
    """

    def __init__(self, constraints: Sequence[OnBits], width: int) -> None:
        self._width, self._definitions = width, list[_Definition]()
        equations = [each for each in constraints if _is_exact_equation(each)]
        owners: dict[int, set[int]] = defaultdict(set)
        for number, each in enumerate(equations):
            for head, tail in zip(each.heads, each.tails, strict=True):
                for column in (head, tail):
                    owners[column].add(number if head == tail else -1)
        for number, each in enumerate(equations):
            if definition := self._defined_by(
                each, {c for c in each.tails if owners[c] == {number}}
            ):
                self._definitions.append(definition)
        defined = [column for each in self._definitions for column in each.digits]
        self.free = np.setdiff1d(np.arange(width), defined)

    def completed(self, bits: Rows) -> Rows:
        """The state that meets the equations, for each setting of the free columns that has one."""
        rows = np.zeros((len(bits), self._width), dtype=np.uint8)
        rows[:, self.free] = bits
        for digits, rest, total in self._definitions:
            left = total - rest.evaluate(rows)[0] - sum(min(w, 0) for w in digits.values())
            for column, weight in digits.items():
                is_needed = left >= abs(weight)
                rows[:, column], left = is_needed ^ (weight < 0), left - is_needed * abs(weight)
            rows = rows[left == 0]
        return rows

    def _defined_by(self, equation: OnBits, own: set[int]) -> _Definition | None:
        weights: dict[int, int] = dict.fromkeys(sorted(own), 0)
        for tail, weight in zip(equation.tails, equation.weights, strict=True):
            if tail in own:
                weights[tail] += weight
        digits, lighter = dict[int, int](), 0
        for column in sorted(weights, key=lambda each: abs(weights[each])):
            if abs(weights[column]) > lighter:
                digits, lighter = (
                    {column: weights[column], **digits},
                    lighter + abs(weights[column]),
                )
        if not digits:
            return None
        rest = [
            0 if c in digits else w for c, w in zip(equation.tails, equation.weights, strict=True)
        ]
        form = quadratic.from_terms(self._width, equation.heads, equation.tails, rest)
        return _Definition(digits, form, math.floor((equation.high or 0) * equation.denominator))


def _is_exact_equation(each: OnBits) -> bool:
    """Whether its sum can take one value at most, and 64-bit integers hold it."""
    if each.low is None or each.high is None or each.leeway:
        return False
    low, high = math.ceil(each.low * each.denominator), math.floor(each.high * each.denominator)
    return low >= high and abs(high) + sum(map(abs, each.weights)) < _LARGEST_SUM
