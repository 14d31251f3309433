"""The real cloud client over HTTP, against the loopback service."""

import functools
import logging
import multiprocessing
import os
import signal
import sqlite3
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.system import DWaveCliqueSampler, EmbeddingComposite, LazyFixedEmbeddingComposite
from dwave.system.testing import MockDWaveSampler

import qenum
from helpers import KITE_CLIQUES, assert_each_job_counted_once, dwave, kite, ring, sampled, triangle
from qenum import BackendError, QenumWarning
from qenum._journal.codec import decode_reads
from qenum.plugin import Setup
from qenum.testing import LoopbackDWave

PROBLEM = qenum.max_clique(kite())


@pytest.mark.slow
def test_a_run_is_raw_labelled_and_journalled_unasked(service, capsys):
    result = sampled(PROBLEM, dwave(annealing_time=50, parameters={"readout_thermalization": 10}))
    assert result.solutions == KITE_CLIQUES
    assert_each_job_counted_once(result, service)
    assert next(iter(service.jobs.values()))["params"] == {
        "answer_mode": "raw",
        "annealing_time": 50,
        "auto_scale": False,
        "num_reads": 100,
        "readout_thermalization": 10,
        "reduce_intersample_correlation": True,
    }
    assert result.backend.settings["solver"].startswith("qenum-simulated-qpu;graph_id=")
    assert "Simulated" in str(result)
    assert "Simulated" in result.to_html()
    assert result.journal in capsys.readouterr().err
    assert Path(result.journal).parent == Path(os.environ["QENUM_DATA_DIR"])
    assert sampled(PROBLEM, dwave()).journal != result.journal


def test_the_embedding_is_seeded_and_each_job_has_its_own_gauge(service):
    first, second = (dwave(sampler=service.sampler()).prepare(PROBLEM, Setup(seed=4)) for _ in "12")
    assert first.settings == second.settings
    gauged = [first._layout.gauged(seed) for seed in (1, 2)]
    assert gauged[0] != gauged[1]
    spectra = [np.sort(dimod.ExactSolver().sample(bqm).record.energy) for bqm in gauged]
    np.testing.assert_allclose(*spectra, atol=1e-12)


@pytest.mark.slow
def test_a_users_embedding_is_used_and_checked(service):
    sampler = service.sampler()
    u, v = sampler.edgelist[0]
    bqm = dimod.BQM.from_ising({"a": 1}, {("a", "b"): 1})
    result = sampled(bqm, dwave(sampler=sampler, embedding={"a": [u], "b": [v]}, chain_strength=3))
    assert result.solutions == [{"a": -1, "b": 1}]
    assert (result.backend.settings["chains"], result.backend.settings["chain_strength"]) == (
        [[u], [v]],
        3,
    )
    with pytest.raises(ValueError, match=r"embedding does not fit.*b"):
        sampled(bqm, dwave(sampler=sampler, embedding={"a": [u]}))


def test_a_clique_embedding_is_the_fallback(service, monkeypatch):
    for method in ("minorminer.find_embedding", "minorminer.subgraph.find_subgraph"):
        monkeypatch.setattr(method, lambda *_, **__: {})
    assert sampled(PROBLEM, dwave()).solutions == KITE_CLIQUES


@pytest.mark.slow
def test_a_problem_that_does_not_embed_costs_nothing(service):
    with pytest.raises(BackendError, match="does not embed") as caught:
        sampled(dimod.generators.ran_r(1, 200, seed=1), dwave())
    assert (caught.value.result.reads, service.jobs) == (0, {})


@pytest.mark.slow
def test_broken_chains_are_discarded_reported_and_kept_in_the_journal():
    problem = dimod.generators.ran_r(1, 7, seed=1)
    with LoopbackDWave(flip_rate=0.05) as service:
        result = sampled(problem, dwave(sampler=service.sampler()))
        assert_each_job_counted_once(result, service)
        anneals = [job["params"]["num_reads"] for job in service.jobs.values()]
        voted = sampled(problem, dwave(sampler=service.sampler(), chain_breaks="vote"))
    assert 0.05 < result.spending.discarded / result.reads < 0.6
    assert "discarded as broken" in " ".join(str(result).split())
    assert voted.spending.discarded == 0
    rows = sqlite3.connect(result.journal).execute("SELECT summary, paid_reads FROM batches")
    assert [len(decode_reads(*row).raw) for row in rows] == anneals


