"""How sampling and the exact engines share a run."""

import _thread
import contextlib
import functools
import itertools
import math
import threading
from concurrent import futures
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from helpers import (
    Scripted,
    ctrl_c,
    ground_states,
    last_turn_interrupted,
    lattice,
    ring,
    sampled,
    three_sat,
    too_wide,
    triangle,
    without_clock,
)
from qenum import QenumWarning
from qenum._exact import choice, searches
from qenum._exact.engine import CHECKPOINT, MILLISECOND, SECOND, Engine, Step
from qenum._exact.portfolio import Portfolio
from qenum.testing import ReferenceBackend


def only(*engines):
    return mock.patch("qenum._exact.portfolio.engines_for", return_value=list(engines))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["anneal", "neal"])
@pytest.mark.parametrize(
    "problem", [triangle(), ring(11), qenum.max_clique(nx.gnp_random_graph(30, 0.5, seed=1))]
)
def test_a_short_run_still_meets_its_deadline(problem, backend):
    alone, checked = sampled(problem, backend), sampled(problem, backend, verify=True)
    assert (checked.stop_reason, checked.basis) == ("deadline", "proved")
    assert (checked.counts, checked.reads) == (alone.counts, alone.reads)
    assert (alone.proved_by, alone.solution_set.basis) == (None, "measured")


def test_a_proof_ends_a_long_run_after_a_pilot():
    result = qenum.enumerate_optima(lattice(11, seed=1), seed=1)
    assert (result.stop_reason, result.basis) == ("exact_check", "proved")
    assert 0 < result.hits == result.fairness.hits == sum(result.counts) < result.deadline


def test_no_job_is_bought_beyond_the_pilot(service):
    result = qenum.enumerate_optima(ring(41), "dwave", seed=1)
    assert (result.stop_reason, len(result.solutions)) == ("exact_check", 82)
    assert len(result.spending.job_ids) == len(service.jobs) in (1, 2, 3)
    assert result.fairness.hits > 0


def test_a_quick_count_buys_nothing(service):
    assert (qenum.count_optima(ring(41), "dwave").count, len(service.jobs)) == (82, 0)


def endless(granted):
    def search(problem, finds):
        while True:
            yield Step(10 * MILLISECOND)
            granted.append(finds.ceiling)

    return Engine("endless", search)


def test_the_engines_get_their_share_of_the_effort_and_the_best_cost():
    backend, shares, options = ReferenceBackend(), [], {"ratio": 1e9, "recombine": False}
    for reads in (20_000, 40_000):
        granted = []
        with (
            only(endless(granted)),
            mock.patch("qenum.testing._reference._ExactSampler.read_seconds", 1e-3),
            pytest.warns(QenumWarning, match="max_reads"),
        ):
            qenum.enumerate_optima(triangle(), backend, max_reads=reads, seed=1, **options)
        shares.append(len(granted) / 100)
    assert shares[1] - shares[0] == pytest.approx(20 * (1 + 1 / 8), rel=0.02)
    assert (granted[0], granted[-1] < math.inf) == (math.inf, True)


def test_the_engines_work_on_another_thread_while_the_sampler_draws():
    threads, has_worked = set(), threading.Event()

    def search(problem, finds):
        while True:
            yield Step(MILLISECOND)
            threads.add(threading.current_thread())
            if threading.current_thread() is not threading.main_thread():
                has_worked.set()

    class Waiting(dimod.RandomSampler):
        calls = 0

        def sample(self, bqm, **options):
            self.calls += 1
            assert self.calls < 3 or has_worked.wait(60)
            return super().sample(bqm, **options)

    backend = Waiting()
    with only(Engine("watched", search)), pytest.warns(QenumWarning, match="max_reads"):
        qenum.enumerate_optima(too_wide(), backend, max_reads=20_000, recombine=False, seed=1)
    assert backend.calls >= 3
    for thread in threads - {threading.main_thread()}:
        thread.join(60)
        assert not thread.is_alive()


def test_an_unfinished_check_that_refutes_the_sampler_withdraws_the_claim():
    def giving_up(problem, finds):
        yield CHECKPOINT
        finds.offer(problem.encode("abc", dimod.as_samples(ground_states(triangle()))[0]))
        return False

    blind = ReferenceBackend(weights=[1, 1, 0, 0, 0, 0])
    with only(Engine("brief", giving_up)), pytest.warns(QenumWarning, match="not known to be"):
        result = sampled(triangle(), blind, verify=True, recombine=False)
    assert (result.complete, result.basis, result.failure_bound) == (False, "none", 1)
    assert (result.stop_reason, result.proved_by, len(result.solutions)) == ("deadline", None, 6)


