"""Paid runs on the SDK's own backend and job classes, over a service that lives in memory."""

import pickle
import subprocess
import sys
from unittest import mock

import pytest
from qiskit_ibm_runtime import Batch

import qenum
from helpers import ROOT, sampled, without_clock
from ibm_service import MODEL, Service
from qenum import BackendError, QenumWarning


@pytest.fixture
def ibm():
    return Service()


@pytest.fixture
def run(ibm, tmp_path):
    def run(device=None, ratio=None, **options):
        backend = qenum.get_backend("qaoa", device=device or ibm.backend(), timeout=0.01, **options)
        return sampled(MODEL, backend, ratio=ratio, journal=tmp_path / "run")

    return run


def assert_nothing_wasted(result, ibm, given_up=0):
    assert result.solutions == qenum.exact_search(MODEL).solutions
    assert result.spending.job_ids == list(map(str, range(len(ibm.shots))))
    assert result.reads + result.spending.tuning_reads == sum(ibm.shots[given_up:])


@pytest.mark.slow
def test_hardware_gets_few_jobs_a_shot_budget_and_an_estimated_bill(ibm, run):
    with (
        pytest.warns(QenumWarning, match="max_reads"),
        pytest.warns(QenumWarning, match="unlikely to finish"),
    ):
        result = run(ratio=1e6)
    assert_nothing_wasted(result, ibm)
    assert (result.reads, result.backend.notes) == (50_000, [])
    assert len(ibm.shots) <= 12
    assert result.spending.qpu_seconds > 2 * len(ibm.shots)


@pytest.mark.slow
@pytest.mark.parametrize(("search", "slow"), [("exact", 0), ("shots", 2)])
def test_a_slow_job_is_fetched_on_resuming_even_while_tuning(ibm, run, search, slow):
    ibm.states[slow] = "Queued"
    with pytest.raises(BackendError, match="is not lost"):
        run(search=search)
    ibm.states.clear()
    assert_nothing_wasted(run(search=search), ibm)


def test_a_job_whose_id_never_arrived_is_found_by_its_tags(ibm, run):
    ibm.lost_replies = 1
    with pytest.raises(BackendError, match="504"):
        run()
    assert_nothing_wasted(run(), ibm)


def test_too_many_requests_are_waited_out(ibm, run, monkeypatch):
    monkeypatch.setattr("qenum_backends.qaoa.hardware.PAUSES", (0, 0))
    ibm.refusals = 2
    assert_nothing_wasted(run(), ibm)


def test_a_cancelled_job_is_replaced(ibm, run):
    ibm.states[0] = "Cancelled"
    with pytest.raises(BackendError, match="job 0 failed"):
        run()
    assert_nothing_wasted(run(), ibm, given_up=1)


@pytest.mark.slow
def test_a_paid_job_survives_another_account_and_a_recalibration(ibm, run):
    ibm.states[0] = "Queued"
    with pytest.raises(BackendError, match="is not lost"):
        run()
    ibm.states, ibm.hidden = {}, True
    with pytest.raises(BackendError, match="abandon='0'"):
        run()
    ibm.hidden, changed = False, ibm.backend()
    with (
        mock.patch.object(type(changed.target), "instruction_supported", return_value=False),
        pytest.warns(QenumWarning, match="unlikely to finish"),
        pytest.raises(BackendError, match="need a new journal") as caught,
    ):
        run(changed, ratio=1e6)
    assert_nothing_wasted(caught.value.result, ibm)


@pytest.mark.slow
def test_a_job_can_be_given_up(ibm, run):
    ibm.states[0] = "Queued"
    for message, options in (("is not lost", {}), ("is abandoned", {"abandon": "0"})):
        with pytest.raises(BackendError, match=message):
            run(**options)
    assert_nothing_wasted(run(abandon="0"), ibm, given_up=1)


