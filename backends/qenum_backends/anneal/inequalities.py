"""Simulated annealing under linear constraints, clauses among them, with no slack variables."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Inequalities
from qenum_backends.anneal.bits import STRIDE, below, key_of, noise, scramble, stream_of
from qenum_backends.anneal.constraints import Columns, columns_of
from qenum_backends.anneal.qubo import Couplings, couplings_of
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.temperatures import largest_flip
from qenum_backends.compiling import kernel

_CYCLE = 256
"""Sweeps between reheats. Many short anneals in one read visit more clusters than a long one."""


class InequalitySearch(Search):
    """Anneals on the constraints themselves, with no slack variables."""

    name = "inequalities"
    fewest_sweeps = 16
    spare_nanoseconds = 2e8

    def __init__(self, problem: Inequalities) -> None:
        self._columns, terms = columns_of(problem), problem.matrix.nnz
        reach = largest_flip(problem.cost)
        self._has_cost, self._given, self._unit = reach > 0, problem.cost, reach or 1
        cost = problem.cost.scaled(1 / self._unit)
        self._cost = couplings_of(cost, np.float64, allow_dense=False)
        self.width, self._noise = cost.size, noise(cost.size)
        self.sweep_nanoseconds = 20 + 6 * cost.size + 2 * terms + 0.2 * len(cost.weights)

    def fit(self, trial: Trial) -> list[Settings]:
        """Inverse temperatures for a unit of violation, and for the largest change in cost."""
        if not self._has_cost:
            return [{"violation": [beta / 2, beta], "cost": [1, 1]} for beta in (4, 6, 9)]
        return [
            {"violation": [1, beta * penalty], "cost": [1 / penalty, beta]}
            for beta in (8, 32, 128)
            for penalty in (0.25, 0.7, 2)
        ]

    def as_warm_as(self, other: Inequalities, settings: Settings) -> Settings:
        """From the settings for another cost. If it has none, 1 weighs as a violation does."""
        unit = largest_flip(other.cost)
        betas = settings["cost" if unit else "violation"]
        return {**settings, "cost": [beta * self._unit / (unit or 1) for beta in betas]}

    def filler(self, settings: Settings) -> Fill:
        sweeps = settings["sweeps"]
        cycle = min(sweeps, max(_CYCLE, sweeps // 16))
        violation, cost = (
            np.resize(np.geomspace(hot, cold, cycle), sweeps)
            for hot, cold in (settings["violation"], settings["cost"])
        )
        model = self._columns, self._cost, ceiling_in(settings) / self._unit
        return functools.partial(_fill, *model, violation, cost, self._noise)

    def costs(self, rows: Rows) -> NDArray[Any]:
        return self._given.evaluate(rows)[0]

    def heated(self, settings: Settings, factor: float) -> Settings:
        return {**settings, "cost": [beta / factor for beta in settings["cost"]]}


@kernel
def _fill(
    columns: Columns,
    cost: Couplings,
    ceiling: float,
    violation_betas: NDArray[np.float64],
    cost_betas: NDArray[np.float64],
    thresholds: NDArray[np.float32],
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    starts, constraints, weights, low, high = columns
    size, one, tie = np.uint64(len(cost.linear)), np.uint64(1), 1e-10
    fields, steps = cost.linear.copy(), np.ones(len(cost.linear))
    sums, excess = np.zeros(len(low)), np.zeros(len(low))
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        state = best_rank = scramble(stream)
        for site in range(size):
            fields[site], steps[site] = cost.linear[site], 1
        energy, best, broken = 0.0, np.inf, 0
        for c in range(len(low)):
            sums[c], excess[c] = 0, max(low[c], -high[c], 0)
            broken += excess[c] > 0
        if not broken:
            best, best_rank = max(energy, ceiling), scramble(state)

        for sweep in range(-1, len(cost_betas)):
            stream += STRIDE
            draws = thresholds[below(scramble(stream), len(thresholds) - len(fields)) :]
            for site in range(size):
                step = steps[site]
                if sweep < 0:  # The random start.
                    stream += STRIDE
                    if below(scramble(stream), 2):
                        continue
                else:
                    harm = 0.0
                    for term in range(starts[site], starts[site + one]):
                        c = constraints[term]
                        moved = sums[c] + step * weights[term]
                        harm += max(low[c] - moved, moved - high[c], 0) - excess[c]
                    change = violation_betas[sweep] * harm + cost_betas[sweep] * step * fields[site]
                    if change >= draws[site]:
                        continue

                steps[site] = -step
                energy += step * fields[site]
                state += key_of(site) * np.uint64(np.int64(step))
                for term in range(cost.starts[site], cost.starts[site + one]):
                    fields[cost.neighbours[term]] += step * cost.weights[term]
                for term in range(starts[site], starts[site + one]):
                    c = constraints[term]
                    broken -= excess[c] > 0
                    sums[c] += step * weights[term]
                    excess[c] = max(low[c] - sums[c], sums[c] - high[c], 0)
                    broken += excess[c] > 0

                if broken or energy > best + tie:
                    continue
                if max(energy, ceiling) < best - tie or scramble(state) < best_rank:
                    best, best_rank = max(energy, ceiling), scramble(state)
                    for other in range(size):
                        row[other] = steps[other] < 0

        if best == np.inf:  # Nothing feasible: answer with where the walk ended.
            for site in range(size):
                row[site] = steps[site] < 0
