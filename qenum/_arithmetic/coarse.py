"""Costs and constraints in integers small enough for an engine, rounded so as to lose nothing.

Every rounding here admits more states, never fewer. What an engine finds is then scored exactly.
"""

import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.constraints import OnBits
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.gates import Penalty
from qenum._arithmetic.higher import HigherCost
from qenum._arithmetic.numbers import Exact
from qenum._arithmetic.penalties import penalties_of
from qenum._arithmetic.terms import ONE

SOLVER_BITS = 30
"""The sums that outside solvers are sound for. clasp keeps its weights in 32 bits, and so do parts
of CP-SAT's presolve, which overflow in silence (google/or-tools, report 5293)."""


class Inequality(NamedTuple):
    """A constraint on bits: ``Σ weights[t] · x[heads[t]] · x[tails[t]] <= most``."""

    heads: Sequence[int]
    tails: Sequence[int]
    weights: Sequence[int]
    most: int

    @classmethod
    def of_clause(cls, clause: Sequence[int]) -> "Inequality":
        columns = [abs(literal) - 1 for literal in clause]
        weights = [-1 if literal > 0 else 1 for literal in clause]
        return cls(columns, columns, weights, weights.count(1) - 1)

    @property
    def columns(self) -> list[int]:
        return sorted({*self.heads, *self.tails})

    def substituted(self, names: Sequence[int], base: Sequence[int]) -> "Inequality | None":
        """This inequality on other columns.

        With column c as ``base[c]`` xor column ``names[c]``, or as ``base[c]`` if that is -1. None
        if every state then meets it.
        """
        sums: dict[tuple[int, int], int] = defaultdict(int)
        for head, tail, weight in zip(*self[:3], strict=True):
            factors = [_as_sum(names[column], base[column]) for column in {head, tail}]
            for parts in itertools.product(*factors):
                named = sorted(name for name, _ in parts if name != ONE) or [ONE]
                sums[named[0], named[-1]] += weight * math.prod(sign for _, sign in parts)
        most = self.most - sums.pop((ONE, ONE), 0)
        terms = {ends: weight for ends, weight in sums.items() if weight}
        if sum(max(weight, 0) for weight in terms.values()) <= most:
            return None
        return Inequality([h for h, _ in terms], [t for _, t in terms], list(terms.values()), most)


