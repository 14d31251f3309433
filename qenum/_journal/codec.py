"""Batch summaries and paid reads as the columns of the ``batches`` table."""

import dataclasses
import io
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._backends.contract import Batch, Usage
from qenum._errors import Damaged
from qenum._journal.encodings import states_from
from qenum._problems.states import number
from qenum._summary import BatchSummary, Breaks, ByTilt, Parents, Repairs
from qenum_calibration.dependence import Repeats, Signature


def encode_summary(
    summary: BatchSummary, known: dict[bytes, int], denominator: int
) -> tuple[str, bytes]:
    """The ``summary`` and ``solutions`` columns. A state is written out once, then numbered."""
    before = len(known)
    numbers = number(summary.states, known)
    seen, first = np.unique(numbers, return_index=True)
    new = b"".join(summary.states[position] for position in first[seen >= before])
    fields = {
        "reads": summary.reads,
        "feasible": summary.feasible,
        "distinct": summary.distinct,
        "levels": summary.levels,
        "repeats": summary.repeats,
        "signatures": summary.signatures,
        "flaw": summary.flaw,
        "denominator": denominator,
        "effort": summary.effort,
        "parents": summary.parents is not None,
        **dataclasses.asdict(summary.usage),
    }
    if summary.breaks is not None:
        fields["breaks"] = summary.breaks
    if (repairs := summary.repairs) is not None:
        fields["repairs"] = [*repairs[:-1], [state.hex() for state in repairs.control_states]]
    if summary.by_tilt is not None:
        fields["tilts"] = summary.by_tilt.reads
    if summary.place:
        fields["place"] = summary.place
    solutions = _arrays(
        np.frombuffer(new, dtype=np.uint8),
        _narrow(numbers),
        _narrow(summary.counts),
        _storable(summary.costs),
        _storable(summary.errors),
        *_parent_arrays(summary.parents),
        *([] if summary.by_tilt is None else [_narrow(summary.by_tilt.counts)]),
    )
    return json.dumps(fields), solutions


def decode_summary(
    fields: dict[str, Any], solutions: bytes, known: list[bytes], width: int
) -> BatchSummary:
    kinds = ["u", "u", "u", "ifS", "ifS"] + ["u", "iS", "u"] * fields.get("parents", False)
    kinds += ["u"] * ("tilts" in fields)
    new, numbers, counts, costs, errors, *parents = _from_arrays(solutions, kinds)
    by_tilt = _by_tilt(fields["tilts"], counts, *parents[2:]) if "tilts" in fields else None
    size, data = (width + 7) // 8, new.tobytes()
    unseen = max(int(numbers.max()) + 1 - len(known), 0) if len(numbers) else 0
    if len(data) != unseen * size or len({a.shape for a in (numbers, counts, costs, errors)}) > 1:
        raise Damaged("a batch's solutions do not fit those before it")
    if counts.sum() > fields["feasible"]:
        raise Damaged("a batch's reads do not add up")
    known += [data[i * size : (i + 1) * size] for i in range(unseen)]
    return BatchSummary(
        reads=fields["reads"],
        feasible=fields["feasible"],
        distinct=fields["distinct"],
        states=[known[i] for i in numbers.tolist()],
        costs=_restored(costs),
        errors=_restored(errors),
        counts=counts.astype(np.int64),
        levels=[(cost, reads) for cost, reads in fields["levels"]],
        repeats=None if fields["repeats"] is None else Repeats(*fields["repeats"]),
        signatures=[Signature(*signature) for signature in fields["signatures"]],
        usage=_usage(fields),
        flaw=fields["flaw"],
        effort=fields.get("effort", 0),
        parents=_parents(size, *parents[:3]) if parents else None,
        breaks=fields.get("breaks") and Breaks(*fields["breaks"]),
        repairs=fields.get("repairs") and _repairs(width, *fields["repairs"]),
        by_tilt=by_tilt,
        place=fields.get("place", 0),
    )


def encode_reads(batch: Batch) -> bytes:
    """The ``paid_reads`` column."""
    absent = np.zeros(0, dtype=np.uint8)
    optional = [absent if each is None else each for each in (batch.counts, batch.raw)]
    return _arrays(batch.rows, *optional, *([] if batch.tilts is None else [batch.tilts]))


def decode_reads(summary: str, paid_reads: bytes) -> Batch:
    fields = json.loads(summary)
    kinds = ["u", "iu", "biuf"] + ["i"] * ("tilts" in fields)
    rows, counts, raw, *tilts = _from_arrays(paid_reads, kinds)
    weights, qubits = (each if each.size else None for each in (counts, raw))
    try:
        return Batch(rows, weights, _usage(fields), qubits, tilts=tilts[0] if tilts else None)
    except ValueError as error:
        raise Damaged(str(error)) from None


def _parent_arrays(parents: Parents | None) -> list[NDArray[Any]]:
    if parents is None:
        return []
    states = {state: position for position, state in enumerate(parents.lowest)}
    sample = _narrow(number(parents.sample, states))
    return [np.frombuffer(b"".join(states), dtype=np.uint8), _storable(parents.costs), sample]


def _parents(size: int, packed: NDArray[Any], costs: NDArray[Any], sample: NDArray[Any]) -> Parents:
    count = max(costs.size, int(sample.max()) + 1 if sample.size else 0)
    if packed.nbytes != count * size or not costs.ndim == sample.ndim == 1:
        raise Damaged("a batch's low reads do not fit the problem")
    data = packed.tobytes()
    states = [data[i * size : (i + 1) * size] for i in range(count)]
    return Parents(states[: len(costs)], _restored(costs), [states[i] for i in sample.tolist()])


def _by_tilt(
    reads: list[int], totals: NDArray[Any], sample: NDArray[Any], counts: NDArray[Any]
) -> ByTilt:
    fits = counts.shape == (len(reads), totals.size) and sample.size == sum(reads)
    if not fits or (counts.sum(axis=0) != totals).any() or (counts.sum(axis=1) > reads).any():
        raise Damaged("a batch's tilts do not add up")
    return ByTilt(reads, counts.astype(np.int64))


def _repairs(width: int, raw: Any, repaired: Any, control: Any, states: list[str]) -> Repairs:
    return Repairs(raw, repaired, control, states_from(states, width))


def _usage(fields: dict[str, Any]) -> Usage:
    return Usage(fields["qpu_seconds"], fields["job_id"], fields["discarded"])


def _narrow(values: NDArray[np.int64]) -> NDArray[Any]:
    return values.astype(np.min_scalar_type(values.max(initial=0)))


def _storable(values: NDArray[Any]) -> NDArray[Any]:
    """Integers beyond int64 as their digits, since an array of objects would be a pickle."""
    return np.array(list(map(str, values)), dtype="S") if values.dtype == object else values


def _restored(values: NDArray[Any]) -> NDArray[Any]:
    return np.array(list(map(int, values)), dtype=object) if values.dtype.kind == "S" else values


def _arrays(*arrays: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), 1)


def _from_arrays(blob: bytes, kinds: list[str]) -> list[NDArray[Any]]:
    """The arrays in a column. ``kinds`` has the kinds of dtype that each array may have."""
    try:
        stream = io.BytesIO(zlib.decompress(blob))
        arrays = [np.load(stream, allow_pickle=False) for _ in kinds]
    except (zlib.error, ValueError, EOFError, TypeError):
        raise Damaged("a batch's arrays cannot be read") from None
    if any(array.dtype.kind not in kind for array, kind in zip(arrays, kinds, strict=True)):
        raise Damaged("a batch's arrays are of the wrong types")
    return arrays
