"""How often each rule misses an optimum, on samplers with given odds.

The odds come from a JSON list of ``{"counts": [...]}``, each count raised by a half, or without a
file are drawn here. The rule is asked after each batch, and a batch adds 2% to the hits.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import common
from qenum._rule.rule import Rule
from qenum._rule.tally import Tally

RULES = {"paper (ratio=1)": 1, "calibrated": None}


def simulate(weights, ratio, runs):
    """The runs that missed, and the median hits."""
    rng, rule, odds = np.random.default_rng(0), Rule(0.01, ratio, True), weights / weights.sum()
    missed, hits = 0, []
    for _ in range(runs):
        tally = Tally()
        while not rule.met(tally):
            least = 200 if ratio is None else rule.deadline(tally) if tally.hits else 1
            counts = rng.multinomial(max(least - tally.hits, 1 + tally.hits // 50), odds)
            drawn = np.flatnonzero(counts)
            tally.add(drawn.tolist(), 0 * drawn, 0 * drawn, counts[drawn])
        missed += len(tally) < len(odds)
        hits.append(tally.hits)
    return missed, np.median(hits)


def made_up():
    rng, sizes = np.random.default_rng(7), (2, 3, 5, 10, 20, 50)
    return {
        "log-normal, σ = 1": [rng.lognormal(0, 1, size) for size in sizes * 3],
        "one optimum 10 times rarer": [np.array([1.0] + [10] * (size - 1)) for size in sizes],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="?", type=Path)
    parser.add_argument("--runs", type=int, default=1000)
    options = parser.parse_args()
    families = made_up()
    if options.counts:
        recorded = [
            np.add(entry["counts"], 0.5) for entry in json.loads(options.counts.read_text())
        ]
        families = {options.counts.name: recorded, **families}
    common.start_table(
        "Odds", "Rule", "Runs that missed", "Worst sampler", "Hits, against the paper's"
    )
    with ProcessPoolExecutor() as pool:
        for family, samplers in families.items():
            baseline = None
            for name, ratio in RULES.items():
                tasks = [
                    pool.submit(simulate, weights, ratio, options.runs) for weights in samplers
                ]
                missed, hits = np.transpose([task.result() for task in tasks])
                baseline = hits if baseline is None else baseline
                rates = missed / options.runs
                cost = f"{np.median(hits / baseline):.1f}×"
                common.row(
                    f"{family} ({len(samplers)})",
                    name,
                    f"{rates.mean():.3%}",
                    f"{rates.max():.1%}",
                    cost,
                )


if __name__ == "__main__":
    main()
