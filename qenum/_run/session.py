"""The sampling loop that enumerations and audits share."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from qenum._backends.contract import Backend, Sampler
from qenum._backends.registry import refusals_of
from qenum._errors import BackendError, RunError
from qenum._journal.opening import open_for_run
from qenum._problems.base import Problem
from qenum._problems.views import Restriction
from qenum._records.run import StopReason
from qenum._run.budget import Budget, Stop
from qenum._run.ledger import Ledger
from qenum._run.seeds import chosen_seed
from qenum._run.source import Round, Source, backend_info
from qenum._run.workers import checked_executor

_HOPELESS_READS = 1000
_HOPELESS_BATCHES = 20


class Goal(Protocol):
    def plan(self, source: Source, sampler: Sampler) -> Round:
        """The next batches. It must depend on the counts alone, for a seed to give one result."""

    def reached(self, source: Source) -> StopReason | None:
        """Asked only after whole batches."""


class Ending(NamedTuple):
    reason: StopReason
    error: RunError | None = None


@contextlib.contextmanager
def opened(
    problem: Problem,
    backend: Backend,
    budget: Budget,
    *,
    seed: int | None,
    journal: str | os.PathLike[str] | None,
    executor: Any,
) -> Iterator[Source]:
    executor, run_seed = checked_executor(executor), chosen_seed(seed)
    problem = within_reach(problem, backend)
    store = None
    if journal is not None or backend.paid:
        info = backend_info(backend)
        store = open_for_run(journal, problem, info, run_seed, any_seed=seed is None)
        run_seed = store.seed
    with contextlib.closing(Source(problem, backend, run_seed, budget, store, executor)) as source:
        yield source


def within_reach(problem: Problem, backend: Backend) -> Problem:
    with refusals_of(backend):
        subspace = backend.subspace(problem)
    return problem if subspace is None else Restriction(problem, subspace)


def pursue(goal: Goal, source: Source) -> Ending:
    try:
        ending = Ending(_sample(goal, source))
    except Stop as stop:
        ending = Ending(stop.reason)
    except KeyboardInterrupt:
        return Ending("interrupted")
    except RunError as error:
        ending = Ending("backend_error", error)
    # The reads are in, whatever becomes of this. The result says if a bill is still open.
    with contextlib.suppress(RunError, KeyboardInterrupt):
        source.settle_at_last()
    return ending


def _sample(goal: Goal, source: Source) -> StopReason:
    unfinished = source.recount()
    if source.has_unfetched_job:  # It is paid for, whatever the goal and the budget now say.
        list(source.draw([source.sampler().min_reads]))
    while (reason := _reason_to_stop(goal, source)) is None:
        sampler = source.sampler()
        sizes = _within_budget(unfinished or goal.plan(source, sampler), source)
        unfinished = None
        with contextlib.closing(source.draw(sizes)) as batches:
            for _ in batches:
                _check_alive(source.ledger)
                if (reason := _reason_to_stop(goal, source)) is not None:
                    return reason
    return reason


def _reason_to_stop(goal: Goal, source: Source) -> StopReason | None:
    reason = goal.reached(source)
    if reason is None:
        source.check_in()
    return reason


def _within_budget(planned: Round, source: Source) -> list[int]:
    budget, ledger, sampler = source.budget, source.ledger, source.sampler()
    size = source.affordable(planned.reads, sampler)
    batches = 1 if source.backend.paid or ledger.qpu_seconds else planned.batches
    total = min(size * batches, budget.reads_left(ledger))
    total -= total % sampler.reads_step
    if not total:
        raise Stop("max_reads")
    return [min(size, total - drawn) for drawn in range(0, total, size)]


def _check_alive(ledger: Ledger) -> None:
    if ledger.reads == 0 and ledger.batches >= _HOPELESS_BATCHES:
        raise BackendError(f"the sampler returned no reads in {ledger.batches} calls")
    if ledger.discarded == ledger.reads >= _HOPELESS_READS:
        raise BackendError(
            f"the backend discarded all of the first {ledger.reads:,} reads, so the run stopped "
            "before spending more. On a QPU that means broken chains: raise chain_strength"
        )
