"""Open what qenum has stored: result and audit JSON, and journals."""

import contextlib
import dataclasses
import json
import math
import os
from pathlib import Path
from typing import Any, TypeVar

from qenum import _labels
from qenum._audit.result import Audit
from qenum._enumeration.replay import result_of
from qenum._enumeration.result import Result
from qenum._errors import FormatError, InputError
from qenum._journal.opening import is_database, open_to_read
from qenum._output import documents, solutions
from qenum._records.audit import Advice, Period, SourceAudit
from qenum._records.result import Step
from qenum._records.run import BackendInfo, ProblemInfo, Spending
from qenum_calibration.checks import Check
from qenum_calibration.fairness import Findings
from qenum_calibration.forecast import Validation

Record = TypeVar("Record")


def load(path: str | os.PathLike[str]) -> Result | Audit:
    """Open the JSON of a result or an audit, or the journal of an enumeration.

    A journal gives the result of its reads so far, with no backend and no account.
    """
    if isinstance(path, str) and path.startswith('{"'):
        raise InputError("load takes a path, not JSON text; save it first, with write_json(path)")
    path = Path(path).expanduser()
    if is_database(path):
        with contextlib.closing(open_to_read(path)) as journal:
            return result_of(journal)
    try:
        document = json.loads(path.read_bytes())
        kind, version = document["format"], document["version"]
        if version <= documents.VERSION:
            return _audit(document) if kind == documents.AUDIT else _result(document)
    except OSError as error:
        raise FormatError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise FormatError(
            f"{path}: this is no whole qenum result or audit ({cause}). "
            "Name a journal, or a file that --json or write_json wrote"
        ) from None
    raise FormatError(
        f"{path}: its format is version {version}, and this qenum reads up to "
        f"{documents.VERSION}; upgrade it"
    )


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
