"""Jobs that outlive the process."""

from collections.abc import Mapping

from qenum._backends.contract import Backend, Batch, JobFailed, RemoteSampler, Sampler, Usage
from qenum._backends.registry import blaming
from qenum._interrupts import uninterrupted
from qenum._journal.store import Journal, Slot
from qenum._run.bills import Bills


class RemoteJobs:
    """Buys a run's jobs so that none is paid for twice, and follows their bills."""

    def __init__(self, backend: Backend, bills: Bills, journal: Journal | None) -> None:
        self._backend, self._bills, self._journal = backend, bills, journal
        self._may_have_orphan = journal is not None and journal.resumed
        self.sampler: Sampler | None = None

    def adopt_orphan(self, sampler: Sampler, seeds: Mapping[Slot, int]) -> None:
        """On resuming, look once for a job that was sent for one of these slots and not noted."""
        if self._may_have_orphan and isinstance(sampler, RemoteSampler):
            for slot, seed in seeds.items():
                orphan = sampler.find(seed)
                if orphan is not None and orphan not in self._bills.job_ids:  # Or it was given up.
                    self._note(slot, orphan)
                    break
        self._may_have_orphan = False

    def buy(self, sampler: RemoteSampler, slot: Slot, seed: int) -> Batch:
        """The answer of a slot's job, which is submitted unless it already has been."""
        journal, bills = self._journal, self._bills
        if journal and not journal.job_for(slot):
            self.adopt_orphan(sampler, {slot: seed})
        if (job_id := journal.job_for(slot) if journal else None) is None:
            sampler.price_factor = bills.price_factor(sampler)
            with uninterrupted():
                self._note(slot, job_id := sampler.submit(slot.reads, seed))
        self._may_have_orphan = False
        try:
            return sampler.fetch(job_id, seed)
        except JobFailed:
            bills.charge(Usage(job_id=job_id), 0)
            if journal:
                journal.fail_job(job_id)
            raise

    def settle(self) -> None:
        """Ask the latest sampler, if it is remote, for each bill that is still open."""
        if not isinstance(self.sampler, RemoteSampler):
            return
        for job_id in self._bills.open:
            with blaming(self._backend):
                usage = self.sampler.bill(job_id)
            if usage is None:
                self._bills.close(job_id)
                continue
            self._bills.restate(job_id, usage.qpu_seconds, not usage.pending)
            if self._journal:
                self._journal.put_bills(self._bills.stated)

    def _note(self, slot: Slot, job_id: str) -> None:
        self._bills.job_ids[job_id] = None
        if self._journal:
            self._journal.add_job(slot, job_id)
