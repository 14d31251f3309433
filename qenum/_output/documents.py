"""Results and audits as strict, versioned JSON. docs/formats.md lists the fields."""

import dataclasses
import json
import math
from typing import Any

from qenum import _labels
from qenum._output import sets, solutions
from qenum._records.audit import AuditRecord
from qenum._records.result import ResultRecord
from qenum._records.run import ProblemInfo

VERSION = 1
RESULT, AUDIT, COUNT = "qenum-result", "qenum-audit", "qenum-count"


def result_json(result: ResultRecord) -> str:
    own = {
        "solutions": solutions.to_json(result.problem, result.solutions),
        "missed_by_sampler": solutions.to_json(result.problem, result.missed_by_sampler),
        "solution_set": sets.in_result(result.solution_set, len(result.solutions)),
    }
    return _document(RESULT, {"count": len(result.solutions)}, result, own)


def count_json(result: ResultRecord) -> str:
    """What a run says of the whole set, with no list."""
    names = ("proved_by", "reads", "seed", "warnings", "notes", "problem", "spending", "journal")
    fields = {name: _plain(getattr(result, name)) for name in (*names, "versions")}
    document = {"format": COUNT, "version": VERSION, **sets.overview(result.solution_set), **fields}
    return json.dumps(document, allow_nan=False)


def audit_json(audit: AuditRecord) -> str:
    alone = _plain(audit.sources[0].fairness) if len(audit.sources) == 1 else {}
    own = {"optima": solutions.to_json(audit.problem, audit.optima)}
    return _document(AUDIT, {"count": len(audit.optima), **alone}, audit, own)


def _document(kind: str, derived: dict[str, Any], record: Any, own: dict[str, Any]) -> str:
    fields = {
        field.name: own[field.name] if field.name in own else _plain(getattr(record, field.name))
        for field in dataclasses.fields(record)
    }
    return json.dumps({"format": kind, "version": VERSION, **derived, **fields}, allow_nan=False)


def _plain(value: Any) -> Any:
    """Records become objects, and infinity becomes null."""
    if isinstance(value, ProblemInfo):
        return {**vars(value), "labels": [_labels.to_json(label) for label in value.labels]}
    if dataclasses.is_dataclass(value):
        return {name: _plain(item) for name, item in vars(value).items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and math.isinf(value) else value
