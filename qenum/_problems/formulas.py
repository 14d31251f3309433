"""Formulas in conjunctive normal form: their models, or those that break the least weight."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from qenum._arguments import whole_number
from qenum._arithmetic import numbers
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.higher import HigherCost
from qenum._arithmetic.polynomial import Literal, Polynomial, Products
from qenum._arithmetic.terms import ONE, Encoding
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem, no_cost
from qenum._problems.conditions import Clauses, Conditions, breaking, tidied
from qenum._problems.structure import Inequalities
from qenum_text import counted


def sat(
    clauses: Iterable[Iterable[int]],
    *,
    variables: int | None = None,
    weights: Iterable[float | None] | None = None,
) -> Problem:
    """All models of a CNF formula, as dicts from variable number to 0 or 1.

    Args:
        clauses: As in DIMACS: ``[1, -2]`` is "x1 or not x2".
        variables: How many there are; by default the largest number used. One that is in no
            clause doubles the models.
        weights: For weighted MaxSAT, what breaking each clause costs. None or infinity makes a
            clause hard. The objective is the weight of the broken clauses, which is minimised, so
            a negative weight rewards breaking its clause.
    """
    checked = [_checked_clause(clause) for clause in clauses]
    largest = max((abs(literal) for clause in checked for literal in clause), default=0)
    variables = getattr(clauses, "nv", None) if variables is None else variables  # As PySAT's CNF.
    size = largest if variables is None else whole_number("variables", variables, minimum=largest)
    if weights is None:
        return Formula(checked, size)
    if isinstance(weights, Mapping | Set | str):
        raise InputTypeError(
            f"weights must be a list in the order of the clauses; got a {type(weights).__name__}"
        )
    prices = [_checked_weight(weight) for weight in weights]
    if len(prices) != len(checked):
        raise InputError(
            f"there are {counted(len(prices), 'weight')} for {counted(len(checked), 'clause')}; "
            "give one for each, with None for a hard clause"
        )
    return MaxSat.of(checked, prices, size)


class Formula(Problem):
    """The models of a formula."""

    optimize = False

    def __init__(self, clauses: list[list[int]], size: int) -> None:
        self.variables, self.cost = tuple(range(1, size + 1)), no_cost(size)
        self._clauses = Clauses(clauses, size)
        self.conditions = Conditions(clauses=self._clauses)

    @cached_property
    def structure(self) -> Inequalities | None:
        return self.conditions.as_inequalities(self.cost.form)

    def describe(self) -> str:
        size = counted(len(self.variables), "variable")
        return f"satisfiability, {size}, {counted(len(self._clauses.listed), 'clause')}"

    def definition(self) -> dict[str, Any]:
        return {"kind": "formula", "clauses": self._clauses.listed}


class MaxSat(Problem):
    """The cheapest models of the ``hard`` clauses. The cost has a product for each soft one."""

    def __init__(self, hard: list[list[int]], cost: Cost, places: Sequence[int] = ()) -> None:
        self.variables, self.cost = tuple(range(1, cost.form.size + 1)), cost
        self._hard = Clauses(hard, len(self.variables), places)
        self.conditions = Conditions(clauses=self._hard)

    @classmethod
    def of(cls, clauses: list[list[int]], weights: list[Any], size: int) -> "MaxSat":
        """From weighted clauses. A weight of None makes one hard."""
        hard, products, columns, soft = [], dict[tuple[Literal, ...], int](), [], []
        for clause, weight in zip(clauses, weights, strict=True):
            if weight is None:
                hard.append(clause)
            elif (literals := tidied(clause)) is not None:
                key = tuple(breaking(literals))
                columns.append(size + products.setdefault(key, len(products)) if key else ONE)
                soft.append(weight)
        numbers.check_integers(soft)
        always = sum(numbers.read_one(w)[0] for w, c in zip(soft, columns, strict=True) if c == ONE)
        soft = [weight for weight, column in zip(soft, columns, strict=True) if column != ONE]
        columns = [column for column in columns if column != ONE]
        cost = Cost.of(Encoding.of(size + len(products)), [ONE] * len(soft), columns, soft, always)
        places = [place for place, weight in enumerate(weights) if weight is None]
        return cls(hard, HigherCost(cost, Products.of(products)), places)

    def describe(self) -> str:
        hard, soft = len(self._hard.listed), counted(len(self._soft.weights), "soft clause")
        return f"MaxSAT, {counted(len(self.variables), 'variable')}, {hard:,} hard and {soft}"

    def definition(self) -> dict[str, Any]:
        soft = {"soft": self._soft.record(), "offset": numbers.plain(self.cost.constant)}
        return {"kind": "maxsat", "clauses": self._hard.listed, **soft}

    def exact_terms(self) -> dict[str, Any]:
        return {"cost": self.cost.record()}

    @property
    def _soft(self) -> Polynomial:
        assert isinstance(self.cost, HigherCost)
        return self.cost.polynomial


def _checked_weight(weight: Any) -> Any:
    if weight is None or (isinstance(weight, Real) and weight == math.inf):
        return None
    if isinstance(weight, bool) or not isinstance(weight, Real):
        raise InputTypeError(f"a clause's weight must be a number, or None; got {weight!r}")
    if not math.isfinite(weight):
        raise InputError(f"a clause's weight must be finite, or None if it is hard; got {weight}")
    return weight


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
