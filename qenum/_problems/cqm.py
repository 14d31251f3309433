"""Take the terms out of a dimod ConstrainedQuadraticModel or QuadraticModel."""

import math
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

import dimod

from qenum import _labels
from qenum._arithmetic.numbers import whole_if_exact
from qenum._errors import InputError
from qenum._labels import Name
from qenum._problems.constrained import Row, Term
from qenum._problems.programs import Kind, Program, Variable, as_bound

_KINDS: dict[str, Kind] = {"BINARY": "binary", "SPIN": "spin", "INTEGER": "integer", "REAL": "real"}


def from_cqm(cqm: Any, order: Iterable[Hashable] | None = None) -> Program:
    """``order`` lists the labels of all the constraints."""
    rows = []
    for name in cqm.constraints if order is None else order:
        comparison = cqm.constraints[name]
        where, side = f"constraint {name!r}", comparison.lhs
        if side.is_soft():
            raise InputError(
                f"{where} is soft, and qenum lists only solutions that are feasible "
                "or not. Make it hard, or move its penalty into the objective"
            )
        bound = finite(comparison.rhs, where)
        low = None if comparison.sense is dimod.sym.Sense.Le else bound
        high = None if comparison.sense is dimod.sym.Sense.Ge else bound
        rows.append(Row(Name.of(name), _terms_of(side, where), low, high))
    objective = _terms_of(cqm.objective, "the objective")
    return Program(_variables_of(cqm), objective, states_sense=False, rows=rows)


def from_quadratic_model(model: Any) -> Program:
    return Program(_variables_of(model), _terms_of(model, "the model"), states_sense=False)


def _variables_of(model: Any) -> dict[Hashable, Variable]:
    return {
        label: Variable(
            _KINDS[model.vartype(label).name],
            as_bound(float(model.lower_bound(label))),
            as_bound(float(model.upper_bound(label))),
        )
        for label in _labels.ordered(model.variables)
    }


def _terms_of(expression: Any, where: str) -> list[Term]:
    terms: list[Term] = [(finite(bias, where), v) for v, bias in expression.iter_linear()]
    terms += [(finite(bias, where), u, v) for u, v, bias in expression.iter_quadratic()]
    return [*terms, (finite(expression.offset, where),)] if expression.offset else terms


def finite(value: float, where: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{where} has the coefficient {value}; every one must be finite")
    return int(value) if isinstance(value, Integral) else whole_if_exact(float(value))