def test_a_tied_vote_favours_neither_side(service):
    sampler = service.sampler()
    backend = dwave(sampler=sampler, embedding={0: sampler.edgelist[0]}, chain_breaks="vote")
    chains = backend.prepare(qenum.from_model({(0, 0): 0}))._embeddings.of(5)
    split = np.tile([0, 1], (4000, 1)).astype(np.uint8) ^ chains.flips(5)
    assert chains.batch(split, 5, 0, None).rows.mean() == pytest.approx(0.5, abs=0.03)


def test_jobs_fit_the_solvers_limits_and_the_default_budget_holds(service):
    with (
        pytest.warns(QenumWarning, match="max_qpu_seconds"),
        pytest.warns(QenumWarning, match="unlikely to finish"),
    ):
        result = sampled(triangle(), dwave(annealing_time=1000), ratio=1e6)
    smallest_job = dwave(annealing_time=1000).prepare(PROBLEM).qpu_seconds(25)
    assert 5 - smallest_job < service.qpu_seconds <= 5
    assert min(job["params"]["num_reads"] for job in service.jobs.values()) >= 25
    assert_each_job_counted_once(result, service)
    assert dwave(annealing_time=1000).prepare(PROBLEM).max_reads < 160


def test_a_budget_too_small_for_one_job_buys_none(service):
    price = r"max_qpu_seconds.*One job of 100 reads would cost up to about 0\.1"
    with pytest.warns(QenumWarning, match=price):
        assert sampled(PROBLEM, dwave(), max_qpu_seconds=0.001).reads == 0
    with pytest.warns(QenumWarning, match=price):
        qenum.audit(PROBLEM, dwave(), reads=1000, max_qpu_seconds=0.001)
    assert not service.jobs


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"annealing_time": 1e6}, "from 0.5 to 2000"),
        ({"parameters": {"auto_scal": True}}, "Did you mean 'auto_scale'"),
        ({"parameters": {"max_answers": 5}}, "drop reads"),
    ],
)
def test_parameters_are_checked_before_paying(service, options, message):
    with pytest.raises(ValueError, match=message):
        sampled(PROBLEM, dwave(**options))
    assert not service.jobs


@functools.cache
def counts_without_faults():
    with LoopbackDWave() as healthy:
        return sampled(PROBLEM, dwave(sampler=healthy.sampler())).counts


@pytest.mark.slow
@pytest.mark.parametrize("fault", [429, 500, 503, 504, "drop"])
@pytest.mark.parametrize("stage", ["lookup", "submit", "poll", "answer"])
def test_passing_faults_lose_no_job_and_repeat_none(service, stage, fault):
    service.inject(stage, fault, times=2, after=stage != "lookup")
    result = sampled(PROBLEM, dwave())
    assert not service._faults[stage]
    assert result.counts == counts_without_faults()
    assert_each_job_counted_once(result, service)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stage", "fault", "message"),
    [
        ("submit", 503, "answers 503 while submitting a job, after 4 attempts"),
        ("submit", 401, "rejected the API token"),
        ("submit", "fail", "failed: Injected failure"),
        ("submit", "cancel", "was cancelled"),
        ("submit", "hang", "no answer after 0.2 s"),
        ("poll", 503, "while waiting for job"),
        ("answer", 429, "while fetching job"),
    ],
)
def test_lasting_faults_keep_the_partial_result_and_resume(service, stage, fault, message):
    service.inject(stage, fault, times=50, after=1)
    with pytest.raises(BackendError, match=message) as caught:
        sampled(PROBLEM, dwave(timeout=0.2))
    partial = caught.value.result
    # The first job is counted, unless its wave is not all sent or nothing can be learnt of it.
    is_counted = stage == "answer" or isinstance(fault, str)
    expected = (100, KITE_CLIQUES) if is_counted else (0, [])
    assert (partial.reads, partial.solutions, partial.complete) == (*expected, False)
    assert is_counted or partial.spending.pending_jobs == list(service.jobs)
    assert partial.spending.job_ids == list(service.jobs)
    service.release()
    result = sampled(PROBLEM, dwave(), journal=partial.journal)
    assert result.complete
    assert_each_job_counted_once(result, service)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["drop", 500])
