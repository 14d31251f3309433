"""Paid jobs on an IBM QPU."""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from qiskit.exceptions import QiskitError
from qiskit_ibm_runtime import Batch as RuntimeBatch
from qiskit_ibm_runtime import QiskitRuntimeService, Session, exceptions
from qiskit_ibm_runtime.utils.default_session import get_cm_session

from qenum.plugin import BackendError, Batch, InputError, JobFailed, JobStatus, QueuedSampler, Usage
from qenum_backends.qaoa.aer import batch_of
from qenum_backends.qaoa.devices import RuntimeDeviceSampler, backend_of, resolved

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa

# IBM's rule of thumb. A job's overhead is worth thousands of shots, so jobs are few and large.
_JOB_SECONDS, _SHOT_SECONDS = 2.0, 0.00035
PAUSES = (15, 30, 60)
"""IBM admits five jobs a minute, and the SDK does not retry when it says so."""
_BILLING_SECONDS, _FIRST_POLL, _LONGEST_POLL = 60, 0.25, 5
_LEEWAY = 20
_UNFINISHED: dict[str, JobStatus] = {
    "INITIALIZING": "queued",
    "QUEUED": "queued",
    "RUNNING": "running",
}
_ENDED = (
    exceptions.RuntimeJobFailureError,
    exceptions.RuntimeJobMaxTimeoutError,
    exceptions.RuntimeInvalidStateError,
)


