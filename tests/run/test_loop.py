"""Live, recorded and journalled runs go through one loop, and must agree."""

import inspect
import json
import signal
from unittest import mock

import dimod
import numpy as np
import pytest

import qenum
from helpers import (
    GroundSampler,
    assert_each_job_counted_once,
    ctrl_c,
    dwave,
    kite,
    lattice,
    ring,
    sampled,
    triangle,
    without_clock,
)
from qenum import QenumWarning
from qenum._cli import main
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.options import DEFAULTS
from qenum._run.state import RunState
from qenum.plugin import Backend
from qenum.testing import ReferenceBackend

MODES = {
    "alone": {"verify": False},
    "given a ratio": {"verify": False, "ratio": 2},
    "recombined": {"verify": False, "recombine": True},
    "proved": {"verify": True},
}


@pytest.mark.parametrize("mode", MODES)
def test_the_same_batches_give_the_same_claim_from_each_feed(mode, tmp_path):
    answers = []
    sampler = GroundSampler(distort=lambda answer: answers.append(answer) or answer)
    live = sampled(ring(5), sampler, journal=tmp_path / "run", **MODES[mode])
    recorded = sampled(ring(5), samples=answers, **MODES[mode])
    assert qenum.load(tmp_path / "run") == live
    assert (live.stop_reason, live.complete) == ("deadline", True)
    for name in ("solutions", "counts", "basis", "stop_reason", "failure_bound"):
        assert getattr(recorded, name) == getattr(live, name), name


@pytest.mark.parametrize("mode", MODES)
def test_asking_changes_nothing(mode):
    expected, stop_reason = sampled(lattice(6, seed=1), **MODES[mode]), Enumeration.stop_reason

    def made(plan):
        tilt = plan.recipe and plan.recipe(np.random.default_rng(0), 0)
        return plan._replace(recipe=tilt and (tilt.linear.tolist(), tilt.weights.tolist()))

    def asking_more(goal):
        with mock.patch("qenum._exact.portfolio.Portfolio.advance", side_effect=AssertionError):
            sampler = mock.Mock(min_reads=32, max_reads=1000)
            first, second = (
                (stop_reason(goal), made(*goal.plan(sampler)), goal.status) for _ in "12"
            )
        assert first == second
        return first[0]

    with mock.patch.object(Enumeration, "stop_reason", asking_more):
        assert without_clock(sampled(lattice(6, seed=1), **MODES[mode])) == without_clock(expected)


def test_ctrl_c_after_the_deciding_batch_claims_nothing_and_costs_no_read(tmp_path):
    sampler, whole = GroundSampler(), sampled(triangle(), GroundSampler())
    with ctrl_c(at_batch=len(whole.history)), pytest.warns(QenumWarning, match="interrupted"):
        assert not sampled(triangle(), sampler, journal=tmp_path / "run").complete
    assert sampled(triangle(), sampler, journal=tmp_path / "run") == whole
    assert sampler.served == whole.reads


def test_a_half_counted_journal_earns_nothing_from_the_ending_on_record(tmp_path):
    options = {"recombine": True, "journal": tmp_path / "run"}
    whole, add = sampled(ring(5), GroundSampler(), **options), RunState.add

    def pressing_twice(state, batch):
        if state.batches == 2:
            raise KeyboardInterrupt
        add(state, batch)

    with mock.patch.object(RunState, "add", pressing_twice), pytest.warns(QenumWarning):
        half = sampled(ring(5), GroundSampler(), **options)
    assert (half.complete, half.recombination.draws) == (False, half.hits)
    assert half.hits < whole.hits
    assert sampled(ring(5), GroundSampler(), **options) == whole


def test_a_pending_job_is_fetched_before_any_search(unfetched, service):
    before = qenum.load(unfetched).reads
    with (
        mock.patch("qenum._exact.portfolio.Portfolio.advance", side_effect=KeyboardInterrupt),
        pytest.warns(QenumWarning, match="interrupted"),
    ):
        result = qenum.enumerate_optima(qenum.max_clique(kite()), dwave(), journal=unfetched)
    assert result.reads > before
    assert_each_job_counted_once(result, service)


def test_a_run_whose_time_ends_after_its_last_trial_still_draws_a_batch():
    class Tuned(Backend):
        name = "tuned"

        def prepare(self, problem, setup):
            setup.trial(sampler := ReferenceBackend().prepare(problem), 100)
            return sampler

    with pytest.warns(QenumWarning, match="max_seconds"):
        result = sampled(triangle(), Tuned(), max_seconds=0)
    assert (result.spending.tuning_reads, len(result.history)) == (100, 1)


def test_ctrl_c_waits_until_the_stored_batches_are_counted(tmp_path):
    with pytest.warns(QenumWarning, match="max_reads"):
        cut = sampled(ring(5), GroundSampler(), max_reads=150, journal=tmp_path / "run")
    add = RunState.add

    def pressing(state, batch):
        if not state.batches:
            signal.raise_signal(signal.SIGINT)
        add(state, batch)

    with mock.patch.object(RunState, "add", pressing):
        with pytest.raises(KeyboardInterrupt):
            qenum.load(tmp_path / "run")
        with pytest.warns(QenumWarning, match="interrupted"):
            again = sampled(ring(5), GroundSampler(), journal=tmp_path / "run")
    assert (again.reads, again.counts) == (cut.reads, cut.counts)


def test_a_backend_that_tunes_for_ever_and_swallows_errors_is_still_stopped():
    class Stubborn(Backend):
        name = "stubborn"

        def prepare(self, problem, setup):
            sampler = ReferenceBackend().prepare(problem)
            while True:
                try:
                    setup.trial(sampler, 100)
                except Exception:
                    continue

    result = qenum.enumerate_optima(triangle(), Stubborn(), max_seconds=0, seed=1)
    assert (result.stop_reason, result.basis) == ("max_seconds", "proved")
    assert (result.reads, result.spending.tuning_reads) == (0, 100)


def test_each_option_shows_in_the_signature_the_help_and_the_command():
    parameters = inspect.signature(qenum.enumerate_optima).parameters
    assert {name: parameters[name].default for name in list(parameters)[2:]} == DEFAULTS
    assert [name for name in DEFAULTS if f" {name}: " not in qenum.enumerate_optima.__doc__] == []
    flags = {flag.name for flag in main.commands["enumerate"].params}
    assert DEFAULTS.keys() - flags == {"executor"}


def test_a_hopeless_result_stored_without_its_flag_is_still_not_told_to_go_on(tmp_path):
    pairs = dimod.BQM.from_ising({}, {(2 * i, 2 * i + 1): 1 for i in range(3)})
    with pytest.warns(QenumWarning, match="will not help much"):
        result = sampled(pairs, ReferenceBackend(), ratio=1e15, max_reads=300)
    document = json.loads(result.to_json())
    assert document.pop("hopeless") is True
    (tmp_path / "old.json").write_text(json.dumps(document))
    assert qenum.load(tmp_path / "old.json") == result
    assert "Raise max_reads" not in " ".join(str(result).split())