def test_a_proof_that_a_read_refutes_is_withdrawn():
    def careless(problem, finds):
        yield CHECKPOINT
        finds.offer(problem.encode("abc", dimod.as_samples(ground_states(triangle())[:5])[0]))
        return True

    with only(Engine("careless", careless)), pytest.warns(QenumWarning, match="withdrawn"):
        result = sampled(triangle(), ReferenceBackend(), verify=True)
    assert (result.basis, result.proved_by, len(result.solutions)) == ("none", None, 6)


def test_a_proof_outlives_ctrl_c_and_a_failing_backend():
    two = ground_states(triangle())[:2]
    result = qenum.enumerate_optima(triangle(), Scripted(two, KeyboardInterrupt()))
    with pytest.raises(qenum.BackendError, match="cable cut") as caught:
        qenum.enumerate_optima(triangle(), Scripted(two, OSError("cable cut")))
    for each, reason in ((result, "interrupted"), (caught.value.result, "backend_error")):
        assert (each.stop_reason, each.basis, len(each.solutions)) == (reason, "proved", 6)
        assert "The sampler found 2 of 6" in " ".join(repr(each).split())


def test_ctrl_c_keeps_what_an_engine_had_found():
    def interrupted(problem, finds):
        finds.offer(problem.encode("abc", dimod.as_samples(ground_states(triangle())[:4])[0]))
        yield CHECKPOINT
        raise KeyboardInterrupt

    with only(Engine("brief", interrupted)), pytest.warns(QenumWarning, match="interrupted"):
        result = qenum.enumerate_optima(triangle(), seed=1)
    assert (len(result.solutions), result.basis, result.reads) == (4, "none", 0)


def test_a_slow_test_of_the_users_holds_up_neither_the_sampler_nor_the_clock():
    calls = []
    chain = {(i, i + 1): 1 for i in range(17)}
    problem = qenum.from_model(chain, feasible=lambda state: not calls.append(state))
    with (
        last_turn_interrupted(),
        mock.patch("qenum._exact.portfolio.time") as clock,
    ):
        clock.monotonic.side_effect = lambda: math.inf if len(calls) > 1500 else 0
        with pytest.warns(QenumWarning, match="interrupted"):
            result = qenum.enumerate_optima(problem, seed=1, max_reads=100)
    assert result.reads == 100
    assert 1500 < len(calls) < 2000


def test_a_count_within_a_subspace_says_so(tmp_path):
    backend = qenum.get_backend("gm-qaoa", start="dicke", weight=2)
    found = qenum.count_optima({(i, i): -1 for i in range(6)}, backend, journal=tmp_path / "run")
    assert found.count == math.comb(6, 2)
    assert "the backend can reach no others" in qenum.load(tmp_path / "run").notes[0]


def pigeons(holes=13):
    """Beyond any solver that learns clauses."""
    places = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    pairs = (itertools.combinations(hole, 2) for hole in zip(*places, strict=True))
    return qenum.sat(places + [[-a, -b] for a, b in itertools.chain(*pairs)])