def test_a_job_whose_id_never_arrived_is_found_on_resuming(service, tmp_path, fault):
    service.inject("submit", fault)
    service.inject("poll", 503, times=50)
    with pytest.raises(BackendError, match="looking for a job"):
        sampled(PROBLEM, dwave(), journal=tmp_path / "run")
    service.release()
    assert_each_job_counted_once(sampled(PROBLEM, dwave(), journal=tmp_path / "run"), service)


def test_a_result_says_that_a_paid_job_is_waiting(unfetched):
    assert "7 jobs were submitted" in qenum.load(unfetched).warnings[0]
    assert sampled(PROBLEM, dwave(), journal=unfetched).warnings == []


def test_a_paid_job_is_fetched_although_the_solver_has_gone(service, unfetched):
    service.online = False
    with pytest.raises(BackendError, match="offline or gone") as caught:
        sampled(PROBLEM, dwave(), journal=unfetched, epsilon=1e-99)
    assert_each_job_counted_once(caught.value.result, service)
    assert "Simulated" in str(caught.value.result)


@pytest.mark.slow
def test_a_job_unknown_to_this_token_is_given_up_only_when_told(service, unfetched):
    job_id, _ = service.jobs.popitem()
    for _ in range(2):
        with pytest.raises(BackendError, match=f"abandon='{job_id}'"):
            sampled(PROBLEM, dwave(), journal=unfetched)
    with pytest.raises(BackendError, match="is abandoned"):
        sampled(PROBLEM, dwave(abandon=job_id), journal=unfetched)
    assert sampled(PROBLEM, dwave(), journal=unfetched).complete


@pytest.mark.slow
def test_an_expired_job_does_not_block_its_journal(service, unfetched):
    service.inject("poll", 410, times=2)
    service.inject("answer", 410, after=6)
    with pytest.raises(BackendError, match="expired"):
        sampled(PROBLEM, dwave(), journal=unfetched)
    assert sampled(PROBLEM, dwave(), journal=unfetched).complete


def test_the_token_reaches_no_log_nor_the_error_about_a_malformed_one(service, monkeypatch, caplog):
    token = service.environment["DWAVE_API_TOKEN"]
    with caplog.at_level(logging.DEBUG), caplog.at_level(logging.DEBUG, "dwave.cloud"):
        sampled(PROBLEM, "dwave")
    assert "(token)" in caplog.text
    assert token not in caplog.text
    monkeypatch.setenv("DWAVE_API_TOKEN", f"{token}\r")
    with pytest.raises(BackendError, match="line break"):
        sampled(PROBLEM, "dwave")
    Path(os.environ["DWAVE_CONFIG_FILE"]).write_text(f"token = {token}\n")
    with pytest.raises(BackendError, match="cannot be read") as caught:
        sampled(PROBLEM, "dwave")
    assert token not in "".join(traceback.format_exception(caught.value))


@pytest.mark.slow
def test_no_token_a_bad_token_and_an_offline_solver_each_say_so(service, monkeypatch):
    connected = service.sampler()
    service.online = False
    with pytest.raises(BackendError, match="qenum-simulated-qpu is offline"):
        sampled(PROBLEM, "dwave")
    with pytest.raises(BackendError, match=r"offline\. Resume when it is back"):
        sampled(PROBLEM, dwave(sampler=connected))
    monkeypatch.setenv("DWAVE_API_TOKEN", "wrong")
    with pytest.raises(BackendError, match="rejected the API token"):
        sampled(PROBLEM, "dwave")
    monkeypatch.delenv("DWAVE_API_TOKEN")
    with pytest.raises(BackendError, match="no D-Wave API token"):
        sampled(PROBLEM, "dwave")


