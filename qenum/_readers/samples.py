"""Recorded samples, from memory or from files, as batches."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import dimod
import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._backends.contract import Batch, Usage
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem
from qenum._readers.serialized import understood
from qenum._readers.source import Source
from qenum._readers.tables import Row, read_table
from qenum._records.run import RECORDED, BackendInfo

_STATE_NAMES = ("state", "states", "bitstring", "sample")
_COUNT_NAMES = ("count", "counts", "num_occurrences", "shots")
_SPREADSHEET_DIGITS = 15
_ZERO_DECIMALS = re.compile(r"[.,]0{1,2}$")  # Three zeros could be thousands.


class Recording(NamedTuple):
    """One or more records of reads, each of which counts as a batch."""

    parts: Sequence[Any]

    @classmethod
    def of(cls, samples: Any) -> "Recording":
        parts = samples if isinstance(samples, list | tuple) else [samples]
        if not parts:
            raise InputError(
                "samples is empty; pass at least one SampleSet, dict of counts or file"
            )
        return cls(parts)

    @property
    def files(self) -> list[str]:
        return [os.path.basename(p) for p in self.parts if isinstance(p, str | os.PathLike)]

    @property
    def backend(self) -> BackendInfo:
        return BackendInfo(RECORDED, {"files": self.files})

    def batches(self, problem: Problem) -> Iterator[Batch]:
        return (as_batch(part, problem) for part in self.parts)


def as_batch(recorded: Any, problem: Problem) -> Batch:
    if isinstance(recorded, str | os.PathLike):
        return _from_file(Source(recorded), problem)
    if isinstance(recorded, dimod.SampleSet):
        microseconds = recorded.info.get("timing", {}).get("qpu_access_time", 0)
        usage = Usage(microseconds / 1e6, recorded.info.get("problem_id"))
        return Batch.from_sampleset(recorded, problem, usage=usage)
    if isinstance(recorded, Mapping) and recorded.get("type") == "SampleSet":
        return as_batch(dimod.SampleSet.from_serializable(recorded), problem)
    if isinstance(recorded, Mapping):
        return _from_qiskit_counts(recorded, problem)
    if hasattr(recorded, "to_bool_array"):
        if recorded.shape:
            raise InputError(f"the BitArray holds {recorded.shape} circuits; pass one of them")
        return Batch(_fitted(recorded.to_bool_array(order="little"), problem))
    raise InputTypeError(
        f"cannot read samples from a {type(recorded).__name__}. "
        "Pass a dimod SampleSet, Qiskit counts, a BitArray, a path, or a list of these"
    )


def _from_qiskit_counts(counts: Mapping[Any, Any], problem: Problem) -> Batch:
    """Qiskit writes bit 0 rightmost, and a space between registers."""
    states = [str(state).replace(" ", "")[::-1] for state in counts]
    for given, state in zip(counts, states, strict=True):
        if not isinstance(given, str) or state.strip("01") or len(state) != len(states[0]):
            raise InputError(
                f"the keys of counts must be bitstrings of one length; got {given!r}. "
                "Dicts of label → value go in a dimod SampleSet"
            )
        if not isinstance(counts[given], Integral) or not 0 <= counts[given] < 2**48:
            raise InputError(f"counts must be whole numbers of reads; got {counts[given]!r}")
    if not states:
        raise InputError("the counts are empty")
    return Batch(_fitted(_bits(states), problem), np.array(list(counts.values())))


def _from_file(source: Source, problem: Problem) -> Batch:
    if source.text.lstrip().startswith("{"):
        document = source.json()
        with understood(source, "SampleSet or dict of Qiskit counts for this problem"):
            for label in document.get("variable_labels", ()):
                source.json_label(label)
            return as_batch(document, problem)

    rows = read_table(source).rows
    state_column, count_column, start = _columns(source, rows)
    states, counts = [], []
    for line, cells in rows[start:]:
        if len(cells) <= max(state_column, count_column):
            raise source.error("expected a state and its count; the file may be cut short", line)
        if len(cells) > max(len(rows[start - 1].cells) if start else 0, 2):
            raise source.error("this row has more cells than the header", line)
        states.append(_state(source, cells[state_column], line))
        count = _ZERO_DECIMALS.sub("", cells[count_column])
        counts.append(source.whole(count, line, "a count, in plain digits,", high=2**48))
    if not states:
        raise source.error("the file lists no states")
    states = _with_leading_zeros(source, states, rows[start:], problem)
    with understood(source, "set of samples of this problem"):
        return Batch(_fitted(_bits(states), problem), np.array(counts))


def _columns(source: Source, rows: list[Row]) -> tuple[int, int, int]:
    """The columns of states and of counts, and the first row of data."""
    for position, row in enumerate(rows):
        names = [cell.lower() for cell in row.cells]
        states, counts = (
            [i for i, name in enumerate(names) if name in known]
            for known in (_STATE_NAMES, _COUNT_NAMES)
        )
        if states and counts:
            return states[0], counts[0], position + 1
    if len(rows[0].cells) == 2 and not rows[0].cells[0].strip("01'"):
        return 0, 1, 0
    raise source.error("expected the header 'state,count'", rows[0].line)


def _state(source: Source, cell: str, line: int) -> str:
    state = _ZERO_DECIMALS.sub("", cell.lstrip("='").strip('"'))
    if re.fullmatch(r"1[.,]?[0-9]*[eE]\+?[0-9]+", state):
        raise source.error(
            f"a spreadsheet has turned a state into the number {cell}, and its bits are lost. "
            "Use the original file, or import that column as text",
            line,
        )
    if not state or state.strip("01"):
        raise source.error(f"a state must be a string of 0 and 1; got {cell[:60]!r}", line)
    return state


def _with_leading_zeros(
    source: Source, states: list[str], rows: list[Row], problem: Problem
) -> list[str]:
    """Restore the zeros that a spreadsheet drops, where that is surely all it did."""
    width = max(map(len, states))
    short = next((row for row, state in zip(rows, states, strict=True) if len(state) < width), None)
    if short is None:
        return states
    as_numbers = all(state[0] == "1" or state == "0" for state in states)
    if as_numbers and width == len(problem.variables) <= _SPREADSHEET_DIGITS:
        return [state.zfill(width) for state in states]
    cause = f"this state is shorter than the longest, of {width} bits"
    if as_numbers and width > _SPREADSHEET_DIGITS:
        cause += f". A spreadsheet that drops leading zeros keeps only {_SPREADSHEET_DIGITS} digits"
    elif as_numbers:
        cause += (
            f", and the problem has {len(problem.variables)} variables. Either a spreadsheet has "
            "dropped leading zeros from every state, or these are another problem's samples"
        )
    raise source.error(f"{cause}. Use the original file, with its states as text", short.line)


def _bits(states: list[str]) -> Rows:
    characters = np.frombuffer("".join(states).encode(), dtype=np.uint8)
    return (characters - np.uint8(ord("0"))).reshape(len(states), len(states[0]))


def _fitted(rows: Rows, problem: Problem) -> Rows:
    width = rows.shape[1]
    if width < len(problem.variables) or len(problem.variables) < width != problem.qubo.size:
        raise InputError(
            f"the states have {width} bits, and the problem has {len(problem.variables)} variables"
        )
    return rows
