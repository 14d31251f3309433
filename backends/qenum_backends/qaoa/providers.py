"""Paid jobs on another vendor's device, through the ``run`` of its Qiskit provider."""

import contextlib
import threading
from collections.abc import Sequence
from concurrent import futures
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.providers import BackendV2, JobError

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

_FAILED = ("ERROR", "CANCELLED")
_ENDED = ("DONE", *_FAILED)

_sent: dict[tuple[str, str], Any] = {}
"""The jobs of this process by device and id, since a provider need have no way to find one."""

_answers: dict[tuple[str, str], futures.Future[Any]] = {}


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
        self.max_reads = options.max_shots or min(_most_shots(backend), self.max_reads)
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
        key = self._backend.name, str(job.job_id())
        _sent[key] = job
        _answers.pop(key, None)  # A local simulator may number its jobs from the start again.
        return key[1]

    def fetch(self, job_id: str, seed: int) -> Batch:
        again = "Run again with the same journal"
        if job_id == self._abandon:
            raise JobFailed(f"job {job_id} is abandoned. {again} and this option to go on")
        if (status := _status(self._backend, job_id)) in _FAILED:
            raise JobFailed(f"job {job_id} ended as {status}. {again} to go on")
        answer = _answer(self._backend, job_id)
        is_endless = status == "DONE" or self.timeout > threading.TIMEOUT_MAX
        if futures.wait([answer], None if is_endless else self.timeout).not_done:
            raise BackendError(
                f"job {job_id} has no answer after {self.timeout:g} s. {again} to fetch it, "
                "perhaps with a longer timeout"
            )
        if (error := answer.exception()) is not None:
            del _answers[self._backend.name, job_id]  # The fault may pass.
            if _status(self._backend, job_id) not in _FAILED:
                raise error
        if error is not None or not answer.result().success:
            raise JobFailed(f"job {job_id} failed. {again} to go on")
        counts = answer.result().get_counts()
        states = [int(key, 16 if key.startswith("0x") else 2) for key in counts]
        rows = [[state >> bit & 1 for bit in range(self.circuit.num_clbits)] for state in states]
        return Batch(np.array(rows, np.uint8), np.array([*counts.values()]), Usage(job_id=job_id))


class QueuedProviderSampler(ProviderSampler, QueuedSampler):
    """For a device that has ``retrieve_job``."""

    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        return list(map(self._status, job_ids))

    def _status(self, job_id: str) -> JobStatus:
        name = "DONE" if job_id == self._abandon else _status(self._backend, job_id)
        return "ended" if name in _ENDED else "running" if name == "RUNNING" else "queued"


def cancelled(backend: Any, job_ids: Sequence[str]) -> list[str]:
    """Those of the jobs that are cancelled now."""
    done = set()
    for job_id in reversed(job_ids):  # Else the next might start in the place of this one.
        with contextlib.suppress(Exception):  # Vendors refuse in their own ways.
            if _status(backend, job_id) not in _ENDED:
                _job(backend, job_id).cancel()
            if _status(backend, job_id) == "CANCELLED":
                done.add(job_id)
    return [job_id for job_id in job_ids if job_id in done]


def _job(backend: Any, job_id: str) -> Any:
    if (key := (backend.name, job_id)) not in _sent:
        _sent[key] = backend.retrieve_job(job_id)
    return _sent[key]


def _status(backend: Any, job_id: str) -> str:
    """The name of a job's status."""
    try:
        return str(_job(backend, job_id).status().name)
    except Exception as error:
        cause = type(error).__name__
        if isinstance(error, JobError) and "Fail" in cause:  # IonQ's provider says it so.
            return "ERROR"
        may_pass = hasattr(backend, "retrieve_job") or (backend.name, job_id) in _sent
        why = f"{cause}; run again with the same journal" if may_pass else "it has no retrieve_job"
        raise BackendError(
            f"{backend.name} cannot look up job {job_id} ({why}). Its reads may still be on the "
            f"vendor's site. To go on without them, resume with abandon={job_id!r}"
        ) from None


def _answer(backend: Any, job_id: str) -> futures.Future[Any]:
    """A job's ``result``, which waits with no limit, and so gets a thread that cannot hold up exit.

    Its status cannot be waited for instead, since AQT's says RUNNING until the result is asked for.
    """

    def ask(answer: futures.Future[Any]) -> None:
        try:
            answer.set_result(_job(backend, job_id).result())
        except Exception as error:
            answer.set_exception(error)

    if (key := (backend.name, job_id)) not in _answers:
        _answers[key] = futures.Future()
        threading.Thread(target=ask, args=[_answers[key]], daemon=True).start()
    return _answers[key]


def _most_shots(backend: Any) -> int:
    """Providers state it as the range of the option, or as an attribute, or not at all."""
    allowed = getattr(backend.options, "validator", {}).get("shots")
    stated = getattr(backend, "max_shots", None) or getattr(backend, "MAX_SHOTS", None)
    return int(allowed[1] if isinstance(allowed, tuple) else stated or NativeSampler.max_reads)
