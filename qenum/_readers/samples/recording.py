"""All the recorded reads of one source, fitted to the problem."""

import contextlib
import math
import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from qenum._arguments import one_of
from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._backends.contract import Batch, Usage
from qenum._errors import InputError
from qenum._problems.base import Problem
from qenum._readers.samples import chains, files, objects
from qenum._readers.samples.counts import are_bitstrings
from qenum._readers.samples.records import Bitstrings, Columns, Record, Weights, measured
from qenum._readers.serialized import understood
from qenum._readers.source import Source
from qenum._records.run import RECORDED, BackendInfo
from qenum_text import counted

BIT_ORDERS = ("left", "right")
CERTAINTY = 2**40
"""The count that stands for a probability of 1."""

_FAR_MORE, _BEYOND_CHANCE = 2, 3
"""As a multiple, and in standard deviations."""


def by_name(samples: Any) -> dict[str, Any] | None:
    """Several sources, if ``samples`` is a dict of them rather than of counts."""
    if not isinstance(samples, Mapping) or samples.get("type") == "SampleSet":
        return None
    values = list(samples.values())
    are_counts = any(isinstance(value, Real | None) for value in values) or not values
    are_counts |= are_bitstrings(list(samples)) and all(str(value).isdecimal() for value in values)
    return None if are_counts else {str(name): held for name, held in samples.items()}


def refuse_without_samples(bit_order: str | None, embedding: Any) -> None:
    if bit_order is not None:
        raise InputError("bit_order says how to read recorded samples; pass those, or leave it out")
    if embedding is not None:
        raise InputError(
            "this embedding is for reading recorded samples. To draw with one, pass it to the "
            "backend: get_backend('dwave', embedding=...)"
        )


class Recording:
    """Read at once, so that a bad file is refused before anything is drawn or searched for.

    Attributes:
        batches: One for each file, SampleSet or circuit.
        has_reads: False for probabilities, whose counts are shares of ``CERTAINTY``.
    """

    def __init__(
        self, samples: Any, problem: Problem, bit_order: str | None = None, embedding: Any = None
    ) -> None:
        self._problem = problem
        self._first = None if bit_order is None else one_of("bit_order", bit_order, BIT_ORDERS)
        self._copies = None if embedding is None else chains.copies_in(embedding, problem)
        self._qubits = [q for copy in self._copies or () for chain in copy.values() for q in chain]
        self.batches: list[Batch] = []
        self._unlabelled: list[tuple[Batch, str]] = []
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
        order = {"bit_order": self._first} if self._first else {}
        return BackendInfo(RECORDED, {"files": self._files, **order}, notes=list(self._notes))

    def doubt_of_order(self, ceiling: float) -> str | None:
        """If reading the bits from their other end puts far more reads under this cost."""
        if not self._unlabelled or math.isinf(ceiling):
            return None
        hits, mirrored = (
            sum(self._hits(batch.rows[:, ::step], batch, ceiling) for batch, _ in self._unlabelled)
            for step in (1, -1)
        )
        if mirrored <= max(_FAR_MORE * hits, hits + _BEYOND_CHANCE * math.sqrt(hits + mirrored)):
            return None
        (other,) = set(BIT_ORDERS) - {self._unlabelled[0][1]}
        gain = f"{mirrored:,} reads would be as good as the best, in place of {hits:,}"
        return (
            f"The bit order looks wrong. With the first variable on the {other}, "
            f"{gain if self.has_reads else 'far more of the probability would be on the best'}. "
            f"Pass bit_order='{other}', or --bit-order {other}."
        )

    def _hits(self, rows: Rows, batch: Batch, ceiling: float) -> int:
        rows = np.ascontiguousarray(rows[:, : len(self._problem.variables)])
        feasible, costs, slacks = self._problem.assess(rows)
        hit = feasible & under(ceiling, costs, slacks)
        return int(hit.sum() if batch.counts is None else batch.counts[hit].sum())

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
                rows = measured(record.registers, self._problem)[:, ::step]
                batch = self._weighted(rows, record.weights, Usage())
                self._unlabelled.append((batch, first))
                return batch
            bits = np.hstack(record.registers)[:, ::step]
            record = Columns(range(bits.shape[1]), bits, record.weights)
        if not len(record.values):
            return self._weighted(np.zeros((0, len(self._problem.variables))), None, record.usage)
        self._notes |= dict.fromkeys(record.doubts)
        if copies := self._copies or self._own_embedding(record):
            record = chains.unembedded(record, copies)
        rows = self._problem.encode(record.labels, record.values)
        return self._weighted(rows, record.weights, record.usage)

    def _own_embedding(self, record: Columns) -> list[chains.Chains] | None:
        """Ocean leaves one on a SampleSet, whether or not it has been applied."""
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
