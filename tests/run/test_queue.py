"""Paid jobs behind a queue, through Ocean's client: waves, calls that do not wait, and faults."""

import contextlib
import dataclasses
import json
import math
import multiprocessing
import os
import random
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import warnings
from collections import Counter
from unittest import mock

import dimod
import pytest

import qenum
from helpers import (
    ROOT,
    GroundSampler,
    assert_each_job_counted_once,
    cli,
    dwave,
    lattice,
    ring,
    sampled,
    triangle,
)
from hiding import boixo
from qenum import BackendError, JournalError, QenumWarning
from qenum._journal.jobs import JobLog
from qenum.testing import LoopbackDWave
from qenum_backends.dwave.jobs import Jobs

pytestmark = pytest.mark.slow

GLASS = ROOT / "examples" / "glass.coo"


@pytest.fixture
def queue(service):
    """It holds every job until it is released."""
    service.queue_seconds = math.inf
    return service


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.journal"


def untilted(**options):
    return dwave(tilt=0, **options)


def findings(result):
    """All but the clock and the jobs' ids, which differ from one service to the next."""
    jobs = list(range(len(result.spending.job_ids)))
    spending = dataclasses.replace(result.spending, seconds=0, job_ids=jobs)
    return dataclasses.replace(result, spending=spending)


def with_no_queue(problem, options, **settings):
    with LoopbackDWave() as healthy, mock.patch.dict(os.environ, healthy.environment):
        return sampled(problem, dwave(**options), **settings)


def end(service, *places, status="COMPLETED"):
    for place in places:
        job = list(service.jobs.values())[place]
        job["status"] = status
        del service._held[job["id"]]


@pytest.mark.parametrize(
    ("problem", "options", "settings"),
    [
        (ring(9), {}, {}),
        (ring(11), {"tilt": 0}, {"epsilon": 1e-9}),
        (boixo(12), {"copies": 16}, {"recombine": True}),
    ],
)
def test_a_run_of_many_jobs_has_few_waits_and_the_result_of_one_with_none(
    queue, journal, problem, options, settings
):
    waits, call = 0, {"journal": journal, "wait": False, **settings}
    while (result := sampled(problem, dwave(**options), **call)).stop_reason == "waiting":
        held = [job["id"] for job in queue.jobs.values() if job["status"] == "PENDING"]
        assert (result.spending.pending_jobs, result.complete) == (held, False)
        if len(held) > 1:  # A call in the middle of a wave must change nothing.
            end(queue, -len(held))
            sampled(problem, dwave(**options), **call)
        queue.release()
        waits += 1
    assert (waits <= 3, len(queue.jobs) > 8, result.complete) == (True, True, True)
    assert findings(result) == findings(with_no_queue(problem, options, **settings))


def test_a_call_that_waits_has_all_its_first_jobs_in_the_queue_together(queue):
    seen, statuses = [], Jobs.statuses

    def releasing_at_the_second_look(jobs, job_ids):
        seen.append(statuses(jobs, job_ids))
        if len(seen) == 2:
            queue.release()
        return seen[-1]

    with mock.patch.object(Jobs, "statuses", releasing_at_the_second_look):
        assert_each_job_counted_once(sampled(triangle(), untilted()), queue)
    assert seen[:3] == [["queued"] * 8, ["queued"] * 8, ["ended"] * 8]


def test_commands_that_never_wait_exit_3_and_end_as_one_that_did(queue, journal):
    flags = ["--backend", "dwave", "--option", "copies=8", "--no-verify", "--seed", "1", "--json"]
    command = [sys.executable, "-m", "qenum", "enumerate", GLASS, *flags, "--journal", journal]
    while (done := subprocess.run([*command, "--no-wait"], capture_output=True)).returncode == 3:
        assert json.loads(done.stdout)["stop_reason"] == "waiting"
        queue.release()
    waited = with_no_queue(qenum.read_problem(GLASS), {"copies": 8})
    assert (done.returncode, findings(qenum.load(journal))) == (0, findings(waited))


def test_a_waiting_result_says_what_is_known_and_how_to_go_on(queue, tmp_path):
    first = sampled(ring(5), untilted(), wait=False)
    assert (first.stop_reason, first.reads, first.basis) == ("waiting", 0, "none")
    end(queue, 0, 1, 5)
    result = sampled(ring(5), untilted(), wait=False, journal=first.journal)
    assert (result.reads, len(result.solutions), len(queue.jobs)) == (200, 10, 8)
    assert "is waiting for 6 jobs" in str(result)
    assert f"repeat the call with journal={first.journal!r}" in str(result)
    result.write_json(tmp_path / "result.json")
    assert qenum.load(first.journal) == qenum.load(tmp_path / "result.json") == result


