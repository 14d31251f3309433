"""Results and audits from their JSON. Importing this loads pydantic."""

import dataclasses
import math
from typing import Any, TypeVar

from qenum import _labels
from qenum._audit.result import Audit
from qenum._enumeration.result import Result
from qenum._loading import schema
from qenum._output import documents, solutions
from qenum._records.audit import Advice, Period, SourceAudit
from qenum._records.result import Step
from qenum._records.run import BackendInfo, ProblemInfo, Spending
from qenum_calibration.checks import Check
from qenum_calibration.fairness import Findings
from qenum_calibration.forecast import Validation

Record = TypeVar("Record")


def from_document(document: dict[str, Any]) -> Result | Audit:
    """Raises ``Damaged`` unless the JSON is whole, and agrees with itself."""
    if document["format"] == documents.AUDIT:
        schema.Audit.check(document)
        return _audit(document)
    schema.Result.check(document)
    return _result(document)


def _result(stored: dict[str, Any]) -> Result:
    problem = _problem(stored["problem"])
    return _built(
        Result,
        stored,
        problem=problem,
        solutions=solutions.from_json(problem, stored["solutions"]),
        missed_by_sampler=solutions.from_json(problem, stored["missed_by_sampler"]),
        ratio=_unbounded(stored["ratio"]),
        deadline=_unbounded(stored["deadline"]),
        history=[Step._make(map(_unbounded, step)) for step in stored["history"]],
        **_measurements(stored),
    )


def _audit(stored: dict[str, Any]) -> Audit:
    problem = _problem(stored["problem"])
    optima = solutions.from_json(problem, stored["optima"])
    sources = [_source(source) for source in stored["sources"]]
    return _built(Audit, stored, problem=problem, optima=optima, sources=sources)


def _source(stored: dict[str, Any]) -> SourceAudit:
    runs = stored["validation"]
    return _built(
        SourceAudit,
        stored,
        checks=[_built(Check, check) for check in stored["checks"]],
        advice=_built(Advice, stored["advice"]),
        validation=runs and _built(Validation, runs, interval=tuple(runs["interval"])),
        periods=[Period(*period) for period in stored["periods"]],
        **_measurements(stored),
    )


def _measurements(stored: dict[str, Any]) -> dict[str, Any]:
    findings = stored["fairness"]
    return {
        "fairness": _built(
            Findings,
            findings,
            ratio=_unbounded(findings["ratio"]),
            ratio_interval=tuple(map(_unbounded, findings["ratio_interval"])),
        ),
        "levels": [tuple(level) for level in stored["levels"]],
        "backend": _built(BackendInfo, stored["backend"]),
        "spending": _built(Spending, stored["spending"]),
    }


def _problem(stored: dict[str, Any]) -> ProblemInfo:
    return _built(ProblemInfo, stored, labels=tuple(map(_labels.from_json, stored["labels"])))


def _built(kind: type[Record], stored: dict[str, Any], **converted: Any) -> Record:
    fields = dataclasses.fields(kind)  # type: ignore[arg-type]
    return kind(**{field.name: stored[field.name] for field in fields} | converted)


def _unbounded(value: Any) -> Any:
    return math.inf if value is None else value