class HardwareSampler(RuntimeDeviceSampler, QueuedSampler):
    """Runs a circuit on an IBM device, as jobs that are paid for."""

    def __init__(self, circuit: Any, device: Any, options: "Qaoa", run_id: str) -> None:
        super().__init__(circuit, device, options)
        if getattr(self._backend, "is_mock", False):
            raise InputError(f"{self._backend.name} is a mock with random answers; use a real QPU")
        self._run_id, self.timeout, self._abandon = run_id, options.timeout, options.abandon
        self._waited_for: set[str] = set()
        self._shot_seconds = _SHOT_SECONDS
        with contextlib.suppress(QiskitError):  # Not every target gives durations.
            self._shot_seconds += circuit.estimate_duration(self._backend.target)
        # IBM limits a job's instructions, which each randomisation may add to.
        if options.twirling:
            self.max_reads = self.min_reads
        if self._mode is not None and not isinstance(self._mode, RuntimeBatch):
            self.notes = ["A session is billed by the clock, which max_qpu_seconds does not count."]

    def qpu_seconds(self, reads: int) -> float:
        return _JOB_SECONDS + reads * self._shot_seconds

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """In a batch, of which only the first job queues. Once it is closed, its jobs still run."""
        if self._mode is not None:
            yield
            return
        device, self._device = self._device, RuntimeBatch(self._backend)
        try:
            yield
        finally:
            batch, self._device = self._device, device
            with contextlib.suppress(QiskitError):  # It closes by itself in time.
                batch.close()

    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        return [self._status(job_id) for job_id in job_ids]

    def submit(self, reads: int, seed: int) -> str:
        price = self.price_factor * self.qpu_seconds(reads)
        options = {
            "environment": {"job_tags": self._tags(seed)},
            # A job cut off by this limit is billed and returns nothing, so it is a generous one.
            "max_execution_time": 30 + math.ceil(_LEEWAY * price),
        }
        for pause in PAUSES:
            try:
                return str(self._run(reads, options).job_id())
            except exceptions.IBMRuntimeError as error:
                if "429 Client Error" not in str(error):
                    raise
            time.sleep(pause)
        return str(self._run(reads, options).job_id())

    def find(self, seed: int) -> str | None:
        # The SDK may send a job to the default instance rather than to the backend's own.
        service = self._backend.service
        instances = [self._backend._instance, service.backend(self._backend.name)._instance]
        jobs = [
            job
            for instance in dict.fromkeys(instances)
            for job in service.jobs(job_tags=self._tags(seed), instance=instance)
            if job.job_id() != self._abandon
        ]
        # Failing a live one, the newest that failed: it has no reads, but it may have a bill.
        jobs.sort(key=lambda job: job.status() in ("ERROR", "CANCELLED"))
        return str(jobs[0].job_id()) if jobs else None

    def fetch(self, job_id: str, seed: int) -> Batch:
        again = "Run again with the same journal"
        if job_id == self._abandon:
            raise JobFailed(f"job {job_id} is abandoned. {again} and this option to go on")
        self.wait(job_id)
        result = None
        try:
            result = self._backend.service.job(job_id).result()
        except _ENDED as error:
            raise JobFailed(f"job {job_id} failed: {error}. {again} to go on") from None
        except exceptions.RuntimeJobNotFound:
            pass  # Another account's jobs look the same, so this is not final.
        if result is None:
            raise _unknown(job_id)
        seconds = self.qpu_seconds(result[0].join_data().num_shots)  # Until the bill is in.
        usage = self._usage(job_id)
        return batch_of(result, Usage(seconds if usage.pending else usage.qpu_seconds, job_id))

    def bill(self, job_id: str) -> Usage:
        """Waits a while for IBM's accounts, but only once for each job."""
        give_up = now = time.monotonic()
        if now < self.until and job_id not in self._waited_for and job_id != self._abandon:
            self._waited_for.add(job_id)
            give_up = min(now + min(self.timeout, _BILLING_SECONDS), self.until)
        pause = _FIRST_POLL
        while (usage := self._usage(job_id)).pending and (left := give_up - time.monotonic()) > 0:
            time.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_POLL)
        return usage

    @property
    def _mode(self) -> Any:
        """The session or batch that the user has passed or opened, if any."""
        return self._device if isinstance(self._device, Session) else get_cm_session()

    def _status(self, job_id: str) -> JobStatus:
        with contextlib.suppress(exceptions.RuntimeJobNotFound):  # Fetching it will say so.
            if job_id != self._abandon:
                return _UNFINISHED.get(self._backend.service.job(job_id).status(), "ended")
        return "ended"

    def _usage(self, job_id: str) -> Usage:
        """What a job has cost.

        ``job.usage()`` reads 0 both for a free job and for one that is not yet accounted for.
        """
        usage: dict[str, Any] = {}
        with contextlib.suppress(QiskitError):
            usage = self._backend.service.job(job_id).metrics().get("usage") or {}
        seconds = usage.get("qpu_charge_time_seconds")
        if usage.get("status", "pending") == "pending" or seconds is None:
            return Usage(max(seconds or 0.0, _JOB_SECONDS), job_id, pending=True)
        return Usage(float(seconds), job_id)

    def _tags(self, seed: int) -> list[str]:
        return [f"qenum-{self._run_id}", f"seed-{seed}"]


def cancelled(device: Any, job_ids: Sequence[str]) -> list[str]:
    """Those of the jobs that are cancelled now. With no device, they are the saved account's."""
    service = QiskitRuntimeService() if device is None else backend_of(resolved(device)).service
    jobs = {}
    for job_id in job_ids:
        with contextlib.suppress(exceptions.RuntimeJobNotFound):
            jobs[job_id] = service.job(job_id)
    if not jobs:
        raise _unknown(job_ids[0])
    for job in reversed(jobs.values()):  # Else the next might start in the place of this one.
        with contextlib.suppress(exceptions.RuntimeInvalidStateError):  # It has just ended.
            if job.status() in _UNFINISHED:
                job.cancel()
    # A job object takes its own request for the outcome, so the service is asked afresh.
    return [job_id for job_id in jobs if service.job(job_id).status() == "CANCELLED"]


def _unknown(job_id: str) -> BackendError:
    return BackendError(
        f"IBM shows no answer to job {job_id}. Use the account and instance that submitted "
        f"it, or give it up by resuming with the option abandon={job_id!r}"
    )