def test_a_proof_buys_only_its_pilot_and_the_command_still_says_that_it_waits(queue, journal):
    command = ["enumerate", GLASS, "--backend", "dwave", "--journal", journal, "--no-wait"]
    done = cli(*command)
    assert (done.exit_code, len(queue.jobs)) == (3, 2)
    assert "Complete, and proved" in done.stdout
    while cli(*command).exit_code == 3:
        queue.release()
    assert len(queue.jobs) <= 3


def test_a_run_that_may_yet_be_proved_sends_no_tilts_ahead(queue):
    options = {"verify_budget": 1e-9, "seed": 1, "wait": False}
    result = qenum.enumerate_optima(lattice(5, seed=1), dwave(), **options)
    assert (result.proved_by, len(result.spending.pending_jobs)) == (None, 4)


def test_a_count_warns_that_it_waits_since_a_set_cannot_say_so(queue):
    with pytest.warns(QenumWarning, match="8 jobs were submitted.*journal="):
        assert qenum.count_optima(ring(5), untilted(), verify=False, wait=False).basis == "none"


@pytest.mark.parametrize("tilt", [0, 0.3])
def test_an_audit_sends_all_its_jobs_at_once(queue, journal, tilt):
    backend, options = dwave(tilt=tilt, copies=4), {"reads": 960, "seed": 1}
    first = qenum.audit(ring(5), backend, journal=journal, wait=False, **options)
    assert (first.stop_reason, first.sources[0].journal) == ("waiting", str(journal))
    assert "jobs were submitted" in str(first)
    sent = list(queue.jobs)
    queue.release()
    (source,) = qenum.audit(ring(5), backend, journal=journal, wait=False, **options).sources
    assert (source.reads, source.stopped_early, list(queue.jobs)) == (960, None, sent)
    with LoopbackDWave() as healthy:
        backend = dwave(sampler=healthy.sampler(), tilt=tilt, copies=4)
        assert source.counts == qenum.audit(ring(5), backend, **options).sources[0].counts


def test_a_sweep_queues_all_its_backends_together_and_exits_3_meanwhile(queue, tmp_path):
    command = ["audit", GLASS, "--backend", "dwave", "--sweep", "annealing_time=1,5", "--json"]
    command += ["--reads", 400, "--journal", tmp_path, "--no-wait"]
    done, sent = cli(*command), list(queue.jobs)
    sources = json.loads(done.stdout)["sources"]
    assert (done.exit_code, {source["journal"] for source in sources}) == (3, {str(tmp_path)})
    queue.release()
    done = cli(*command)
    assert [source["reads"] for source in json.loads(done.stdout)["sources"]] == [400, 400]
    assert (done.exit_code, list(queue.jobs)) == (0, sent)


@pytest.mark.parametrize(("backends", "runs"), [(["dwave", "neal"], 0), (["dwave"], 2)])
def test_an_audit_that_could_not_go_on_is_refused_before_it_spends(queue, backends, runs):
    with pytest.raises(ValueError, match=r"need a folder|leave out runs"):
        qenum.audit(ring(5), backends, runs=runs, wait=False)
    assert not queue.jobs


def test_a_sampler_with_no_queue_just_draws_and_a_paid_one_says_so():
    assert sampled(triangle(), "neal", wait=False) == sampled(triangle(), "neal")
    with pytest.warns(QenumWarning, match="cannot leave a job pending"):
        assert sampled(triangle(), qenum.from_sampler(GroundSampler(), paid=True), wait=False)
    with pytest.raises(TypeError, match="wait must be True or False"):
        sampled(triangle(), wait="no")


@pytest.mark.parametrize(
    ("limit", "jobs"), [({"max_qpu_seconds": 0.35}, 3), ({"max_reads": 450}, 5)]
)
def test_a_wave_is_no_more_than_the_budget_covers(queue, limit, jobs):
    assert len(sampled(ring(5), untilted(), wait=False, **limit).spending.pending_jobs) == jobs
    assert queue.qpu_seconds <= limit.get("max_qpu_seconds", 5)
    assert sum(job["params"]["num_reads"] for job in queue.jobs.values()) <= 450


def test_max_seconds_ends_a_wait_and_a_spent_budget_still_collects(queue, journal):
    with pytest.warns(QenumWarning, match="submitted.*To go on, repeat the call with journal="):
        result = sampled(triangle(), untilted(), journal=journal, max_seconds=1)
    assert (result.stop_reason, result.spending.pending_jobs) == ("max_seconds", list(queue.jobs))
    queue.release()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QenumWarning)
        result = sampled(triangle(), untilted(), journal=journal, max_seconds=0)
    assert_each_job_counted_once(result, queue)


