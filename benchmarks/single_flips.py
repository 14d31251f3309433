"""Whole runs of anneal on problems that defeat single flips.

The exact check is off. Each model is run as a CQM, and as the penalty QUBO that dimod makes of it.
A run is right if its best objective is the proved one, or for a graph the published one.
"""

import argparse
import statistics
from pathlib import Path

import numpy as np

import common
import instances
import qenum

MODELS = {
    "Tour of 9 cities": lambda seed: instances.tour(9, seed),
    "6 assets of 30": lambda seed: instances.portfolio(30, 6, seed),
    "Knapsack, 30 items": lambda seed: instances.knapsack(30, seed),
    "Knapsack, 50 items": lambda seed: instances.knapsack(50, seed),
}
HIDDEN = {"brock400_2": 29, "brock800_4": 26}


def report(name, cases, max_seconds):
    """``cases`` has a problem and its best objective for each run."""
    right, complete, seconds = 0, 0, []
    for seed, (problem, best) in enumerate(cases):
        result, taken = common.sampled(problem, seed=seed, max_seconds=max_seconds)
        is_right = result.objective is not None and bool(np.isclose(result.objective, best))
        right, complete = right + is_right, complete + (is_right and result.complete)
        seconds.append(taken)
    common.row(name, right, complete, f"{statistics.median(seconds):.2g}", f"{max(seconds):.2g}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", type=Path, help="brock400_2.clq and brock800_4.clq")
    parser.add_argument("--first", type=int, default=1000, help="The first instance's seed.")
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    common.describe_machine()
    common.start_table("Problem", "Right", "And complete", "Median seconds", "Most seconds")
    for name, make in MODELS.items():
        models = list(map(make, range(options.first, options.first + options.runs)))
        proofs = [qenum.count_optima(model, seed=0, verify_budget=60) for model in models]
        assert all(proof.basis == "proved" for proof in proofs)
        for form, convert in (("CQM", lambda model: model), ("QUBO", instances.with_penalties)):
            cases = [(convert(m), p.objective) for m, p in zip(models, proofs, strict=True)]
            common.sampled(cases[0][0], max_reads=1)  # Compiling is not timed.
            report(f"{name}, {form}", cases, 20)
    for path in options.graphs:
        cases = [(qenum.read_problem(path), HIDDEN[path.stem])] * options.runs
        report(path.stem, cases, 30)


if __name__ == "__main__":
    main()
