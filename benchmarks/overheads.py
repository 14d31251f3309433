"""Around the sampler: scoring, memory, start-up, reading, journal, Dask and angle search."""

import argparse
import contextlib
import logging
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import dimod
import numpy as np

import common
import qenum


@contextlib.contextmanager
def stopwatch(*methods):
    """Collects the seconds of each call of these ``(owner, name)`` pairs."""
    seconds = []

    def timing(function):
        def call(*arguments, **options):
            outcome, taken = common.timed(function, *arguments, **options)
            seconds.append(taken)
            return outcome

        return call

    with contextlib.ExitStack() as patches:
        for owner, name in methods:
            patches.enter_context(mock.patch.object(owner, name, timing(getattr(owner, name))))
        yield seconds


def bookkeeping():
    """Scoring, tally and calibration as a share of a calibrated run."""
    from qenum._enumeration.goal import Enumeration
    from qenum._run import scoring
    from qenum._run.state import RunState
    from qenum_backends.anneal.search import SearchSampler

    steps = [(scoring, "summarize"), (RunState, "add")]
    steps += [(Enumeration, name) for name in ("note", "work", "stop_reason", "plan")]
    problems = {
        "G(350, 0.75)": qenum.max_clique(common.random_graph(350, 0.75)),
        "3D ±J, 216 spins": common.spin_glass(),
        "dense, 250 variables": common.dense_qubo(),
        "10,000 optima": common.many_cliques(4),
        "100,000 optima": common.many_cliques(5),
    }
    for name, problem in problems.items():
        with stopwatch((SearchSampler, "draw")) as drawing, stopwatch(*steps) as counting:
            result, seconds = common.sampled(problem, seed=1, max_seconds=30)
        capped = "" if result.complete else " (capped)"
        per_read = 1e6 * sum(counting) / (result.reads + result.spending.tuning_reads)
        common.row(
            f"Scoring, tally and calibration: {name}",
            f"{sum(counting) / seconds:.1%} of {seconds:.2g} s{capped}, "
            f"{per_read:.2g} µs a read; all but drawing, {1 - sum(drawing) / seconds:.0%}",
        )


def in_fresh_process(function, *arguments):
    """What it returns, and that process's peak memory in MB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(with_peak_memory, (function, *arguments))


def with_peak_memory(function, *arguments):
    outcome = function(*arguments)
    peak = next(
        line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    return outcome, int(peak.split()[1]) // 1000


def solve_planted():
    graph, planted = common.planted_graph()
    result, seconds = common.sampled(qenum.max_clique(graph), seed=1)
    assert result.complete
    assert result.solutions == [planted]
    return seconds


def sample_sparse_qubo():
    graph = common.random_graph(20_000, 3e-4)
    return common.sampled(dimod.generators.ran_r(1, graph, seed=1), seed=1, max_reads=100)[1]


def draw_reads(reads):
    return common.sampled(common.many_cliques(3), seed=1, ratio=1e9, max_reads=reads)[0].reads


def memory():
    for name, function in (
        ("100,000 nodes, 500,000 edges, a planted 20-clique", solve_planted),
        ("100 reads of a sparse 20,000-variable model", sample_sparse_qubo),
    ):
        seconds, peak = in_fresh_process(function)
        common.row(name, f"{seconds:.2g} s, {peak} MB")
    (_, small), (_, large) = (in_fresh_process(draw_reads, reads) for reads in (300_000, 3_000_000))
    common.row("Memory at 3,000,000 reads against 300,000", f"{large / small:.2f}× ({large} MB)")


def start_up():
    example = Path(__file__).parent.parent / "examples" / "friends.clq"
    commands = [["-c", "import dimod, numba, scipy.stats"], ["-m", "qenum", "enumerate", example]]
    rounds = [
        [
            common.timed(subprocess.run, [sys.executable, *c], capture_output=True, check=True)[1]
            for c in commands
        ]
        for _ in range(7)
    ]
    imports, run = np.median(rounds, axis=0)
    common.row(
        "A small run against importing dimod, numba and scipy.stats",
        f"{run / imports:.2f}× ({run:.2g} s)",
    )


def reading():
    seconds = []
    for edges in (100_000, 1_000_000):
        ends = np.random.default_rng(0).integers(1, edges // 5, (edges, 2))
        with tempfile.NamedTemporaryFile("w") as file:
            np.savetxt(
                file.name, ends, "e %d %d", header=f"p edge {edges // 5} {edges}", comments=""
            )
            seconds.append(common.timed(qenum.read_problem, file.name)[1])
    common.row(
        "Reading 1,000,000 edges against 100,000",
        f"{seconds[1] / seconds[0]:.1f}× ({seconds[1]:.2g} s)",
    )


def journal():
    """Timed within each run, since two runs differ by more than the journal costs."""
    from qenum._journal.store import Journal

    problem, shares = qenum.max_clique(common.random_graph(350, 0.75)), []
    writes = [(Journal, name) for name in ("create", "commit", "put", "close")]
    for seed in range(5):
        with tempfile.TemporaryDirectory() as folder, stopwatch(*writes) as writing:
            seconds = common.sampled(problem, seed=seed, journal=Path(folder, "journal"))[1]
        shares.append(sum(writing) / (seconds - sum(writing)))
    common.row("Time that a journal adds to G(350, 0.75)", f"{statistics.median(shares):.1%}")


def dask():
    """Pairs of runs, since a shared machine's speed wanders by more than Dask costs."""
    from distributed import Client, LocalCluster

    problem = qenum.max_clique(common.random_graph(500, 0.75))
    options = {"backend": qenum.get_backend("anneal", threads=1), "seed": 1, "ratio": 18}

    def seconds_on(workers):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        )
        with cluster, Client(cluster) as client:
            return common.sampled(problem, executor=client, **options)[1]

    one, two = np.transpose([(seconds_on(1), seconds_on(2)) for _ in range(3)])
    least, median, most = np.sort(one / two)
    common.row(
        "Two Dask workers against one",
        f"{median:.2f}×, from {least:.2f} to {most:.2f} ({np.median(one):.0f} s on one)",
    )


PARTS = {part.__name__: part for part in (bookkeeping, memory, start_up, reading, journal, dask)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parts = [PARTS[name] for name in parser.parse_args().parts or PARTS]
    common.describe_machine()
    common.warm_up()
    common.start_table("Measure", "Result")
    for part in parts:
        part()


if __name__ == "__main__":
    main()
