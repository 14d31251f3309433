"""Satisfiability of a formula in conjunctive normal form."""

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum._arguments import whole_number
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem, no_cost
from qenum._problems.penalties import Penalties
from qenum._problems.structure import Inequalities
from qenum_text import counted


def sat(clauses: Iterable[Iterable[int]], *, variables: int | None = None) -> Problem:
    """All models of a CNF formula, as dicts from variable number to 0 or 1.

    Args:
        clauses: As in DIMACS: ``[1, -2]`` is "x1 or not x2".
        variables: How many there are; by default the largest number used. One that is in no
            clause doubles the models.
    """
    checked = [_checked_clause(clause) for clause in clauses]
    largest = max((abs(literal) for clause in checked for literal in clause), default=0)
    size = largest if variables is None else whole_number("variables", variables, minimum=largest)
    return Formula(checked, size)


class Formula(Problem):
    optimize = False

    def __init__(self, clauses: list[list[int]], size: int) -> None:
        self.variables = tuple(range(1, size + 1))
        self.cost = no_cost(size)
        distinct = (set(clause) for clause in clauses)
        self._clauses = [
            sorted(clause, key=abs) for clause in distinct if not any(-x in clause for x in clause)
        ]

    def clauses(self) -> list[list[int]]:
        return self._clauses

    def feasible(self, rows: Rows) -> NDArray[np.bool_]:
        matrix, low = self.structure.matrix, self.structure.low
        chunks = np.array_split(rows, 1 + len(rows) * len(low) // 2**20)
        return np.concatenate([(chunk @ matrix.T >= low).all(axis=1) for chunk in chunks])

    @cached_property
    def structure(self) -> Inequalities:
        literals = np.array([x for clause in self._clauses for x in clause], dtype=np.int64)
        starts = np.cumsum([0, *map(len, self._clauses)])
        matrix = sparse.csr_array(
            (np.sign(literals).astype(np.float32), np.abs(literals) - 1, starts),
            shape=(len(self._clauses), len(self.variables)),
        )
        low = np.array([1.0 - sum(x < 0 for x in clause) for clause in self._clauses])
        return Inequalities(self.cost.form, matrix, low, np.full(len(low), np.inf))

    @cached_property
    def qubo(self) -> Quadratic:
        penalties = Penalties(len(self.variables))
        for clause in self._clauses:
            penalties.forbid([(abs(literal) - 1, literal < 0) for literal in clause])
        return penalties.build()

    def describe(self) -> str:
        size = counted(len(self.variables), "variable")
        return f"satisfiability, {size}, {counted(len(self._clauses), 'clause')}"

    def definition(self) -> dict[str, Any]:
        return {"kind": "formula", "clauses": self._clauses}


def _checked_clause(clause: Any) -> list[int]:
    if not isinstance(clause, Iterable):
        raise InputTypeError(
            f"a clause must be a list of literals, such as [1, -2]; got {clause!r}"
        )
    literals = list(clause)
    for literal in literals:
        if isinstance(literal, bool) or not isinstance(literal, Integral) or literal == 0:
            raise InputError(
                f"clause {literals!r} holds {literal!r}; a literal is a non-zero integer, "
                "and variables are numbered from 1"
            )
    return [int(literal) for literal in literals]
