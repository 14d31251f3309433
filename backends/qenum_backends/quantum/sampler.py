"""Reads from a simulated anneal. Each connected part of the model is annealed and read alone."""

import copy
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from qenum.plugin import Batch, Footprint, InputError, Problem, Quadratic, Sampler, Setup, Tilter
from qenum_backends.quantum.evolution import BLOCK_QUBITS, Anneal
from qenum_backends.threads import Threads

_MOST_QUBITS, _BYTES_PER_STATE = 26, 32
_MOST_STEPS = 10**7
_BATCH_SECONDS, _MOST_TILTS = 0.3, 16
_READ_SECONDS = 3e-8
"""For each qubit, once the odds are known."""


class _Part(NamedTuple):
    """Some columns of the QUBO, and the places of their couplings."""

    columns: NDArray[np.intp]
    couplings: NDArray[np.intp]

    def of(self, qubo: Quadratic) -> Quadratic:
        ends = (each[self.couplings] for each in (qubo.heads, qubo.tails))
        heads, tails = (np.searchsorted(self.columns, each).astype(np.int32) for each in ends)
        weights = qubo.weights[self.couplings]
        return Quadratic(qubo.linear[self.columns], heads, tails, weights, qubo.spin)


class QuantumSampler(Sampler):
    """Draws from one QUBO, whose odds it keeps, or from its tilted forms in turn."""

    notes = ("Simulated: these reads came from an ideal quantum anneal, not from a QPU.",)

    def __init__(self, qubo: Quadratic, anneal: Anneal, threads: int | None) -> None:
        self._qubos, self._anneal, self._threads = [qubo], anneal, threads
        self._parts = _parts_of(qubo)
        models = [part.of(qubo) for part in self._parts]
        _check_within_reach(models, anneal)
        self._seconds = sum(map(anneal.seconds, models))
        self._kept: dict[int, NDArray[np.float64]] | None = {}
        self.read_seconds, self.footprint = _READ_SECONDS * qubo.size, Footprint(qubo.size)

    def tilter(self, setup: Setup) -> Tilter:
        return _QuantumTilter(self, int(np.clip(_BATCH_SECONDS / self._seconds, 1, _MOST_TILTS)))

    def under(self, qubos: list[Quadratic]) -> "QuantumSampler":
        other = copy.copy(self)
        other._qubos, other._kept, other.min_reads = qubos, None, 1
        other.read_seconds = self._seconds / _QuantumTilter.min_reads
        return other

    def draw(self, reads: int, seed: int) -> Batch:
        qubos, parts = self._qubos[:reads], self._parts
        tilts = np.arange(reads) * len(qubos) // reads
        rows = np.zeros((reads, qubos[0].size), dtype=np.uint8)
        draws = np.random.default_rng(seed).random((len(parts), reads))

        def read(tilt: int, number: int) -> None:
            totals = self._totals(qubos[tilt], number, threads)
            own, columns = np.flatnonzero(tilts == tilt), parts[number].columns
            states = np.searchsorted(totals, draws[number, own] * totals[-1], side="right")
            rows[np.ix_(own, columns)] = states[:, None] >> np.arange(len(columns)) & 1

        def read_small(first: int, last: int) -> None:
            for task in small[first:last]:
                read(*task)

        # Small parts are annealed side by side. A large one needs all the threads, and the memory.
        tasks = list(itertools.product(range(len(qubos)), range(len(parts))))
        small = [task for task in tasks if len(parts[task[1]].columns) <= BLOCK_QUBITS]
        with Threads(self._threads) as threads:
            threads.share(read_small, len(small), 1 if self._kept else 4 * threads.count)
            for task in sorted({*tasks} - {*small}):
                read(*task)
        return Batch(rows, tilts=tilts if self._kept is None else None)

    def _totals(self, qubo: Quadratic, number: int, threads: Threads) -> NDArray[np.float64]:
        """The running total of a part's odds."""
        kept = {} if self._kept is None else self._kept
        if number not in kept:
            odds = self._anneal.odds(self._parts[number].of(qubo), threads)
            kept[number] = np.cumsum(odds, dtype=np.float64)
        return kept[number]


class _QuantumTilter(Tilter):
    min_reads = 3

    def __init__(self, sampler: QuantumSampler, per_batch: int) -> None:
        self._sampler, self.per_batch = sampler, per_batch

    def under(self, problems: Sequence[Problem]) -> Sampler:
        return self._sampler.under([problem.qubo for problem in problems])


def _parts_of(qubo: Quadratic) -> list[_Part]:
    count, labels = csgraph.connected_components(qubo.couplings(), directed=False)

    def grouped(labels: NDArray[np.int32]) -> list[NDArray[np.intp]]:
        ends = np.cumsum(np.bincount(labels, minlength=count))
        return np.split(np.argsort(labels, kind="stable"), ends[:-1])

    return list(map(_Part, grouped(labels), grouped(labels[qubo.heads])))


def _check_within_reach(models: list[Quadratic], anneal: Anneal) -> None:
    if (qubits := max(model.size for model in models)) > _MOST_QUBITS:
        raise InputError(
            f"the model has a connected part of {qubits:,} qubits, and a quantum anneal can be "
            f"simulated on at most {_MOST_QUBITS}. That many take "
            f"{_BYTES_PER_STATE << _MOST_QUBITS >> 30} GiB, and each further one doubles "
            "the memory and the time. Use a smaller model, or the thermal backend 'anneal'"
        )
    if (steps := max(map(anneal.first_steps, models))) > _MOST_STEPS:
        raise InputError(
            f"this anneal would take over {steps:.0e} steps, since time is in the units of the "
            "model's own coefficients. Lower time, or scale the model down"
        )
