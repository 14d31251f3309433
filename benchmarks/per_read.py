"""Milliseconds per optimal read on one thread: anneal against neal and OpenJij.

Each sampler draws for a fixed time on each instance. Optimal means the best cost that any of them
saw. Tuning and scoring are not timed. One with no hit is given its whole time, and marked ">".
"""

import argparse
import statistics
import time
from collections import Counter
from typing import NamedTuple

import dimod
import networkx as nx
import numpy as np

import common
import instances
import qenum
from qenum.plugin import Batch, Sampler, Setup


class OpenJij(Sampler):
    """Its simulated annealer, with its defaults."""

    def __init__(self, problem):
        import openjij

        self.problem, self.bqm, self.sampler = problem, problem.bqm(), openjij.SASampler()

    def draw(self, reads, seed):
        # Given a seed, it makes every read of a call the same.
        return Batch.from_sampleset(self.sampler.sample(self.bqm, num_reads=reads), self.problem)


def neal(**options):
    return qenum.get_backend("neal", **common.PAPER_RECIPE, **options).prepare


def gaussian(graph, seed):
    rng = np.random.default_rng(seed)
    return dimod.BQM.from_ising({}, {edge: rng.normal() for edge in graph.edges})


def clique_of(shape):
    return lambda seed: qenum.max_clique(common.random_graph(*shape, seed))


OURS = {"anneal": qenum.get_backend("anneal", threads=1).prepare}
QUBO_RIVALS = {"neal": neal(), "OpenJij": lambda problem, setup: OpenJij(problem)}
CLIQUE_RIVALS = {"paper's recipe": neal(), "tuned neal": neal(beta_range=(2.5, 8))}
GROUPS = {
    "sparse": {
        "2D ±J, 256 spins": lambda seed: instances.lattice(16, seed),
        "3D ±J, 216 spins": lambda seed: common.spin_glass(6, seed),
        "Chimera ±1, 288 qubits": lambda seed: instances.chimera(6, seed, (1,)),
        "Chimera ±1, 2 and 4, 200 qubits": lambda seed: instances.chimera(5, seed),
    },
    "dense": {
        "Max-cut, 100 nodes": lambda seed: qenum.max_cut(common.random_graph(100, 0.5, seed)),
        "Dense ±1, 150 spins": lambda seed: dimod.generators.ran_r(1, 150, seed=seed),
        "Dense integers, 250 variables": lambda seed: common.dense_qubo(250, seed),
    },
    "float": {
        "3D Gaussian, 125 spins": lambda seed: gaussian(nx.grid_graph([5] * 3, True), seed),
        "Dense Gaussian, 100 spins": lambda seed: gaussian(nx.complete_graph(100), seed),
        "Dense floats, 200 variables": lambda seed: np.triu(
            np.random.default_rng(seed).normal(size=(200, 200))
        ),
    },
    "cliques": {f"G{shape}": clique_of(shape) for shape in common.GRAPHS},
}


class Drawn(NamedTuple):
    costs: Counter
    seconds: float


def draw_for(seconds, prepare, problem, seed):
    sampler, rng = prepare(problem, Setup(seed)), np.random.default_rng(seed)
    costs, spent, reads = Counter(), 0.0, sampler.min_reads
    while spent < seconds:
        start = time.perf_counter()
        batch = sampler.draw(reads, int(rng.integers(2**31)))
        spent += (taken := time.perf_counter() - start)
        feasible, values, _ = problem.score(batch.rows)
        costs.update(values[feasible].round(9).tolist())
        reads *= 2 if taken < seconds / 8 else 1
    return Drawn(costs, spent)


def measure(make, samplers, options):
    """For each sampler: its milliseconds a hit, and whether it ever had none."""
    times, hitless = [], []
    for seed in range(options.first, options.first + options.instances):
        problem = make(seed)
        problem = problem if isinstance(problem, qenum.Problem) else qenum.from_model(problem)
        runs = [
            draw_for(options.seconds * (1 if name in OURS else 2), prepare, problem, seed)
            for name, prepare in samplers.items()
        ]
        best = min(min(run.costs) for run in runs if run.costs)
        times.append([1000 * run.seconds / max(run.costs[best], 1) for run in runs])
        hitless.append([not run.costs[best] for run in runs])
    return np.exp(np.log(times).mean(axis=0)), np.any(hitless, axis=0)


def compare(problems, rivals, options):
    samplers = OURS | rivals
    others = list(samplers)[1:]
    common.start_table("Problem", *samplers, *(f"× {name}" for name in others))
    gains = []
    for name, make in problems.items():
        times, hitless = measure(make, samplers, options)
        gains.append(times[1:] / times[0])
        marks = ["> " * bool(none) for none in (*hitless, *hitless[1:])]
        cells = (
            m + common.figure(float(x)) for m, x in zip(marks, (*times, *gains[-1]), strict=True)
        )
        common.row(name, *cells)
    means = map(statistics.geometric_mean, np.transpose(gains))
    common.row("Geometric mean", *[""] * len(samplers), *means)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--seconds", type=float, default=1, help="On each; twice for a rival.")
    parser.add_argument("--first", type=int, default=1000, help="The first instance's seed.")
    parser.add_argument("--instances", type=int, default=4, help="Of each problem.")
    options = parser.parse_args()
    common.describe_machine()
    for group in options.only:
        rivals = CLIQUE_RIVALS if group == "cliques" else QUBO_RIVALS
        compare(GROUPS[group], rivals, options)


if __name__ == "__main__":
    main()
