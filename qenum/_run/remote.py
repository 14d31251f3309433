"""Jobs that outlive the process."""

import math
from collections.abc import Callable

from qenum._backends.contract import (
    Backend,
    Batch,
    JobFailed,
    QueuedSampler,
    RemoteSampler,
    Sampler,
    Usage,
)
from qenum._backends.registry import blaming
from qenum._interrupts import uninterrupted
from qenum._journal.jobs import Job, Slot
from qenum._journal.store import Journal
from qenum._records.run import StopReason
from qenum._run.bills import Bills
from qenum._run.budget import Budget
from qenum._run.planning import has_queue
from qenum._run.seeds import Seeds


class StillPending(BaseException):
    """Ends a run that is not to wait any longer. No backend's handler should catch it."""

    def __init__(self, reason: StopReason) -> None:
        self.reason: StopReason = reason


class RemoteJobs:
    """Buys a run's jobs so that none is paid for twice, and follows their bills.

    Attributes:
        show: Is told how many jobs are queued, running and done.
    """

    def __init__(
        self,
        backend: Backend,
        bills: Bills,
        journal: Journal | None,
        seeds: Seeds,
        budget: Budget,
        *,
        wait: bool,
    ) -> None:
        self._budget, self._waits = budget, wait
        self._backend, self._bills, self._seeds = backend, bills, seeds
        self._log = journal.jobs if journal else None
        # Outside a wave, nothing on record tells if the next job was sent before a crash.
        self._may_have_orphan = bool(journal and journal.resumed and not journal.jobs.wave())
        self._ended: set[str] = set()
        self.sampler: Sampler | None = None
        self.show: Callable[[int, int, int], None] = lambda *_: None

    def job_for(self, slot: Slot) -> Job | None:
        return next((job for job in self._pending if job.slot[:2] == slot[:2]), None)

    def buy(self, sampler: RemoteSampler, slot: Slot) -> Batch:
        """The answer of a job by itself, which is submitted unless it already has been."""
        if (job := self.job_for(slot)) is None:
            job = self.send(sampler, slot)
            self.leave_unless_waiting(sampler)
        return self.answer(sampler, job)

    def adopt_orphan(self, sampler: Sampler, slot: Slot) -> Job | None:
        """Look for a job that was sent for this slot, and whose id was never stored."""
        if not isinstance(sampler, RemoteSampler):
            return None
        with blaming(self._backend):
            orphan = sampler.find(self._seeds.of(*slot[:2]))
        is_known = orphan in self._bills.job_ids  # Then it was given up.
        return None if orphan is None or is_known else self._noted(Job(orphan, slot))

    def send(self, sampler: RemoteSampler, slot: Slot) -> Job:
        job = self.adopt_orphan(sampler, slot) if self._may_have_orphan else None
        self._may_have_orphan = False
        if job is None:
            with blaming(self._backend), uninterrupted():
                sampler.price_factor = self._bills.price_factor(sampler)
                job = self._noted(Job(sampler.submit(slot.reads, self._seeds.of(*slot[:2])), slot))
        return job

    def leave_unless_waiting(self, sampler: Sampler) -> None:
        """Having sent some jobs. They cannot have ended, so there is no need to ask."""
        if not self._waits and has_queue(sampler, paid=self._backend.paid):
            raise StillPending("waiting")

    def answer(self, sampler: RemoteSampler, job: Job, *, may_wait: bool = True) -> Batch:
        if self._backend.paid and isinstance(sampler, QueuedSampler) and job.id not in self._ended:
            self._watch(sampler, job, self._until if may_wait else -math.inf)
            if job.id not in self._ended:
                raise StillPending("max_seconds" if self._waits else "waiting")
        try:
            with blaming(self._backend):
                return sampler.fetch(job.id, self._seeds.of(*job.slot[:2]))
        except JobFailed:
            self._bills.charge(Usage(job_id=job.id), 0)
            if self._log:
                self._log.fail(job.id)
            raise

    def await_bills(self) -> None:
        """Before more is bought. Even a call that does not wait must know what it has left."""
        if not self._waits:
            self.settle(self._budget.expiry)

    def settle(self, until: float | None = None) -> None:
        """Ask the latest sampler, if it is remote, for each bill that is still open."""
        if not isinstance(self.sampler, RemoteSampler):
            return
        if isinstance(self.sampler, QueuedSampler):
            self.sampler.until = self._until if until is None else until
        for job_id in self._bills.open:
            with blaming(self._backend):
                usage = self.sampler.bill(job_id)
            if usage is None:
                self._bills.close(job_id)
                continue
            self._bills.restate(job_id, usage.qpu_seconds, not usage.pending)
            if self._log:
                self._log.put_bills(self._bills.stated)

    @property
    def _pending(self) -> list[Job]:
        return self._log.pending() if self._log else []

    @property
    def _until(self) -> float:
        """When waiting for the service must end, by ``time.monotonic``."""
        return self._budget.expiry if self._waits else -math.inf

    def _watch(self, sampler: QueuedSampler, job: Job, until: float) -> None:
        """Follow all the pending jobs, until this one has ended or the time has come."""
        others = (each.id for each in self._pending if each.id not in self._ended)
        watched = list(dict.fromkeys([job.id, *others]))
        with blaming(self._backend):
            for statuses in sampler.polls(watched, until):
                self._ended.update(
                    j for j, s in zip(watched, statuses, strict=True) if s == "ended"
                )
                queued, running = statuses.count("queued"), statuses.count("running")
                self.show(queued, running, len(self._bills.job_ids) - queued - running)

    def _noted(self, job: Job) -> Job:
        self._bills.job_ids[job.id] = None
        if self._log:
            self._log.add(job)
        return job
