"""Paid jobs on another vendor's device, through the ``run`` of its Qiskit provider."""

import contextlib
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.providers import BackendV2

from qenum.plugin import (
    BackendError,
    Batch,
    JobFailed,
    JobStatus,
    QueuedSampler,
    RemoteSampler,
    Usage,
)
from qenum_backends.qaoa.native import NativeSampler

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa

_FIRST_POLL, _LONGEST_POLL = 0.02, 15
_ENDED = ("DONE", "ERROR", "CANCELLED")

_sent: dict[tuple[str, str], Any] = {}
"""The jobs of this process by device and id, since a provider need have no way to find one."""


def check_is_another_vendors(device: Any) -> None:
    is_ibms = any(kind.__name__ == "IBMBackend" for kind in type(device).__mro__)
    if is_ibms or not isinstance(device, BackendV2):
        raise ValueError(
            f"run_on_device needs device to be a BackendV2 of another vendor; got {device!r}. "
            "IBM's devices are run without it"
        )


def sampler_for(circuit: Any, backend: Any, options: "Qaoa") -> "ProviderSampler":
    """Jobs wait in the queue together only if a later process could fetch them."""
    kind = QueuedProviderSampler if hasattr(backend, "retrieve_job") else ProviderSampler
    return kind(circuit, backend, options)


class ProviderSampler(NativeSampler, RemoteSampler):
    """Runs a circuit by ``backend.run``, one job at a time."""

    def __init__(self, circuit: Any, backend: Any, options: "Qaoa") -> None:
        super().__init__(circuit, backend)
        self.timeout, self._abandon = options.timeout, options.abandon
        self.max_reads = min(_most_shots(backend), self.max_reads)
        self.min_reads = min(1000, self.max_reads)
        self.notes = [
            f"These reads came from {backend.name} through its Qiskit provider, which does not "
            "tell qenum its price. Only max_reads bounds it. If a run dies just as it sends a job, "
            "that job cannot be found again."
        ]
        if not isinstance(self, QueuedSampler):
            self.notes.append(
                "This provider cannot look a job up, so only the process that sent it can fetch it."
            )

    def submit(self, reads: int, seed: int) -> str:
        self._check_gates()
        job = self._backend.run(self.circuit, shots=reads)
        _sent[self._backend.name, job_id := str(job.job_id())] = job
        return job_id

    def fetch(self, job_id: str, seed: int) -> Batch:
        again = "Run again with the same journal"
        if job_id == self._abandon:
            raise JobFailed(f"job {job_id} is abandoned. {again} and this option to go on")
        job = _job(self._backend, job_id)
        give_up, pause = time.monotonic() + self.timeout, _FIRST_POLL
        while (status := job.status().name) not in _ENDED:
            if (left := give_up - time.monotonic()) <= 0:
                raise BackendError(
                    f"job {job_id} has no answer after {self.timeout:g} s. {again} to fetch it, "
                    "perhaps with a longer timeout"
                )
            time.sleep(min(pause := min(2 * pause, _LONGEST_POLL), left))
        if status != "DONE":
            raise JobFailed(f"job {job_id} ended as {status}. {again} to go on")
        counts = job.result().get_counts()
        states = [int(key, 16 if key.startswith("0x") else 2) for key in counts]
        rows = [[state >> bit & 1 for bit in range(self.circuit.num_clbits)] for state in states]
        return Batch(np.array(rows, np.uint8), np.array([*counts.values()]), Usage(job_id=job_id))


class QueuedProviderSampler(ProviderSampler, QueuedSampler):
    """For a device that has ``retrieve_job``."""

    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        return list(map(self._status, job_ids))

    def _status(self, job_id: str) -> JobStatus:
        name = "DONE" if job_id == self._abandon else _job(self._backend, job_id).status().name
        return "ended" if name in _ENDED else "running" if name == "RUNNING" else "queued"


def cancelled(backend: Any, job_ids: Sequence[str]) -> list[str]:
    """Those of the jobs that are cancelled now."""
    jobs = {job_id: _job(backend, job_id) for job_id in job_ids}
    for job in reversed(jobs.values()):  # Else the next might start in the place of this one.
        if job.status().name not in _ENDED:
            with contextlib.suppress(Exception):  # Vendors refuse in their own ways.
                job.cancel()
    return [job_id for job_id, job in jobs.items() if job.status().name == "CANCELLED"]


def _job(backend: Any, job_id: str) -> Any:
    if (key := (backend.name, job_id)) not in _sent:
        try:
            _sent[key] = backend.retrieve_job(job_id)
        except Exception as error:
            cause = type(error).__name__ if hasattr(backend, "retrieve_job") else "no retrieve_job"
            raise BackendError(
                f"{backend.name} cannot look up job {job_id} ({cause}). Its reads may still be on "
                f"the vendor's site. To go on without them, resume with abandon={job_id!r}"
            ) from None
    return _sent[key]


def _most_shots(backend: Any) -> int:
    """Providers state it as the range of the option, or as an attribute, or not at all."""
    allowed = getattr(backend.options, "validator", {}).get("shots")
    most = allowed[1] if isinstance(allowed, tuple) else getattr(backend, "max_shots", None)
    return int(most or NativeSampler.max_reads)
