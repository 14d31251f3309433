"""All the recorded reads of one source, fitted to the problem."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from qenum._arguments import one_of
from qenum._arithmetic.quadratic import Rows
from qenum._backends.contract import Batch, Usage
from qenum._errors import InputError, InputTypeError
from qenum._exact.completion import completed
from qenum._problems.base import Problem, columns_of
from qenum._problems.views import innermost_of
from qenum._readers.samples import analog, chains, files, objects
from qenum._readers.samples.counts import are_bitstrings
from qenum._readers.samples.misreads import Candidate, best_misread
from qenum._readers.samples.records import Bitstrings, Columns, Record, Weights, measured
from qenum._readers.serialized import understood
from qenum._readers.source import Source, without_collecting
from qenum._records.run import RECORDED, BackendInfo
from qenum_text import counted

BIT_ORDERS = ("left", "right")
CERTAINTY = 2**40
"""The count that stands for a probability of 1."""


class Conventions(NamedTuple):
    """How the user says to read the samples. None leaves it to qenum."""

    bit_order: str | None = None
    invert_bits: bool | None = None
    embedding: Any = None

    def refuse_without_samples(self) -> None:
        if self.bit_order is not None or self.invert_bits:
            name = "invert_bits" if self.bit_order is None else "bit_order"
            raise InputError(
                f"{name} says how to read recorded samples; pass those, or leave it out"
            )
        if self.embedding is not None:
            raise InputError(
                "this embedding is for reading recorded samples. To draw with one, pass it to the "
                "backend: get_backend('dwave', embedding=...)"
            )


class Doubt(NamedTuple):
    """That the bits were taken the wrong way; ``overruled`` if the user has stated that way."""

    message: str
    overruled: bool


def by_name(samples: Any) -> dict[str, Any] | None:
    """Several sources, if ``samples`` is a dict of them rather than of counts."""
    if (
        not isinstance(samples, Mapping)
        or samples.get("type") == "SampleSet"
        or analog.are_shots(samples)
    ):
        return None
    values = list(samples.values())
    are_counts = any(isinstance(value, Real | None) for value in values) or not values
    are_counts |= are_bitstrings(list(samples)) and all(str(value).isdecimal() for value in values)
    return None if are_counts else {str(name): held for name, held in samples.items()}


class Recording:
    """Read at once, so that a bad file is refused before anything is drawn or searched for.

    Attributes:
        batches: One for each file, SampleSet or circuit.
        has_reads: False for probabilities, whose counts are shares of ``CERTAINTY``.
    """

    def __init__(self, samples: Any, problem: Problem, conventions: Conventions) -> None:
        bit_order, self._invert, embedding = conventions
        if self._invert not in (None, True, False):
            raise InputTypeError(f"invert_bits must be True, False or None; got {self._invert!r}")
        self._problem, self._are_bits = problem, problem.has_only_bits
        self._first = None if bit_order is None else one_of("bit_order", bit_order, BIT_ORDERS)
        self._copies = None if embedding is None else chains.copies_in(embedding, problem)
        self._qubits = [q for copy in self._copies or () for chain in copy.values() for q in chain]
        self.batches: list[Batch] = []
        self._hides_some = not problem.layout.shown.all()
        self._candidates: list[Candidate] = []
        self._taken_first: str | None = None
        self._notes: dict[str, None] = {}
        self._kinds: set[bool] = set()
        parts = _parts(samples)
        paths = [part for part in parts if isinstance(part, str | os.PathLike)]
        self._files, self._is_all_files = (
            list(map(os.path.basename, paths)),
            len(paths) == len(parts),
        )
        for part in parts:
            self._read(part)
        if len(self._kinds) > 1:
            raise InputError("some of these samples are probabilities, and some counts; pass one")
        self.has_reads = True in self._kinds
        varied = [batch for batch in self.batches if len(batch.rows) > 1]
        contents = {(b.rows.tobytes(), b.counts is None or b.counts.tobytes()) for b in varied}
        if len(contents) < len(varied):
            self._notes["Two batches are identical. Check that none was passed twice."] = None

    @property
    def name(self) -> str:
        if not self._is_all_files:
            return "the recorded samples"
        first, others = self._files[0], len(self._files) - 1
        return f"{first} and {counted(others, 'other')}" if others else first

    @property
    def backend(self) -> BackendInfo:
        stated = {"bit_order": self._first, "invert_bits": self._invert}
        options = {"files": self._files} | {name: way for name, way in stated.items() if way}
        return BackendInfo(RECORDED, options, {}, False, list(self._notes))

    def doubt(self, ceiling: float) -> Doubt | None:
        """A warning, if another order or sense of the bits explains them better at this cost."""
        if (misread := best_misread(self._candidates, self._problem, ceiling)) is None:
            return None
        message = misread.warning(self._taken_first, bool(self._invert), has_reads=self.has_reads)
        is_stated = (self._first is not None, self._invert is not None)
        return Doubt(message, all(itertools.compress(is_stated, misread[:2])))

    @without_collecting()
    def _read(self, part: Any) -> None:
        with contextlib.ExitStack() as stack:
            if isinstance(part, str | os.PathLike):
                source = Source(part)
                stack.enter_context(understood(source, "set of samples of this problem"))
                records = files.records_in(source, self._problem, self._qubits)
            else:
                records = objects.records_in(part, self._problem, self._qubits)
            self.batches += map(self._batch, records)

    def _batch(self, record: Record) -> Batch:
        if isinstance(record, Bitstrings):
            first = self._first or record.first
            step = 1 if first == "left" else -1
            if self._copies is None:
                self._taken_first = self._taken_first or first
                return self._unlabelled(record, step)
            bits = np.hstack(record.registers)[:, ::step]
            record = Columns(range(bits.shape[1]), bits, record.weights, record.usage)
        if not len(record.values):
            return self._weighted(np.zeros((0, len(self._problem.variables))), None, record.usage)
        self._notes |= dict.fromkeys(record.doubts)
        if copies := self._copies or self._own_embedding(record):
            record = chains.unembedded(record, copies)
        self._refuse_unsent(record)
        if self._invert and not self._are_bits and set(self._problem.labels) <= set(record.labels):
            raise InputError("these samples give values, and not bits; leave out invert_bits")
        if self._lacks_hidden(record):
            rows = completed(self._problem, self._inverted(self._of_interest(record)))
            return self._weighted(rows, record.weights, record.usage)
        rows = self._inverted(self._problem.encode(record.labels, record.values))
        batch = self._weighted(rows, record.weights, record.usage)
        self._candidates.append(Candidate(batch, False, self._are_bits))
        return batch

    def _unlabelled(self, record: Bitstrings, step: int) -> Batch:
        problem, bits = self._problem, np.hstack(record.registers)
        is_partial = self._hides_some and self._are_bits and bits.shape[1] == len(problem.labels)
        bits = (bits if is_partial else measured(record.registers, problem))[:, ::step]
        bits = bits if record.is_decoded else self._inverted(bits)
        batch = self._weighted(bits, record.weights, record.usage)
        complete = self._completed if is_partial else None
        self._candidates.append(Candidate(batch, True, not record.is_decoded, complete))
        return batch if complete is None else dataclasses.replace(batch, rows=complete(batch.rows))

    def _completed(self, bits: Rows) -> Rows:
        rows = np.zeros((len(bits), len(self._problem.variables)), dtype=np.uint8)
        rows[:, self._problem.layout.first] = bits
        return completed(self._problem, rows)

    def _inverted(self, rows: Rows) -> Rows:
        return rows ^ np.uint8(1) if self._invert else rows

    def _refuse_unsent(self, record: Columns) -> None:
        """Restoring an encoded problem's reads would overwrite the variables that it left out."""
        if (stated := self._problem.stated) is self._problem:
            return
        unsent = {*stated.variables, *stated.labels} - set(self._problem.variables)
        if strays := [label for label in record.labels if label in unsent]:
            raise InputError(
                f"the samples have the variable {strays[0]!r}, which this encoding's QUBO lacks. "
                "For samples of the model itself, pass the model and not its encoding"
            )

    def _lacks_hidden(self, record: Columns) -> bool:
        """Whether it lacks some of the variables that are not of interest."""
        problem, given = self._problem, set(record.labels)
        wholes = (problem.variables, innermost_of(problem).labels)
        return self._hides_some and not any(map(given.issuperset, wholes))

    def _of_interest(self, record: Columns) -> Rows:
        layout = self._problem.layout
        values = record.values[:, columns_of(layout.labels, record.labels)]
        if self._are_bits and np.isin(values, (-1, 0, 1)).all():
            values = layout.lowest + layout.step * (values > 0)
        rows, fit = layout.rows(values.astype(np.int64))
        if not fit.all() or (values % 1).any():
            raise InputError("the samples give a variable a value that it cannot have")
        return rows

    def _own_embedding(self, record: Columns) -> list[chains.Chains] | None:
        """The embedding that came with the samples.

        Ocean leaves one on a SampleSet, whether or not it has been applied.
        """
        info, problem = record.info or {}, self._problem
        embedding = info.get("embedding_context", {}).get("embedding")
        if embedding is not None:
            is_applied = set(embedding) == set(record.labels)
            is_applied |= set(problem.variables) == set(record.labels)
            return None if is_applied else chains.copies_in(embedding, problem)
        width = len(record.labels)
        if "timing" in info and width > len(problem.variables) and width > problem.qubo.size:
            self._notes[
                "These reads of a QPU have more columns than the problem has variables. If they "
                "are of its qubits, pass their embedding."
            ] = None
        return None

    def _weighted(self, rows: Any, weights: Weights | None, usage: Usage) -> Batch:
        self._kinds.add(weights is None or weights.are_reads)
        rows = np.ascontiguousarray(rows, dtype=np.uint8)
        if weights is None:
            return Batch(rows, usage=usage)
        if weights.note:
            self._notes[weights.note] = None
        counts = weights.values if weights.are_reads else np.rint(weights.values * CERTAINTY)
        return Batch(rows, counts, usage)


def _parts(samples: Any) -> list[Any]:
    if not isinstance(samples, list | tuple):
        return [samples]
    if not samples:
        raise InputError("samples is empty; pass at least one SampleSet, dict of counts or file")
    are_reads = are_bitstrings(samples) and not os.path.exists(samples[0])
    is_whole = are_reads or objects.is_matrix(samples) or objects.is_labelled(samples)
    return [samples] if is_whole else list(samples)