def test_a_mock_device_is_refused(ibm, run):
    with pytest.raises(ValueError, match="random answers"):
        run(ibm.backend(is_mock=True))


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 2])
def test_each_bill_is_settled_before_the_next_job(ibm, run, tmp_path, delay):
    ibm.price, ibm.delay = 18, delay
    with pytest.warns(QenumWarning, match="max_qpu_seconds|unlikely to finish"):
        result = run(ratio=1e6)
    assert result.spending.qpu_seconds == 18 * len(ibm.shots) == 54
    assert (result.stop_reason, result.notes) == ("max_qpu_seconds", [])
    assert qenum.load(tmp_path / "run") == result


@pytest.mark.slow
def test_trials_are_settled_too_and_once_each_on_resuming(ibm, run):
    ibm.price, ibm.delay, ibm.states[2] = 3, 1, "Queued"
    with pytest.raises(BackendError, match="is not lost") as caught:
        run(search="shots")
    assert caught.value.result.spending.qpu_seconds == 6
    ibm.states.clear()
    assert run(search="shots").spending.qpu_seconds == 3 * len(ibm.shots)


def test_a_failed_job_is_billed(ibm, run, tmp_path):
    ibm.price, ibm.states[0] = 7, "Cancelled"
    with pytest.raises(BackendError, match="job 0 failed") as caught:
        run()
    assert caught.value.result.spending.qpu_seconds == 7
    assert run().spending.qpu_seconds == 7 * len(ibm.shots) == 14
    assert qenum.load(tmp_path / "run").spending.qpu_seconds == 14


def test_a_bill_that_is_still_open_is_called_an_estimate_and_settled_later(ibm, run, tmp_path):
    result = run()
    assert "yet to account for 1 job" in result.notes[0]
    assert "yet to account" in qenum.audit(journal=tmp_path / "run").to_html()
    ibm.price = 11
    settled = run()
    assert (settled.spending.qpu_seconds, settled.notes, len(ibm.shots)) == (11, [], 1)


def test_a_higher_bill_lifts_the_limit_that_would_cut_the_next_job_off(ibm, run):
    ibm.price = 25
    with pytest.warns(QenumWarning, match="max_qpu_seconds|unlikely to finish"):
        run(ratio=1e6)
    assert ibm.limits[1] > 20 * ibm.price > ibm.limits[0] > ibm.price


def test_a_job_that_failed_dearly_is_not_bought_again_beyond_the_budget(ibm, run):
    ibm.price, ibm.states[0] = 41, "Cancelled"
    with pytest.raises(BackendError, match="job 0 failed"):
        run()
    with pytest.warns(QenumWarning, match="max_qpu_seconds"):
        assert (run().spending.qpu_seconds, len(ibm.shots)) == (41, 1)


def test_a_job_that_failed_unseen_is_billed(ibm, run):
    ibm.price, ibm.lost_replies, ibm.states[0] = 5, 1, "Cancelled"
    for message in ("504", "job 0 failed"):
        with pytest.raises(BackendError, match=message):
            run()
    result = run()
    assert (result.spending.job_ids, result.spending.qpu_seconds) == (["0", "1"], 10)


@pytest.mark.slow
def test_a_job_that_was_given_up_is_billed_once(ibm, run, tmp_path):
    ibm.price, ibm.states[0] = 7, "Queued"
    for message, options in (("is not lost", {}), ("is abandoned", {"abandon": "0"})):
        with pytest.raises(BackendError, match=message):
            run(**options)
    ibm.states.clear()
    assert run().spending == qenum.load(tmp_path / "run").spending
    assert qenum.load(tmp_path / "run").spending.qpu_seconds == 7 * len(ibm.shots)


def test_a_session_that_is_open_around_the_run_is_noted(ibm, monkeypatch):
    monkeypatch.setattr("qenum_backends.qaoa.hardware.get_cm_session", mock.Mock)
    sampler = qenum.get_backend("qaoa", device=ibm.backend()).prepare(qenum.from_model(MODEL))
    assert "billed by the clock" in sampler.notes[0]


def sent(ibm, run, **options):
    ibm.rejecting = True
    with pytest.raises(BackendError, match="400"):
        run(**options)
    return ibm.programs[0]