def test_ctrl_c_leaves_the_jobs_pending_and_says_how_to_collect_them(queue):
    with (
        mock.patch.object(Jobs, "statuses", side_effect=KeyboardInterrupt),
        pytest.warns(QenumWarning, match="8 jobs were submitted") as caught,
    ):
        result = sampled(triangle(), untilted())
    assert f"journal={result.journal!r}" in str(caught[0].message)
    assert {job["status"] for job in queue.jobs.values()} == {"PENDING"}
    queue.release()
    assert_each_job_counted_once(sampled(triangle(), untilted(), journal=result.journal), queue)


@pytest.mark.parametrize("has_id", [False, True])
def test_a_wave_that_was_cut_off_as_it_went_out_is_completed(queue, journal, has_id):
    add, options = JobLog.add, {"copies": 8}

    def cut_off_at_the_sixth(log, job):
        if has_id or len(queue.jobs) < 6:
            add(log, job)
        if len(queue.jobs) == 6:
            raise KeyboardInterrupt

    with mock.patch.object(JobLog, "add", cut_off_at_the_sixth), pytest.warns(QenumWarning):
        sampled(ring(5), dwave(**options), journal=journal)
    assert (
        len(sampled(ring(5), dwave(**options), journal=journal, wait=False).spending.job_ids) == 8
    )
    queue.queue_seconds = 0
    queue.release()
    result = sampled(ring(5), dwave(**options), journal=journal)
    assert findings(result) == findings(with_no_queue(ring(5), options))


def test_the_jobs_behind_one_that_failed_are_counted(queue, journal):
    sampled(triangle(), untilted(), journal=journal, wait=False)
    end(queue, 1, 2, status="FAILED")
    queue.release()
    with pytest.raises(BackendError, match="failed") as caught:
        sampled(triangle(), untilted(), journal=journal)
    assert caught.value.result.reads == qenum.load(journal).reads == 600
    queue.queue_seconds = 0
    result = sampled(triangle(), untilted(), journal=journal)
    assert (result.complete, len(queue.jobs), qenum.load(journal)) == (True, 10, result)
    with contextlib.closing(sqlite3.connect(journal)) as db, db:
        db.execute("DELETE FROM batches WHERE number = 4")
    with pytest.raises(JournalError, match="batch 4 is missing"):
        qenum.load(journal)


def test_a_lookup_that_is_refused_does_not_hold_up_the_jobs_that_have_ended(service, journal):
    service.inject("submit", 401, after=5)
    with pytest.raises(BackendError, match="token"):
        sampled(triangle(), untilted(), journal=journal)
    with (
        mock.patch.object(Jobs, "find", side_effect=BackendError("no listing")),
        pytest.raises(BackendError, match="no listing") as caught,
    ):
        sampled(triangle(), untilted(), journal=journal)
    assert caught.value.result.reads == 500
    assert_each_job_counted_once(sampled(triangle(), untilted(), journal=journal), service)


def test_a_search_that_was_cut_short_to_return_is_made_up_for(queue, journal, monkeypatch):
    monkeypatch.setattr("qenum._schedule.policy.PAUSE_SECONDS", -1)
    problem, options = qenum.from_model(boixo(12)), {"recombine": True, "journal": journal}
    sampled(problem, untilted(), wait=False, **options)
    end(queue, 0)
    assert sampled(problem, untilted(), wait=False, **options).solution_set.count <= 100
    qenum.cancel(journal)
    with pytest.warns(QenumWarning, match="max_qpu_seconds"):
        assert (
            sampled(problem, untilted(), max_qpu_seconds=0, **options).solution_set.count >= 2**12
        )


def test_an_audit_into_a_folder_resumes_whatever_the_order_of_the_variables(queue, tmp_path):
    def one_of(labels):
        model = dimod.CQM()
        model.add_variables("BINARY", labels)
        model.add_constraint([(label, 1) for label in labels], "==", 1, label="one")
        return model

    options = {"reads": 100, "journal": tmp_path, "wait": False}
    qenum.audit(one_of("abc"), ["dwave", "neal"], **options)
    queue.release()
    assert qenum.audit(one_of("cab"), ["dwave", "neal"], **options).stop_reason is None


