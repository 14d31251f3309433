"""How often a recombined list that is called complete is wrong, and how many hits it takes.

Each problem's answer is proved by the exact engines first. The runs then have the exact check off,
and little work for recombination. So that it cannot stand in for that check, it may never solve a
whole problem, nor widen the span of its solutions until less than a tenth of the terms are tied.
"""

import argparse
import functools
import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple
from unittest import mock

import common
import instances
import qenum
from qenum._recombination import search as spans
from qenum._recombination.solving import solve

FAMILIES = {
    "±J lattices, side 10 to 14": lambda seed: instances.lattice(10 + seed % 5, seed),
    "Chimera, 128 and 200 qubits": lambda seed: instances.chimera(
        4 + seed % 2, seed, (1,) if seed % 4 < 2 else (1, 2, 4)
    ),
    "King's graphs, side 11 to 15": lambda seed: instances.kings(11 + seed % 5, seed),
    "3-regular graphs, 80 to 140 spins": lambda seed: instances.regular(80 + seed % 4 * 20, seed),
    "Cliques, 70 to 100 nodes": lambda seed: instances.dense_cliques(70 + seed % 4 * 10, seed),
    "One-hot grids, side 5 and 6": lambda seed: instances.labelling(5 + seed % 2, seed),
    "3-SAT, 40 to 70 variables": lambda seed: instances.satisfiable(40 + seed % 4 * 10, 50 * seed),
}
BACKENDS = {"anneal": {"threads": 1}, "neal": {"num_sweeps": 300}}
MANY, LEAST_TIED = 10**4, 0.1


class Outcome(NamedTuple):
    complete: bool
    wrong: bool
    optima: int
    hits: int
    rule: str
    tied: float
    seconds: float


@functools.lru_cache(maxsize=2)
def proved(family, instance):
    problem = FAMILIES[family](instance)
    backend = qenum.get_backend("anneal", threads=1)
    found = qenum.count_optima(problem, backend, seed=0, verify_budget=30, recombine=False)
    assert found.basis == "proved", (family, instance)
    return problem, found


def run(family, instance, backend, seed, options):
    problem, truth = proved(family, instance)
    tied = [1.0]

    def solve_short_of_the_whole(problem, terms, within, ceiling, work, until):
        solved = solve(problem, terms, within, ceiling, work * (not within.varying.all()), until)
        if solved.result.engine:
            tied.append(1 - within.varying.mean())
        return solved

    def search_narrowly(self, variety, *limits, search=spans.SpanSearch._search):
        needed = (wanted := self._wanted()) is not None and wanted.covers(variety)
        narrow = 1 - variety.varying.mean() >= LEAST_TIED
        return (needed or narrow) and search(self, variety, *limits)

    sampler = qenum.get_backend(backend, **BACKENDS[backend])
    problem = qenum.encode(problem, form="slack")  # neal is to stand for a weak sampler.
    with (
        mock.patch.object(spans, "solve", solve_short_of_the_whole),
        mock.patch.object(spans.SpanSearch, "_search", search_narrowly),
    ):
        result, seconds = common.sampled(problem, sampler, recombine=True, seed=seed, **options)
    found = result.solution_set
    complete, right = (
        found.basis != "none",
        (found.count, found.objective) == (truth.count, truth.objective),
    )
    rule = result.recombination.rule
    if complete and not right:
        print(f"Wrong: {family}, {instance}, {backend}, seed {seed}", file=sys.stderr)
    return Outcome(
        complete, complete and not right, truth.count, result.hits, rule, min(tied), seconds
    )


def runs_on(family, instance, backends, seeds, options):
    return {b: [run(family, instance, b, seed, options) for seed in range(seeds)] for b in backends}


def saving(outcome):
    """Against the κ deadline at its least, which is for a perfectly fair sampler."""
    return (
        qenum.deadline(outcome.optima + 1, 0.01) / max(outcome.hits, 1) if outcome.complete else 0
    )


def report(name, backend, outcomes):
    done = [each for each in outcomes if each.complete]
    large = [saving(each) for each in outcomes if each.optima >= MANY]
    common.row(
        name,
        backend,
        f"{len(done):,} of {len(outcomes):,}",
        sum(each.wrong for each in done),
        sum(each.rule == "groups" for each in done),
        f"{statistics.median([each.tied for each in done] or [math.nan]):.0%}",
        round(statistics.median([each.hits for each in done] or [0])),
        f"{statistics.median(large):,.0f}× ({len(large)})" if large else "",
        statistics.median(each.seconds for each in outcomes),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="The first instance's seed.")
    parser.add_argument("--problems", type=int, default=15, help="In each family.")
    parser.add_argument("--seeds", type=int, default=5, help="For each problem and backend.")
    parser.add_argument("--budget", type=float, default=0.25, help="verify_budget.")
    parser.add_argument("--max-seconds", type=float, default=20)
    parser.add_argument("--only", default="", help="A word in the families' names.")
    parser.add_argument("--backends", nargs="+", choices=BACKENDS, default=list(BACKENDS))
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    options = {"verify_budget": given.budget, "max_seconds": given.max_seconds}
    common.describe_machine()
    common.start_table(
        "Family", "Backend", "Called complete", "Wrong", "By groups", "Terms tied", "Hits",
        "Saving, from 10,000 optima (runs)", "Seconds",
    )  # fmt: skip
    everything = []
    with ProcessPoolExecutor(given.workers) as pool:
        numbers = range(given.first, given.first + given.problems)
        tasks = {
            family: [
                pool.submit(runs_on, family, n, given.backends, given.seeds, options)
                for n in numbers
            ]
            for family in FAMILIES
            if given.only in family
        }
        for family, own in tasks.items():
            for backend in given.backends:
                outcomes = [each for task in own for each in task.result()[backend]]
                report(family, backend, outcomes)
                everything += outcomes
    report("All", "", everything)


if __name__ == "__main__":
    main()
