"""How often a paid run waits in the queue, and what sending its jobs together costs.

python benchmarks/waves.py

The size of a wave was tuned on seeds below 10, so none of those is used here.
"""

import math
import os
import statistics
import tempfile
import warnings
from unittest import mock

import networkx as nx

import qenum
from common import describe_machine, row, start_table
from hidden import FIRST_SEED, glass, sampled
from qenum.testing import LoopbackDWave

SIDES, INSTANCES = (3, 4, 5, 6, 7), 4
MODES = {
    "tilts": ({}, {}),
    "tilts, recombined": ({}, {"recombine": True}),
    "untilted": ({"tilt": 0}, {}),
}


def in_waves(service, problem, backend, seed, **options):
    """The last result of calls that never wait, and how many found their jobs still to come."""
    service.queue_seconds, waits, journal = math.inf, 0, None
    while True:
        result = sampled(problem, backend, seed, journal=journal, wait=False, **options)
        if result.stop_reason != "waiting":
            return result, waits
        service.release()
        waits, journal = waits + 1, result.journal


def one_at_a_time(service, problem, backend, seed, **options):
    service.queue_seconds = 0
    with (
        mock.patch("qenum._enumeration.goal.has_queue", return_value=False),
        mock.patch("qenum._run.waves._MOST_JOBS", 1),
    ):
        return sampled(problem, backend, seed, **options)


def main():
    start_table("rule", "finished", "most jobs", "within 3 waits", "most waits", "price", "highest")
    with LoopbackDWave(chip="pegasus") as service:
        qpu = service.sampler()
        for name, (settings, options) in MODES.items():
            backend, runs = qenum.get_backend("dwave", sampler=qpu, **settings), []
            for seed in range(FIRST_SEED, FIRST_SEED + len(SIDES) * INSTANCES):
                side = SIDES[seed % len(SIDES)]
                call = (service, glass(nx.grid_2d_graph(side, side), seed), backend, seed)
                (result, waits), alone = in_waves(*call, **options), one_at_a_time(*call, **options)
                if result.complete:
                    price = result.spending.qpu_seconds / alone.spending.qpu_seconds
                    runs.append((len(result.spending.job_ids), waits, price))
            jobs, waits, prices = zip(*runs, strict=True)
            finished, few = f"{len(runs)} of {len(SIDES) * INSTANCES}", sum(w <= 3 for w in waits)
            row(name, finished, max(jobs), few, max(waits), statistics.median(prices), max(prices))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    describe_machine()
    with tempfile.TemporaryDirectory() as os.environ["QENUM_DATA_DIR"]:
        main()