def market_split():
    """Beyond any solver that branches on relaxations."""
    cqm, weights = dimod.CQM(), np.random.default_rng(1).integers(99, size=(7, 60))
    cqm.add_variables("BINARY", range(60))
    for row in weights.tolist():
        cqm.add_constraint(list(enumerate(row)), "==", sum(row) // 2)
    return qenum.from_model(cqm)


BUSY = {
    "clingo": (searches.clingo, pigeons),
    "cores": (searches.core_guided, lambda: qenum.from_model(too_wide(80))),
    "CP-SAT": (searches.cpsat, market_split),
    "branch and bound": (searches.bounding, market_split),
    "component search": (searches.components("busiest"), lambda: three_sat(400, 1, density=4.2)),
    "clique search": (choice._cliques, lambda: qenum.max_clique(nx.gnp_random_graph(500, 0.9, 1))),
    "exhaustive search": (choice.exhaustive.every_state, lambda: qenum.from_model(too_wide(50))),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BUSY)
def test_the_clock_and_ctrl_c_reach_into_an_engine(name, monkeypatch):
    """Each of these would run for hours."""
    monkeypatch.setattr("qenum._exact.solvers.driving.FIRST_WORK", 10**5 * SECOND)
    search, build = BUSY[name]
    problem, threads = build(), threading.active_count()
    with contextlib.closing(Portfolio(problem, 10**6, [Engine(name, search)])) as portfolio:
        with mock.patch("qenum._exact.portfolio.time") as clock:
            clock.monotonic.side_effect = itertools.count()
            assert not portfolio.advance(math.inf, until=12)
        timer = threading.Timer(0.2, _thread.interrupt_main)
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            portfolio.advance(math.inf)
        timer.join()
    assert (portfolio.result.engine, threading.active_count()) == (None, threads)


@pytest.mark.slow
def test_max_seconds_ends_a_search_with_no_other_limit(monkeypatch):
    monkeypatch.setattr("qenum._schedule.exact.GRACE_SECONDS", 0.1)
    with pytest.warns(QenumWarning, match="max_seconds"):
        result = qenum.enumerate_optima(pigeons(), max_seconds=0.5, verify_budget=math.inf)
    assert (result.stop_reason, result.basis) == ("max_seconds", "none")


@pytest.fixture
def late():
    """Elimination that ends only after some rounds of sampling."""

    def search(problem, finds):
        yield from [Step(100 * MILLISECOND)] * 8
        return (yield from choice.elimination.search(problem, finds))

    with only(Engine("late", search)):
        yield lambda **options: qenum.enumerate_optima(lattice(11, seed=1), seed=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("recombine", "reason"), [(False, "exact_check"), (True, "deadline")])
def test_one_seed_gives_one_result_on_workers_and_across_a_break(late, recombine, reason, tmp_path):
    late = functools.partial(late, recombine=recombine)
    whole = late()
    assert (whole.proved_by, whole.stop_reason) == ("late", reason)
    with ThreadPoolExecutor(2) as pool:
        assert without_clock(late(executor=pool)) == without_clock(whole)
    with ctrl_c(at_batch=3), pytest.warns(QenumWarning, match="interrupted"):
        assert not late(journal=tmp_path / "run").complete
    assert without_clock(late(journal=tmp_path / "run")) == without_clock(whole)


@pytest.mark.slow
def test_a_result_does_not_depend_on_how_far_the_other_thread_got(late):
    def idle(call, *arguments, **options):
        (done := futures.Future()).set_result(True)
        return done

    whole = late(recombine=False)
    with mock.patch("qenum._schedule.exact.futures", wraps=futures) as module:
        pool = module.ThreadPoolExecutor = mock.Mock()
        pool.return_value.submit.side_effect = idle
        assert without_clock(late(recombine=False)) == without_clock(whole)
    assert pool.return_value.submit.called


@pytest.mark.slow
@pytest.mark.parametrize("problem", [lattice(10, seed=1), too_wide()], ids=["proved", "not"])
def test_a_journal_opens_and_resumes_without_searching_again(problem, tmp_path):
    first = qenum.enumerate_optima(problem, seed=1, journal=tmp_path / "run")
    with mock.patch("qenum._exact.portfolio.engines_for", side_effect=AssertionError):
        again = qenum.enumerate_optima(problem, seed=1, journal=tmp_path / "run")
        assert without_clock(qenum.load(tmp_path / "run")) == without_clock(first)
    assert without_clock(again) == without_clock(first)


def test_a_count_with_no_reads_is_journalled(tmp_path):
    found = qenum.count_optima(lattice(10, seed=1), journal=tmp_path / "run")
    assert qenum.load(tmp_path / "run").solution_set == found


def test_a_missing_extra_is_named_where_it_would_help():
    options = {"max_reads": 10, "verify_budget": 0.01, "seed": 1}
    with pytest.warns(QenumWarning, match="Not complete"):
        assert qenum.enumerate_optima(market_split(), **options).notes == []
    with mock.patch.object(choice, "_has_cpsat", return_value=False):
        with pytest.warns(QenumWarning, match="Not complete"):
            assert "extra cpsat" in repr(qenum.enumerate_optima(market_split(), **options))
        with pytest.warns(QenumWarning, match="Not complete"):
            assert qenum.enumerate_optima(too_wide(), **options).notes == []


@pytest.mark.slow
def test_audits_and_validation_get_their_truth_from_the_engines():
    audit = qenum.audit(lattice(10, seed=1), "anneal", reads=200, seed=1)
    assert audit.ground_truth == "exact"
    assert audit.optima == list(qenum.count_optima(lattice(10, seed=1)))
    assert qenum.validate(ring(41), runs=2, seed=1).successes == 2
