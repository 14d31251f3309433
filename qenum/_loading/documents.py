"""Results and audits from their JSON. Importing this loads pydantic."""

import dataclasses
import operator
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from qenum import _labels
from qenum._audit.result import Audit
from qenum._enumeration.forecast import HOPELESS
from qenum._enumeration.result import Result
from qenum._errors import warn
from qenum._loading import agreement
from qenum._output import documents, sets, solutions
from qenum._records.audit import AuditRecord
from qenum._records.result import ResultRecord, doubt_of_proof
from qenum._records.schema import Diagram, Index, Listing, Schema, require, restored
from qenum._sets.layout import Layout
from qenum._sets.solution_set import Basis, SolutionSet
from qenum._sets.stored import from_record
from qenum_calibration.quantities import Bounds, Count

_COMPARED = 100
_LongCount = Count | Annotated[str, Field(pattern="^[0-9]+$")]
_Value = Annotated[int, Bounds(gt=-(2**62), lt=2**62)]


class _Layout(Schema):
    width: Index
    lowest: list[_Value]
    step: list[Literal[1, 2]]
    first: list[Index]
    bits: list[Annotated[int, Bounds(ge=0, le=32)]]


class _Set(Schema):
    count: _LongCount
    basis: Basis
    states: Listing | Diagram | None
    layout: _Layout | None
    domains: list[tuple[_Value, _Value, Literal[1, 2]] | None] | None = None


class _Document(Schema):
    """The keys that are no field of a record, or that are stored in another form."""

    version: Literal[1]
    count: Count
    solution_set: _Set | None = None
    unlisted: _LongCount = 0


def from_document(stored: dict[str, Any]) -> Result | Audit:
    """The result or audit. Raises ``Damaged`` unless the JSON is whole and agrees with itself."""
    document = restored(_Document, stored)
    if stored["format"] == documents.AUDIT:
        return _audit(stored, document)
    result = _result(stored, document)
    if doubt := doubt_of_proof(result):
        warn(doubt)
    return result


def _result(stored: dict[str, Any], document: _Document) -> Result:
    # Version 0.2.0 said only in words that a run was hopeless.
    record = restored(ResultRecord, {"hopeless": HOPELESS in str(stored.get("outlook"))} | stored)
    found = document.solution_set
    lists_all = found is None or found.count == document.count
    agreement.check_result(record, document.count, lists_all=lists_all)
    fields = vars(record)
    for name in documents.SOLUTION_LISTS:
        fields[name] = solutions.from_json(record.problem, fields[name])
    if found is not None:
        claim = found.basis if lists_all else "none"
        require(record.basis == claim, "basis and solution_set disagree")
        require(lists_all or found.states, "solution_set has no states")
        fields["solution_set"] = _solution_set(found, record)
    return Result(**fields)


def _solution_set(stored: _Set, record: ResultRecord) -> SolutionSet:
    domains = _domains(stored, record.problem.labels)
    if stored.states is None or stored.layout is None:
        require(not (stored.states or stored.layout), "solution_set has no layout")
        return sets.of_list(record, domains)
    problem, (width, *columns) = record.problem, vars(stored.layout).values()
    ends = map(operator.add, stored.layout.first, stored.layout.bits)
    fits = set(map(len, columns)) == {len(problem.labels)} and max(ends, default=0) <= width
    require(fits, "solution_set does not fit the problem")
    lowest, step, first, bits = np.array(columns, dtype=np.int64)
    layout = Layout(problem.labels, problem.shape, width, lowest, step, first, bits, domains)
    states = from_record(stored.states.model_dump(), layout)
    found = SolutionSet(states, layout, record.objective, stored.basis)
    firsts = record.solutions[:_COMPARED]
    agrees = sets.count_of(found) == stored.count and [*islice(found, len(firsts))] == firsts
    require(agrees, "solution_set disagrees with its count or with the list")
    return found


def _domains(stored: _Set, labels: Sequence[Hashable]) -> dict[Hashable, range]:
    if stored.domains is None:
        return {}
    fit = len(stored.domains) == len(labels) and all(not d or d[0] <= d[1] for d in stored.domains)
    require(fit, "solution_set's domains do not fit the problem")
    known = ((label, each) for label, each in zip(labels, stored.domains, strict=True) if each)
    return {label: range(lowest, highest + 1, step) for label, (lowest, highest, step) in known}


def _audit(stored: dict[str, Any], document: _Document) -> Audit:
    record = restored(AuditRecord, stored | {"unlisted": int(Decimal(document.unlisted))})
    agreement.check_audit(record, document.count)
    for leaning in filter(None, (source.leaning for source in record.sources)):
        for at, lean in enumerate(leaning.leans):
            require(len(lean.variables) in (1, 2), "a lean is not of one or two variables")
            variables = tuple(map(_labels.checked, lean.variables))
            leaning.leans[at] = dataclasses.replace(lean, variables=variables)
    vars(record)["optima"] = solutions.from_json(record.problem, record.optima)
    return Audit(**vars(record))
