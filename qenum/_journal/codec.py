"""Digests and paid reads as the columns of the ``batches`` table."""

import dataclasses
import io
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._backends.contract import Batch, Usage
from qenum._digest import Digest
from qenum._problems.states import number
from qenum_calibration.dependence import Repeats, Signature


def encode_digest(digest: Digest, known: dict[bytes, int]) -> tuple[str, bytes]:
    """The ``summary`` and ``solutions`` columns. A state is written out once, then numbered."""
    before = len(known)
    numbers = number(digest.states, known)
    seen, first = np.unique(numbers, return_index=True)
    new = b"".join(digest.states[position] for position in first[seen >= before])
    summary = {
        "reads": digest.reads,
        "feasible": digest.feasible,
        "distinct": digest.distinct,
        "levels": digest.levels,
        "repeats": digest.repeats,
        "signatures": digest.signatures,
        "flaw": digest.flaw,
        **dataclasses.asdict(digest.usage),
    }
    solutions = _arrays(
        np.frombuffer(new, dtype=np.uint8),
        _narrow(numbers),
        _narrow(digest.counts),
        digest.costs,
        digest.slacks,
    )
    return json.dumps(summary), solutions


def decode_digest(summary: str, solutions: bytes, known: list[bytes], width: int) -> Digest:
    fields = json.loads(summary)
    new, numbers, counts, costs, slacks = _from_arrays(solutions)
    size, data = (width + 7) // 8, new.tobytes()
    unseen = int(numbers.max()) + 1 - len(known) if len(numbers) else 0
    known += [data[i * size : (i + 1) * size] for i in range(unseen)]
    return Digest(
        reads=fields["reads"],
        feasible=fields["feasible"],
        distinct=fields["distinct"],
        states=[known[i] for i in numbers.tolist()],
        costs=costs,
        slacks=slacks,
        counts=counts.astype(np.int64),
        levels=[(cost, reads) for cost, reads in fields["levels"]],
        repeats=None if fields["repeats"] is None else Repeats(*fields["repeats"]),
        signatures=[Signature(*signature) for signature in fields["signatures"]],
        usage=_usage(fields),
        flaw=fields["flaw"],
    )


def encode_reads(batch: Batch) -> bytes:
    """The ``paid_reads`` column."""
    absent = np.zeros(0, dtype=np.uint8)
    return _arrays(batch.rows, *(absent if a is None else a for a in (batch.counts, batch.raw)))


def decode_reads(summary: str, paid_reads: bytes) -> Batch:
    rows, counts, raw = _from_arrays(paid_reads)
    usage = _usage(json.loads(summary))
    return Batch(rows, counts if counts.size else None, usage, raw if raw.size else None)


def _usage(fields: dict[str, Any]) -> Usage:
    return Usage(fields["qpu_seconds"], fields["job_id"], fields["discarded"])


def _narrow(values: NDArray[np.int64]) -> NDArray[Any]:
    return values.astype(np.min_scalar_type(values.max(initial=0)))


def _arrays(*arrays: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), 1)


def _from_arrays(blob: bytes) -> list[NDArray[Any]]:
    data = zlib.decompress(blob)
    stream, arrays = io.BytesIO(data), []
    while stream.tell() < len(data):
        arrays.append(np.load(stream, allow_pickle=False))
    return arrays
