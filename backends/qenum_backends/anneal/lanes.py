"""Simulated annealing of a sparse QUBO, with 64 reads in the lanes of each vector.

Every lane has its own start, its own thresholds and its own order among equal states. A step reads
its thresholds from a random window of a shuffled table, so no two lanes have the same entry.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import STRIDE, inlined, kernel, scramble, stream_of, window_after
from qenum_backends.anneal.integers import Integers
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial
from qenum_backends.anneal.temperatures import Thresholds, fitted, thresholds
from qenum_backends.anneal.vectors import (
    LANES,
    Vector,
    aligned,
    like,
    load,
    mask_of,
    store,
    where,
    word_of,
)

_SUMMED_AT_ONCE = 256
"""So many changes in cost fit a type of twice their width."""


class _Model(NamedTuple):
    """By site, which is a variable's place in a sweep. ``wide`` and ``costs`` lend their types."""

    variables: NDArray[np.intp]
    linear: NDArray[Any]
    starts: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[Any]
    tie: int
    wide: NDArray[Any]
    costs: NDArray[np.int64]


class LaneSearch(Search):
    name = "lanes"
    fewest_sweeps, scorings, reads_at_once = 16, 1, LANES
    spare_nanoseconds = 1e6

    def __init__(self, qubo: Integers) -> None:
        self._qubo, self.width = qubo, qubo.form.size
        self.sweep_nanoseconds = self.estimate(qubo)
        matrix = qubo.form.couplings()
        order = np.lexsort((np.diff(matrix.indptr), _colours(matrix.indptr, matrix.indices)))
        matrix = matrix[order][:, order]
        self._model = _Model(
            order,
            qubo.form.linear[order].astype(qubo.dtype),
            matrix.indptr.astype(np.uint64),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(qubo.dtype),
            qubo.tie,
            np.zeros(0, dtype=f"i{min(2 * np.dtype(qubo.dtype).itemsize, 8)}"),
            np.zeros(0, dtype=np.int64),
        )

    @staticmethod
    def estimate(qubo: Integers) -> float:
        loads = 6 * qubo.form.size + 2 * len(qubo.form.weights)
        return 0.5 + 0.009 * loads * np.dtype(qubo.dtype).itemsize

    def fit(self, trial: Trial) -> list[Settings]:
        return fitted(self._qubo.form, trial)

    def filler(self, settings: Settings) -> Fill:
        return functools.partial(_fill, self._model, thresholds(settings, self._qubo.dtype))


def _fill(model: _Model, schedule: Thresholds, seed: int, first: int, rows: Rows) -> None:
    states, kept = aligned((2, len(model.linear), LANES), model.linear.dtype)
    _anneal(model, schedule, states, kept, seed, first, rows)


@kernel
def _colours(starts: NDArray[Any], neighbours: NDArray[Any]) -> NDArray[np.int64]:
    """Sites of one colour are not coupled, so the processor can work on several at a time."""
    colours = np.full(len(starts) - 1, len(starts) - 1)
    taken_for = np.full(len(starts), -1)
    for site in range(len(colours)):
        for term in range(starts[site], starts[site + 1]):
            taken_for[colours[neighbours[term]]] = site
        colours[site] = 0
        while taken_for[colours[site]] == site:
            colours[site] += 1
    return colours


@kernel
def _anneal(
    model: _Model,
    schedule: Thresholds,
    states: NDArray[Any],
    kept: NDArray[Any],
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    """A state is a mask for each site."""
    size, levels = len(model.linear), len(schedule.sweeps)
    keys, salts = np.zeros(size, dtype=np.int16), np.zeros(LANES, dtype=np.int32)
    for start in range(0, len(rows), LANES):
        stream = stream_of(seed, first + start)
        for site in range(size):
            stream += STRIDE
            store(states, site * LANES, mask_of(states, scramble(stream)))
            stream += STRIDE
            keys[site] = scramble(stream)
        for lane in range(LANES):
            stream += STRIDE
            salts[lane] = scramble(stream)

        cost, best, best_rank = like(model.costs, 0), like(model.costs, 2**62), like(salts, 0)
        level = sweep = 0
        while True:
            stream += STRIDE
            dice = scramble(stream)
            change = _sweep(model, schedule.table, level, dice, states)
            cost += change
            as_good = cost <= best + model.tie
            if word_of(as_good):
                rank = _rank(states, keys, salts)
                keep = (cost < best - model.tie) | (as_good & like(model.costs, rank < best_rank))
                best, best_rank = where(keep, cost, best), where(keep, rank, best_rank)
                if word_of(keep):
                    _copy(like(states, keep), states, kept)
            if level == levels and not word_of(change < 0):
                break
            sweep += 1
            if level < levels and sweep == schedule.sweeps[level]:
                level, sweep = level + 1, 0

        for lane in range(min(LANES, len(rows) - start)):
            for site in range(size):
                rows[start + lane, model.variables[site]] = kept[site, lane] & 1


@inlined
def _sweep(
    model: _Model, table: NDArray[Any], level: int, dice: np.uint64, states: NDArray[Any]
) -> Vector:
    """Offers each site a flip, and returns the change in cost."""
    _, linear, starts, neighbours, weights, _, wide, costs = model
    size, row, one = np.uint64(len(linear)), level * table.shape[1], np.uint64(1)
    change = like(costs, 0)
    for first in range(np.uint64(0), size, np.uint64(_SUMMED_AT_ONCE)):
        part = like(wide, 0)
        for site in range(first, min(first + np.uint64(_SUMMED_AT_ONCE), size)):
            field = like(states, linear[site])
            for term in range(starts[site], starts[site + one]):
                field += load(states, neighbours[term] * LANES) & weights[term]
            place = np.int64(site) * LANES
            state = load(states, place)
            rise = (field ^ state) - state
            dice, window = window_after(dice)
            flips = rise < load(table, row + window)
            store(states, place, state ^ flips)
            part += like(wide, rise & flips)
        change += like(costs, part)
    return change


@inlined
def _rank(states: NDArray[Any], keys: NDArray[np.int16], salts: NDArray[np.int32]) -> Vector:
    digest = like(keys, 0)
    for site in range(len(keys)):
        digest += like(keys, load(states, site * LANES)) & keys[site]
    rank = like(salts, digest) + load(salts, 0)
    rank = (rank ^ (rank >> 16)) * 0x7FEB352D
    rank = (rank ^ (rank >> 15)) * 0x846CA68B
    return rank ^ (rank >> 16)


@inlined
def _copy(lanes: Vector, states: NDArray[Any], kept: NDArray[Any]) -> None:
    for place in range(0, states.size, LANES):
        store(kept, place, where(lanes, load(states, place), load(kept, place)))
