"""Build a problem again from the record that a journal keeps of it."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from qenum import _labels
from qenum._problems.base import Problem
from qenum._problems.constrained import Code, Constrained
from qenum._problems.formulas import Formula
from qenum._problems.graphs import Cut, VertexSets
from qenum._problems.models import Model
from qenum._problems.quadratic import from_terms
from qenum._problems.structure import Constraint
from qenum._problems.views import Feasibility, Projection, Restriction, Subspace


class _Untestable(Model):
    """Its feasibility test was code, and so was not stored. It decodes but cannot score."""

    signature: str

    @property
    def scoring_work(self) -> float:
        return math.inf

    def _test_signature(self) -> str:
        return self.signature


def rebuild(record: dict[str, Any], given: Problem | None = None) -> Problem:
    """The stored problem; or ``given``, with whatever the run itself wrapped around it."""
    variables = record["variables"]
    if record["kind"] not in ("feasibility", "restriction"):
        return given or _rebuild(record, [_labels.from_json(label) for label in variables])
    inner = rebuild({**record["inner"], "variables": variables}, given)
    if record["kind"] == "feasibility":
        return Feasibility(inner)
    return Restriction(inner, Subspace(**record["subspace"]))


def _rebuild(record: dict[str, Any], variables: list[Hashable]) -> Problem:
    sense = {name: record.get(name) for name in ("offset", "maximize", "tolerance")}
    match record["kind"]:
        case "clique" | "independent set" as kind:
            edges = np.column_stack([record["heads"], record["tails"]])
            return VertexSets(variables, edges, clique=kind == "clique")
        case "cut":
            form = record["edges"]
            return Cut(variables, np.column_stack([form["heads"], form["tails"]]), form["weights"])
        case "formula":
            return Formula(record["clauses"], len(variables))
        case "model":
            return _model(record, variables, sense)
        case "constrained":
            return _constrained(record, sense)
        case "projection":
            labels = map(_labels.from_json, record["labels"])
            return Projection(_rebuild(record["inner"], variables), labels)
    raise ValueError(f"unknown kind of problem {record['kind']!r}")


def _model(record: dict[str, Any], variables: list[Hashable], sense: dict[str, Any]) -> Problem:
    cost = from_terms(**record["cost"])
    if record["test"] is None:
        return Model(variables, cost, **sense)
    model = _Untestable(variables, cost, feasible=_missing_test, **sense)
    model.signature = record["test"]
    return model


def _constrained(record: dict[str, Any], sense: dict[str, Any]) -> Problem:
    codes = [Code(_labels.from_json(label), *rest) for label, *rest in record["codes"]]
    constraints = [
        Constraint(
            str(number),
            from_terms(**form),
            -math.inf if low is None else low,
            math.inf if high is None else high,
        )
        for number, (form, low, high) in enumerate(record["constraints"])
    ]
    return Constrained(codes, from_terms(**record["cost"]), constraints, **sense)


def _missing_test(_: object) -> bool:
    raise ValueError("a journal does not hold the feasibility test; pass the problem as well")
