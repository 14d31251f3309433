"""Models of docplex, qiskit-optimization and qiskit-addon-opt-mapper, none of which is imported."""

from collections.abc import Hashable, Iterable
from typing import Any

from qenum._errors import InputError
from qenum._labels import Name
from qenum._problems.constrained import Row, Term
from qenum._problems.cqm import finite
from qenum._problems.programs import (
    Indicator,
    Kind,
    OrderedSet,
    Program,
    Variable,
    as_bound,
)

_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("B", "BINARY"), "binary"),
    **dict.fromkeys(("I", "N", "INTEGER"), "integer"),
    "SPIN": "spin",
}


def program_in(given: Any) -> Program | None:
    """The program in a modelling toolkit's object, or None if it is no such object."""
    if hasattr(given, "iter_constraints") and hasattr(given, "get_objective_expr"):
        return _from_docplex(given)
    if hasattr(given, "linear_constraints") and hasattr(given, "quadratic_constraints"):
        return _from_qiskit(given)
    return None


def _from_qiskit(problem: Any) -> Program:
    names = [variable.name for variable in problem.variables]

    def terms_of(part: Any, where: str) -> list[Term]:
        terms = [(weight, names[i]) for i, weight in part.linear.to_dict().items()]
        longer = [part.quadratic] if hasattr(part, "quadratic") else []
        for expression in (*longer, *getattr(part, "higher_order", {}).values()):
            terms += [(w, *(names[i] for i in key)) for key, w in expression.to_dict().items()]
        return _checked([*terms, (getattr(part, "constant", 0),)], where)

    program = Program(maximize=problem.objective.sense.name == "MAXIMIZE")
    program.objective = terms_of(problem.objective, "the objective")
    for variable in problem.variables:
        bounds = as_bound(variable.lowerbound), as_bound(variable.upperbound)
        program.variables[variable.name] = Variable(
            _KINDS.get(variable.vartype.name, "real"), *bounds
        )
    longer = getattr(problem, "higher_order_constraints", [])
    for constraint in (*problem.linear_constraints, *problem.quadratic_constraints, *longer):
        name = Name.of(constraint.name)
        terms = terms_of(constraint, f"constraint {name}")
        program.rows.append(_compared(name, terms, constraint.sense.name, constraint.rhs))
    return program


def _from_docplex(model: Any) -> Program:
    if model.has_multi_objective():
        raise InputError("the model has several objectives; keep one, or add them up")
    program = Program(maximize=model.is_maximized())
    program.objective = _docplex_terms(model.get_objective_expr(), "the objective")
    extra = [*model.iter_lazy_constraints(), *model.iter_user_cut_constraints()]
    for number, constraint in enumerate([*model.iter_constraints(), *extra], start=1):
        name = Name.of(constraint.name) if constraint.name else f"number {number}"
        if type(constraint).__name__ == "IndicatorConstraint":
            row = _docplex_row(constraint.linear_constraint, name)
            switch = _name_of(constraint.binary_var)
            program.indicators.append(Indicator(switch, int(constraint.active_value), row))
        else:
            program.rows.append(_docplex_row(constraint, name))
    for number, members in enumerate(model.iter_sos(), start=1):
        ranked = sorted(zip(members.weights, map(_name_of, members.iter_variables()), strict=True))
        width = members.sos_type.value
        program.sets.append(OrderedSet(f"SOS {number}", width, [name for _, name in ranked]))
    program.variables = _docplex_variables(model)  # Last, as reading an expression may add some.
    return program


def _docplex_variables(model: Any) -> dict[Hashable, Variable]:
    variables: dict[Hashable, Variable] = {}
    for variable in model.iter_variables():
        if variable.is_generated():
            raise InputError(
                f"docplex made the variable {variable.lp_name!r} for abs, min, max, a logical "
                "expression or a piecewise function. State that part with plain constraints"
            )
        if (name := _name_of(variable)) in variables:
            raise InputError(f"two variables are called {name!r}; give each its own name")
        code, low, high = variable.cplex_typecode, as_bound(variable.lb), as_bound(variable.ub)
        variables[name] = Variable(_KINDS.get(code, "real"), low, high, semi=code in "NS")
    return variables


def _docplex_row(constraint: Any, name: str) -> Row:
    kind, where = type(constraint).__name__, f"constraint {name}"
    if kind == "RangeConstraint":
        ends = (finite(end, where) for end in (constraint.lb, constraint.ub))
        return Row(name, _docplex_terms(constraint.expr, where), *ends)
    if kind not in ("LinearConstraint", "QuadraticConstraint"):
        raise InputError(f"{where} is a {kind}; state it with plain or indicator constraints")
    left, right = (
        _docplex_terms(side, where) for side in (constraint.left_expr, constraint.right_expr)
    )
    terms = [*left, *((-weight, *labels) for weight, *labels in right)]
    return _compared(name, terms, constraint.sense.name, 0)


def _docplex_terms(expression: Any, where: str) -> list[Term]:
    terms: list[Term] = []
    if expression.is_quad_expr():
        terms = [(w, _name_of(u), _name_of(v)) for u, v, w in expression.iter_quad_triplets()]
        expression = expression.linear_part
    terms += [(weight, _name_of(variable)) for variable, weight in expression.iter_terms()]
    return _checked([*terms, (expression.get_constant(),)], where)


def _name_of(variable: Any) -> str:
    return str(variable.name or variable.lp_name)


def _checked(terms: Iterable[Term], where: str) -> list[Term]:
    return [(finite(weight, where), *labels) for weight, *labels in terms if weight]


def _compared(name: str, terms: list[Term], sense: str, bound: float) -> Row:
    bound = finite(bound, f"constraint {name}")
    return Row(name, terms, None if sense == "LE" else bound, None if sense == "GE" else bound)