def test_cancelling_frees_the_queued_jobs_and_keeps_the_rest(queue, journal):
    sampled(triangle(), untilted(), journal=journal, wait=False)
    end(queue, 3)
    end(queue, 5, status="IN_PROGRESS")
    done = cli("cancel", journal)
    assert (done.exit_code, done.stdout) == (0, "Cancelled 6 jobs.\n")
    assert "2 jobs had already started" in done.stderr
    queue.release()
    with pytest.warns(QenumWarning, match="max_qpu_seconds"):
        result = sampled(triangle(), untilted(), journal=journal, max_qpu_seconds=0)
    assert (result.reads, qenum.cancel(journal)) == (200, [])
    assert_each_job_counted_once(result, queue)
    queue.queue_seconds = 0
    assert_each_job_counted_once(sampled(triangle(), untilted(), journal=journal), queue)


def test_a_cancellation_that_fails_gives_up_no_job(queue, journal, monkeypatch):
    sampled(triangle(), untilted(), journal=journal, wait=False)
    queue.inject("cancel", 503, times=4)
    with pytest.raises(BackendError, match="while cancelling"):
        qenum.cancel(journal, dwave())
    with pytest.raises(JournalError, match="are dwave's"):
        qenum.cancel(journal, "neal")
    with LoopbackDWave() as other, pytest.raises(BackendError, match="shows no job"):
        qenum.cancel(journal, other.sampler())
    monkeypatch.delenv("DWAVE_API_TOKEN")
    with pytest.raises(BackendError, match="no D-Wave API token"):
        qenum.cancel(journal)
    assert qenum.load(journal).spending.pending_jobs == list(queue.jobs)
    queue.inject("cancel", "drop")
    queue._never_run.add(queue.jobs.popitem()[0])  # As if it had expired.
    queue._held.popitem()
    with pytest.warns(QenumWarning, match="1 job had already started, or could not be found"):
        assert qenum.cancel(journal, queue.sampler()) == list(queue.jobs)
    assert queue.qpu_seconds == 0


def test_the_bar_counts_jobs_and_an_estimate_names_its_stages(queue, journal, capsys):
    sampled(triangle(), untilted(), journal=journal, wait=False)
    end(queue, 0, 1, 2)
    end(queue, 3, status="IN_PROGRESS")
    with mock.patch("tqdm.std.time", side_effect=range(10**6)):  # Else it draws only now and then.
        sampled(triangle(), untilted(), journal=journal, wait=False, progress=True)
        assert "jobs: 4 queued, 1 running, 3 done" in capsys.readouterr().err
        qenum.estimate(triangle(), dwave(copies=2), progress=True)
    shown = capsys.readouterr().err
    assert all(stage in shown for stage in ("preparing dwave", "tilts", "counting solutions"))


def going_on(journal, budget, wait, lifetime):
    """One call, in a process that is killed some time after its first look at the journal."""
    warnings.simplefilter("ignore")
    threading.Timer(lifetime, os.kill, (os.getpid(), signal.SIGKILL)).start()
    with contextlib.suppress(BackendError):
        options = {"journal": journal, "max_qpu_seconds": budget, "wait": wait}
        sampled(ring(5), dwave(copies=4, timeout=0.05, retries=1), **options)
    os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore::qenum.QenumWarning")
@pytest.mark.parametrize(("seed", "budget"), [(0, 5), (1, 0.7)])
def test_kills_and_faults_buy_no_job_twice_lose_none_and_keep_to_the_budget(
    service, journal, seed, budget
):
    started = time.monotonic()
    with_no_queue(ring(5), {"copies": 4}, max_reads=3000)  # So the children need not load anything.
    rng, usual, killed = random.Random(seed), time.monotonic() - started, 0
    for _ in range(12):
        for fault in rng.sample(["drop", 504, 503, "fail", "cancel", "hang"], 2):
            service.inject("submit", fault, after=rng.randrange(4))
        service.inject(rng.choice(["poll", "answer"]), "drop", times=2, after=rng.randrange(9))
        call = (journal, budget, rng.random() < 0.5, rng.random() * min(usual, 1) / 2)
        child = multiprocessing.get_context("fork").Process(target=going_on, args=call)
        child.start()
        child.join()
        killed += child.exitcode == -signal.SIGKILL
        if rng.random() < 0.7:
            service.release()
    service.release()
    options = {"journal": journal, "max_qpu_seconds": budget}
    with contextlib.suppress(BackendError):  # It may yet have to report a failed job.
        sampled(ring(5), dwave(copies=4), **options)
    result = sampled(ring(5), dwave(copies=4), **options)
    bought = [job for job in service.jobs.values() if job["status"] == "COMPLETED"]
    assert max(Counter(job["label"] for job in bought).values()) == 1
    assert result.reads == sum(4 * job["params"]["num_reads"] for job in bought)
    assert result.spending.qpu_seconds == pytest.approx(service.qpu_seconds)
    assert (service.qpu_seconds <= budget, result.complete, killed > 0) == (True, budget == 5, True)
