"""Does a backend keep the contract?"""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import cloudpickle
import dimod
import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._backends.contract import Backend, Batch, Sampler, Setup
from qenum._backends.registry import as_backend
from qenum._problems.base import Problem
from qenum._problems.convert import from_model
from qenum._provenance import recordable

_READS = 1000
# Unsortable and out of order, since SDKs reorder the labels that they can sort.
_LABELS = (["z", "a", "m", "b"], [("x", 1), 7, "7", 0])
# Together these tell every order of the columns from every other.
_OPTIMA = ([1, 1, 0, 0], [1, 0, 1, 0])


def check_backend(backend: Any, *, reproducible: bool | None = None) -> None:
    """Raise ``AssertionError``, naming the fault, unless a backend keeps the contract.

    It draws some 10,000 reads, outside any budget: point a paid backend at a stand-in. It checks
    wiring, not fairness; for that, use :func:`qenum.audit`.

    Args:
        backend: A name, a backend or a dimod sampler.
        reproducible: Whether a seed should repeat its batch. By default, unless it is paid.
    """
    backend = as_backend(backend)
    for labels in _LABELS:
        for optimum, vartype in zip(_OPTIMA, ("BINARY", "SPIN"), strict=True):
            _check_columns(backend, labels, optimum, vartype)
    for qubo in ({}, {("only", "only"): -1}, {("free", "free"): 0}):
        problem = from_model(qubo)
        with _prepared(backend, problem) as sampler:
            _expect(len(_rows(sampler, problem, 1, 1)) > 0, f"one read of {qubo} gave none")
    _check_randomness(backend, not backend.paid if reproducible is None else reproducible)


def _check_columns(backend: Backend, labels: list[Any], optimum: list[int], vartype: str) -> None:
    fields = {label: 1 - 2 * bit for label, bit in zip(labels, optimum, strict=True)}
    problem = from_model(dimod.BinaryQuadraticModel(fields, {}, 0, vartype))
    with _prepared(backend, problem) as sampler:
        shares = _rows(sampler, problem, _READS, 1)[:, : len(labels)].mean(axis=0)
    wanted = [optimum[labels.index(label)] for label in problem.variables]
    _expect(
        bool((np.abs(shares - wanted) < 0.45).all()),
        f"the optimum of a {vartype} model over {labels} is {wanted}, but the columns average "
        f"{shares.round(2).tolist()}. Check the column order, the bit order, and that 1 is spin +1",
    )


def _check_randomness(backend: Backend, reproducible: bool) -> None:
    problem = from_model(dimod.BinaryQuadraticModel.from_ising({}, {"ab": 1, "bc": 1, "ac": 1}))
    with _prepared(backend, problem) as sampler:
        first, second = (_rows(sampler, problem, _READS, seed) for seed in (7, 8))
        _expect(not _overlap(first, second), "two seeds gave the same or overlapping reads")
        settings = json.loads(json.dumps(recordable(sampler.settings)))
        if reproducible:
            again = _rows(sampler, problem, _READS, 7)
            _expect(np.array_equal(first, again), "one seed gave two different batches")
            copy = cloudpickle.loads(cloudpickle.dumps(sampler))
            again = _rows(copy, problem, _READS, 7)
            _expect(np.array_equal(first, again), "a pickled sampler gave another batch")
    with _prepared(backend, problem, settings) as resumed:
        _expect(recordable(resumed.settings) == settings, "the settings changed on resuming")


@contextlib.contextmanager
def _prepared(backend: Backend, problem: Problem, frozen: Any = None) -> Iterator[Sampler]:
    sampler = backend.prepare(problem, Setup(seed=1, frozen=frozen))
    _expect(isinstance(sampler, Sampler), "prepare must return a qenum.plugin.Sampler")
    with contextlib.closing(sampler):
        yield sampler


def _rows(sampler: Sampler, problem: Problem, reads: int, seed: int) -> Rows:
    batch = sampler.draw(min(reads, sampler.max_reads), seed)
    _expect(isinstance(batch, Batch), "draw must return a qenum.plugin.Batch")
    _expect(batch.flaw is None, f"its reads are not random: {batch.flaw}")
    width, widths = batch.rows.shape[1], {len(problem.variables), problem.qubo.size}
    _expect(width in widths, f"it gave {width} columns for {len(problem.variables)} variables")
    return batch.rows if batch.counts is None else np.repeat(batch.rows, batch.counts, axis=0)


def _overlap(first: Rows, second: Rows) -> bool:
    """Equal as multisets, or sharing a varied stretch, as streams offset by their seeds do."""
    stretch = second[:64]
    varied = (stretch[1:] != stretch[:-1]).any(axis=1).sum() > 24
    same = sorted(map(bytes, first)) == sorted(map(bytes, second))
    return bool(same or (varied and stretch.tobytes() in first.tobytes()))


def _expect(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(f"the backend breaks the contract: {fault}")
