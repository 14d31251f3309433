"""Costs and constraints in integers small enough for an engine, rounded so as to lose nothing.

Every rounding here admits more states, never fewer. What an engine finds is then scored exactly.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.terms import ONE

_PRODUCT, _SPIN_PRODUCT = (0, 0, 0, 1), (1, -1, -1, 1)
_BIT, _SPIN = (0, 1), (-1, 1)


class Penalty(NamedTuple):
    """Costs ``weight`` at the settings of one or two columns for which ``applies`` is true.

    The first column is the low bit of the position in ``applies``.
    """

    columns: tuple[int, ...]
    applies: tuple[bool, ...]
    weight: int


class Limit(NamedTuple):
    """``Σ weights[t] · x[heads[t]] · x[tails[t]] <= most``, on bits."""

    heads: Sequence[int]
    tails: Sequence[int]
    weights: Sequence[int]
    most: int

    @classmethod
    def of_clause(cls, clause: Sequence[int]) -> "Limit":
        columns = [abs(literal) - 1 for literal in clause]
        weights = [-1 if literal > 0 else 1 for literal in clause]
        return cls(columns, columns, weights, weights.count(1) - 1)

    @property
    def columns(self) -> list[int]:
        return sorted({*self.heads, *self.tails})


class CoarseCost:
    """A cost as positive penalties whose weights sum to less than ``2**bits``.

    Attributes:
        exact: Whether equal sums of penalties mean equal costs.
        allowance: How far above the least sum an optimum may lie, if all states are feasible.
    """

    def __init__(self, cost: Cost, margin: int, bits: int) -> None:
        terms, self._most_slack = cost.on_bits()
        single, pair = (_SPIN, _SPIN_PRODUCT) if cost.form.spin else (_BIT, _PRODUCT)
        penalties, self._least = [], 0
        for head, tail, weight in terms:
            values = [weight * value for value in (single if head == ONE else pair)]
            least, columns = min(values), (tail,) if head == ONE else (head, tail)
            self._least += least
            applies = tuple(value > least for value in values)
            penalties.append(Penalty(columns, applies, max(values) - least))
        self._unit, self.exact = _unit([penalty.weight for penalty in penalties], bits)
        coarse = (each._replace(weight=each.weight // self._unit) for each in penalties)
        self.penalties = [penalty for penalty in coarse if penalty.weight]
        self.total = sum(penalty.weight for penalty in self.penalties)
        lost = 0 if self.exact else len(penalties)
        self.allowance = min((margin + 2 * self._most_slack) // self._unit + lost, self.total)

    def reach(self, ceiling: float) -> int:
        """A sum of penalties that no state under this ceiling exceeds."""
        if ceiling == math.inf:
            return self.total
        return min(int(ceiling + self._most_slack - self._least) // self._unit, self.total)


def limits_of(constraint: OnBits, bits: int) -> Iterator[tuple[Limit, bool]]:
    """A limit for each bound that some state breaks, and whether it is exact."""
    _, heads, tails, weights, denominator, low, high, leeway = constraint
    unit, exact = _unit(weights, bits)
    for sign, bound in ((1, high), (-1, low)):
        if bound is not None:
            coarse = [sign * weight // unit for weight in weights]
            most = (sign * bound + leeway) * denominator // unit
            least = sum(weight for weight in coarse if weight < 0)
            if most < sum(coarse) - least:
                yield Limit(heads, tails, coarse, max(most, least - 1)), exact and not leeway
            elif leeway or not exact:
                yield Limit((), (), (), 0), False


def _unit(weights: Sequence[int], bits: int) -> tuple[int, bool]:
    """What to divide weights by, and whether it divides them."""
    common = math.gcd(*weights) or 1
    excess = (sum(map(abs, weights)) // common).bit_length() - bits
    return (common, True) if excess <= 0 else (common << excess + 1, False)
