"""Submit and fetch jobs, through the cloud client's session but one request at a time.

``DWaveSampler.sample`` works in background threads that poll without pause or limit, and cannot
say whether a submission whose reply was lost will be billed. Here each step is ours to repeat.
"""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from dwave.cloud import coders
from dwave.cloud.api import SolverAPIClient
from dwave.cloud.api.models import SolverIdentity
from numpy.typing import NDArray

from qenum.plugin import BackendError, JobFailed, JobStatus
from qenum_backends.dwave import connection

_IDS_AT_ONCE = 100
_UNFINISHED: dict[str, JobStatus] = {"PENDING": "queued", "IN_PROGRESS": "running"}
_LOOKS = 4


class Rejection(BackendError):
    """A job was not accepted, and so will not be billed."""


class Answer(NamedTuple):
    """The reads in the order made, the billed seconds, and the solver as it then was."""

    reads: NDArray[np.uint8]
    seconds: float
    solver: str | None


class Jobs:
    """Submits and fetches the jobs of one solver."""

    def __init__(self, config: Any, *, retries: int, abandon: str | None) -> None:
        self._abandon = abandon
        self._patience = connection.Patience(retries)
        connection.redactor.watch(config.token)
        no_retries = {"total": 0, "respect_retry_after_header": False}
        self._client = SolverAPIClient.from_config(
            config, retry=no_retries, cache={"enabled": False}
        )

    def submit(self, solver: Any, bqm: Any, parameters: dict[str, Any], label: str) -> str:
        data = coders.encode_problem_as_qp(
            solver, dict(bqm.linear), dict(bqm.quadratic), undirected_biases=True
        )
        job = {
            "solver": solver.identity.dict(),
            "type": "ising",
            "data": data,
            "params": parameters,
            "label": label,
        }
        attempt = 0
        while True:
            try:
                (status,) = self._request("POST", "problems/", "problems", json=[job])
                break
            except connection.FAULTS as error:
                self._patience.pause("submitting a job", error, attempt)
                if accepted := self._accepted_after_all(label, connection.status_of(error)):
                    return accepted
            attempt += 1
        if "id" not in status:
            raise _rejection(status)
        return str(status["id"])

    def close(self) -> None:
        self._client.close()

    def find(self, label: str) -> str | None:
        return self._patience.persist("looking for a job", lambda: self._labelled(label))

    def statuses(self, job_ids: Sequence[str]) -> list[JobStatus]:
        stated = self._stated([job_id for job_id in job_ids if job_id != self._abandon])
        return [_UNFINISHED.get(stated.get(job_id, ""), "ended") for job_id in job_ids]

    def cancel(self, job_ids: Sequence[str]) -> list[str]:
        """The reply may only promise an attempt, so the jobs' statuses say what came of it."""
        if not (stated := self._stated(job_ids)):
            raise _unknown(job_ids[0])
        if unfinished := [job_id for job_id in job_ids if stated.get(job_id) in _UNFINISHED]:
            self._patience.persist(
                "cancelling jobs",
                lambda: self._request("DELETE", "problems/", "problems", json=unfinished),
            )
            stated |= self._stated(unfinished)
        return [job_id for job_id in job_ids if stated.get(job_id) == "CANCELLED"]

    def fetch(self, job_id: str, qubits: list[int]) -> Answer:
        """The answer of a job that has ended."""
        if job_id == self._abandon:
            raise JobFailed(f"job {job_id} is abandoned. Run again with the same journal to go on")
        try:
            return self._answer(job_id, qubits)
        except connection.Refusal as refusal:
            if refusal.status == 410:
                raise JobFailed(
                    f"job {job_id} has expired. Run again to go on without it"
                ) from None
            if refusal.status == 404:  # Another token's jobs look the same, so this is not final.
                raise _unknown(job_id) from None
            raise

    def _answer(self, job_id: str, qubits: list[int]) -> Answer:
        message = self._patience.persist(
            f"fetching job {job_id}", lambda: self._request("GET", f"problems/{job_id}/", "problem")
        )
        if message.get("status") != "COMPLETED":
            raise _failure(job_id, self._polled([job_id])[0])
        answer = coders.decode_qp_numpy(message)
        reads = np.repeat(answer["solutions"][:, qubits], answer.get("num_occurrences", 1), axis=0)
        seconds, solver = answer["timing"]["qpu_access_time"] / 1e6, message.get("solver")
        identity = str(SolverIdentity(**solver)) if isinstance(solver, dict) else None
        return Answer((reads == 1).astype(np.uint8), seconds, identity)

    def _accepted_after_all(self, label: str, status: int | None) -> str | None:
        """The id of the job with this label, if the service has it.

        A job can be accepted, and billed, although its reply is lost. Look before resending.
        """
        for look in range(0 if status == 429 else 1 if status == 503 else _LOOKS):
            time.sleep(look * 4 * connection.FIRST_PAUSE)  # It may still be on its way in.
            try:
                if accepted := self.find(label):
                    return accepted
            except connection.Refusal:
                if status != 503:  # With no way to look, only "unavailable" is taken at its word.
                    raise
        return None

    def _labelled(self, label: str) -> str | None:
        for status in self._request("GET", "problems/", "problems", params={"label": label}):
            is_live = status["status"] not in ("FAILED", "CANCELLED")
            if status.get("label") == label and is_live and status["id"] != self._abandon:
                return str(status["id"])
        return None

    def _stated(self, job_ids: Sequence[str]) -> dict[str, str]:
        """D-Wave's word for each job's status. One that it does not show is left out."""
        stated: dict[str, str] = {}
        for first in range(0, len(job_ids), _IDS_AT_ONCE):
            some = job_ids[first : first + _IDS_AT_ONCE]
            try:
                stated |= {each.get("id"): each.get("status") for each in self._polled(some)}
            except connection.Refusal as refusal:
                if refusal.status not in (404, 410):
                    raise
                for job_id in some if len(some) > 1 else ():  # One of them spoils the request.
                    stated |= self._stated([job_id])
        return stated

    def _polled(self, job_ids: Sequence[str]) -> Any:
        query = {"id": ",".join(job_ids)}
        return self._patience.persist(
            f"waiting for job {job_ids[0]}",
            lambda: self._request("GET", "problems/", "problems", params=query),
        )

    def _request(self, method: str, path: str, kind: str, **content: Any) -> Any:
        session = self._client.session
        media_type = f"application/vnd.dwave.sapi.{kind}+json"
        session.set_accept(media_type, ask_version="3.0.0", accept_version="~=3.0")
        return session.request(method, path, **content).json()


def _rejection(status: dict[str, Any]) -> BackendError:
    cause = status.get("error_msg") or status.get("error_message") or "no reason was given"
    if "offline" in cause.lower():
        return BackendError("the solver is offline. Resume when it is back")
    return connection.failure(
        f"D-Wave rejected a job: {cause}. Check the backend's options", Rejection
    )


def _unknown(job_id: str) -> BackendError:
    return BackendError(
        f"D-Wave shows no job {job_id} to this token. Use the token that submitted it, "
        f"or give it up by resuming with the option abandon={job_id!r}"
    )


def _failure(job_id: str, status: dict[str, Any]) -> BackendError:
    if status.get("status") not in ("FAILED", "CANCELLED"):
        return BackendError(
            f"D-Wave gave no answer to job {job_id}. Run again with the same journal"
        )
    cause = status.get("error_message") or status.get("error_msg") or "no reason was given"
    what = "was cancelled" if status.get("status") == "CANCELLED" else f"failed: {cause}"
    when = " when the solver is back" if "offline" in cause.lower() else ""
    message = f"job {job_id} {what}. Run again with the same journal{when} to go on"
    return connection.failure(message, JobFailed)
