"""Simulated annealing of a dense QUBO, with 64 sites of one read in the lanes of each vector.

Few flips are taken, so one comparison passes over many sites, and only a flip updates the fields.
A site that only becomes willing through a flip in its own vector waits for the next sweep, so that
one flip need not wait for the last.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import (
    ONE,
    STRIDE,
    key_of,
    lowest,
    scramble,
    stream_of,
    window_after,
)
from qenum_backends.anneal.integers import Integers
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.temperatures import fitted, stages
from qenum_backends.compiling import inlined, kernel
from qenum_backends.vectors import LANES, aligned, load, mask_of, store, word_of


class DenseSearch(Search):
    """Single flips on a dense QUBO, with its fields in vectors."""

    name = "dense"
    fewest_sweeps, scorings = 16, 2
    spare_nanoseconds = 3e6

    def __init__(self, qubo: Integers) -> None:
        self._qubo, self.width = qubo, qubo.form.size
        self.sweep_nanoseconds = self.estimate(qubo)
        padded = -(-self.width // LANES) * LANES
        self._weights = aligned((self.width, padded), qubo.dtype)
        self._weights[:, : self.width] = qubo.form.couplings().astype(qubo.dtype).toarray()
        # No threshold is above the field of a site that only pads, so it never flips.
        self._linear = np.full(padded, np.iinfo(qubo.dtype).max, dtype=qubo.dtype)
        self._linear[: self.width] = qubo.form.linear

    @staticmethod
    def estimate(qubo: Integers) -> float:
        size = qubo.form.size
        return 20 + size * (0.8 + 0.001 * size * np.dtype(qubo.dtype).itemsize)

    def fit(self, trial: Trial) -> list[Settings]:
        return fitted(self._qubo.form, trial)

    def filler(self, settings: Settings) -> Fill:
        schedule = stages(settings, self._qubo.dtype)
        tie, ceiling = self._qubo.tie, self._qubo.scaled(ceiling_in(settings))
        return functools.partial(_fill, self._linear, self._weights, tie, ceiling, *schedule)

    def costs(self, rows: Rows) -> NDArray[np.float64]:
        return self._qubo.costs(rows)


def _fill(linear: NDArray[Any], *arguments: Any) -> None:
    fields, state, kept = aligned((3, len(linear)), linear.dtype)
    _anneal(fields, state, kept, linear, *arguments)


@kernel
def _anneal(
    fields: NDArray[Any],
    state: NDArray[Any],
    kept: NDArray[Any],
    linear: NDArray[Any],
    weights: NDArray[Any],
    tie: int,
    ceiling: int,
    table: NDArray[Any],
    sweeps: NDArray[np.int64],
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    """Fill the rows with reads.

    ``state`` is a mask. Without AVX-512, making one from bits would cost most of a sweep.
    """
    size, padded = weights.shape
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        digest = best_rank = scramble(stream)
        for place in range(0, padded, LANES):
            stream += STRIDE
            store(state, place, mask_of(state, scramble(stream)))
            store(fields, place, load(linear, place))
        state[size:] = 0
        cost, best, level, sweep = 0, 2**62, 0, 0
        for site in range(size):
            if state[site]:
                cost += fields[site]
                _add(fields, weights, site, 0)

        while True:
            stream += STRIDE
            before, dice = cost, scramble(stream)
            for place in range(0, padded, LANES):
                dice, window = window_after(dice)
                limits, signs = load(table[level], window), load(state, place)
                willing = word_of((load(fields, place) ^ signs) - signs < limits)
                while willing:
                    lane = lowest(willing)
                    site, willing = place + lane, willing & (willing - ONE)
                    sign = state[site]
                    rise = (fields[site] ^ sign) - sign
                    if rise < table[level, window + lane]:
                        cost, digest, state[site] = cost + rise, digest ^ key_of(site), ~sign
                        _add(fields, weights, site, sign)

            value = max(cost, ceiling)
            if value < best - tie or (value <= best + tie and scramble(digest) < best_rank):
                best, best_rank = value, scramble(digest)
                for place in range(0, padded, LANES):
                    store(kept, place, load(state, place))
            if level == len(sweeps) and cost == before:
                break
            sweep += 1
            if level < len(sweeps) and sweep == sweeps[level]:
                level, sweep = level + 1, 0

        for site in range(size):
            row[site] = kept[site] & 1


@inlined
def _add(fields: NDArray[Any], weights: NDArray[Any], site: int, sign: Any) -> None:
    """Adds a site's weights to the fields, or with a ``sign`` of -1 takes them off."""
    for place in range(0, len(fields), LANES):
        row = (load(weights, site * len(fields) + place) ^ sign) - sign
        store(fields, place, load(fields, place) + row)
