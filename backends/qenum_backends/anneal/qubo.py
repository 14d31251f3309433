"""Simulated annealing of any QUBO, one flip at a time. It can stop at an excited state."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Quadratic
from qenum_backends.anneal.bits import STRIDE, below, key_of, noise, scramble, stream_of
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial
from qenum_backends.anneal.temperatures import extremes, largest_flip, schedule
from qenum_backends.compiling import kernel


class Couplings(NamedTuple):
    """Weights as dense rows or, if ``dense`` is empty, as sparse ones."""

    linear: NDArray[Any]
    dense: NDArray[Any]
    starts: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[Any]


def couplings_of(form: Quadratic, dtype: type, *, allow_dense: bool = True) -> Couplings:
    matrix = form.couplings().astype(dtype)
    dense: NDArray[Any] = np.zeros((0, 0), dtype=dtype)
    if allow_dense and form.size**2 * np.dtype(dtype).itemsize < 48 * matrix.nnz:
        dense, matrix = matrix.toarray(), matrix[:0]
    starts, neighbours = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32)
    return Couplings(form.linear.astype(dtype), dense, starts, neighbours, matrix.data)


class QuboSearch(Search):
    """Single flips on a QUBO.

    With ``thermal``, a read ends at a random temperature and returns the state it is then in. That
    reaches the excited states that a user's own test may ask for. Otherwise this search only
    resumes the runs of qenum 0.1.0, whose reads must stay alike.
    """

    name = "qubo"
    fewest_sweeps = 16
    spare_nanoseconds = 1.5e7

    def __init__(self, qubo: Quadratic, *, thermal: bool) -> None:
        self._form = form = qubo.to_binary()
        self._thermal, self._reach = thermal, largest_flip(form)
        dtype: type = np.float64
        if form.integral:  # Narrow fields update more at a time.
            dtype = np.int16 if self._reach < 2**15 else np.int64
        self._couplings, self._noise = couplings_of(form, dtype), noise(form.size)
        self.width = form.size
        updates = self._couplings.dense.nbytes / 32 + len(self._couplings.weights)
        self.sweep_nanoseconds = 20 + 3 * form.size + 0.1 * updates

    def fit(self, trial: Trial) -> list[Settings]:
        hot, cold = extremes(self._form)
        return [{"temperatures": [hot, hot, cold, cold]}]

    def costs(self, rows: Rows) -> NDArray[Any]:
        return self._form.evaluate(rows)[0]

    def filler(self, settings: Settings) -> Fill:
        temperatures = schedule(settings["temperatures"], settings["sweeps"])
        tie = 0.0 if self._form.integral else 1e-10 * self._reach
        return functools.partial(
            _fill, self._couplings, temperatures, self._noise, tie, self._thermal
        )


@kernel
def _fill(
    couplings: Couplings,
    temperatures: NDArray[np.float64],
    thresholds: NDArray[np.float32],
    tie: float,
    thermal: bool,
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    linear, dense, starts, neighbours, weights = couplings
    size = np.uint64(len(linear))
    fields = linear.copy()
    steps = np.ones(len(linear), dtype=linear.dtype)  # What a flip adds to each bit: +1 or -1.
    descent = np.full(len(linear), -1, dtype=np.float32)
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        state = best_rank = scramble(stream)
        for site in range(size):
            fields[site], steps[site] = linear[site], 1
        energy = best = linear[:0].sum()
        stream += STRIDE
        sweeps = below(scramble(stream), len(temperatures) + 1) if thermal else len(temperatures)

        # Sweep -1 makes the random start. Those past the schedule descend to a local minimum.
        sweep, moved = -2, True
        while (sweep := sweep + 1) < sweeps or (moved and not thermal):
            stream += STRIDE
            draws = thresholds[below(scramble(stream), len(thresholds) - len(linear)) :]
            temperature = temperatures[min(sweep, len(temperatures) - 1)]
            if sweep >= sweeps:
                draws, temperature = descent, tie
            moved = sweep < sweeps
            for site in range(size):
                step = steps[site]
                change = step * fields[site]
                if sweep < 0:
                    stream += STRIDE
                    if below(scramble(stream), 2):
                        continue
                elif change >= temperature * draws[site]:
                    continue
                steps[site], moved = -step, True
                energy += change
                state += key_of(site) * np.uint64(np.int64(step))
                if len(dense):
                    for other in range(size):
                        fields[other] += step * dense[site, other]
                else:
                    for term in range(starts[site], starts[site + np.uint64(1)]):
                        fields[neighbours[term]] += step * weights[term]

            better = sweep < 0 or thermal or energy - best < -tie
            if better or (energy - best <= tie and scramble(state) < best_rank):
                best, best_rank = energy, scramble(state)
                for site in range(size):
                    row[site] = steps[site] < 0
