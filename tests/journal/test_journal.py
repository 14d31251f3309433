import itertools
import multiprocessing
import os
import random
import signal
import sqlite3
import sys
import threading

import dimod
import networkx as nx
import pytest

import qenum
from helpers import ROOT, GroundSampler, cli, ring, sampled, triangle
from qenum import JournalError, QenumWarning
from qenum._journal.store import Journal
from qenum._problems.views import best_of
from qenum.testing import ReferenceBackend

PROBLEM = qenum.max_clique(nx.complete_multipartite_graph(3, 3, 3))
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


def run_counting_calls(path, die_at=None, delay=0):
    """Calls into C, SQLite's among them, mark the points at which the run can be made to die."""
    calls = itertools.count()

    def count(frame, event, argument):
        ours = frame.f_globals.get("__name__", "").startswith(("qenum._journal", "qenum._run"))
        if ours and event == "c_call" and next(calls) == die_at:
            timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL))
            timer.start()
            if not delay:
                timer.join()

    sys.setprofile(count)
    try:
        sampled(PROBLEM, qenum.get_backend("anneal", threads=1), ratio=10, journal=path)
    finally:
        sys.setprofile(None)
    if die_at is not None:
        threading.Event().wait(2 * delay + 0.1)
    return next(calls)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_run_resumes_to_the_same_result(tmp_path):
    expected = sampled(PROBLEM, ratio=10)
    run_counting_calls(tmp_path / "warm")
    calls, rng, stages = run_counting_calls(tmp_path / "counted"), random.Random(0), set()
    for attempt in range(24):
        path = tmp_path / f"{attempt}.journal"
        # Half die on the spot, and half a moment later, which can be inside a commit.
        death = (rng.randrange(int(0.9 * calls)), rng.random() * 0.01 * (attempt % 2))
        child = multiprocessing.get_context("fork").Process(
            target=run_counting_calls, args=(path, *death)
        )
        child.start()
        child.join()
        assert child.exitcode == -signal.SIGKILL
        # Opening it would mend a half-written commit, which is for the resumed run to do.
        stages.add(path.read_bytes().count(b'"signatures"') if path.exists() else 0)
        assert sampled(PROBLEM, ratio=10, journal=path) == expected
    assert len(stages) > 8, "the kills should fall at different stages"


def test_a_finished_run_draws_nothing_and_keeps_its_seed(path):
    sampler = GroundSampler()
    first = sampled(triangle(), sampler, seed=None, journal=path)
    before, served = path.read_bytes(), sampler.served
    assert sampled(triangle(), sampler, seed=None, journal=path) == first == qenum.load(path)
    assert (sampler.served, path.read_bytes()) == (served, before)


def test_budgets_count_across_resumes_and_can_grow(path):
    sampler = GroundSampler()
    for budget in (50, 50, 120):
        with pytest.warns(QenumWarning, match="max_reads"):
            result = sampled(triangle(), sampler, max_reads=budget, journal=path)
        assert result.reads == sampler.served == budget
    with pytest.warns(QenumWarning, match="max_seconds"):
        sampled(triangle(), sampler, max_seconds=result.spending.seconds / 10, journal=path)
    assert sampler.served == 120
    finished = sampled(triangle(), sampler, journal=path)
    stricter = sampled(triangle(), sampler, epsilon=1e-30, journal=path)
    assert finished.reads < stricter.reads == sampler.served
    assert stricter.failure_bound == 1e-30


def test_a_journal_of_an_unfinished_stricter_run_does_not_claim_the_old_ending(path):
    sampled(triangle(), GroundSampler(), journal=path)
    with pytest.warns(QenumWarning):
        sampled(triangle(), GroundSampler(), epsilon=1e-99, max_reads=1, journal=path)
    assert not qenum.load(path).complete


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"problem": ring(5)}, "another problem.*3 variables.*5 variables"),
        ({"problem": 2 * triangle()}, r"weights was \[1, 1, 1\], now \[2, 2, 2\]"),
        ({"backend": "anneal"}, "backend was 'neal', now 'anneal'"),
        ({"backend": qenum.get_backend("neal", num_sweeps=5)}, "num_sweeps was 1000, now 5"),
        ({"seed": 2}, "seed was 1, now 2"),
    ],
)
def test_another_run_is_refused_with_the_difference(path, change, message):
    original = {"problem": triangle(), "backend": "neal", "journal": path}
    sampled(**original)
    before = path.read_bytes()
    with pytest.raises(JournalError, match=message):
        sampled(**original | change)
    assert path.read_bytes() == before


