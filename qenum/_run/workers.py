"""Draw batches on an executor, and hand them back in the order asked for."""

import os
import platform
import threading
import time
import uuid
from collections import OrderedDict, deque
from collections.abc import Generator, Iterable
from concurrent import futures
from dataclasses import dataclass
from typing import Any, NamedTuple

import cloudpickle

from qenum._backends.contract import Sampler
from qenum._errors import InputTypeError, warn
from qenum._run.scoring import Scorer
from qenum._summary import BatchSummary

_RUNS_REMEMBERED = 4
_PATIENCE = 0.5
_prepared: OrderedDict[str, tuple[Scorer, Sampler]] = OrderedDict()
_unpacking = threading.Lock()


class Order(NamedTuple):
    """One batch to be drawn."""

    reads: int
    seed: int


@dataclass
class _Task:
    order: Order
    future: futures.Future[Any] | None = None
    carries_sampler: bool = False
    summary: BatchSummary | None = None
    answers_before: int = 0


def checked_executor(executor: Any) -> Any:
    if executor is None or isinstance(executor, futures.Executor):
        return executor
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    raise InputTypeError(
        f"executor must be a concurrent.futures.Executor or a Dask client; got {executor!r}"
    )


class Workers:
    """An executor that knows one prepared sampler.

    Tasks carry only a token. A worker that does not know the token says so, and only then is the
    sampler sent. That needs nothing from the executor, and covers workers that join late.
    """

    def __init__(self, executor: futures.Executor, scorer: Scorer, sampler: Sampler) -> None:
        self._executor: futures.Executor | None = executor
        self._scorer, self._sampler = scorer, sampler
        self._token = uuid.uuid4().hex
        self._lacking: set[str] = set()
        self._answers = 0
        self._last_summary: dict[str, int] = {}
        """For each worker, which of the answers that was."""
        try:
            self._payload: bytes = cloudpickle.dumps((scorer, sampler))
        except Exception as error:
            raise InputTypeError(
                f"this problem or sampler cannot be sent to workers ({error}); leave executor out"
            ) from error

    def draw(self, orders: Iterable[Order], until: float) -> Generator[BatchSummary, None, None]:
        """Each batch in order. One still awaited at ``until`` is drawn here, so the run can end."""
        waiting, tasks = deque(orders), deque[_Task]()
        window = 2 * _capacity(self._executor)
        try:
            while waiting or tasks:
                while waiting and len(tasks) < window:
                    tasks.append(_Task(waiting.popleft()))
                self._submit(tasks)
                if tasks[0].summary is None:
                    self._collect(tasks)
                if tasks[0].summary is None and time.monotonic() > until + _PATIENCE:
                    if not self._answers:
                        warn("No worker answered in time. Check that the executor has workers.")
                    tasks[0].summary = self._redo(tasks[0].order)
                if (summary := tasks[0].summary) is not None:
                    _cancel(tasks.popleft())
                    yield summary
        finally:
            for task in tasks:
                _cancel(task)

    def _submit(self, tasks: deque[_Task]) -> None:
        for task in tasks:
            if self._executor is None or task.future is not None or task.summary is not None:
                continue
            carrying = sum(other.carries_sampler for other in tasks)
            if 0 < len(self._lacking) <= carrying:
                return  # Those who lack the sampler are about to get it.
            task.carries_sampler, task.answers_before = bool(self._lacking), self._answers
            payload = self._payload if task.carries_sampler else None
            try:
                task.future = self._executor.submit(_work, self._token, payload, *task.order)
            except Exception as error:
                self._carry_on_alone(error)

    def _collect(self, tasks: deque[_Task]) -> None:
        running = {task.future: task for task in tasks if task.future is not None}
        if not running:
            tasks[0].summary = self._redo(tasks[0].order)
            return
        # Dask cancels without notifying waiters, so look again now and then.
        futures.wait(running, timeout=_PATIENCE, return_when=futures.FIRST_COMPLETED)
        for future, task in running.items():
            if not future.done():
                continue
            carried, task.future, task.carries_sampler = task.carries_sampler, None, False
            try:
                worker, task.summary = future.result()
            except Exception:
                # A lost worker or the sampler's own error? Drawing here settles which.
                task.summary = self._redo(task.order)
                self._lacking.clear()
                continue
            self._answers += 1
            if task.summary is None:
                # It may have got the sampler since it said this.
                if self._last_summary.get(worker, 0) <= task.answers_before:
                    self._lacking.add(worker)
                continue
            self._last_summary[worker] = self._answers
            if worker in self._lacking:
                self._lacking.remove(worker)
            elif carried and self._lacking:
                self._lacking.pop()  # It went elsewhere. A worker that lacks it will ask again.

    def _redo(self, order: Order) -> BatchSummary:
        return self._scorer.summary(self._sampler.draw(*order), order.seed)

    def _carry_on_alone(self, error: Exception) -> None:
        self._executor = None
        warn(f"The executor has failed ({error}). The run goes on in this process.")


def _cancel(task: _Task) -> None:
    if task.future is not None:
        task.future.cancel()


def _capacity(executor: Any) -> int:
    """The tasks that can run at once. Executors have no public way to say."""
    if (client := getattr(executor, "_client", None)) is not None:
        return max(sum(client.nthreads().values()), 1)
    return int(getattr(executor, "_max_workers", None) or os.cpu_count() or 1)


def _work(
    token: str, payload: bytes | None, reads: int, seed: int
) -> tuple[str, BatchSummary | None]:
    worker = f"{platform.node()}:{os.getpid()}"
    with _unpacking:
        if token not in _prepared:
            if payload is None:
                return worker, None
            _prepared[token] = cloudpickle.loads(payload)
        _prepared.move_to_end(token)
        scorer, sampler = _prepared[token]
        while len(_prepared) > _RUNS_REMEMBERED:
            _prepared.popitem(last=False)
    return worker, scorer.summary(sampler.draw(reads, seed), seed)
