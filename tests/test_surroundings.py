"""Machines and services that are not as a developer's are."""

import gc
import os
import sqlite3
import subprocess
import sys
import time
from concurrent import futures
from unittest import mock

import dimod
import networkx as nx
import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import qenum
from helpers import cli, ring, sampled, triangle
from qenum import JournalError, QenumWarning
from qenum._exact.elimination import orders
from qenum._readers import cnf
from qenum._readers.samples import tables

WITHOUT_CACHE = """
import numba.core.caching
numba.core.caching.CacheImpl._locator_classes = []  # As when no folder can be written to.
import numpy, qenum._compiled, qenum._sets.walks, qenum_backends.anneal.lanes.kernels
from qenum_backends.compiling import kernel
def double(x):
    return 2 * x
print(kernel(double)(2), qenum._compiled.compiled(double)(3))
"""


@pytest.mark.slow
def test_kernels_compile_where_they_cannot_be_cached(tmp_path):
    (tmp_path / "script.py").write_text(WITHOUT_CACHE)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("4 6\n", "")


@pytest.mark.slow
def test_an_executor_with_no_workers_does_not_outlast_max_seconds():
    class Idle(futures.Executor):
        def submit(self, *_):
            return futures.Future()

    sampled(ring(31))  # Loading the kernels must not use up the time.
    with pytest.warns(QenumWarning) as caught:
        result = sampled(ring(31), executor=Idle(), max_seconds=0.1, epsilon=1e-99)
    assert result.stop_reason == "max_seconds"
    assert "No worker answered" in str(caught[0].message)


def test_another_programs_lock_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr("qenum._journal.opening._OPENING_SECONDS", 0)
    sampled(triangle(), journal=tmp_path / "run")
    other = sqlite3.connect(tmp_path / "run")
    other.execute("BEGIN EXCLUSIVE")
    for use in (qenum.load, lambda path: sampled(triangle(), journal=path)):
        with pytest.raises(JournalError, match="in use by another run or program"):
            use(tmp_path / "run")
    assert os.listdir(tmp_path) == ["run"]


def test_a_file_system_without_locks_is_not_blamed_on_another_run(tmp_path, monkeypatch):
    monkeypatch.setattr("qenum._journal.opening._OPENING_SECONDS", 0)
    connect, holders = sqlite3.connect, []

    def never_locking(path, **options):
        """SQLite reports ENOLCK as it does a lock that is held, on every file."""
        if not os.path.exists(path):
            holders.append(connect(path))
            holders[-1].execute("BEGIN EXCLUSIVE")
        return connect(path, **options)

    monkeypatch.setattr(sqlite3, "connect", never_locking)
    with pytest.raises(JournalError, match=r"no working locks.*local disk"):
        sampled(triangle(), journal=tmp_path / "run")


class Foreign(GenericBackendV2):
    def run(self, *_, **__):
        raise AssertionError("another vendor's device was used")


class Uncoupled(Foreign):
    coupling_map = None


def test_another_vendors_device_is_said_not_to_have_been_used():
    backend = qenum.get_backend("qaoa", device=Foreign(3, seed=1), search="ramp")
    with pytest.warns(QenumWarning, match="generic_backend_3q was not used"):
        (source,) = qenum.audit(triangle(), backend, reads=50, seed=1).sources
    assert "was not used" in " ".join(source.backend.notes)
    with pytest.raises(ValueError, match="Aer cannot simulate generic_backend_3q"):
        sampled(triangle(), qenum.get_backend("qaoa", device=Uncoupled(3)))


def test_a_hybrid_solver_is_priced_for_the_size_of_the_model():
    from dwave.system import LeapHybridSampler

    class Leap(dimod.Sampler):
        client, parameters = None, {"time_limit": []}
        properties = {"minimum_time_limit": [[1, 3], [11, 3], [31, 43]]}  # noqa: RUF012
        min_time_limit = LeapHybridSampler.min_time_limit

        def sample(self, bqm, **parameters):
            raise AssertionError("the budget allows no call")

    with pytest.warns(QenumWarning, match="1 read would cost up to about 23 s"):
        assert sampled(ring(21), Leap(), max_qpu_seconds=5).reads == 0


def test_reading_ends_at_max_seconds(tmp_path, monkeypatch):
    monkeypatch.setattr("qenum._readers.source._GRACE_SECONDS", 0)
    (tmp_path / "f.cnf").write_text("p cnf 2 1\n1 2 0\n")
    (tmp_path / "s.csv").write_text("01\n" * 2000)
    done = cli("enumerate", tmp_path / "f.cnf", "--max-seconds", 0)
    assert (done.exit_code, "reading it takes longer than max_seconds" in done.stderr) == (3, True)
    for question in (qenum.audit, qenum.enumerate_optima):
        with pytest.raises(qenum.FormatError, match=r"s\.csv: reading it takes longer"):
            question(qenum.sat([[1, 2]]), samples=tmp_path / "s.csv", max_seconds=0)
    assert qenum.read_problem(tmp_path / "f.cnf").variables == (1, 2)
    assert gc.isenabled()


def test_the_time_spent_reading_is_taken_off_the_run(tmp_path, monkeypatch):
    now, read = [0.0], cnf.read_header
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def slowly(*arguments):
        now[0] += 4
        return read(*arguments)

    monkeypatch.setattr(cnf, "read_header", slowly)
    (tmp_path / "f.cnf").write_text("p cnf 9 1\n1 2 0\n")
    line = "enumerate", tmp_path / "f.cnf", "--no-verify", "--seed", 1, "--max-seconds"
    assert [cli(*line, seconds).exit_code for seconds in (4, 5)] == [3, 0]


def test_the_search_for_an_order_pauses_often_and_a_long_one_is_charged_as_it_goes(monkeypatch):
    graph = orders.graph_of(range(400), nx.random_regular_graph(6, 400, seed=0).edges)
    whole = [step.work for step in orders.best_plan(graph, set(), 30, 1)]
    monkeypatch.setattr(orders, "_LONGEST_STRETCH", whole[0] / 50)
    monkeypatch.setattr(orders, "_ON_CREDIT", whole[0] / 2)
    parts = [step.work for step in orders.best_plan(graph, set(), 30, 1)]
    assert parts.count(0) > 10
    assert len(parts) - parts.count(0) > len(whole) + 10
    assert sum(parts) >= sum(whole)


def test_a_file_with_no_header_is_not_searched_for_one_to_its_end(tmp_path):
    (tmp_path / "s.csv").write_text("010\n" * 5000)
    with mock.patch.object(tables, "under_header", wraps=tables.under_header) as tries:
        assert qenum.audit(triangle(), samples=tmp_path / "s.csv").hits == 5000
    assert tries.call_count <= 50
