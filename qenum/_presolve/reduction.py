"""Presolve: propagation, probing, equal literals, implied rows and strict dominance.

Solvers also break ties, as when they fix a column that can do no harm. That loses optima, and so
nothing here fixes a column unless every other choice is infeasible or strictly worse.
"""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from qenum._presolve.implied import without_implied
from qenum._presolve.objective import Objective
from qenum._presolve.probing import Infeasible, Prober
from qenum._presolve.rows import TRUE, Linearised, Row
from qenum._presolve.substitution import Substitution
from qenum._problems.base import Problem

_MOST_ROUNDS = 12
_PROBING_WORK, _PROBING_WORK_PER_TERM = 200_000, 10
"""For all rounds together."""

_FLOAT_ERROR = 2**-40


@dataclass(frozen=True, eq=False)
class Reduced:
    """A problem on the columns that are left.

    Attributes:
        size: Those columns: the problem's own, and then the products that rows define.
        rough: The conditions whose rows also admit some states that just miss.
        is_infeasible: Whether presolve found that no state is feasible, and so left all as it was.
    """

    substitution: Substitution
    size: int
    rows: list[Row]
    objective: Objective
    rough: set[int]
    is_infeasible: bool = False


def unreduced(problem: Problem) -> Reduced:
    """The problem in the form that presolve gives, with every column and row."""
    return _Presolver(problem).reduced()


def presolved(problem: Problem) -> Reduced:
    """The problem made smaller. Each state on its list is still there, once."""
    try:
        return _Presolver(problem).run().reduced()
    except Infeasible:
        return dataclasses.replace(unreduced(problem), is_infeasible=True)


class _Presolver:
    def __init__(self, problem: Problem) -> None:
        self._width = len(problem.variables)
        linear = Linearised(problem.conditions, self._width)
        self._rows, self._rough = linear.rows, linear.rough
        self._objective = Objective.of(problem.cost)
        self._literals = list(range(0, 2 * linear.size, 2))
        in_parities = {literal >> 1 for product in self._objective.parities for literal in product}
        self._unmovable = linear.roughly_limited | in_parities
        self._margin = least_strict_gain(problem, self._objective)

    def run(self) -> "_Presolver":
        terms = sum(len(row.weights) for row in self._rows)
        work = _PROBING_WORK + _PROBING_WORK_PER_TERM * terms
        for _ in range(_MOST_ROUNDS):
            prober = Prober(self._rows)
            self._substitute(equal := prober.equalities(work))
            work -= prober.work
            self._rows = without_implied(self._rows)
            uses, gains = self._uses_and_gains()
            self._substitute(better := {x >> 1: TRUE ^ x & 1 for x in gains if not uses[x]})
            if not equal and not better:
                break
        uses, gains = self._uses_and_gains()
        for number, row in enumerate(self._rows):
            # While its heaviest literal still fits, making another true is a sure gain.
            if all(literal in gains and uses[literal] == 1 for literal in row.weights):
                least = row.most + 1 - max(row.weights.values(), default=0)
                self._rows[number] = row._replace(least=max(least, 0))
        return self

    def reduced(self) -> Reduced:
        kept = [column for column, literal in enumerate(self._literals) if literal == 2 * column]
        numbers = np.full(len(self._literals) + 1, -1)  # The last is for the constants.
        numbers[kept] = range(len(kept))
        literals = np.array(self._literals, dtype=np.int64)
        literals = 2 * numbers[literals >> 1] + (literals & 1)
        renamed = literals.tolist()
        rows = [
            row._replace(weights={renamed[x >> 1] ^ x & 1: w for x, w in row.weights.items()})
            for row in self._rows
        ]
        objective, substitution = self._objective.substituted(renamed), literals[: self._width]
        return Reduced(Substitution(substitution), len(kept), rows, objective, self._rough)

    def _uses_and_gains(self) -> tuple[Counter[int], set[int]]:
        """The rows that each literal fills, and the literals that strictly lower the cost."""
        uses = Counter(literal for row in self._rows for literal in row.weights)
        gains = {x for x, rise in self._objective.rises().items() if rise < -self._margin}
        return uses, {literal for literal in gains if literal >> 1 not in self._unmovable}

    def _substitute(self, equal: dict[int, int]) -> None:
        """Replace each of these columns by a constant, or by a literal of an earlier column."""
        if not equal:
            return
        literals = self._literals
        for column, literal in enumerate(literals):
            literal = equal.get(column, literal)
            is_settled = literal < 0 or literal >> 1 == column
            literals[column] = literal if is_settled else literals[literal >> 1] ^ literal & 1
        self._unmovable = {literals[column] >> 1 for column in self._unmovable} - {-1}
        self._objective = self._objective.substituted(literals)
        rows = (
            row.substituted(literals)
            if any(literal >> 1 in equal for literal in row.weights)
            else row
            for row in self._rows
        )
        self._rows = [row for row in rows if row is not None]
        if any(row.most < 0 for row in self._rows):
            raise Infeasible


def least_strict_gain(problem: Problem, objective: Objective) -> float:
    """By how much one feasible state must beat another for that to be off the list."""
    if problem.n_best > 1 or problem.conditions.has_predicate:
        return math.inf
    rounding = _FLOAT_ERROR * (objective.magnitude + problem.tolerance)
    widest_tie = problem.cutoff.margin + 2 * problem.cost.most_error
    return float(widest_tie / problem.cost.denominator + rounding)
