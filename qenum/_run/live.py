"""A backend at work for one run. Each batch is journalled before it is counted."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Generator, Iterator
from typing import Any

from qenum._backends.contract import (
    Backend,
    Batch,
    RemoteSampler,
    Sampler,
    Setup,
    new_run_id,
)
from qenum._backends.registry import blaming, refusals_of
from qenum._encoding.api import Requested
from qenum._encoding.encoded import Encoding
from qenum._errors import BackendError, RunError, StorageError, warn
from qenum._journal.opening import open_for_run
from qenum._journal.store import Journal, Slot
from qenum._problems.base import Problem
from qenum._provenance import recordable
from qenum._records.run import TILTED, BackendInfo, Role, StopReason
from qenum._run import stages
from qenum._run.budget import Budget
from qenum._run.feeds import Arrivals, Feed, Plan, Step, stored_batches
from qenum._run.planning import Round
from qenum._run.remote import RemoteJobs
from qenum._run.scoring import Scorer
from qenum._run.seeds import Seeds, chosen_seed
from qenum._run.state import RunState
from qenum._run.tilting import TiltedSamplers
from qenum._run.workers import Order, Workers, checked_executor
from qenum._summary import BatchSummary
from qenum_text import counted, number

_HOPELESS_READS, _HOPELESS_BATCHES = 1000, 20


class _NoMoreTrials(BaseException):
    """Leaves a backend's ``prepare`` when the run has ended. No handler there should catch it."""