def test_twirling_draws_a_randomisation_for_every_shot(ibm, run):
    program = sent(ibm, run, twirling=True)
    assert (program.shots, program.items[0].shape) == (1, (4096,))


def test_decoupling_fills_idle_time_and_a_layout_picks_the_qubits(ibm, run):
    circuit = sent(ibm, run, decoupling="XY4", layout=[3, 2, 4]).items[0].circuit
    gates = [gate for gate in circuit.data if gate.name in ("cx", "measure")]
    assert {circuit.find_bit(qubit).index for gate in gates for qubit in gate.qubits} == {2, 3, 4}
    assert "delay" in circuit.count_ops()


@pytest.mark.slow
def test_twirled_and_placed_reads_keep_their_meaning():
    def shares(**options):
        backend = qenum.get_backend("qaoa", device="fake_manila", **options)
        return backend.prepare(qenum.from_model(MODEL)).draw(400, 1).rows.mean(axis=0)

    placed = shares(twirling=True, decoupling="XX", layout=[3, 2, 4])
    assert placed == pytest.approx(shares(), abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": [0, 1]}, "must list 3 of the qubits 0 to 4"),
        ({"layout": [0, 1, 5]}, "must list 3 of the qubits 0 to 4"),
        ({"layout": [0, 0, 1]}, "distinct qubits"),
        ({"layout": [[0], [1, 2]]}, "distinct qubits"),
        ({"decoupling": "XY8"}, "Did you mean 'XY4'"),
        ({"twirling": True, "device": None}, "twirling needs a device"),
    ],
)
def test_device_options_are_checked(options, message):
    with pytest.raises(ValueError, match=message):
        sampled(MODEL, qenum.get_backend("qaoa", **{"device": "fake_manila", **options}))


def test_an_estimate_prices_the_tuning_and_sends_nothing(ibm):
    backend = qenum.get_backend("qaoa", device=ibm.backend(), search="shots")
    estimate = qenum.estimate(MODEL, backend, seed=1)
    assert (estimate.qubits, estimate.reads_per_job, ibm.programs) == (3, 4096, [])
    assert estimate.depth > 3
    assert estimate.forecasts[0].qpu_seconds > estimate.tuning_qpu_seconds > 10


GOING_ON = """
import pickle, sys, qenum
from ibm_service import MODEL

with open("service", "rb") as file:
    ibm = pickle.load(file)
backend = qenum.get_backend("qaoa", device=ibm.backend())
options = {"seed": 1, "verify": False, "ratio": 200, "journal": "run", "wait": False}
result = qenum.enumerate_optima(MODEL, backend, **options)
ibm.programs.clear()
ibm.release()
with open("service", "wb") as file:
    pickle.dump(ibm, file)
sys.exit(3 * (result.stop_reason == "waiting"))
"""


@pytest.mark.slow
def test_calls_that_never_wait_end_as_one_that_did_each_in_a_new_process(
    ibm, tmp_path, monkeypatch
):
    queueing = Service()
    queueing.is_queueing, queueing.price, ibm.price = True, 3, 3
    (tmp_path / "service").write_bytes(pickle.dumps(queueing))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    statuses = [3]
    while statuses[-1] == 3:
        statuses.append(subprocess.run([sys.executable, "-c", GOING_ON], cwd=tmp_path).returncode)
    waited = sampled(MODEL, qenum.get_backend("qaoa", device=ibm.backend()), ratio=200)
    assert (statuses[1:], waited.complete) == ([3, 3, 0], True)
    assert without_clock(qenum.load(tmp_path / "run")) == without_clock(waited)