class CoarseCost:
    """A cost as positive penalties whose weights sum to less than ``2**bits``.

    A ``ceiling``, even an infinite one, asks for penalties in the form that suits a solver.

    Attributes:
        forbidden: The penalties that no state under the ceiling can pay, which are left out. Huge
            ones that stand for constraints would otherwise have all the rest rounded away.
        exact: Whether equal sums of penalties mean equal costs.
        allowance: How far above the least sum an optimum may lie, if all states are feasible.
    """

    def __init__(self, cost: Cost, margin: Exact, bits: int, ceiling: float | None = None) -> None:
        terms, self._most_error = cost.on_bits()
        stated, self._least = penalties_of(terms, spin=cost.form.spin, regroup=ceiling is not None)
        if isinstance(cost, HigherCost):
            stated = [cost.on_literals(p) if p.columns[0] >= cost.form.size else p for p in stated]
        room = math.inf if ceiling is None or ceiling == math.inf else self._room_under(ceiling)
        self.forbidden = [penalty for penalty in stated if penalty.weight > room]
        penalties = [penalty for penalty in stated if penalty.weight <= room]
        self._unit, self.exact = _unit([penalty.weight for penalty in penalties], bits)
        coarse = (each._replace(weight=each.weight // self._unit) for each in penalties)
        self.penalties = [penalty for penalty in coarse if penalty.weight]
        self.total = sum(penalty.weight for penalty in self.penalties)
        lost = 0 if self.exact else len(penalties)
        self.allowance = min((margin + 2 * self._most_error) // self._unit + lost, self.total)

    def reach(self, ceiling: float) -> int:
        """A sum of penalties that no state under this ceiling exceeds."""
        if ceiling == math.inf:
            return self.total
        return min(self._room_under(ceiling) // self._unit, self.total)

    def _room_under(self, ceiling: float) -> int:
        return int(ceiling + self._most_error - self._least)

    def substituted(self, names: NDArray[np.int64], base: NDArray[np.uint8]) -> "CoarseCost":
        """As ``Inequality.substituted``. Penalties on the same columns merge."""
        ends, weights = self._tables
        swapped = names[ends[:, 0]] > names[ends[:, 1]]
        pairs, which = np.unique(np.sort(names[ends] + 1) @ (1 << 32, 1), return_inverse=True)
        low, high = (pairs >> 32) - 1, (pairs & 2**32 - 1) - 1
        tables = np.zeros((len(pairs), 4), dtype=np.int64)
        for setting in range(4):
            bits = np.column_stack([(low != ONE) * (setting & 1), (high != ONE) * (setting >> 1)])
            bits[low == high, 0] = bits[low == high, 1]
            own = np.where(swapped[:, None], bits[which, ::-1], bits[which]) ^ base[ends]
            np.add.at(tables[:, setting], which, weights[np.arange(len(own)), own @ (1, 2)])

        result = copy.copy(self)
        del result._tables
        result._least += self._unit * int(tables.min(axis=1).sum())
        each = zip(low.tolist(), high.tolist(), tables.tolist(), strict=True)
        result.penalties = [penalty for table in each for penalty in _layers(*table)]
        columns, bits = names.tolist(), base.tolist()
        for penalty in (penalty for penalty in self.penalties if penalty.further):
            if isinstance(rest := penalty.substituted(columns, bits), Penalty):
                result.penalties.append(rest)
            elif rest:
                result._least += self._unit * penalty.weight
        result.total = sum(penalty.weight for penalty in result.penalties)
        result.allowance = min(self.allowance, result.total)
        return result

    @cached_property
    def _tables(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each short penalty as if on two columns, and its four costs."""
        short = [each for each in self.penalties if not each.further]
        ends = [(each.columns[0], each.columns[-1]) for each in short]
        applies = [(each.applies * 2)[:4] for each in short]
        weights = np.array([each.weight for each in short], dtype=np.int64)
        tables = weights[:, None] * np.array(applies, dtype=np.int64).reshape(-1, 4)
        return np.array(ends, dtype=np.int64).reshape(-1, 2), tables


def inequalities_of(constraint: OnBits, bits: int) -> Iterator[tuple[Inequality, bool]]:
    """An inequality for each bound that some state breaks, and whether it is exact."""
    _, heads, tails, weights, denominator, low, high, leeway = constraint
    unit, exact = _unit(weights, bits)
    for sign, bound in ((1, high), (-1, low)):
        if bound is not None:
            coarse = [sign * weight // unit for weight in weights]
            most = (sign * bound + leeway) * denominator // unit
            least = sum(weight for weight in coarse if weight < 0)
            if most < sum(coarse) - least:
                yield Inequality(heads, tails, coarse, max(most, least - 1)), exact and not leeway
            elif leeway or not exact:
                yield Inequality((), (), (), 0), False


def fit(weights: Sequence[int], bits: int) -> bool:
    """Whether they can be brought to a sum below ``2**bits`` without rounding."""
    return _unit(weights, bits)[1]


def _unit(weights: Sequence[int], bits: int) -> tuple[int, bool]:
    """What to divide weights by, and whether it divides them."""
    common = math.gcd(*weights) or 1
    excess = (sum(map(abs, weights)) // common).bit_length() - bits
    return (common, True) if excess <= 0 else (common << excess + 1, False)


def _as_sum(name: int, base: int) -> list[tuple[int, int]]:
    """``base`` xor a column, as columns with their signs."""
    return [(ONE, 1)] * base + [(name, 1 - 2 * base)] * (name != ONE)


def _layers(low: int, high: int, table: list[int]) -> Iterator[Penalty]:
    """A table less its least entry, as a penalty for each step up. Its weights do not grow."""
    columns, table = ((high,), table[::2]) if low in (ONE, high) else ((low, high), table)
    for below, level in itertools.pairwise(sorted(set(table))):
        yield Penalty(columns, tuple(cost >= level for cost in table), level - below)
