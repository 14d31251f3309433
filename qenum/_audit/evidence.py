"""Gather the batches of one source: drawn now, recorded elsewhere, or kept in a journal."""

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._backends.contract import Backend, Sampler
from qenum._digest import Digest, digest_of
from qenum._errors import RunError
from qenum._journal.store import Journal
from qenum._problems.base import Problem
from qenum._problems.states import number
from qenum._readers.samples import Recording
from qenum._records.run import BackendInfo, StopReason
from qenum._run import session
from qenum._run.budget import Budget
from qenum._run.ledger import Ledger
from qenum._run.planning import fitted
from qenum._run.progress import Progress
from qenum._run.source import Round, Source, counted_again
from qenum_calibration.dependence import Repeats
from qenum_text import counted

_BATCHES = 10


class Seen(NamedTuple):
    """One batch's feasible solutions: their numbers, costs, slacks and reads."""

    reads: int
    numbers: NDArray[np.int64]
    costs: NDArray[Any]
    slacks: NDArray[Any]
    counts: NDArray[np.int64]


@dataclass
class Evidence:
    name: str
    backend: BackendInfo
    ledger: Ledger
    seed: int | None = None
    seconds: float = 0.0
    stopped_early: str | None = None
    error: RunError | None = None
    numbers: dict[bytes, int] = field(default_factory=dict)
    batches: list[Seen] = field(default_factory=list)
    repeats: list[Repeats] = field(default_factory=list)
    distinct: int = 0

    def observe(self, digest: Digest) -> None:
        numbers = number(digest.states, self.numbers)
        self.batches.append(Seen(digest.reads, numbers, digest.costs, digest.slacks, digest.counts))
        self.distinct += digest.distinct
        if digest.repeats is not None:
            self.repeats.append(digest.repeats)


class _FixedReads:
    """The budget ends the run. Ten equal batches give drift and replays a chance to show."""

    def __init__(self, reads: int) -> None:
        self._reads = reads

    def plan(self, source: Source, sampler: Sampler) -> Round:
        size = fitted(math.ceil(self._reads / _BATCHES), sampler)
        return Round(size, math.ceil((self._reads - source.ledger.reads) / size))

    def reached(self, source: Source) -> StopReason | None:
        return None if source.ledger.flaw is None else "backend_error"


def drawn(
    name: str,
    problem: Problem,
    backend: Backend,
    reads: int,
    budget: Budget,
    progress: bool | None,
    **where: Any,
) -> Evidence:
    with (
        session.opened(problem, backend, budget, **where) as source,
        contextlib.closing(Progress(progress)) as bar,
    ):
        ledger = source.ledger
        evidence = Evidence(name, source.info, ledger, source.seed)
        source.observers += [
            evidence.observe,
            lambda _: bar.show(f"{name}: {ledger.reads:,}/{reads:,} reads", ledger.reads, reads),
        ]
        reason, evidence.error = session.pursue(_FixedReads(reads), source)
        evidence.backend, evidence.seconds = source.info, budget.seconds
        evidence.stopped_early = None if reason == "max_reads" else reason
    return evidence


def recorded(problem: Problem, samples: Any) -> Evidence:
    recording, name = Recording.of(samples), "the recorded samples"
    if len(files := recording.files) == len(recording.parts):
        name = files[0] if len(files) == 1 else f"{files[0]} and {counted(len(files) - 1, 'other')}"
    evidence = Evidence(name, recording.backend, Ledger(problem))
    for batch in recording.batches(problem):
        digest = digest_of(batch, problem)
        evidence.ledger.count(digest)
        evidence.observe(digest)
    return evidence


def journalled(problem: Problem, journal: Journal) -> Evidence:
    backend, ledger = journal.backend, Ledger(problem)
    evidence = Evidence(backend.name, backend, ledger, journal.seed, journal.seconds)
    for _, digest in counted_again(journal, ledger):
        evidence.observe(digest)
    return evidence
