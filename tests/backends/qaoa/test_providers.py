"""Another vendor's device, run through its own provider."""

import functools
import itertools
import time

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import RXGate, RXXGate, RZGate, UnitaryGate
from qiskit.providers import BackendV2, JobError, JobStatus, JobV1, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit.transpiler import InstructionProperties, Target

import qenum
from circuit_checks import grouped
from helpers import sampled
from qenum_backends.qaoa import providers
from qenum_backends.qaoa.angles import Search

MODEL = grouped((3, 1), free=1)
OPTIMA = qenum.exact_search(MODEL).solutions


class Entangler(Gate):
    """A gate that only this vendor has."""

    def __init__(self, angle):
        super().__init__("entangler", 2, [angle])

    def _define(self):
        self.definition = QuantumCircuit(2)
        self.definition.rxx(self.params[0], 0, 1)


ANGLE = Parameter("angle")
_as_entangler = QuantumCircuit(2)
_as_entangler.append(Entangler(ANGLE), [0, 1])
SessionEquivalenceLibrary.add_equivalence(RXXGate(ANGLE), _as_entangler)


class JobFailureError(JobError):
    pass


class Job(JobV1):
    def __init__(self, device, counts, width):
        super().__init__(device, f"job-{len(device.jobs)}")
        self.counts, self.width, self.state = counts, width, device.next_state

    def submit(self):
        raise AssertionError("run has submitted it")

    def status(self):
        if self.state == JobStatus.ERROR and isinstance(self.backend(), IonsWithRecords):
            raise JobFailureError("as IonQ's provider says it")
        return self.state

    def cancel(self):
        self.state = JobStatus.CANCELLED

    def result(self):
        while self.state == JobStatus.RUNNING and not self.backend().is_direct:
            time.sleep(0.005)
        assert self.state in (JobStatus.DONE, JobStatus.RUNNING)
        data = {
            "shots": sum(self.counts.values()),
            "success": True,
            "data": {"counts": self.counts},
        }
        header = {"header": {"memory_slots": self.width}} if len(self.backend().jobs) % 2 else {}
        return Result.from_dict({"success": True, "results": [data | header]})


class Ions(BackendV2):
    """Takes only its own gates, a limited number of shots, and no other option."""

    is_direct = False
    """Its jobs then say that they are running until their result is asked for, as AQT's do."""

    def __init__(self):
        super().__init__(name="ions")
        self.jobs, self.next_state, self._target = {}, JobStatus.DONE, Target(num_qubits=5)
        for gate in RXGate(ANGLE), RZGate(ANGLE), Entangler(ANGLE), Measure():
            places = itertools.permutations(range(5), gate.num_qubits)
            self._target.add_instruction(
                gate, dict.fromkeys(places, InstructionProperties(0, 1e-4))
            )
        self._target.add_instruction(UnitaryGate, name="unitary")
        self.options.set_validator("shots", (1, 300))

    target, max_circuits = property(lambda self: self._target), 1

    @classmethod
    def _default_options(cls):
        return Options(shots=100)

    def run(self, circuit, *, shots):
        assert 1 <= shots <= 300
        assert set(circuit.count_ops()) <= set(self.target)
        measures = (gate for gate in circuit.data if gate.name == "measure")
        at = {
            circuit.find_bit(m.clbits[0]).index: circuit.find_bit(m.qubits[0]).index
            for m in measures
        }
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        state.seed(len(self.jobs))
        counts = state.sample_counts(shots, [at[bit] for bit in sorted(at)])
        job = Job(self, {hex(int(key, 2)): int(n) for key, n in counts.items()}, len(at))
        self.jobs[job.job_id()] = job
        return job

    @property
    def shots(self):
        return sum(sum(job.counts.values()) for job in self.jobs.values())

    def finish(self):
        self.next_state = JobStatus.DONE
        for job in self.jobs.values():
            job.state = JobStatus.DONE


class IonsWithRecords(Ions):
    def retrieve_job(self, job_id):
        return self.jobs[job_id]


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    def forget_jobs():
        monkeypatch.setattr(providers, "_sent", {})
        monkeypatch.setattr(providers, "_answers", {})

    forget_jobs()
    return forget_jobs


def run(device, journal=None, backend=(), **options):
    backend = qenum.get_backend("qaoa", device=device, run_on_device=True, **dict(backend))
    return sampled(MODEL, backend, journal=journal, **options)


@pytest.mark.parametrize("device", [Ions(), IonsWithRecords()])
def test_it_is_run_as_a_paid_backend_and_nothing_is_bought_twice(device):
    result = run(device)
    assert (result.solutions, result.basis) == (OPTIMA, "measured")
    assert sum(reads for _, reads in result.levels) == result.reads == device.shots
    assert result.spending.job_ids == list(device.jobs)
    assert "cannot be found again" in result.backend.notes[0]
    assert run(device, result.journal).reads == qenum.load(result.journal).reads == device.shots


@pytest.mark.parametrize(
    ("limits", "shots"), [({"max_reads": 450}, 450), ({"max_qpu_seconds": 1e6}, 700), ({}, 700)]
)
def test_the_budget_is_in_shots_whatever_else_is_set(limits, shots, monkeypatch):
    monkeypatch.setattr("qenum_backends.qaoa._PROVIDER_SHOTS", 700)
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        run(device := IonsWithRecords(), epsilon=1e-300, **limits)
    assert device.shots == shots


