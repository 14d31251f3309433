"""The n best, excited levels, weights and higher degrees, by default and by the sampler alone.

The sampler's list is right if it is the one that the exact engines prove.
"""

import argparse
import statistics
import warnings
from typing import NamedTuple

import common
import instances
import qenum


class Case(NamedTuple):
    """``provable`` has the same list, for a problem that the engines cannot prove."""

    problem: object
    n: int = 1
    provable: object = None


def first_excited(side, seed):
    model = instances.lattice(side, seed)
    return Case(model, qenum.count_optima(model, progress=False).count + 1)


def with_penalties(cqm, n):
    return Case(instances.with_penalties(cqm), n, cqm)


QUESTIONS = {
    "12 best of 5 assets in 34": lambda seed: Case(instances.portfolio(34, 5, seed), 12),
    "The same, as a penalty QUBO": lambda seed: with_penalties(
        instances.portfolio(34, 5, seed), 12
    ),
    "6 assets of 30, tolerance 0.05": lambda seed: Case(
        qenum.from_model(instances.portfolio(30, 6, seed), tolerance=0.05)
    ),
    "First excited level, 5 × 5 ±J": lambda seed: first_excited(5, seed),
    "First excited level, 10 × 10 ±J": lambda seed: first_excited(10, seed),
    "Weighted King's graph, 200 nodes": lambda seed: Case(instances.weighted_kings(200, seed)),
    "Low autocorrelation, length 13": lambda _: Case(instances.low_autocorrelation(13)),
    "Low autocorrelation, length 24": lambda _: Case(instances.low_autocorrelation(24)),
    "Weighted MaxSAT, 40 variables": lambda seed: Case(instances.max_three_sat(40, seed)),
}


def run(problem, n, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qenum.QenumWarning)
        return common.timed(qenum.enumerate_best, problem, n, progress=False, **options)


def spread(values):
    return ", ".join(common.figure(each) for each in (statistics.median_low(values), max(values)))


def report(name, cases, max_seconds):
    counts, proved, right, wrong, seconds, alone = [], 0, 0, 0, [], []
    run(*cases[0][:2], max_seconds=1)  # Compiling is not timed.
    for seed, (problem, n, provable) in enumerate(cases):
        result, taken = run(problem, n, seed=seed, max_seconds=max_seconds)
        seconds.append(taken)
        proved += result.solution_set.basis == "proved"
        if result.solution_set.basis != "proved":
            result = run(provable or problem, n, seed=seed, verify_budget=120)[0]
        assert result.solution_set.basis == "proved"
        counts.append(result.solution_set.count)
        sampled, taken = run(problem, n, seed=seed, verify=False, max_seconds=max_seconds)
        alone.append(taken)
        if sampled.complete:
            is_right = sampled.solutions == result.solutions
            right, wrong = right + is_right, wrong + (not is_right)
    common.row(name, spread(counts), proved, spread(seconds), f"{right}, {wrong}", spread(alone))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="Run only the questions with one of these.")
    parser.add_argument("--first", type=int, default=1000, help="The first instance's seed.")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--max-seconds", type=float, default=15)
    options = parser.parse_args()
    common.describe_machine()
    common.start_table(
        "Question", "Solutions", "Proved", "Seconds", "Sampler: right, wrong", "Its seconds"
    )
    seeds = range(options.first, options.first + options.runs)
    for name, make in QUESTIONS.items():
        if not options.words or any(word in name for word in options.words):
            report(name, list(map(make, seeds)), options.max_seconds)


if __name__ == "__main__":
    main()
