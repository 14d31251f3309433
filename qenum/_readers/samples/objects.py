"""Reads as dimod, Qiskit, pandas and NumPy hold them. None of the others is imported for it."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import dimod
import numpy as np

from qenum._backends.contract import Usage
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem
from qenum._readers.samples import counts
from qenum._readers.samples.records import Bitstrings, Columns, Record, Weights

COUNT_NAMES = ("num_occurrences", "count", "counts", "shots")


def records_in(held: Any, problem: Problem) -> list[Record]:
    """One for each batch. A Qiskit result has a batch for each of its circuits."""
    if isinstance(held, dimod.SampleSet):
        return [_from_sampleset(held)]
    if isinstance(held, Mapping) and held.get("type") == "SampleSet":
        return [_from_sampleset(dimod.SampleSet.from_serializable(held))]
    if isinstance(held, Mapping):
        return [counts.from_counts(held, problem)]
    if isinstance(held, list | tuple) and held and counts.are_bitstrings(held):
        return [counts.from_states(held, None, problem)]
    if isinstance(held, np.ndarray) or is_matrix(held):
        return [from_matrix(held)]
    if hasattr(held, "columns") and hasattr(held, "to_numpy"):
        return [_from_dataframe(held, problem)]
    if (registers := _bit_arrays(held)) is not None:
        return [_from_bit_arrays(registers)]
    if not (parts := _parts_of(held)):
        raise InputTypeError(
            f"cannot read samples from {'an empty' if parts == [] else 'a'} "
            f"{type(held).__name__}. Pass a dimod SampleSet, Qiskit's counts or result, a "
            "DataFrame, an array with a row for each read, a path, or a list of these"
        )
    return [record for part in parts for record in records_in(part, problem)]


def is_matrix(held: Any) -> bool:
    rows = held if isinstance(held, list | tuple) else ()
    return bool(rows) and all(
        isinstance(row, list | tuple | np.ndarray) and len(row) and isinstance(row[0], Real)
        for row in rows
    )


def from_matrix(rows: Any) -> Bitstrings:
    is_even = isinstance(rows, np.ndarray) or len(set(map(len, rows))) == 1
    if not is_even or (values := np.asarray(rows)).ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError("an array of samples needs a row of numbers for each read, all as long")
    if len(stray := values[~np.isin(values, (-1, 0, 1))]):
        raise InputError(f"samples must hold 0 and 1, or -1 and +1; found {stray[0]}")
    return Bitstrings([(values > 0).astype(np.uint8)], None, "left")


def _from_sampleset(sampleset: dimod.SampleSet) -> Columns:
    record, info = sampleset.record, sampleset.info  # Every other view of a SampleSet sorts it.
    usage = Usage(info.get("timing", {}).get("qpu_access_time", 0) / 1e6, info.get("problem_id"))
    weights = None if (record.num_occurrences == 1).all() else Weights(record.num_occurrences)
    return Columns(list(sampleset.variables), record.sample, weights, usage, info)


def _from_dataframe(frame: Any, problem: Problem) -> Columns:
    others = [name for name in COUNT_NAMES if name in frame.columns and name not in problem.labels]
    weights = counts.weights_of(frame[others[0]].tolist()) if others else None
    frame = frame.select_dtypes(["number", "bool"])
    known = {*problem.labels, *problem.variables}
    unused = [] if others else [name for name in frame.columns if name not in known]
    return Columns(list(frame.columns), frame.to_numpy(dtype=float), weights, unused=unused)


def _bit_arrays(held: Any) -> list[Any] | None:
    """Of a BitArray, or of the result for one circuit, which has one for each register."""
    data = getattr(held, "data", held)
    registers = list(data.values()) if hasattr(data, "values") else [held]
    return [each for each in registers if hasattr(each, "to_bool_array")] or None


def _from_bit_arrays(registers: list[Any]) -> Bitstrings:
    if shape := registers[0].shape:
        raise InputError(f"the BitArray holds {shape} circuits; pass one of them")
    bits = [register.to_bool_array().astype(np.uint8) for register in reversed(registers)]
    return Bitstrings(bits, None, "right")


def _parts_of(held: Any) -> list[Any] | None:
    if hasattr(held, "get_counts") and hasattr(held, "results"):
        return [held.get_counts(circuit) for circuit in range(len(held.results))]
    if hasattr(held, "quasi_dists"):
        return list(held.quasi_dists)
    if isinstance(held, list | tuple) or type(held).__name__ == "PrimitiveResult":
        return list(held)
    return None
