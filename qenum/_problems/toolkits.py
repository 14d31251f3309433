"""Models of docplex, qiskit-optimization and qiskit-addon-opt-mapper, none of which is imported."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal, NamedTuple

from qenum._errors import InputError
from qenum._problems.constrained import (
    BIT,
    SPIN,
    ConstrainedModel,
    Row,
    Term,
    integer_domain,
    real_variable,
)
from qenum._problems.cqm import finite
from qenum._problems.programs import (
    Indicator,
    OrderedSet,
    Program,
    Variable,
    as_bound,
    as_constrained,
)
from qenum._problems.unconstrained import Terms, from_products

_KINDS: dict[str, Literal["real", "integer", "binary"]] = {
    **dict.fromkeys(("B", "BINARY"), "binary"),
    **dict.fromkeys(("I", "N", "INTEGER", "SPIN"), "integer"),
}


class Restated(NamedTuple):
    """``shown`` has the user's own variables, if others had to be added."""

    model: Terms | ConstrainedModel
    maximize: bool
    shown: list[Hashable] | None


def restated(given: Any) -> Restated | None:
    """None if it is none of theirs."""
    if hasattr(given, "iter_constraints") and hasattr(given, "get_objective_expr"):
        program, spins = _from_docplex(given), []
    elif hasattr(given, "linear_constraints") and hasattr(given, "quadratic_constraints"):
        program = _from_qiskit(given)
        spins = [variable.name for variable in given.variables if variable.vartype.name == "SPIN"]
    else:
        return None
    long_rows = [row for row in program.rows if _degree(row.terms) > 2]
    is_long = bool(long_rows) or _degree(program.objective) > 2
    for label, variable in program.variables.items():
        if is_long and variable.kind == "real":
            raise real_variable(label)
    program.rows = [row for row in program.rows if _degree(row.terms) <= 2]
    model = as_constrained(program)
    model.domains.update(dict.fromkeys(spins, SPIN))
    simple, own = simplest(model._replace(rows=model.rows + long_rows)), list(model.domains)
    if isinstance(simple, Terms) or not is_long:
        return Restated(simple, program.maximize, None)
    return Restated(_of_degree_two(simple), program.maximize, own)


def simplest(model: ConstrainedModel) -> Terms | ConstrainedModel:
    """With no constraints, and only bits or only spins, it is a QUBO, Ising model or polynomial."""
    domains = set(model.domains.values())
    if model.rows or not (domains <= {BIT} or domains == {SPIN}):
        return model
    terms = ((term[1:], term[0]) for term in model.objective)
    return from_products(list(model.domains), terms, spin=SPIN in domains)


def _degree(terms: list[Term]) -> int:
    return max(map(len, terms), default=1) - 1


def _of_degree_two(model: ConstrainedModel) -> ConstrainedModel:
    """Each product of two that a longer one needs is a new variable, with its own equation."""
    domains, equations = dict(model.domains), []

    def shortened(term: Term) -> Term:
        if len(term) <= 3:
            return term
        weight, first, second, *rest = term
        if (helper := ("qenum-product", first, second)) not in domains:
            ends = [
                (d.lowest, d.lowest + d.step * d.span) for d in (domains[first], domains[second])
            ]
            corners = [one * other for one in ends[0] for other in ends[1]]
            domains[helper] = integer_domain(helper, min(corners), max(corners))
            equations.append(Row(repr(helper), [(1, first, second), (-1, helper)], 0, 0))
        return shortened((weight, helper, *rest))

    objective = list(map(shortened, model.objective))
    rows = [row._replace(terms=list(map(shortened, row.terms))) for row in model.rows]
    return ConstrainedModel(domains, objective, rows + equations)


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
        name = repr(constraint.name)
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
        name = repr(constraint.name) if constraint.name else f"number {number}"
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
