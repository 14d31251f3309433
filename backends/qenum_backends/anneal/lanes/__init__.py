"""Simulated annealing of a sparse QUBO, with 64 reads in the lanes of each vector.

Every lane has its own start, its own thresholds and its own order among equal states. A step reads
its thresholds from a random window of a shuffled table, so no two lanes have the same entry.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.integers import NO_CEILING, Integers
from qenum_backends.anneal.lanes import kernels
from qenum_backends.anneal.lanes.steps import Best, Model
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.temperatures import fitted, stages, thresholds
from qenum_backends.compiling import kernel
from qenum_backends.vectors import LANES, aligned

_REPLICAS, _FEWEST_TEMPERED = 8, 3000


class LaneSearch(Search):
    """Single flips on a sparse QUBO, with a read in each lane of a vector."""

    name = "lanes"
    fewest_sweeps, scorings, reads_at_once = 16, 1, LANES
    spare_nanoseconds = 1e6

    def __init__(self, qubo: Integers) -> None:
        self._qubo, self.width = qubo, qubo.form.size
        self.sweep_nanoseconds = self.estimate(qubo)
        matrix = qubo.form.couplings()
        order = np.lexsort((np.diff(matrix.indptr), _colours(matrix.indptr, matrix.indices)))
        matrix = matrix[order][:, order]
        self._model = Model(
            order,
            qubo.form.linear[order].astype(qubo.dtype),
            matrix.indptr.astype(np.uint64),
            matrix.indices.astype(np.uint32),
            matrix.data.astype(qubo.dtype),
            qubo.tie,
            NO_CEILING,
            np.zeros(0, dtype=f"i{min(2 * np.dtype(qubo.dtype).itemsize, 8)}"),
            np.zeros(0, dtype=np.int64),
        )

    @staticmethod
    def estimate(qubo: Integers) -> float:
        loads = 6 * qubo.form.size + 2 * len(qubo.form.weights)
        return 0.5 + 0.009 * loads * np.dtype(qubo.dtype).itemsize

    def fit(self, trial: Trial) -> list[Settings]:
        return fitted(self._qubo.form, trial)

    def alternatives(self, settings: Settings) -> list[Settings]:
        """The same settings with parallel tempering.

        Tempering is slow to start, but it gets out of valleys that trap an anneal.
        """
        if "replicas" in settings or settings["sweeps"] < _FEWEST_TEMPERED:
            return []
        return [{**settings, "replicas": _REPLICAS}]

    def filler(self, settings: Settings) -> Fill:
        dtype, replicas = self._qubo.dtype, settings.get("replicas", 1)
        model = self._model._replace(ceiling=self._qubo.scaled(ceiling_in(settings)))
        if replicas == 1:
            run = functools.partial(kernels.anneal, model, *stages(settings, dtype))
        else:
            _, warm, cool, _ = settings["temperatures"]
            ladder = np.geomspace(warm, min(cool, warm / 2), replicas)
            tables = thresholds(ladder, dtype), thresholds(1 / np.diff(1 / ladder), np.int64)
            rounds = 1 + settings["sweeps"] // (replicas * kernels.SWEEPS_BETWEEN_SWAPS)
            run = functools.partial(kernels.temper, model, *tables, rounds)
        return functools.partial(self._fill, run, replicas)

    def costs(self, rows: Rows) -> NDArray[np.float64]:
        return self._qubo.costs(rows)

    def _fill(self, run: Callable[..., None], replicas: int, *arguments: Any) -> None:
        states = aligned((1 + replicas, self.width, LANES), self._qubo.dtype)
        ranks, salts = aligned((2, LANES), np.int32)
        costs, keys = aligned(LANES, np.int64), np.zeros(self.width, dtype=np.int16)
        best = Best(states[0], costs, ranks, keys, salts, aligned(LANES, self._qubo.dtype))
        run(states[1:], best, *arguments)


@kernel
def _colours(starts: NDArray[Any], neighbours: NDArray[Any]) -> NDArray[np.int64]:
    """A colouring of the sites.

    Sites of one colour are not coupled, so the processor can work on several at a time.
    """
    colours = np.full(len(starts) - 1, len(starts) - 1)
    taken_for = np.full(len(starts), -1)
    for site in range(len(colours)):
        for term in range(starts[site], starts[site + 1]):
            taken_for[colours[neighbours[term]]] = site
        colours[site] = 0
        while taken_for[colours[site]] == site:
            colours[site] += 1
    return colours