@pytest.mark.slow
def test_the_token_reaches_no_journal_report_or_error(service, capsys, monkeypatch):
    token = service.environment["DWAVE_API_TOKEN"]
    result = sampled(PROBLEM, dwave(sampler=service.sampler()))
    monkeypatch.setattr(service, "_accept", lambda *_: {"error_msg": f"bad job from {token}"})
    with pytest.raises(BackendError, match="bad job from") as caught:
        sampled(PROBLEM, "dwave")
    journal = Path(result.journal).read_bytes().decode("latin-1")
    for text in (
        journal,
        result.to_json(),
        result.to_html(),
        str(caught.value),
        *capsys.readouterr(),
    ):
        assert token not in text


@pytest.mark.slow
def test_killed_between_submit_and_answer_the_job_is_paid_for_once(service, tmp_path):
    service.inject("submit", "hang", after=1)
    options = {"seed": 1, "verify": False, "journal": tmp_path / "run"}
    child = multiprocessing.get_context("spawn").Process(
        target=qenum.enumerate_optima, args=(PROBLEM, "dwave"), kwargs=options
    )
    child.start()
    while len(service.jobs) < 2 and child.is_alive():
        time.sleep(0.01)
    os.kill(child.pid, signal.SIGKILL)
    child.join()
    service.release()
    result = qenum.enumerate_optima(PROBLEM, "dwave", **options)
    assert result.complete
    assert_each_job_counted_once(result, service)
    with LoopbackDWave() as other:
        assert result.counts == sampled(PROBLEM, dwave(sampler=other.sampler())).counts


@pytest.mark.slow
def test_a_finished_run_and_its_audit_need_no_account(service, monkeypatch):
    result = sampled(PROBLEM, "dwave")
    monkeypatch.delenv("DWAVE_API_TOKEN")
    assert sampled(PROBLEM, "dwave", journal=result.journal) == result
    (source,) = qenum.audit(journal=result.journal).sources
    assert source.counts == result.counts
    assert source.advice.qpu_seconds > 0


def test_paid_reads_are_never_fanned_out(service):
    with ThreadPoolExecutor(4) as pool:
        assert_each_job_counted_once(sampled(PROBLEM, "dwave", executor=pool), service)


@pytest.mark.slow
def test_the_bias_setting_makes_the_service_unfair():
    with LoopbackDWave(bias=0.3) as service:
        audit = qenum.audit(ring(5), dwave(sampler=service.sampler()), reads=2000, seed=1)
    assert audit.ratio_interval[0] > 3


@pytest.mark.slow
def test_an_ocean_composite_is_a_paid_backend_too(service):
    result = sampled(PROBLEM, EmbeddingComposite(service.sampler()))
    assert result.solutions == KITE_CLIQUES
    assert result.journal is not None
    assert "Simulated" in str(result)
    assert_each_job_counted_once(result, service)
    with pytest.raises(TypeError, match="composite's child"):
        dwave(sampler=LazyFixedEmbeddingComposite(service.sampler()))
    assert sampled(PROBLEM, service.sampler()).backend.name == "dwave"
    with DWaveCliqueSampler(cache_enabled=False) as cliques:
        assert qenum.from_sampler(cliques).paid


def test_oceans_mock_sampler_is_accepted_and_labelled():
    mock = MockDWaveSampler(topology_type="pegasus", topology_shape=[2], exact_solver_cutoff=0)
    result = sampled(qenum.max_clique(nx.path_graph(3)), dwave(sampler=mock))
    assert result.solutions == [{0, 1}, {1, 2}]
    assert "Simulated" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("keeps_the_option", [False, True])
def test_a_job_that_hangs_for_good_can_be_given_up(service, tmp_path, keeps_the_option):
    service.inject("submit", "hang")
    with pytest.raises(BackendError, match="no answer"):
        sampled(PROBLEM, dwave(timeout=0), journal=tmp_path / "run")
    giving_up = dwave(timeout=0, abandon=next(iter(service.jobs)))
    with pytest.raises(BackendError, match="is abandoned"):
        sampled(PROBLEM, giving_up, journal=tmp_path / "run")
    backend = giving_up if keeps_the_option else dwave(timeout=0)
    assert sampled(PROBLEM, backend, journal=tmp_path / "run").complete
