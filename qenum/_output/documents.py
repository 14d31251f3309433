"""Results and audits as strict, versioned JSON. docs/formats.md lists the fields."""

import dataclasses
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from qenum import _labels
from qenum._output import sets, solutions
from qenum._records.audit import AuditRecord
from qenum._records.deferred import pieces_of, unbuilt
from qenum._records.encoding import EncodingInfo, WeakChain
from qenum._records.estimate import EstimateRecord
from qenum._records.result import ResultRecord
from qenum._records.run import ProblemInfo
from qenum_calibration.terms import Lean

VERSION = 1
RESULT, AUDIT, COUNT = "qenum-result", "qenum-audit", "qenum-count"
ESTIMATE, JOURNALS = "qenum-estimate", "qenum-journals"

SOLUTION_LISTS = ("solutions", "missed_by_sampler", "only_under_tilt")

_OPTIONAL = {"pearson_p_value", "design_effect", "measures", "leaning", "probabilities"}
_OPTIONAL |= {"encoding", "chain_breaks", "repair", "tilts", "pending_jobs", "journal"}
_OPTIONAL |= {"entropy_interval", "total_variation_interval"}
"""Left out while unset, so that what an earlier version wrote is written again as it was."""


def result_json(result: ResultRecord) -> Iterator[str]:
    """In pieces, so that a long list need never be held whole."""
    listed = len(unbuilt(result, "solutions"))
    own = {name: _listed(result, name) for name in SOLUTION_LISTS}
    own["solution_set"] = [_text(sets.in_result(result.solution_set, listed))]
    return _document(RESULT, {"count": listed}, result, own)


def count_json(result: ResultRecord) -> str:
    """What a run says of the whole set, with no list."""
    names = ["proved_by", "reads", "seed", "warnings", "notes", "problem", "spending", "journal"]
    names += ("versions", "unseen_share", "recombination", "more_reads", "outlook")
    names += ("best", "last_objective", "among", "hopeless", "encoding", "chain_breaks", "repair")
    names += ("tilts", "challenge", "stop_reason")
    fields = {name: _plain(getattr(result, name)) for name in names}
    document = {"format": COUNT, "version": VERSION, **sets.overview(result.solution_set), **fields}
    return _text(document)


def audit_json(audit: AuditRecord) -> Iterator[str]:
    alone = _plain(audit.sources[0].fairness) if len(audit.sources) == 1 else {}
    derived = {"count": len(unbuilt(audit, "optima")), **alone}
    own = {"optima": _listed(audit, "optima"), "unlisted": [_text(sets.storable(audit.unlisted))]}
    return _document(AUDIT, derived, audit, own)


def estimate_json(estimate: EstimateRecord) -> str:
    return _text({"format": ESTIMATE, "version": VERSION, **_plain(estimate)})


def journals_json(folder: str, journals: Iterable[Any]) -> str:
    rows = [vars(journal) for journal in journals]
    return _text({"format": JOURNALS, "version": VERSION, "folder": folder, "journals": rows})


def _document(
    kind: str, derived: dict[str, Any], record: Any, own: dict[str, Iterable[str]]
) -> Iterator[str]:
    yield _text({"format": kind, "version": VERSION, **derived}).removesuffix("}")
    for name in (field.name for field in dataclasses.fields(record)):
        yield f', "{name}": '
        yield from own[name] if name in own else [_text(_plain(getattr(record, name)))]
    yield "}"


def _listed(record: ResultRecord | AuditRecord, name: str) -> Iterable[str]:
    yield "["
    for number, piece in enumerate(pieces_of(record, name)):
        yield ", " * bool(number) + _text(solutions.to_json(record.problem, piece))[1:-1]
    yield "]"


def _text(value: Any) -> str:
    return json.dumps(value, allow_nan=False)


def _plain(value: Any) -> Any:
    """Records become objects, and a number that is not finite becomes null."""
    if isinstance(value, ProblemInfo):
        return {**vars(value), "labels": [_labels.to_json(label) for label in value.labels]}
    if isinstance(value, EncodingInfo):
        return value.record()
    if isinstance(value, WeakChain):
        return [_labels.to_json(value.variable), value.share]
    if isinstance(value, Lean):
        return {**vars(value), "variables": list(map(_labels.to_json, value.variables))}
    if dataclasses.is_dataclass(value):
        fields = vars(value).items()
        return {k: _plain(item) for k, item in fields if not _is_left_out(k, item)}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_left_out(name: str, value: Any) -> bool:
    return name in _OPTIONAL and (value is None or value == [])
