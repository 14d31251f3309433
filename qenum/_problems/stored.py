"""Build a problem again from the record that a journal keeps of it."""

from collections.abc import Hashable

import numpy as np

from qenum import _labels
from qenum._arithmetic.constraints import Constraints
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.higher import cost_from
from qenum._problems.base import Problem
from qenum._problems.constrained import Constrained
from qenum._problems.discrete import Discrete
from qenum._problems.domains import Domain
from qenum._problems.formulas import Formula, MaxSat
from qenum._problems.graphs import Cut, VertexSets
from qenum._problems.models import Model
from qenum._problems.outlines import Record, fingerprint_of
from qenum._problems.views import Best, Feasibility, Projection, Restriction, Subspace, innermost_of


class _Untestable(Model):
    """A stored model without its feasibility test, which was code. It cannot score."""

    signature: str

    @property
    def scorable(self) -> bool:
        return False

    def _test_signature(self) -> str:
        return self.signature


def rebuild(record: Record, given: Problem | None = None) -> Problem:
    """The stored problem; or ``given``, with whatever the run itself wrapped around it."""
    variables = [_labels.from_json(label) for label in record["variables"]]
    problem = _wrapped(record, given, variables, record.get("exact", {}))
    if not len(variables) == len(problem.variables) == problem.cost.form.size:
        raise ValueError("its terms do not fit its variables")
    if given is None:  # Built from a definition of format 1, it may be defined a little better now.
        fingerprint = record.get("fingerprint") or fingerprint_of(record)
        problem.info = problem.info_with(fingerprint)
    return problem


def innermost(record: Record) -> Record:
    return innermost(record["inner"]) if "inner" in record else record


def has_free_order(problem: Problem) -> bool:
    return isinstance(innermost_of(problem), Constrained)


def in_stored_order(problem: Problem, record: Record) -> Problem:
    """A constrained problem with its variables and constraints in the record's order.

    Version 0.1.0 read an LP file's variables in another order, and dimod loads a file's constraints
    in a new order in each process. The reads and the slack bits follow the record.
    """
    if isinstance(problem, Feasibility | Best | Projection):
        inner = in_stored_order(problem.inner, record)
        return problem if inner is problem.inner else problem.around(inner)
    stored = innermost(record)
    if not isinstance(problem, Constrained) or stored["kind"] != "constrained":
        return problem
    labels = tuple(_labels.from_json(code[0]) for code in stored["codes"])
    if labels != problem.labels and set(labels) == set(problem.labels):
        problem = problem.reordered(labels)
    if "exact" not in record:
        return problem.with_constraints_like(stored["constraints"])
    return problem.with_constraints_like(
        _constrained(stored, record["exact"]).definition()["constraints"]
    )


def _wrapped(
    record: Record, given: Problem | None, variables: list[Hashable], exact: Record
) -> Problem:
    if record["kind"] not in ("feasibility", "best", "restriction"):
        return given or _rebuild(record, variables, exact)
    inner = _wrapped(record["inner"], given, variables, exact)
    if record["kind"] == "feasibility":
        return Feasibility(inner)
    if record["kind"] == "best":
        return inner if isinstance(inner, Best) else Best(inner, record["places"])
    return Restriction(inner, Subspace(**record["subspace"]))


def _rebuild(record: Record, variables: list[Hashable], exact: Record) -> Problem:
    match record["kind"]:
        case "clique" | "independent set" as kind:
            edges = np.column_stack([record["heads"], record["tails"]])
            cost = Cost.from_record(exact["cost"]) if "weights" in record else None
            return VertexSets(variables, edges, clique=kind == "clique", cost=cost)
        case "cut":
            return Cut(variables, Cost.from_record(exact["cost"]))
        case "formula":
            return Formula(record["clauses"], len(variables))
        case "maxsat":
            return MaxSat(record["clauses"], cost_from(exact["cost"]))
        case "model":
            return _model(record, variables, cost_from(exact["cost"]))
        case "constrained":
            return _constrained(record, exact)
        case "discrete":
            sense = {name: record[name] for name in ("maximize", "tolerance")}
            return Discrete(_domains(record), record["clauses"], cost_from(exact["cost"]), **sense)
    labels = map(_labels.from_json, record["labels"])
    return Projection(_rebuild(record["inner"], variables, exact), labels)


def _model(record: Record, variables: list[Hashable], cost: Cost) -> Problem:
    sense = {name: record[name] for name in ("maximize", "tolerance")}
    if record["test"] is None:
        return Model(variables, cost, **sense)
    model = _Untestable(variables, cost, feasible=_missing_test, **sense)
    model.signature = record["test"]
    return model


def _domains(record: Record) -> dict[Hashable, Domain]:
    """The constraints or clauses hold the true upper bounds."""
    return {
        _labels.from_json(label): Domain(lowest, 2**bits - 1, step)
        for label, lowest, step, _, bits in record["codes"]
    }


def _constrained(record: Record, exact: Record) -> Problem:
    return Constrained(
        _domains(record),
        Cost.from_record(exact["cost"]),
        Constraints.from_record(exact["constraints"]),
        maximize=record["maximize"],
        tolerance=record["tolerance"],
    )


def _missing_test(_: object) -> bool:
    raise ValueError("a journal does not hold the feasibility test; pass the problem as well")
