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
from qenum._journal.jobs import Slot
from qenum._journal.opening import open_for_run
from qenum._journal.overview import unfinished_like
from qenum._journal.store import Journal
from qenum._output.queue_wording import of_unfinished
from qenum._problems.base import Problem
from qenum._provenance import recordable
from qenum._records.run import TILTED, BackendInfo, StopReason
from qenum._run import stages
from qenum._run.budget import Budget
from qenum._run.feeds import Arrivals, Feed, Plan, Step, stored_batches
from qenum._run.planning import Round, has_queue
from qenum._run.progress import Progress
from qenum._run.remote import RemoteJobs, StillPending
from qenum._run.samplers import Samplers
from qenum._run.scoring import Scorer
from qenum._run.seeds import Seeds, chosen_seed
from qenum._run.state import RunState
from qenum._run.waves import Answers, Waves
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
        wait: bool = True,
    ) -> None:
        """``model`` is what the user passed, which may be an encoding of the problem."""
        info = BackendInfo(backend.name, recordable(backend.options()), {}, False, [])
        of_tilts = for_audit and backend.tilt_size not in (None, 0, "auto")
        state = RunState(problem, for_audit=for_audit, of_tilts=of_tilts)
        super().__init__(Scorer(problem, repair=repair), info, budget, state)
        executor, self.seed = checked_executor(executor), chosen_seed(seed)
        self._model, self._is_resumed, self._waits = model, False, wait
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
        self._jobs = RemoteJobs(
            backend, self.state.bills, self.journal, self._seeds, budget, wait=wait
        )
        self._samplers: Samplers | None = None
        self._workers: Workers | None = None
        self._first_notes: list[str] = []
        self._bar: Progress | None = None
        self._trials, self._has_drawn = 0, False
        self._ended: StopReason | None = None

    def arrivals(self, plan: Plan, step: Step) -> Arrivals:
        journal, unfinished = self.journal, None
        if journal is None:
            yield ()
        else:
            self.budget.carry_over(journal.seconds)
            yield stored_batches(journal, self.scorer, self.state, tuning=journal.prepared)
            if (slot := journal.last_slot()) is not None and slot.left:
                unfinished = [Round(slot.reads, slot.left)]
        try:
            if self.has_pending_job and (samplers := self._prepare(step)):
                yield from self._counted(self._waves(samplers).resumed(plan))
                yield ()  # There may have been none after all, and the goal has yet to be asked.
            while not self._check_budget():
                # It is prepared only now, so that a finished run needs no account.
                if (samplers := self._samplers or self._prepare(step)) is None or self._ended:
                    return
                yield from self._next(samplers, unfinished or plan(samplers.own))
                unfinished = None
        except StillPending as left:
            self._ended = left.reason

    def report_to(self, bar: Progress) -> None:
        self._bar, self._jobs.show = bar, bar.show_jobs

    def stop_reason(self, decided: StopReason | None) -> StopReason:
        reason = decided or self._ended
        assert reason is not None
        return reason

    def settle(self) -> None:
        # The reads are in, whatever becomes of this. The result says if a bill is still open.
        with contextlib.suppress(RunError, KeyboardInterrupt):
            is_prepared = self.journal and self.journal.prepared
            if self._samplers is None and self.state.bills.pending and is_prepared:
                self._prepare(lambda _: None)
            else:
                self._jobs.settle()

    def close(self) -> None:
        if self.journal is not None:
            self.journal.close_run()
        if self._samplers is not None:
            self._samplers.own.close()

    def _check_budget(self) -> StopReason | None:
        """Bring the bills up to date, and end the run if they or the clock leave no room."""
        if self._ended is None:
            self._jobs.settle()
            self._ended = self.budget.exhausted(self.state)
        return self._ended

    def _next(self, samplers: Samplers, rounds: list[Round]) -> Arrivals:
        """The batches of these rounds, or of as much of them as can be drawn together."""
        # The number of a job that failed within a wave stays unused.
        last = self.journal.last_slot() if self.journal else None
        first = self.state.batches if last is None else last.number + 1
        sampler, planned = samplers.for_round(rounds[0], first)
        if not (sizes := self._sizes(planned, sampler)):
            return
        slots = [Slot(planned.role, first + i, n, len(sizes) - i - 1) for i, n in enumerate(sizes)]
        self._begin_drawing(sampler)
        if self.paid and isinstance(sampler, RemoteSampler):
            yield from self._counted(self._waves(samplers).new(rounds, slots[0]))
        else:
            yield from self._round(
                sampler, slots, self._workers if sampler is samplers.own else None
            )

    def _waves(self, samplers: Samplers) -> Waves:
        assert self.journal is not None
        return Waves(samplers, self._jobs, self.journal, self.budget, self.state)

    def _counted(self, answers: Answers) -> Arrivals:
        for answer in answers:
            yield self._committed(*answer)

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
        self._jobs.await_bills()
        size = self.budget.affordable(reads, self.state, sampler)
        if not size and not self.state.has_begun and not self._backend.read_budget:
            bill = number(self.state.bills.expected(sampler, reads))
            self.first_job = (
                f"One job of {counted(reads, 'read')} would cost up to about {bill} s of QPU time."
            )
        return size

    def _prepare(self, step: Step) -> Samplers | None:
        """Have the backend embed, transpile or tune. None if the run ends during that."""
        journal, backend = self.journal, self._backend
        if not self._is_resumed:  # Only now, since a proof may make it needless.
            self._encode()
        frozen = self.info.settings if journal and journal.prepared else None
        run_id = journal.get("run_id") if journal else new_run_id()
        trial = functools.partial(self._trial, step)
        setup = Setup(self._seeds.of("setup"), frozen, trial, run_id, self.budget.expiry)
        try:
            with blaming(backend, ValueError, TypeError, ImportError), refusals_of(backend):
                sampler = backend.prepare(self.scorer.posed, setup)
        except _NoMoreTrials:
            return None
        while self._stored_trial(step, Slot("tuning", self._trials, 0)) is not None:
            self._trials += 1  # An earlier version's search paid for more than this one asked for.
        self._jobs.sampler = sampler
        self._samplers = Samplers(backend, sampler, setup, self.scorer, self._seeds, journal)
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
        return self._samplers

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
        if (stored := self._stored_trial(step, slot)) is not None:
            return stored
        if journal and journal.prepared:  # Tuning again, although it is all on record.
            return sampler.draw(reads, self._seeds.of(slot.role, slot.number))
        if not self._jobs.job_for(slot):
            is_too_many = self.paid and reads > self.budget.reads_left(self.state)
            if not self._check_budget() and is_too_many:
                self._ended = "max_reads"
            if not self._ended and self._affordable(reads, sampler) < reads:
                self._ended = "max_qpu_seconds"
            if self._ended:
                raise _NoMoreTrials
            self._begin_drawing(sampler)
        batch = self._draw(sampler, slot)
        self._ended = step(self._committed(sampler, slot, batch))
        return batch

    def _stored_trial(self, step: Step, slot: Slot) -> Batch | None:
        """One that was paid for. It is counted now, unless it came with a prepared journal's."""
        journal = self.journal
        if journal is None or (stored := journal.paid_batch(slot)) is None:
            return None
        if not journal.prepared:
            scored = self.scorer.as_drawn(stored)
            self._ended = step([dataclasses.replace(scored, origin="tuning")])
        return stored

    def _round(self, sampler: Sampler, slots: list[Slot], workers: Workers | None) -> Arrivals:
        with contextlib.closing(self._drawn(sampler, slots, workers)) as drawn:
            for slot in slots:
                if slot != slots[0] and self._check_budget():
                    return
                with blaming(self._backend):
                    batch = next(drawn)
                yield self._committed(sampler, slot, batch)

    def _drawn(
        self, sampler: Sampler, slots: list[Slot], workers: Workers | None
    ) -> Generator[Batch | BatchSummary, None, None]:
        """A batch for each slot. Workers score theirs before they send them."""
        if workers is None:
            yield from (self._draw(sampler, slot) for slot in slots)
            return
        orders = [Order(slot.reads, self._seeds.of(slot.role, slot.number)) for slot in slots]
        yield from workers.draw(orders, self.budget.expiry)

    def _draw(self, sampler: Sampler, slot: Slot) -> Batch:
        if isinstance(sampler, RemoteSampler):
            return self._jobs.buy(sampler, slot)
        with blaming(self._backend):
            return sampler.draw(slot.reads, self._seeds.of(slot.role, slot.number))

    def _begin_drawing(self, sampler: Sampler) -> None:
        """Warn of what the user may not want, while nothing is spent yet."""
        if self.journal is None or self._has_drawn:
            return
        self._has_drawn = True
        with self._bar.aside() if self._bar else contextlib.nullcontext():
            if self.paid and not self._waits and not has_queue(sampler, paid=True):
                warn(
                    f"This {self.info.name} sampler cannot leave a job pending, so the call waits."
                )
            others = unfinished_like(self._problem, self.journal) if self.journal.automatic else ()
            if runs := [(run.path, run.reads or 0, len(run.pending_jobs)) for run in others]:
                warn(of_unfinished(runs))
            self.journal.begin_drawing()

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
        wave = slot.number - slot.place
        batch = dataclasses.replace(
            drawn, effort=effort, origin=slot.role, wave=wave, place=slot.place
        )
        try:
            if self.journal:
                self.journal.commit(slot, seed, batch, scale, paid, self.budget.seconds)
        finally:  # With a full disk, the partial result is all that holds these reads.
            yield batch
        if not batch.is_tuning:
            self._take_notes(sampler)
            if not self.has_pending_job:
                _check_alive(self.state)

    def _scored(self, batch: Batch, slot: Slot, seed: int) -> BatchSummary:
        """A trial gives no hits, and so is not repaired."""
        raw = self.scorer.as_drawn(batch, dear=self.paid)
        if not self.scorer.repair or slot.role == "tuning":
            return raw
        if self.paid and self.journal:  # Repair can take long, and must not put the reads at risk.
            scale, seconds = self._problem.cost.denominator, self.budget.seconds
            with contextlib.suppress(StorageError):
                placed = dataclasses.replace(raw, place=slot.place)
                self.journal.commit(slot, seed, placed, scale, batch, seconds, is_final=False)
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
