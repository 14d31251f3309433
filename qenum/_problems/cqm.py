"""Take the terms out of a dimod ConstrainedQuadraticModel or QuadraticModel."""

import math
from collections.abc import Hashable
from typing import Any

import dimod

from qenum import _labels
from qenum._arithmetic.numbers import whole_if_exact
from qenum._errors import InputError
from qenum._problems.constrained import (
    SPIN,
    ConstrainedModel,
    Domain,
    Row,
    Term,
    integer_domain,
    real_variable,
)


def from_cqm(cqm: Any) -> ConstrainedModel:
    domains = {label: _domain_of(cqm, label) for label in _labels.ordered(cqm.variables)}
    rows = []
    for name, comparison in cqm.constraints.items():
        where, side = f"constraint {name!r}", comparison.lhs
        if side.is_soft():
            raise InputError(
                f"{where} is soft, and qenum lists only solutions that are feasible "
                "or not. Make it hard, or move its penalty into the objective"
            )
        bound = finite(comparison.rhs, where)
        low = None if comparison.sense is dimod.sym.Sense.Le else bound
        high = None if comparison.sense is dimod.sym.Sense.Ge else bound
        rows.append(Row(repr(name), _terms_of(side, where), low, high))
    return ConstrainedModel(domains, _terms_of(cqm.objective, "the objective"), rows)


def from_quadratic_model(model: Any) -> ConstrainedModel:
    domains = {label: _domain_of(model, label) for label in _labels.ordered(model.variables)}
    return ConstrainedModel(domains, _terms_of(model, "the model"), [])


def _domain_of(cqm: Any, label: Hashable) -> Domain:
    vartype = cqm.vartype(label)
    if vartype is dimod.SPIN:
        return SPIN
    if vartype is dimod.REAL:
        raise real_variable(label)
    return integer_domain(label, cqm.lower_bound(label), cqm.upper_bound(label))


def _terms_of(expression: Any, where: str) -> list[Term]:
    terms: list[Term] = [(finite(bias, where), v) for v, bias in expression.iter_linear()]
    terms += [(finite(bias, where), u, v) for u, v, bias in expression.iter_quadratic()]
    return [*terms, (finite(expression.offset, where),)] if expression.offset else terms


def finite(value: float, where: str) -> float:
    if not math.isfinite(value):
        raise InputError(f"{where} has the coefficient {value}; every one must be finite")
    return whole_if_exact(float(value))