def test_tuning_on_the_device_is_paid_for_and_kept_to_its_limit_of_shots():
    result = run(device := Ions(), backend={"search": "shots"})
    assert 0 < result.spending.tuning_reads == device.shots - result.reads


def test_a_later_process_collects_jobs_if_the_provider_can_look_them_up(tmp_path, new_process):
    device = IonsWithRecords()
    device.next_state = JobStatus.QUEUED
    pending = run(device, tmp_path / "run", wait=False).spending.pending_jobs
    new_process()
    device.finish()
    result = run(device, tmp_path / "run")
    assert (result.spending.job_ids[: len(pending)], result.reads) == (pending, device.shots)


@pytest.mark.parametrize("is_same_process", [True, False])
def test_otherwise_only_the_sender_can_and_others_are_told_what_to_do(
    is_same_process, tmp_path, new_process
):
    device, again = Ions(), functools.partial(run, journal=tmp_path / "run")
    device.next_state = JobStatus.RUNNING
    with pytest.raises(qenum.BackendError, match="no answer after 0 s"):
        again(device, backend={"timeout": 0})
    device.finish()
    if is_same_process:
        assert again(device).reads == device.shots
        return
    new_process()
    with pytest.raises(qenum.BackendError, match="abandon='job-0'"):
        again(device)
    assert len(device.jobs) == 1
    with pytest.raises(qenum.BackendError, match="abandoned"):
        again(device, backend={"abandon": "job-0"})
    assert again(device, backend={"abandon": "job-0"}).reads == device.shots - 300


def test_jobs_can_be_cancelled_and_a_failed_one_is_replaced(tmp_path):
    device = IonsWithRecords()
    device.next_state = JobStatus.QUEUED
    pending = run(device, tmp_path / "run", wait=False).spending.pending_jobs
    backend = qenum.get_backend("qaoa", device=device, run_on_device=True)
    assert qenum.cancel(tmp_path / "run", backend) == pending
    device.next_state = JobStatus.ERROR
    with pytest.raises(qenum.BackendError, match="ended as ERROR"):
        run(device, tmp_path / "run")
    device.next_state = JobStatus.DONE
    assert run(device, tmp_path / "run").solutions == OPTIMA


def test_two_devices_that_use_the_same_ids_keep_their_answers_apart(tmp_path):
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        run(Ions(), tmp_path / "first", max_reads=7)
    assert run(device := Ions()).reads == device.shots


def test_a_job_that_never_says_it_is_done_is_still_fetched():
    device = Ions()
    device.is_direct, device.next_state = True, JobStatus.RUNNING
    assert run(device, backend={"timeout": 30}).reads == device.shots


def test_no_qpu_seconds_collects_the_jobs_and_buys_no_more(tmp_path):
    device, options = IonsWithRecords(), {"journal": tmp_path / "run", "epsilon": 1e-300}
    device.next_state = JobStatus.QUEUED
    pending = run(device, wait=False, **options).spending.pending_jobs
    device.finish()
    with pytest.warns(qenum.QenumWarning):
        result = run(device, max_qpu_seconds=0, **options | {"ratio": 100})
    assert (list(device.jobs), result.reads) == (pending, device.shots)
    with pytest.warns(qenum.QenumWarning, match="max_qpu_seconds"):
        assert run(device, max_qpu_seconds=0).reads == 0


def test_a_limit_that_the_device_does_not_state_can_be_given_on_resuming(tmp_path):
    device = IonsWithRecords()
    device.options.validator.clear()
    with pytest.raises(qenum.BackendError, match="AssertionError"):
        run(device, tmp_path / "run")
    assert run(device, tmp_path / "run", backend={"max_shots": 300}).solutions == OPTIMA


def test_paid_trials_count_even_if_the_search_no_longer_asks_for_them(tmp_path, monkeypatch):
    device, options = Ions(), {"journal": tmp_path / "run", "backend": {"search": "shots"}}
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        run(device, max_reads=900, **options)
    monkeypatch.setattr(Search, "by_shots", lambda search, _: search.transfer())
    result = run(device, **options)
    assert (result.spending.tuning_reads, result.reads) == (900, device.shots - 900)
    assert qenum.load(tmp_path / "run") == result


def test_an_estimate_sends_nothing_and_does_not_call_it_free():
    backend = qenum.get_backend("qaoa", device=(device := Ions()), run_on_device=True)
    estimate = qenum.estimate(MODEL, backend, seed=1)
    assert (device.jobs, estimate.reads_per_job) == ({}, 300)
    assert "are paid for" in " ".join(str(estimate).split())


def test_a_simulations_journal_is_not_resumed_on_the_device(tmp_path):
    device = GenericBackendV2(4, seed=1)
    sampled(MODEL, qenum.get_backend("qaoa", device=device), journal=tmp_path / "run")
    with pytest.raises(qenum.JournalError, match="run_on_device"):
        run(device, tmp_path / "run")


def test_without_the_option_no_job_is_sent():
    with pytest.raises(ValueError, match=r"has gates of its own.*run_on_device=True"):
        sampled(MODEL, qenum.get_backend("qaoa", device=(device := Ions())))
    assert not device.jobs


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs device to be a BackendV2"),
        ({"device": "fake_manila"}, "needs device to be a BackendV2"),
        ({"device": Ions(), "max_shots": 0}, "max_shots"),
        ({"device": Ions(), "twirling": True}, "is IBM's"),
    ],
)
def test_what_cannot_go_with_it_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        qenum.get_backend("qaoa", run_on_device=True, **options)
