"""A stand-in for D-Wave's service, on this machine's loopback interface."""

import contextlib
import threading
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any, Self

from qenum._arguments import one_of, real_number, whole_number
from qenum._backends.registry import require
from qenum.testing._chip import Chip
from qenum.testing._http import Reply, Request, Server
from qenum.testing._physics import PHYSICS
from qenum.testing._specifications import SPECIFICATIONS

_TOKEN = "loopback-not-a-real-token"
_JOB_FAULTS = ("fail", "cancel", "hang")
_GATEWAY_FAULTS = (500, 502, 504)
_STAGES = ("lookup", "submit", "poll", "answer", "cancel")
_UNFINISHED = ("PENDING", "IN_PROGRESS")
_RUNNING_SHARE = 1 / 5
"""Of the time for which a job is held. It is queued before that."""


class LoopbackDWave:
    """Serves Ocean's real client over HTTP, with a simulated annealer behind it.

    It keeps a QPU's limits and its way of billing. Whatever is drawn from it is labelled as
    simulated. It predicts nothing about a real QPU's answers.

    Args:
        bias: The spread of fixed, relative errors in each field and coupling. Around 0.05 makes
            some optima plainly likelier than others. At 0 it is as fair as annealing happens to be.
        flip_rate: The chance that each qubit is misread, which breaks chains.
        seed: The same jobs in the same order then get the same answers.
        chip: ``small``, a Pegasus graph of 680 qubits, or a full-size ``pegasus`` or ``zephyr``
            with dead qubits and couplers.
        stray_fields: The spread of a fixed field on each qubit, which gauges average out.
        physics: ``thermal`` is simulated annealing. ``quantum`` is an ideal quantum anneal, which
            suppresses some optima. It refuses a job with over 26 qubits in one connected part.
        queue_seconds: How long each job is held before its answer. With ``math.inf``, that is until
            :meth:`release`.

    Attributes:
        jobs: Every job accepted, by id, as D-Wave would list it, with its ``params`` too.
        online: Set it to False to take the solver offline.
        queue_seconds: It can be changed for the jobs to come.
    """

    def __init__(
        self,
        *,
        bias: float = 0,
        flip_rate: float = 0,
        seed: int = 0,
        chip: str = "small",
        stray_fields: float = 0,
        physics: str = "thermal",
        queue_seconds: float = 0,
    ) -> None:
        require(["dwave.system", "dwave.graphs"], "dwave", "LoopbackDWave")
        self._chip = Chip(
            SPECIFICATIONS[one_of("chip", chip, SPECIFICATIONS)],
            bias=real_number("bias", bias),
            stray_fields=real_number("stray_fields", stray_fields),
            flip_rate=real_number("flip_rate", flip_rate),
            seed=whole_number("seed", seed, minimum=0),
            physics=one_of("physics", physics, PHYSICS),
        )
        self.jobs: dict[str, dict[str, Any]] = {}
        self.online = True
        self.queue_seconds = real_number("queue_seconds", queue_seconds, infinite=True)
        self._held: dict[str, tuple[float, float]] = {}
        """When each job in the queue is to start, and when to end."""
        self._never_run: set[str] = set()
        self._answers: dict[str, dict[str, Any]] = {}
        self._faults: dict[str, deque[int | str | None]] = defaultdict(deque)
        self._lock = threading.Lock()
        self._resources = contextlib.ExitStack()
        self._server = self._resources.enter_context(contextlib.closing(Server(self._respond)))

    @property
    def environment(self) -> dict[str, str]:
        """Variables that point Ocean here, for a command or for ``backend="dwave"``."""
        services = ("API", "METADATA_API", "LEAP_API")
        endpoints = {f"DWAVE_{service}_ENDPOINT": self._server.url for service in services}
        return endpoints | {"DWAVE_API_TOKEN": _TOKEN, "DWAVE_API_SOLVER": self._name}

    @property
    def qpu_seconds(self) -> float:
        """What the jobs so far would have cost."""
        run = (answer for job_id, answer in self._answers.items() if job_id not in self._never_run)
        return float(sum(answer["timing"]["qpu_access_time"] for answer in run) / 1e6)

    def sampler(self) -> Any:
        """A real ``DWaveSampler`` that talks only to this service, and is closed with it."""
        from dwave.system import DWaveSampler

        url = self._server.url
        sampler = DWaveSampler(
            config_file=False,
            endpoint=url,
            metadata_api_endpoint=url,
            leap_api_endpoint=url,
            token=_TOKEN,
            solver=self._name,
            proxy="",
            cache_enabled=False,
        )
        self._resources.callback(sampler.client.close)
        return sampler

    def inject(self, stage: str, fault: int | str, *, times: int = 1, after: int = 0) -> None:
        """Spoil the next ``times`` requests of a stage, once ``after`` more have passed.

        Args:
            stage: ``lookup``, ``submit``, ``poll``, ``answer`` or ``cancel``.
            fault: An HTTP status or ``drop``. With ``drop``, 500, 502 and 504 the work is done,
                and billed, before the reply is lost. For ``submit`` also ``fail``, ``cancel``, or
                ``hang``, which holds the job until :meth:`release`.
        """
        one_of("stage", stage, _STAGES)
        if not isinstance(fault, int):
            one_of("fault", fault, ["drop", *(_JOB_FAULTS if stage == "submit" else ())])
        with self._lock:
            self._faults[stage].extend([None] * after + [fault] * times)

    def release(self) -> None:
        """Finish the jobs that hang or are queued, and forget the faults still to come."""
        with self._lock:
            self._faults.clear()
            self._held.clear()
            for job in self.jobs.values():
                if job["status"] in _UNFINISHED:
                    job["status"] = "COMPLETED"

    def recalibrate(self, dead: Iterable[int] = ()) -> None:
        """Give the solver a new ``graph_id`` under the same name, and lose the qubits ``dead``."""
        with self._lock:
            self._chip.recalibrate(dead)

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _name(self) -> str:
        return str(self._chip.identity["name"])

    def _respond(self, request: Request) -> Reply | None:
        if request.token != _TOKEN:
            return _error(401, "Invalid token or access denied")
        match request.method, request.path:
            case "GET", ["solvers", "remote", *_]:
                stage = "lookup"
            case "POST", ["problems"]:
                stage = "submit"
            case "GET", ["problems"]:
                stage = "poll"
            case "GET", ["problems", _]:
                stage = "answer"
            case "DELETE", ["problems"]:
                stage = "cancel"
            case _:
                return _error(404, "Not found")
        with self._lock:
            self._advance_queue()
            fault = self._faults[stage].popleft() if self._faults[stage] else None
            if isinstance(fault, int) and fault not in _GATEWAY_FAULTS:
                return _error(fault, "Injected fault")
            if stage == "submit":
                reply = Reply(200, [self._accept(job, fault) for job in request.body], "problems")
            elif stage == "cancel":
                reply = Reply(200, list(map(self._cancel, request.body)), "problems")
            else:
                reply = {"lookup": self._solvers, "poll": self._list, "answer": self._answer}[
                    stage
                ](request)
        if isinstance(fault, int):
            return _error(fault, "Injected fault")
        return None if fault == "drop" else reply

    def _solvers(self, request: Request) -> Reply:
        solver = {
            "identity": self._chip.identity,
            "status": "ONLINE" if self.online else "OFFLINE",
            "description": "Simulated by qenum. Not a QPU.",
            "avg_load": 0.0,
            "properties": self._chip.properties,
        }
        if len(request.path) == 2:
            return Reply(200, [solver], "solver-definition-list")
        if request.path[2] != self._name:
            return _error(404, "Solver does not exist")
        return Reply(200, solver, "solver-definition")

    def _accept(self, job: dict[str, Any], fault: int | str | None) -> dict[str, Any]:
        if not self.online:
            return {"error_code": 400, "error_msg": "Solver is offline"}
        if job["solver"] != self._chip.identity:
            return {"error_code": 400, "error_msg": "Solver does not exist"}
        job_id = str(uuid.uuid4())
        status = {key: job.get(key) for key in ("solver", "type", "label", "params")}
        status |= {"id": job_id, "status": "IN_PROGRESS" if fault == "hang" else "COMPLETED"}
        if fault == "fail":
            status |= {"status": "FAILED", "error_message": "Injected failure"}
        elif fault == "cancel":
            status["status"] = "CANCELLED"
        else:
            try:
                self._answers[job_id] = self._chip.solve(job, len(self._answers))
            except ValueError as error:
                return {"error_code": 400, "error_msg": str(error)}
        if self.queue_seconds and status["status"] == "COMPLETED":
            now, status["status"] = time.monotonic(), "PENDING"
            start = now + (1 - _RUNNING_SHARE) * self.queue_seconds
            self._held[job_id] = (start, now + self.queue_seconds)
        self.jobs[job_id] = status
        return {"id": job_id, "status": "PENDING"}

    def _advance_queue(self) -> None:
        now = time.monotonic()
        for job_id, (start, end) in list(self._held.items()):
            if now >= start:
                self.jobs[job_id]["status"] = "COMPLETED" if now >= end else "IN_PROGRESS"
            if now >= end:
                del self._held[job_id]

    def _cancel(self, job_id: str) -> dict[str, Any]:
        """Only a job that is still queued is sure to be cancelled, so no other is."""
        if (job := self.jobs.get(job_id)) is None:
            return {"error_code": 404, "error_msg": "Problem does not exist"}
        if job["status"] == "IN_PROGRESS":
            return {"error_code": 202, "error_msg": "Attempting to cancel a problem in progress"}
        if job["status"] != "PENDING":
            return {"error_code": 409, "error_msg": "Problem has been finished"}
        job["status"] = "CANCELLED"
        self._never_run.add(job_id)
        del self._held[job_id]
        return job

    def _list(self, request: Request) -> Reply:
        if "id" in request.query:
            wanted = request.query["id"].split(",")
            if not set(wanted) <= set(self.jobs):
                return _error(404, "Problem does not exist or apitoken does not have access")
            found = [self.jobs[job_id] for job_id in wanted]
        else:
            label = request.query.get("label", "")
            found = [job for job in self.jobs.values() if label in (job["label"] or "")]
        return Reply(200, found, "problems")

    def _answer(self, request: Request) -> Reply:
        if (job := self.jobs.get(request.path[1])) is None:
            return _error(404, "Problem does not exist")
        answer = {"answer": self._answers[job["id"]]} if job["status"] == "COMPLETED" else {}
        return Reply(200, job | answer, "problem")


def _error(status: int, message: str) -> Reply:
    return Reply(status, {"error_code": status, "error_msg": message})