class LiveFeed(Feed):
    """The batches of its journal, and then new ones until the budget is spent."""

    is_live = True

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        budget: Budget,
        seed: int | None,
        journal: str | os.PathLike[str] | None,
        executor: Any,
        *,
        model: Any = None,
        repair: bool = False,
        for_audit: bool = False,
    ) -> None:
        """``model`` is what the user passed, which may be an encoding of the problem."""
        info = BackendInfo(backend.name, recordable(backend.options()), {}, False, [])
        of_tilts = for_audit and backend.tilt_size not in (None, 0, "auto")
        state = RunState(problem, for_audit=for_audit, of_tilts=of_tilts)
        super().__init__(Scorer(problem, repair=repair), info, budget, state)
        executor, self.seed = checked_executor(executor), chosen_seed(seed)
        self._model, self._is_resumed = model, False
        if journal is not None or backend.paid:
            self.journal = open_for_run(journal, problem, info, self.seed, any_seed=seed is None)
            self.seed, self.info = self.journal.seed, self.journal.backend
            with contextlib.ExitStack() as on_error:
                on_error.callback(self.journal.close_run)
                if self.journal.has_begun:
                    self._is_resumed, encoding = True, _stored_encoding(self.journal, model)
                    self.scorer = Scorer(problem, encoding, repair=repair)
                if not self.journal.has_paid_reads:  # Those can be counted either way.
                    self.journal.put_repair(repair)
                on_error.pop_all()
        self._problem, self._backend, self._seeds = problem, backend, Seeds(self.seed)
        self.paid, self.min_jobs = backend.paid, backend.min_jobs
        # Batches in flight past the stop are thrown away, which paid reads must never be.
        self._executor = None if backend.paid else executor
        self._jobs = RemoteJobs(backend, self.state.bills, self.journal)
        self._sampler: Sampler | None = None
        self._tilted: TiltedSamplers | None = None
        self._setup = Setup()
        self._workers: Workers | None = None
        self._first_notes: list[str] = []
        self._trials = 0
        self._ended: StopReason | None = None

    def arrivals(self, plan: Plan, step: Step) -> Arrivals:
        journal, unfinished = self.journal, None
        if journal is None:
            yield ()
        else:
            self.budget.carry_over(journal.seconds)
            yield stored_batches(journal, self.scorer, self.state, tuning=journal.prepared)
            if (slot := journal.last_slot()) is not None and slot.left:
                unfinished = Round(slot.reads, slot.left)
        if self.has_pending_job and (sampler := self._prepare(step)):
            yield from self._pending_round(sampler)
        while not self._check_budget():
            # It is prepared only now, so that a finished run needs no account.
            if (sampler := self._sampler or self._prepare(step)) is None or self._ended:
                return
            if self._has_orphan(sampler):
                yield from self._pending_round(sampler)
                continue
            sampler, planned = self._for_round(unfinished or plan(sampler), sampler)
            yield from self._round(sampler, planned.role, self._sizes(planned, sampler))
            unfinished = None

    def stop_reason(self, decided: StopReason | None) -> StopReason:
        reason = decided or self._ended
        assert reason is not None
        return reason

    def settle(self) -> None:
        # The reads are in, whatever becomes of this. The result says if a bill is still open.
        with contextlib.suppress(RunError, KeyboardInterrupt):
            is_prepared = self.journal and self.journal.prepared
            if self._sampler is None and self.state.bills.pending and is_prepared:
                self._prepare(lambda _: None)
            else:
                self._jobs.settle()

    def close(self) -> None:
        if self.journal is not None:
            self.journal.close_run()
        if self._sampler is not None:
            self._sampler.close()

    def _check_budget(self) -> StopReason | None:
        """Bring the bills up to date, and end the run if they or the clock leave no room."""
        if self._ended is None:
            self._jobs.settle()
            self._ended = self.budget.exhausted(self.state)
        return self._ended

    def _has_orphan(self, sampler: Sampler) -> bool:
        """Whether the next job was sent and never noted, in whatever role."""
        if self.journal is None or not self.journal.resumed:
            return False
        has_tilted = self.journal.get("tilter") is not None
        slots = (Slot(role, self.state.batches) for role in ("sampling", *TILTED * has_tilted))
        with blaming(self._backend):
            self._jobs.adopt_orphan(sampler, {slot: self._seeds.of(*slot[:2]) for slot in slots})
        return self.has_pending_job

    def _pending_round(self, sampler: Sampler) -> Arrivals:
        role = self.journal.unfetched_role(self.state.batches) if self.journal else None
        assert role is not None
        sampler, pending = self._for_round(Round(sampler.min_reads, 1, role), sampler)
        yield from self._round(sampler, role, [pending.reads])

    def _for_round(self, planned: Round, sampler: Sampler) -> tuple[Sampler, Round]:
        """The sampler that is to draw a round, and the round with the size of its batches."""
        if planned.role not in TILTED:
            return sampler, planned
        journal, seed = self.journal, self._seeds.of(planned.role, self.state.batches)
        with blaming(self._backend):
            if self._tilted is None:
                frozen = journal.get("tilter") if journal else None
                setup = dataclasses.replace(self._setup, frozen=frozen)
                self._tilted = TiltedSamplers(self._backend, sampler, setup, self.scorer)
            tilted, reads = self._tilted.for_round(planned, seed)
        if journal and not self.has_pending_job:  # That job was laid out by the settings on record.
            journal.put_tilter(recordable(self._tilted.settings))
        return tilted, planned._replace(reads=reads)

    def _sizes(self, planned: Round, sampler: Sampler) -> list[int]:
        """As much of a round as the budget allows. If that is nothing, the run ends."""
        if not (size := self._affordable(planned.reads, sampler)):
            self._ended = "max_qpu_seconds"
            return []
        batches = 1 if self.paid or self.state.bills.total else planned.batches
        total = min(size * batches, self.budget.reads_left(self.state))
        if not (total := total - total % sampler.reads_step):
            self._ended = "max_reads"
        return [min(size, total - drawn) for drawn in range(0, total, size)]

    def _affordable(self, reads: int, sampler: Sampler) -> int:
        size = self.budget.affordable(reads, self.state, sampler)
        if not size and not self.state.has_begun:
            bill = number(self.state.bills.expected(sampler, reads))
            self.first_job = (
                f"One job of {counted(reads, 'read')} would cost up to about {bill} s of QPU time."
            )
        return size

    def _prepare(self, step: Step) -> Sampler | None:
        """Have the backend embed, transpile or tune. None if the run ends during that."""
        journal, backend = self.journal, self._backend
        if not self._is_resumed:  # Only now, since a proof may make it needless.
            self._encode()
        frozen = self.info.settings if journal and journal.prepared else None
        run_id = journal.get("run_id") if journal else new_run_id()
        setup = Setup(self._seeds.of("setup"), frozen, functools.partial(self._trial, step), run_id)
        try:
            with blaming(backend, ValueError, TypeError, ImportError), refusals_of(backend):
                sampler = backend.prepare(self.scorer.posed, setup)
        except _NoMoreTrials:
            return None
        self._sampler = self._jobs.sampler = sampler
        self._setup = dataclasses.replace(setup, trial=None)
        self._first_notes = [*sampler.notes, *sampler.warnings]
        fair = stages.is_fair(sampler, self.scorer.posed)
        settings = recordable(sampler.settings)
        info = dataclasses.replace(self.info, settings=settings, fair=fair, notes=self._first_notes)
        if journal is not None:
            journal.freeze(info)
        self.info = journal.backend if journal else info  # What was true of stored reads stays.
        if self._executor is not None:
            self._workers = Workers(self._executor, self.scorer, sampler)
        self._jobs.settle()  # An earlier attempt may have left bills open.
        return sampler

    def _encode(self) -> None:
        encoding = stages.encoding_for(self._problem, self._backend, self._model)
        self.scorer = Scorer(self._problem, encoding, repair=self.scorer.repair)
        if self.paid and encoding is not None and encoding.info.warning:
            warn(encoding.info.warning)
        if self.journal:
            self.journal.put_encoding(encoding)

    def _trial(self, step: Step, sampler: Sampler, reads: int) -> Batch:
        journal, slot = self.journal, Slot("tuning", self._trials, reads)
        self._trials, self._jobs.sampler = self._trials + 1, sampler
        if journal and (stored := journal.paid_batch(slot)) is not None:
            if not journal.prepared:
                scored = self.scorer.as_drawn(stored)
                self._ended = step([dataclasses.replace(scored, origin="tuning")])
            return stored
        if journal and journal.prepared:  # Tuning again, although it is all on record.
            return sampler.draw(reads, self._seeds.of(slot.role, slot.number))
        if not (journal and journal.job_for(slot)):
            is_too_many = self.paid and reads > self.budget.reads_left(self.state)
            if not self._check_budget() and is_too_many:
                self._ended = "max_reads"
            if not self._ended and self._affordable(reads, sampler) < reads:
                self._ended = "max_qpu_seconds"
            if self._ended:
                raise _NoMoreTrials
        batch = self._draw(sampler, slot)
        self._ended = step(self._committed(sampler, slot, batch))
        return batch

    def _round(self, sampler: Sampler, role: Role, sizes: list[int]) -> Arrivals:
        first = self.state.batches
        slots = [Slot(role, first + i, n, len(sizes) - i - 1) for i, n in enumerate(sizes)]
        with contextlib.closing(self._drawn(sampler, slots)) as drawn:
            for slot in slots:
                if slot.number > first and self._check_budget():
                    return
                with blaming(self._backend):
                    batch = next(drawn)
                yield self._committed(sampler, slot, batch)

    def _drawn(
        self, sampler: Sampler, slots: list[Slot]
    ) -> Generator[Batch | BatchSummary, None, None]:
        """A batch for each slot. Workers score theirs before they send them."""
        if self._workers is None or sampler is not self._sampler:
            yield from (self._draw(sampler, slot) for slot in slots)
            return
        if self.journal:
            self.journal.begin_drawing()
        orders = [Order(slot.reads, self._seeds.of(slot.role, slot.number)) for slot in slots]
        yield from self._workers.draw(orders, self.budget.expiry)

    def _draw(self, sampler: Sampler, slot: Slot) -> Batch:
        seed = self._seeds.of(slot.role, slot.number)
        if self.journal:
            self.journal.begin_drawing()
        with blaming(self._backend):
            if isinstance(sampler, RemoteSampler):
                return self._jobs.buy(sampler, slot, seed)
            return sampler.draw(slot.reads, seed)

    def _committed(
        self, sampler: Sampler, slot: Slot, drawn: Batch | BatchSummary
    ) -> Iterator[BatchSummary]:
        """Score and journal a batch as the loop takes it, while Ctrl-C is held back."""
        paid = drawn if self.paid and isinstance(drawn, Batch) else None
        seed, scale = self._seeds.of(slot.role, slot.number), self._problem.cost.denominator
        if isinstance(drawn, Batch):
            with blaming(self._backend):
                if (drawn.tilts is None) == (slot.role in TILTED):
                    raise ValueError("a batch must have tilts if, and only if, it is a Tilter's")
                drawn = self._scored(drawn, slot, seed)
        effort = 1e9 * (sampler.read_seconds or 0) * drawn.reads
        batch = dataclasses.replace(drawn, effort=effort, origin=slot.role)
        try:
            if self.journal:
                self.journal.commit(slot, seed, batch, scale, paid, self.budget.seconds)
        finally:  # With a full disk, the partial result is all that holds these reads.
            yield batch
        if not batch.is_tuning:
            self._take_notes(sampler)
            _check_alive(self.state)

    def _scored(self, batch: Batch, slot: Slot, seed: int) -> BatchSummary:
        """A trial gives no hits, and so is not repaired."""
        raw = self.scorer.as_drawn(batch, dear=self.paid)
        if not self.scorer.repair or slot.role == "tuning":
            return raw
        if self.paid and self.journal:  # Repair can take long, and must not put the reads at risk.
            scale, seconds = self._problem.cost.denominator, self.budget.seconds
            with contextlib.suppress(StorageError):
                self.journal.commit(slot, seed, raw, scale, batch, seconds, is_final=False)
        return self.scorer.repaired(batch, raw, seed, dear=self.paid)

    def _take_notes(self, sampler: Sampler) -> None:
        """Keep the notes that a paid sampler has added since it was prepared."""
        known = {*self._first_notes, *self.info.notes}
        if self.paid and (added := [n for n in dict.fromkeys(sampler.notes) if n not in known]):
            self.info = dataclasses.replace(self.info, notes=[*self.info.notes, *added])
            if self.journal:
                self.journal.put(backend=dataclasses.asdict(self.info))


def _stored_encoding(journal: Journal, model: Any) -> Encoding | None:
    """The journal's own. It is refused if the user asks for another."""
    encoding = journal.encoding()
    if isinstance(model, Requested) and not model.admits(encoding.info if encoding else None):
        was = "the slack form" if encoding is None else f"another {encoding.info.form} QUBO"
        raise journal.refusal(f"its reads are of {was}, which it keeps if given the plain model")
    return encoding


def _check_alive(state: RunState) -> None:
    if state.all_reads == 0 and state.batches >= _HOPELESS_BATCHES:
        raise BackendError(f"the sampler returned no reads in {state.batches} calls")
    if state.discarded == state.all_reads >= _HOPELESS_READS:
        raise BackendError(
            f"the backend discarded all of the first {state.discarded:,} reads, so the run stopped "
            "before spending more. On a QPU that means broken chains: raise chain_strength, "
            "or pass chain_breaks='vote'"
        )
