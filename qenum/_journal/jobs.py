"""What a journal knows of remote jobs: which were planned, sent, lost and billed."""

from collections.abc import Sequence
from typing import NamedTuple

from qenum._journal.database import Database
from qenum._records.run import Role


class Slot(NamedTuple):
    """A batch's place in the run.

    Attributes:
        reads: How many were asked for.
        left: How many more batches of its round are still to be drawn.
        place: How many jobs of its wave come before it.
    """

    role: Role
    number: int
    reads: int = 0
    left: int = 0
    place: int = 0


class Job(NamedTuple):
    """A job that has been sent, and the slot that its answer is to fill."""

    id: str
    slot: Slot


class JobLog:
    """A wave is stored before it is sent, so a job whose id was never stored can be looked for."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._settled = 0  # No job up to this row is pending, so none is looked at again.

    def ids(self, *, failed: bool = False) -> list[str]:
        """All of them in the order sent, or only those that ``failed``."""
        query = "SELECT job_id FROM jobs WHERE failed >= ? ORDER BY rowid"
        return [job_id for (job_id,) in self._database.select(query, failed)]

    def pending(self) -> list[Job]:
        """Those that are neither counted nor known to have failed, in the order sent."""
        rows = self._database.select(
            "SELECT rowid, job_id, role, number FROM jobs WHERE rowid > ? AND NOT failed AND NOT "
            "EXISTS (SELECT 1 FROM batches WHERE role = jobs.role AND number = jobs.number) "
            "ORDER BY rowid",
            self._settled,
        )
        if rows and self._database.get("prepared"):  # Tuning is over, and will ask for no more.
            rows = [row for row in rows if row[2] != "tuning"]
        self._settled = rows[0][0] - 1 if rows else self._count()
        planned = {slot[:2]: slot for slot in self.wave()} if rows else {}
        return [Job(job_id, planned.get(tuple(at)) or Slot(*at)) for _, job_id, *at in rows]

    @property
    def are_outstanding(self) -> bool:
        """Whether any is pending, or may have been sent with no id on record."""
        return bool(self.pending() or self.unsent())

    def look_again(self) -> None:
        """After batches were deleted, whose jobs are then pending once more."""
        self._settled = 0

    def failed_numbers(self) -> set[int]:
        """Those that may be missing among the batches after tuning."""
        query = "SELECT number FROM jobs WHERE failed AND role != 'tuning'"
        return {number for (number,) in self._database.select(query)}

    def wave(self) -> list[Slot]:
        """The latest that was planned."""
        if (wave := self._database.get("wave")) is None:
            return []
        jobs = enumerate(wave["jobs"])
        return [Slot(role, wave["first"] + at, reads, place=at) for at, (role, reads) in jobs]

    def unsent(self) -> list[Slot]:
        """The end of that wave, which has no ids. The service may yet have the first of these."""
        wave = self._database.get("wave")
        return self.wave()[self._count() - wave["after"] :] if wave else []

    def plan(self, slots: Sequence[Slot]) -> None:
        jobs = [[slot.role, slot.reads] for slot in slots]
        self._database.put(wave={"after": self._count(), "first": slots[0].number, "jobs": jobs})

    def drop_unsent(self) -> None:
        if unsent := self.unsent():
            wave = self._database.get("wave")
            self._database.put(wave=wave | {"jobs": wave["jobs"][: -len(unsent)]})

    def add(self, job: Job) -> None:
        self._database.change("INSERT INTO jobs VALUES (?, ?, ?, 0)", job.id, *job.slot[:2])

    def fail(self, job_id: str) -> None:
        self._database.change("UPDATE jobs SET failed = 1 WHERE job_id = ?", job_id)

    def bills(self) -> dict[str, tuple[float, bool]]:
        stated = self._database.get("bills") or ()
        return {job_id: (seconds, is_final) for job_id, seconds, is_final in stated}

    def put_bills(self, bills: dict[str, tuple[float, bool]]) -> None:
        self._database.put(bills=[[job_id, *bill] for job_id, bill in bills.items()])

    def _count(self) -> int:
        """No job is ever deleted, and unlike count(*) this reads one row."""
        return int(self._database.select("SELECT max(rowid) FROM jobs")[0][0] or 0)
