"""Files of samples: JSON, NumPy's arrays, and tables of states or of a column for each variable."""

import re
from collections.abc import Hashable

import numpy as np

from qenum import _labels
from qenum._problems.base import Problem
from qenum._readers.samples import objects
from qenum._readers.samples.counts import MOST_READS, weights_of
from qenum._readers.samples.records import Bitstrings, Columns, Record, Weights, bits_in
from qenum._readers.serialized import NPY_MARK, array_in
from qenum._readers.source import Source, is_number
from qenum._readers.tables import Row, read_table

_STATE_NAMES = ("state", "states", "bitstring", "bitstrings", "sample")
_PROBABILITY_NAMES = ("probability", "probabilities")
_SPREADSHEET_DIGITS = 15
_ZERO_DECIMALS = re.compile(r"[.,]0{1,2}$")  # Three zeros could be thousands.
_TRUTHS = {"true": "1", "false": "0"}


def records_in(source: Source, problem: Problem, of_qubits: bool) -> list[Record]:
    if source.data.startswith(NPY_MARK):
        return [objects.from_matrix(array_in(source))]
    if source.text.lstrip().startswith(("{", "[")):
        document = source.json()
        for part in document if isinstance(document, list) else [document]:
            for label in part.get("variable_labels", ()) if isinstance(part, dict) else ():
                source.json_label(label)
        return objects.records_in(document, problem)
    return [_from_table(source, read_table(source).rows, problem, of_qubits)]


def _from_table(source: Source, rows: list[Row], problem: Problem, of_qubits: bool) -> Record:
    every = list(dict.fromkeys([*problem.labels, *problem.variables]))
    labels = dict(zip(_labels.as_text(every), every, strict=True))
    wanted = set(_labels.as_text(problem.labels))
    for position, (_, cells) in enumerate(rows):
        names, body = [cell.removeprefix("'") for cell in cells], rows[position + 1 :]
        others = [name.lower() if name not in labels else "" for name in names]
        weight = _first(others, (*objects.COUNT_NAMES, *_PROBABILITY_NAMES))
        if (state := _first(others, _STATE_NAMES)) is not None and weight is not None:
            _check_lengths(source, body, max(state, weight) + 1, len(names))
            reads = _weights(source, body, weight, others[weight])
            return _bitstrings(source, body, state, reads, problem)
        if of_qubits and (weight is not None or "energy" in others):
            labels = {name: int(name) for name in names if name.isdecimal()}
        elif not wanted <= set(names) or set(names) <= {"0", "1"}:  # Those would be a read.
            continue
        _check_lengths(source, body, len(names), len(names))
        weights = None if weight is None else _weights(source, body, weight, others[weight])
        return _columns(source, body, names, labels, weights)
    return _without_header(source, rows, problem)


def _without_header(source: Source, rows: list[Row], problem: Problem) -> Bitstrings:
    if len(rows) > 1 and [cell.lower() in _STATE_NAMES for cell in rows[0].cells] == [True]:
        rows = rows[1:]
    line, cells = rows[0]
    is_a_row_of_bits = len(cells) == len(problem.variables) > 1 and all(
        is_number(cell) and len(cell.split(".")[0].lstrip("+-")) == 1 for cell in cells
    )
    if is_a_row_of_bits:
        _check_lengths(source, rows, len(cells), len(cells))
        return objects.from_matrix(_numbers(source, rows, list(range(len(cells)))))
    if len(cells) > 2 or cells[0].strip("01'"):
        raise source.error(
            "expected the header 'state,count', or one with a column for each variable", line
        )
    _check_lengths(source, rows, len(cells), len(cells))
    weights = _weights(source, rows, 1, "count") if len(cells) == 2 else None
    return _bitstrings(source, rows, 0, weights, problem)


def _first(names: list[str], known: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in known if name in names), None)


def _check_lengths(source: Source, rows: list[Row], fewest: int, most: int) -> None:
    if not rows:
        raise source.error("the file lists no states")
    for line, cells in rows:
        if len(cells) < fewest:
            raise source.error("this row lacks a cell; the file may be cut short", line)
        if len(cells) > most:
            raise source.error("this row has more cells than the first", line)


def _weights(source: Source, rows: list[Row], column: int, name: str) -> Weights:
    if name in _PROBABILITY_NAMES:
        return weights_of(_numbers(source, rows, [column])[:, 0].tolist())
    texts = ((line, _ZERO_DECIMALS.sub("", cells[column])) for line, cells in rows)
    what = "a count, in plain digits,"
    return Weights(np.array([source.whole(n, line, what, high=MOST_READS) for line, n in texts]))


def _columns(
    source: Source,
    rows: list[Row],
    names: list[str],
    labels: dict[str, Hashable],
    weights: Weights | None,
) -> Columns:
    columns = [column for column, name in enumerate(names) if name in labels]
    if len({names[column] for column in columns}) < len(columns):
        raise source.error("the header names a variable twice")
    unused = [name for name in names if name not in labels and weights is None]
    if weights is not None and (weights.values == 1).all():  # The reads are in their order.
        weights = None
    values = _numbers(source, rows, columns)
    return Columns([labels[names[c]] for c in columns], values, weights, unused=unused)


def _numbers(source: Source, rows: list[Row], columns: list[int]) -> np.ndarray:
    known: dict[str, float] = {}
    for line, cells in rows:
        for cell in {cells[column] for column in columns} - known.keys():
            known[cell] = source.number(_TRUTHS.get(cell.lower(), cell.replace(",", ".")), line)
    return np.array([[known[cells[column]] for column in columns] for _, cells in rows], float)


def _bitstrings(
    source: Source, rows: list[Row], column: int, weights: Weights | None, problem: Problem
) -> Bitstrings:
    states = [_state(source, cells[column], line) for line, cells in rows]
    return Bitstrings(
        [bits_in(_with_leading_zeros(source, states, rows, problem))], weights, "left"
    )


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
