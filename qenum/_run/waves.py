"""Waves: paid jobs that are sent together, so that they share one wait in the queue."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from qenum._backends.contract import Batch, JobFailed, QueuedSampler, RemoteSampler
from qenum._backends.registry import blaming
from qenum._errors import BackendError
from qenum._journal.jobs import Slot
from qenum._journal.store import Journal
from qenum._records.run import TILTED
from qenum._run.budget import Budget
from qenum._run.feeds import Plan
from qenum._run.planning import Round
from qenum._run.remote import RemoteJobs, StillPending
from qenum._run.samplers import Samplers
from qenum._run.state import RunState

_MOST_JOBS = 1000


class PlannedJob(NamedTuple):
    """A job that has yet to be sent, with its round and its position in that."""

    slot: Slot
    round: Round
    position: int


Answers = Iterator[tuple[RemoteSampler, Slot, Batch]]


@dataclass
class Waves:
    """Sends all the jobs of a wave before it fetches any, and gives their answers in that order."""

    samplers: Samplers
    jobs: RemoteJobs
    journal: Journal
    budget: Budget
    state: RunState

    def new(self, rounds: list[Round], first: Slot) -> Answers:
        """``first`` is the slot of its first job, which the budget is known to allow."""
        wave = self._covered(rounds, first)
        self.journal.put_wave([job.slot for job in wave])
        # If this fails, nothing is counted, so that the next call can complete the same wave.
        self._send(wave)
        return self._answers([])

    def resumed(self, plan: Plan) -> Answers:
        """The jobs that are pending. A wave that was cut off as it went out is completed first."""
        log = self.journal.jobs
        try:
            if unsent := log.unsent():
                self.jobs.adopt_orphan(self.samplers.own, unsent[0])
            if not (rest := self._rest(plan)):
                log.drop_unsent()
            self._send(rest)
        except BackendError as error:  # It may never work again, and must not hold up paid reads.
            return self._answers([error])
        return self._answers([])

    def _rest(self, plan: Plan) -> list[PlannedJob]:
        """The jobs that the last wave still lacks, if it can be planned again just as it was."""
        log = self.journal.jobs
        slots, sent = log.wave(), len(log.pending())
        is_uncounted = sent == len(slots) - len(log.unsent())
        if self.budget.buys_nothing or not (is_uncounted and 0 < sent < len(slots)):
            return []
        has_tilts = any(slot.role in TILTED for slot in slots)
        with contextlib.suppress(BackendError):  # If that lasts, the next wave will report it.
            wave = self._covered(plan(self.samplers.own), slots[0])
            is_laid_alike = not has_tilts or self.samplers.tilts_as_on_record
            if is_laid_alike and [job.slot for job in wave] == slots:
                return wave[sent:]
        return []

    def _covered(self, rounds: list[Round], first: Slot) -> list[PlannedJob]:
        """The first of these rounds' jobs, and those after it that the budget covers as well."""
        budget, bills, wave = self.budget, self.state.bills, list[PlannedJob]()
        reads_left = budget.reads_left(self.state)
        seconds_left = budget.limits.max_qpu_seconds - bills.total
        for planned in rounds:
            sampler, sized = self.samplers.for_round(planned, first.number + len(wave))
            is_open = isinstance(sampler, QueuedSampler) and budget.seconds_left > 0
            for position in range(sized.batches):
                reads = min(sized.reads, reads_left - reads_left % sampler.reads_step)
                reads, place = reads if wave else first.reads, len(wave)
                reads_left -= reads
                seconds_left -= bills.expected(sampler, max(reads, 1))
                if wave and not (is_open and reads > 0 and seconds_left >= 0):
                    return wave
                slot = Slot(planned.role, first.number + place, reads, place=place)
                wave.append(PlannedJob(slot, planned, position))
                if not is_open or len(wave) == _MOST_JOBS:
                    return wave
        return wave

    def _answers(self, failures: list[BackendError]) -> Answers:
        """The first failure is raised only once all has been counted that can be."""
        may_wait = not failures
        try:
            for job in self.journal.jobs.pending():
                sampler = self._sampler(job.slot, Round(1, 1, job.slot.role))
                try:
                    yield sampler, job.slot, self.jobs.answer(sampler, job, may_wait=may_wait)
                except JobFailed as error:
                    failures.append(error)
        except (StillPending, BackendError):
            if not failures:
                raise
        if failures:
            raise failures[0]

    def _send(self, wave: list[PlannedJob]) -> None:
        own = self.samplers.own
        with blaming(self.samplers.backend), contextlib.ExitStack() as context:
            if len(wave) > 1 and isinstance(own, QueuedSampler):
                context.enter_context(own.together())
            for job in wave:
                self.jobs.send(self._sampler(*job), job.slot)
        if wave:
            self.jobs.leave_unless_waiting(own)

    def _sampler(self, slot: Slot, planned: Round, position: int = 0) -> RemoteSampler:
        sampler, _ = self.samplers.for_round(planned, slot.number, position)
        assert isinstance(sampler, RemoteSampler)
        return sampler