@pytest.mark.slow
def test_jobs_that_are_planned_together_go_in_one_batch_which_is_then_closed(ibm, tmp_path):
    ibm.is_queueing, backend = True, qenum.get_backend("qaoa", device=ibm.backend())
    options = {"reads": 10_000, "journal": tmp_path / "run", "wait": False}
    assert qenum.audit(MODEL, backend, **options).stop_reason == "waiting"
    assert ibm.batches == [{"mode": "batch", "jobs": [0, 1, 2], "is_open": False}]
    del ibm.states[0], ibm.states[2]
    (source,) = qenum.audit(MODEL, backend, **options).sources
    assert (source.reads, source.spending.pending_jobs) == (4096, ["1", "2"])
    ibm.release()
    with mock.patch("time.sleep", side_effect=AssertionError("it waited for a bill")):
        (source,) = qenum.audit(MODEL, backend, **options).sources
    assert (source.reads, source.stopped_early, len(ibm.shots)) == (10_000, None, 3)


def test_a_batch_of_the_users_own_is_used_and_left_open(ibm):
    backend = qenum.get_backend("qaoa", device=Batch(ibm.backend()))
    qenum.audit(MODEL, backend, reads=5000, wait=False)
    assert ibm.batches == [{"mode": "batch", "jobs": [0, 1], "is_open": True}]


@pytest.mark.slow
def test_tuning_on_the_device_can_leave_each_of_its_jobs_pending(ibm, tmp_path):
    ibm.is_queueing, ibm.price = True, 1
    backend = qenum.get_backend("qaoa", device=ibm.backend(), search="shots")
    for trials in range(3):
        for _ in "12":  # The second call finds the job still queued.
            result = sampled(MODEL, backend, journal=tmp_path / "run", wait=False)
            assert (result.stop_reason, result.spending.pending_jobs) == ("waiting", [str(trials)])
        ibm.release()
    ibm.is_queueing = False
    assert_nothing_wasted(sampled(MODEL, backend, journal=tmp_path / "run"), ibm)


@pytest.mark.slow
def test_cancelling_keeps_the_job_that_has_ended_and_bills_the_others(ibm, tmp_path):
    ibm.is_queueing, ibm.price = True, 2
    backend, journal = qenum.get_backend("qaoa", device=ibm.backend()), tmp_path / "run"
    qenum.audit(MODEL, backend, reads=10_000, journal=journal, wait=False)
    ibm.states = {0: "Running", 2: "Queued"}
    with pytest.warns(QenumWarning, match="1 job had already started"):
        assert qenum.cancel(journal, backend) == ["0", "2"]
    with pytest.warns(QenumWarning, match="max_qpu_seconds"):
        (source,) = qenum.audit(MODEL, backend, journal=journal, max_qpu_seconds=0).sources
    assert (source.reads, source.spending.qpu_seconds, len(ibm.shots)) == (4096, 6, 3)


@pytest.mark.slow
def test_a_reply_that_is_lost_within_a_batch_costs_no_job(ibm, tmp_path, monkeypatch):
    send, backend = ibm._run, qenum.get_backend("qaoa", device=ibm.backend(), timeout=0.01)

    def losing_the_second(*arguments, **options):
        ibm.lost_replies = len(ibm.shots) == 1
        return send(*arguments, **options)

    monkeypatch.setattr(ibm, "_run", losing_the_second)
    ibm.states = {0: "Queued"}
    with pytest.raises(BackendError, match="504"):
        qenum.audit(MODEL, backend, reads=10_000, journal=tmp_path / "run")
    ibm.release()
    (source,) = qenum.audit(MODEL, backend, reads=10_000, journal=tmp_path / "run").sources
    assert (source.reads, ibm.shots) == (10_000, [4096, 4096, 1808])
    assert not any(batch["is_open"] for batch in ibm.batches)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qenum.QenumWarning")
def test_a_call_that_does_not_wait_for_jobs_still_has_the_bills_before_it_buys(ibm, tmp_path):
    ibm.price, ibm.delay = 25, 3
    backend, options = (
        qenum.get_backend("qaoa", device=ibm.backend()),
        {"ratio": 1e6, "wait": False},
    )
    while sampled(MODEL, backend, journal=tmp_path / "run", **options).stop_reason == "waiting":
        assert len(ibm.shots) <= 2
    assert len(ibm.shots) == 2
