"""Milliseconds per optimal read: anneal against neal and OpenJij.

Each sampler draws for a fixed time on each seed. Optimal means the best cost that any of them saw.
Tuning and scoring are not timed. One with no hit is given its whole time, marked ">".
"""

import argparse
import time
from collections import Counter

import numpy as np

import common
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


def preparer(name, **options):
    return lambda problem, seed: qenum.get_backend(name, **options).prepare(problem, Setup(seed))


OURS = {
    "anneal, 2 threads": preparer("anneal", threads=2),
    "anneal, 1 thread": preparer("anneal", threads=1),
}
CLIQUE_RIVALS = {
    "paper's recipe": preparer("neal", **common.PAPER_RECIPE),
    "tuned neal": preparer("neal", beta_range=(2.5, 8), **common.PAPER_RECIPE),
}
QUBO_RIVALS = {
    "neal's defaults": preparer("neal", **common.PAPER_RECIPE),
    "OpenJij": lambda problem, seed: OpenJij(problem),
}


def draw_for(seconds, prepare, problem, seeds):
    """The feasible reads by cost, and the time taken."""
    costs, spent = Counter(), 0.0
    for seed in range(seeds):
        sampler, rng, reads = prepare(problem, seed), np.random.default_rng(seed), 16
        until = spent + seconds
        while spent < until:
            start = time.perf_counter()
            batch = sampler.draw(reads, int(rng.integers(2**31)))
            spent += (taken := time.perf_counter() - start)
            feasible, values, _ = problem.score(batch.rows)
            costs.update(values[feasible].tolist())
            reads *= 2 if taken < seconds / 8 else 1
    return costs, spent


def compare(problems, rivals, seconds, seeds):
    common.start_table("Problem", "Best", *OURS, *rivals, *(f"× {name}" for name in rivals))
    gains = []
    for name, problem in problems.items():
        runs = [draw_for(min(seconds, 1), prepare, problem, seeds) for prepare in OURS.values()]
        runs += [draw_for(seconds, prepare, problem, seeds) for prepare in rivals.values()]
        best = min(min(costs) for costs, _ in runs if costs)
        times = [1000 * spent / max(costs[best], 1) for costs, spent in runs]
        marks = ["" if costs[best] else "> " for costs, _ in runs]
        cells = [
            f"{m}{common.figure(t)} ({c[best]:,})"
            for m, t, (c, _) in zip(marks, times, runs, strict=True)
        ]
        gains.append([rival / times[0] for rival in times[len(OURS) :]])
        ratios = [m + common.figure(g) for m, g in zip(marks[len(OURS) :], gains[-1], strict=True)]
        common.row(name, problem.objective(best), *cells, *ratios)
    means = np.exp(np.log(gains).mean(axis=0)).tolist()
    common.row("geometric mean", *[""] * (1 + len(OURS) + len(rivals)), *means)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["cliques", "qubos"])
    parser.add_argument("--seconds", type=float, default=10, help="per rival and seed on cliques")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--instance", type=int, default=7, help="the seed of the problems")
    parser.add_argument("--rudy", help="a max-cut file, such as Biq Mac's g05_60.0")
    options = parser.parse_args()
    common.describe_machine()
    common.warm_up()
    if options.only != "qubos":
        graphs = {
            f"G{shape}": qenum.max_clique(common.random_graph(*shape, options.instance))
            for shape in common.GRAPHS
        }
        compare(graphs, CLIQUE_RIVALS, options.seconds, options.seeds)
    if options.only != "cliques":
        cut = qenum.max_cut(common.random_graph(60, 0.5, options.instance))
        qubos = {
            "3D ±J, 216 spins": common.spin_glass(seed=options.instance),
            "max-cut, 60 nodes": qenum.read_problem(options.rudy, format="rudy")
            if options.rudy
            else cut,
            "dense, 250 variables": common.dense_qubo(seed=options.instance),
        }
        compare(qubos, QUBO_RIVALS, options.seconds / 4, options.seeds)


if __name__ == "__main__":
    main()
