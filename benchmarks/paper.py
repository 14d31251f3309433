"""The experiment of Mizuno, Ali and Komatsuzaki: 100 runs at ε = 0.01 on each of many graphs.

Every run is a whole enumeration, tuning included, with the exact check off and on one thread. The
truth comes from the exact search. Fairness is judged as in the paper, on all runs' hits together.
Times are processor times, since graphs run side by side.
"""

import argparse
import json
import math
import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import common
import qenum

DENSITIES = (0.25, 0.5, 0.75)
BACKENDS = {"anneal": {"threads": 1}, "neal": common.PAPER_RECIPE}
RULES = {"paper": 1, "calibrated": None}
# For each backend: the graphs at each density, and the most nodes at each.
MODES = {
    "quick": {"anneal": (3, (80, 60, 50)), "neal": (1, (20, 20, 20))},
    "full": {"anneal": (20, (500, 500, 270)), "neal": (4, (50, 50, 50))},
}


def trial(backend, density, nodes, seed, runs):
    problem = qenum.max_clique(common.random_graph(nodes, density, seed))
    exact, exact_seconds = common.timed(
        qenum.exact_search, problem, budget=math.inf, clock=time.process_time
    )
    truth, sampler = set(exact.solutions), qenum.get_backend(backend, **BACKENDS[backend])
    record = {
        "backend": backend,
        "density": density,
        "nodes": nodes,
        "exact_seconds": exact_seconds,
    }
    hits = Counter()
    for rule, ratio in RULES.items():
        coverages, seconds = [], []
        for run in range(runs):
            result, taken = common.sampled(
                problem, sampler, ratio=ratio, seed=1000 * seed + run, clock=time.process_time
            )
            coverages.append(result.complete * len(truth & set(result.solutions)) / len(truth))
            seconds.append(taken)
            # The other rule's runs, having these seeds, repeat these reads.
            if rule == "calibrated":
                hits.update(dict(zip(result.solutions, result.counts, strict=True)))
        record[rule] = {
            "successes": coverages.count(1),
            "coverage": np.mean(coverages),
            "seconds": np.mean(seconds),
        }
    counts = [hits[clique] for clique in truth]
    category = (
        "unique"
        if len(truth) == 1
        else "unfair"
        if stats.chisquare(counts).pvalue < 0.05
        else "fair"
    )
    return record | {
        "optima": len(truth),
        "category": category,
        "ratio": max(counts) / max(min(counts), 1),
    }


def experiment(mode, runs, kept):
    """One record a graph. ``kept`` is a JSON Lines file, from which a broken-off run goes on."""
    rng, plan = np.random.default_rng(7), []
    for backend, (graphs, largest) in MODES[mode].items():
        for density, most in zip(DENSITIES, largest, strict=True):
            plan += [(backend, density, int(nodes)) for nodes in rng.integers(10, most + 1, graphs)]
    records = list(map(json.loads, kept.read_text().splitlines())) if kept.exists() else []
    remaining = list(enumerate(plan, start=1))[len(records) :]
    with ProcessPoolExecutor(initializer=common.warm_up) as pool, kept.open("a") as file:
        for task in [pool.submit(trial, *graph, seed, runs) for seed, graph in remaining]:
            records.append(task.result())
            print(json.dumps(records[-1]), file=file, flush=True)
    return records


def growth(records, seconds):
    """The base b of the fit seconds ∝ b^nodes, over the larger half of the graphs."""
    larger = sorted(records, key=lambda record: record["nodes"])[len(records) // 2 :]
    if len(larger) < 5:
        return "-"
    slope, _ = np.polyfit([r["nodes"] for r in larger], np.log(list(map(seconds, larger))), 1)
    return f"{math.exp(slope):.3f}"


def tabulate(records, runs):
    groups = {
        (backend, density): [
            r for r in records if (r["backend"], r["density"]) == (backend, density)
        ]
        for backend in BACKENDS
        for density in DENSITIES
    }
    common.start_table(
        "Backend",
        "D",
        "Nodes",
        "Unique / fair / unfair",
        "Rule",
        "Graphs under 97%",
        "Fewest successes",
        "Least coverage",
        "Growth per node",
    )
    for (backend, density), group in groups.items():
        categories = Counter(record["category"] for record in group)
        sizes = [record["nodes"] for record in group]
        shape = (
            backend,
            density,
            f"{min(sizes)}–{max(sizes)}",
            " / ".join(str(categories[c]) for c in ("unique", "fair", "unfair")),
        )
        for rule in RULES:
            successes = [record[rule]["successes"] for record in group]
            under = f"{sum(count < 0.97 * runs for count in successes)} of {len(group)}"
            coverage = f"{min(record[rule]['coverage'] for record in group):.2%}"
            fit = growth(group, lambda record, rule=rule: record[rule]["seconds"])
            common.row(*shape, rule, under, min(successes), coverage, fit)
            shape = [""] * len(shape)
    print()
    for density in DENSITIES:
        fit = growth(groups["anneal", density], lambda record: record["exact_seconds"])
        print(f"The exact search's growth per node at D = {density}: {fit}")
    several = [r for r in records if r["backend"] == "anneal" and r["optima"] > 1]
    successes = [record["paper"]["successes"] for record in several]
    if len(set(successes)) > 1:
        r = stats.pearsonr([record["ratio"] for record in several], successes).statistic
        print(f"Pearson's r of the paper rule's successes with p_max/p_min on anneal: {r:.2f}")


def plot(records, path):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    fairness, times = figure.subplots(1, 2)
    ours = [record for record in records if record["backend"] == "anneal"]
    for rule, marker, colour in (("paper", "x", "#d55e00"), ("calibrated", ".", "#0072b2")):
        points = [(record["ratio"], record[rule]["successes"]) for record in ours]
        fairness.plot(*zip(*points, strict=True), marker, color=colour, label=f"{rule} rule")
    fairness.set(xlabel="p_max/p_min", ylabel="successes")
    for density, colour in zip(DENSITIES, ("#009e73", "#e69f00", "#cc79a7"), strict=True):
        group = [record for record in ours if record["density"] == density]
        nodes = [record["nodes"] for record in group]
        times.plot(
            nodes,
            [r["calibrated"]["seconds"] for r in group],
            "o",
            color=colour,
            label=f"D = {density}",
        )
        times.plot(nodes, [r["exact_seconds"] for r in group], "+", color=colour)
    times.set(xlabel="nodes", ylabel="seconds: calibrated ●, exact +", yscale="log")
    for axes in (fairness, times):
        axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=MODES, help="about a minute, or about half an hour")
    parser.add_argument("--plot", type=Path)
    parser.add_argument(
        "--records", type=Path, default=os.devnull, help="keep each graph's figures here, to resume"
    )
    options = parser.parse_args()
    runs = 100 if options.mode == "full" else 20
    common.describe_machine()
    records = experiment(options.mode, runs, options.records)
    tabulate(records, runs)
    if options.plot:
        plot(records, options.plot)


if __name__ == "__main__":
    main()