def test_another_feasibility_test_is_refused_and_none_is_needed_to_audit(path):
    problem = qenum.from_model(triangle(), feasible=lambda state: state["a"] == 1)
    result = sampled(problem, journal=path)
    with pytest.raises(JournalError, match="test differs"):
        sampled(qenum.from_model(triangle(), feasible=lambda state: state["b"] == 1), journal=path)
    alone, helped = qenum.audit(journal=path), qenum.audit(problem, journal=path)
    assert alone.optima == helped.optima == result.solutions
    assert (alone.ground_truth, helped.ground_truth) == ("seen", "exact")
    assert qenum.load(path) == result


def test_foreign_newer_and_busy_files_are_refused_untouched(tmp_path):
    (tmp_path / "text").write_text("my thesis\n" * 100)
    (tmp_path / "byte").write_text("x")
    sqlite3.connect(tmp_path / "other").executescript("CREATE TABLE mine (x)").connection.close()
    sampled(triangle(), journal=tmp_path / "newer")
    sqlite3.connect(tmp_path / "newer").executescript("PRAGMA user_version = 9").connection.close()
    for name in ("text", "byte", "other", "newer"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(
            JournalError, match="format 9" if name == "newer" else "not a qenum journal"
        ):
            sampled(triangle(), journal=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before

    def intrude(answer):
        with pytest.raises(JournalError, match="in use by another run"):
            sampled(triangle(), journal=tmp_path / "busy")
        return answer

    assert sampled(triangle(), GroundSampler(distort=intrude), journal=tmp_path / "busy").complete


def test_a_run_that_fails_before_drawing_leaves_no_journal(path, service):
    with pytest.raises(ValueError, match="annealing_time"):
        sampled(triangle(), qenum.get_backend("dwave", annealing_time=1e9), journal=path)
    assert not path.exists()


def test_a_full_disk_gives_the_partial_result_and_the_run_resumes(path, monkeypatch):
    create = Journal.create

    def create_on_small_disk(journal, *arguments):
        create(journal, *arguments)
        journal._db.execute("PRAGMA max_page_count = 1")  # SQLite then allows no growth.

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "create", create_on_small_disk)
        with pytest.raises(qenum.StorageError, match="disk is full") as caught:
            sampled(ring(7), "neal", journal=path)
    assert 0 < qenum.load(path).reads < caught.value.result.reads
    assert sampled(ring(7), "neal", journal=path) == sampled(ring(7), "neal")


def test_an_audit_from_the_journal_equals_the_live_one(path):
    live = qenum.audit(ring(7), ReferenceBackend(ratio=3), seed=1, journal=path)
    assert qenum.audit(journal=path) == live
    assert cli("audit", "--journal", path).stdout == f"{live}\n"


@pytest.mark.slow
def test_ten_million_local_reads_make_a_small_file(path):
    with pytest.warns(QenumWarning):
        sampled(triangle(), ReferenceBackend(), ratio=1e9, max_reads=10**7, journal=path)
    assert qenum.load(path).reads == 10**7
    assert path.stat().st_size < 300_000


def test_a_samplers_secrets_stay_out(path):
    class Remote(GroundSampler):
        def sample(self, bqm, num_reads=1, seed=None, api_token=None):
            return super().sample(bqm, num_reads, seed)

    result = sampled(triangle(), qenum.from_sampler(Remote(), api_token="hunter2"), journal=path)
    assert b"hunter2" not in path.read_bytes() + result.to_json().encode()


class TestVersion1:
    """These files were written by the first release. Never write them again: add new ones."""

    solutions = ({"a": 0, "b": 1, ("c", 1): 1}, {"a": 1, "b": 0, ("c", 1): 1})

    @pytest.mark.slow
    @pytest.mark.parametrize("name", ["result-1.json", "paid-1.sqlite", "local-1.sqlite"])
    def test_results_open(self, name):
        result = qenum.load(FIXTURES / name)
        assert (tuple(result.solutions), result.objective, result.seed) == (self.solutions, -1.5, 7)
        assert result.hits == sum(result.counts) > 0
        assert "2 " in result.to_html()

    def test_the_audit_opens_and_its_journal_gives_it_again(self):
        stored, again = (
            qenum.load(FIXTURES / "audit-1.json"),
            qenum.audit(journal=FIXTURES / "paid-1.sqlite"),
        )
        assert tuple(stored.optima) == tuple(again.optima) == self.solutions
        assert stored.sources[0].counts == again.sources[0].counts
        assert stored.sources[0].spending == again.sources[0].spending
        assert "Simulated" in stored.to_html()

    @pytest.mark.slow
    @pytest.mark.parametrize(("name", "backend"), [("paid", "dwave"), ("local", "anneal")])
    def test_journals_resume(self, name, backend, path, service):
        path.write_bytes((FIXTURES / f"{name}-1.sqlite").read_bytes())
        before = qenum.load(path)
        bqm = dimod.BQM({"a": -1, "b": -1, ("c", 1): -0.5}, {("a", "b"): 2}, 0, "BINARY")
        result = qenum.enumerate_optima(bqm, backend, epsilon=1e-99, verify=False, journal=path)
        assert (tuple(result.solutions), result.complete) == (self.solutions, True)
        assert result.reads > before.reads


def with_constraints(*order):
    cqm, (a, b, c) = dimod.CQM(), dimod.Binaries("abc")
    cqm.set_objective(-a - b - c - (n := dimod.Integer("n", upper_bound=2)))
    rules = {"room": 2 * a + 3 * b + n <= 4, "pair": b + c <= 1, "most": a + c + 2 * n <= 5}
    for label in order:
        cqm.add_constraint(rules[label], label=label)
    return cqm


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model,
        lambda model: qenum.encode(model, form="slack"),
        lambda model: qenum.encode(model, penalty={"room": 7}),
        lambda model: best_of(qenum.from_model(model, variables=["a", "n"]), 2),
    ],
)
def test_the_order_of_constraints_makes_no_other_problem(ask, tmp_path):
    """dimod loads those of a file in a new order in each process."""
    first, second = (
        with_constraints("room", "pair", "most"),
        with_constraints("most", "room", "pair"),
    )
    whole = sampled(ask(first), "neal")
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        sampled(ask(first), "neal", journal=tmp_path / "run", max_reads=whole.history[0].reads)
    resumed = sampled(ask(second), "neal", journal=tmp_path / "run")
    assert (resumed.solutions, resumed.counts) == (whole.solutions, whole.counts)
    second.constraints["room"].lhs.set_linear("a", 1)
    with pytest.raises(qenum.JournalError, match="another problem"):
        sampled(ask(second), "neal", journal=tmp_path / "run")


def test_a_dimod_file_keeps_the_order_of_its_constraints(tmp_path):
    model = with_constraints("room", "pair", "most")
    for bound in range(3, 12):
        model.add_constraint([("a", 1), ("n", 1)], "<=", bound, label=("spare", bound))
    with model.to_file() as file:
        (tmp_path / "model").write_bytes(file.read())
    assert qenum.read_problem(tmp_path / "model").info == qenum.from_model(model).info


def test_a_run_on_a_sampler_resumes_by_the_backends_name(service, tmp_path):
    first = sampled(triangle(), service.sampler(), ratio=1, journal=tmp_path / "run")
    assert sampled(triangle(), "dwave", ratio=1, journal=tmp_path / "run").counts == first.counts
    with pytest.raises(qenum.JournalError, match="solver was"):
        sampled(triangle(), qenum.get_backend("dwave", solver="other"), journal=tmp_path / "run")
