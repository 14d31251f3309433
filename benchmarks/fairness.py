"""p_max/p_min of anneal, over all the optima that the exact engines find.

Each figure is the geometric mean over instances with 4 to 150 optima. Chance alone gives
about the figure in the last column.
"""

import argparse
import itertools
import statistics
from collections import Counter

import dimod
import numpy as np

import common
import instances
import qenum
from qenum.plugin import Setup

FAMILIES = {
    "2D ±J, 64 spins": lambda seed: instances.lattice(8, seed),
    "3D ±J, 64 spins": lambda seed: common.spin_glass(4, seed),
    "Chimera ±1, 2 and 4, 128 qubits": lambda seed: instances.chimera(4, seed),
    "3-regular ±J, 80 spins": lambda seed: instances.regular(80, seed),
    "Dense ±1, 24 spins": lambda seed: dimod.generators.ran_r(1, 24, seed=seed),
    "Cliques of G(80, 0.7)": lambda seed: instances.dense_cliques(80, seed),
    "Cliques of G(200, 0.5)": lambda seed: qenum.max_clique(common.random_graph(200, 0.5, seed)),
    "One-hot grids, side 4": lambda seed: instances.labelling(4, seed),
}


def with_few_optima(make, first):
    for seed in itertools.count(first):
        problem = make(seed)
        problem = problem if isinstance(problem, qenum.Problem) else qenum.from_model(problem)
        found = qenum.count_optima(problem, seed=0, verify_budget=10)
        if found.basis == "proved" and 4 <= found.count <= 150:
            yield problem, found


def ratio(backend, problem, found, hits):
    """An optimum that was never drawn counts as half a hit."""
    sampler, counts, seeds = backend.prepare(problem, Setup(1)), Counter(), itertools.count()
    while counts.total() < hits:
        rows = sampler.draw(min(sampler.max_reads, 512), next(seeds)).rows
        feasible, costs, _ = problem.assess(rows)
        optimal = feasible & (np.array(list(map(problem.objective, costs))) == found.objective)
        counts.update(map(bytes, rows[optimal][: hits - counts.total()]))
    return max(counts.values()) / (min(counts.values()) if len(counts) == found.count else 0.5)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="The first instance's seed.")
    parser.add_argument("--instances", type=int, default=6)
    parser.add_argument("--hits", type=int, default=150, help="For each optimum.")
    options = parser.parse_args()
    anneal, rng = qenum.get_backend("anneal"), np.random.default_rng(0)
    common.start_table("Problem", "anneal", "A fair sampler")
    for name, make in FAMILIES.items():
        ratios = []
        for problem, found in itertools.islice(
            with_few_optima(make, options.first), options.instances
        ):
            hits = options.hits * found.count
            fair = rng.multinomial(hits, np.full(found.count, 1 / found.count))
            ratios.append([ratio(anneal, problem, found, hits), fair.max() / fair.min()])
        common.row(name, *map(statistics.geometric_mean, np.transpose(ratios)))


if __name__ == "__main__":
    main()
