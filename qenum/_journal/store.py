"""Read and write a journal's tables."""

import dataclasses
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from qenum._backends.contract import Batch, new_run_id
from qenum._encoding.encoded import Encoding
from qenum._errors import Damaged, JournalError
from qenum._journal import codec, encodings, first_format, verdicts
from qenum._journal.database import Database, parsed
from qenum._journal.failures import damaged
from qenum._journal.jobs import JobLog, Slot
from qenum._journal.locking import RunLock
from qenum._problems.base import Problem
from qenum._problems.outlines import Record
from qenum._problems.stored import innermost, rebuild
from qenum._provenance import versions
from qenum._records.run import BackendInfo, Role, StopReason
from qenum._solutions.solved import Snapshot, SolveResult
from qenum._summary import BatchSummary

APPLICATION_ID = int.from_bytes(b"QENM")
VERSION = _FIRST_WITH_ENCODINGS = 3

_SCHEMA = (
    "CREATE TABLE run (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE problem (record BLOB NOT NULL)",
    """CREATE TABLE jobs (
        job_id TEXT NOT NULL, role TEXT NOT NULL, number INTEGER NOT NULL, failed INTEGER NOT NULL
    )""",
    """CREATE TABLE batches (
        role TEXT NOT NULL, number INTEGER NOT NULL, requested INTEGER NOT NULL,
        left_in_round INTEGER NOT NULL, seed INTEGER NOT NULL, seconds REAL NOT NULL,
        summary TEXT NOT NULL, solutions BLOB NOT NULL, paid_reads BLOB,
        UNIQUE (role, number)
    )""",
)


class Journal(Database):
    """An open journal: the file itself, for the run that holds its ``lock``, or else a copy.

    Attributes:
        is_of_live_run: Whether it is a copy that was taken while a run held that lock.
    """

    def __init__(self, path: Path, connection: sqlite3.Connection, *, resumed: bool) -> None:
        super().__init__(path, connection)
        self.jobs, self.resumed = JobLog(self), resumed
        self.automatic, self.in_use, self.is_of_live_run = False, resumed, False
        self.lock: RunLock | None = None
        self._numbers: dict[bytes, int] = {}
        self._upgrade: Record | None = None
        self._provisional: tuple[Role, int] | None = None

    def create(self, problem: Problem, backend: BackendInfo, seed: int) -> None:
        with self._writing():
            self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            for statement in _SCHEMA:
                self._db.execute(statement)
            self._put_problem(problem.record)
            self._put(
                description=problem.info.description,
                width=len(problem.variables),
                backend=dataclasses.asdict(backend),
                prepared=False,
                seed=seed,
                run_id=new_run_id(),
                versions=versions(),
            )

    def check(self) -> None:
        """Refuse a damaged file before anything rests on it. Batches are checked as they come."""
        from qenum._journal import schema

        with self._reading():
            (verdict,) = self._db.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise Damaged("its pages do not fit together")
            values = self._db.execute("SELECT name, value FROM run").fetchall()
            schema.Run.check({name: parsed(value) for name, value in values})
            for job in self._rows("jobs", ("job_id", "role", "number", "failed")):
                schema.Job.check(job)

    def upgrade_on_next_batch(self, problem: Problem) -> None:
        """Move to the current format with the next batch. A run that draws none writes nothing."""
        if not self._has_verdicts:
            self._upgrade = problem.record

    @property
    def seed(self) -> int:
        return int(self.get("seed"))

    @property
    def backend(self) -> BackendInfo:
        return BackendInfo(**self.get("backend"))

    @property
    def prepared(self) -> bool:
        return bool(self.get("prepared"))

    @property
    def seconds(self) -> float:
        with self._reading():
            return float(self._db.execute("SELECT max(seconds) FROM batches").fetchone()[0] or 0)

    @property
    def stop_reason(self) -> StopReason:
        """Why its enumeration last ended, if that was with these batches and these settings."""
        reason, *circumstances = self.get("ending") or ["interrupted"]
        is_current = circumstances == [self.sampling_batches, self.get("enumeration")]
        return cast(StopReason, reason if is_current else "interrupted")

    @property
    def has_paid_reads(self) -> bool:
        with self._reading():
            query = "SELECT 1 FROM batches WHERE paid_reads IS NOT NULL"
            return self._db.execute(query).fetchone() is not None

    @cached_property
    def problem_record(self) -> Record:
        from qenum._journal import schema

        with self._reading():
            record: Record | None = self._record("problem")
            if record is None:
                raise Damaged("its problem is missing")
            schema.Problem.check(record)
            if len(record["variables"]) != self.get("width"):
                raise Damaged("its reads do not fit its problem")
            return record

    @property
    def has_test(self) -> bool:
        """Whether its problem has a user's feasibility test."""
        return bool(innermost(self.problem_record).get("test"))

    def problem(self, given: Problem | None = None) -> Problem:
        record = self.problem_record
        with self._reading():
            try:
                if given is None and first_format.lacks_exact_terms(record):
                    record = first_format.with_exact_terms(record)
                return rebuild(record, given)
            except (ValueError, LookupError, TypeError) as error:
                raise Damaged(f"its problem cannot be built: {error}") from error

    @property
    def has_begun(self) -> bool:
        """Whether what the sampler is given is settled. Before version 3, it always was."""
        has_bought = self.has_paid_reads or bool(self.jobs.ids())
        return self.prepared or has_bought or self._version < _FIRST_WITH_ENCODINGS

    def encoding(self) -> Encoding | None:
        """None if the sampler was given the problem's own QUBO, or has been given nothing yet."""
        with self._reading():
            record = self._record("encoding") if self._has_table("encoding") else None
            return None if record is None else encodings.from_record(record, self.get("width"))

    def put_encoding(self, encoding: Encoding | None) -> None:
        with self._writing():
            self._db.execute("DROP TABLE IF EXISTS encoding")
            if encoding is not None:
                self._db.execute("CREATE TABLE encoding (record BLOB NOT NULL)")
                self._put_record("encoding", encodings.to_record(encoding))

    @property
    def repair(self) -> bool:
        """Whether its latest enumeration, or the run that began it, repaired the reads."""
        return bool(self.get("repair"))

    def check_repair(self, repair: bool) -> None:
        """Paid reads are kept as they were drawn, and so can be counted either way."""
        if repair != self.repair and self.sampling_batches and not self.has_paid_reads:
            raise self.refusal(f"its reads were counted with repair={self.repair}")

    def put_repair(self, repair: bool) -> None:
        """Switch repair on or off, and forget what rested on the other counts."""
        self.check_repair(repair)
        if repair != self.repair:
            with self._writing():
                self._take_newest_format()
                self._db.execute("DELETE FROM run WHERE name = 'ending'")
                self._db.execute("DROP TABLE IF EXISTS recombined")
                self._put(repair=repair)

    def verdict(self, problem: Problem) -> verdicts.Recorded | None:
        with self._reading():
            if not self._has_verdicts or (record := self._record("verdict")) is None:
                return None
            from qenum._journal import schema

            schema.Verdict.check(record)
            is_retested = self.has_test and problem.scorable
            return verdicts.from_record(record, problem, is_retested=is_retested)

    def put_verdict(self, verdict: SolveResult, circumstances: Any) -> None:
        """Store what the engines found, unless this is of format 1 and has gained no batch."""
        if self._has_verdicts:
            record = verdicts.to_record(verdict, circumstances, self.get("width"))
            with self._writing():
                self._put_record("verdict", record)
            self.in_use |= verdict.engine is not None and not self.automatic

    def recombined(self, problem: Problem) -> tuple[Snapshot, Any] | None:
        """What recombination had found when the run last ended, and in which circumstances."""
        with self._reading():
            if not self._has_table("recombined"):
                return None
            return verdicts.snapshot_from_record(self._record("recombined"), problem)

    def put_recombined(self, recombined: Snapshot, circumstances: Any) -> None:
        if self._has_verdicts:
            record = verdicts.snapshot_to_record(recombined, circumstances, self.get("width"))
            with self._writing():
                self._db.execute("CREATE TABLE IF NOT EXISTS recombined (record BLOB NOT NULL)")
                self._put_record("recombined", record)

    def freeze(self, backend: BackendInfo) -> None:
        if not self.prepared:
            self.put(backend=dataclasses.asdict(backend), prepared=True)
        elif difference := differences(self.backend.settings, backend.settings):
            raise self.refusal(f"its sampler had other settings ({difference})")

    def batches(self, problem: Problem) -> Iterator[tuple[Slot, BatchSummary]]:
        for slot, summary, denominator in self._stored_batches():
            if denominator is None:
                summary = first_format.rescored(summary, self.paid_batch(slot), problem)
            elif denominator != problem.cost.denominator:
                raise damaged(self.path, "its costs do not fit its problem")
            wave = slot.number - summary.place
            yield slot, dataclasses.replace(summary, origin=slot.role, wave=wave)

    def summaries(self) -> Iterator[BatchSummary]:
        """The batches as they were stored, for totals that need no problem."""
        return (summary for _, summary, _ in self._stored_batches())

    @property
    def sampling_batches(self) -> int:
        """Those after tuning, tilted or not."""
        with self._reading():
            query = "SELECT count(*) FROM batches WHERE role != 'tuning'"
            return int(self._db.execute(query).fetchone()[0])

    @property
    def is_all_tilted(self) -> bool:
        """Whether it has tilted batches and no untilted ones, as an audit of tilts leaves."""
        with self._reading():
            roles = {role for (role,) in self._db.execute("SELECT DISTINCT role FROM batches")}
        return "tilted" in roles and "sampling" not in roles

    def last_slot(self) -> Slot | None:
        """That of the latest sampling batch. Read ``batches`` first, which checks the rows."""
        with self._reading():
            row = self._db.execute(
                "SELECT role, number, requested, left_in_round FROM batches "
                "WHERE role != 'tuning' ORDER BY rowid DESC LIMIT 1"
            ).fetchone()
        return None if row is None else Slot(*row)

    def start_tuning_over(self) -> None:
        """Drop the free trials, which are simply drawn again. Paid ones are served from here."""
        with self._writing():
            self._db.execute("DELETE FROM batches WHERE paid_reads IS NULL")
        self.jobs.look_again()
        for _ in self._stored_batches():
            pass  # Reading them restores the numbering of states.

    def paid_batch(self, slot: Slot) -> Batch | None:
        with self._reading():
            row = self._db.execute(
                "SELECT summary, paid_reads FROM batches "
                "WHERE role = ? AND number = ? AND paid_reads IS NOT NULL",
                slot[:2],
            ).fetchone()
            return None if row is None else codec.decode_reads(*row)

    def commit(
        self,
        slot: Slot,
        seed: int,
        summary: BatchSummary,
        denominator: int,
        paid: Batch | None,
        seconds: float,
        *,
        is_final: bool = True,
    ) -> None:
        """Store a batch. One that is not final may be replaced by the next commit."""
        numbers = self._numbers if is_final else dict(self._numbers)
        fields, solutions = codec.encode_summary(summary, numbers, denominator)
        paid_reads = None if paid is None else codec.encode_reads(paid)
        with self._writing():
            if slot[:2] == self._provisional:
                self._db.execute("DELETE FROM batches WHERE role = ? AND number = ?", slot[:2])
            self._db.execute(
                "INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*slot[:4], seed, seconds, fields, solutions, paid_reads),
            )
            if self._upgrade is not None:
                self._put_problem(self._upgrade)
        self._upgrade, self._provisional = None, None if is_final else slot[:2]

    def put_tilter(self, settings: dict[str, Any]) -> None:
        """Before a tilted batch is drawn."""
        if self.get("tilter") != settings:
            with self._writing():
                self._take_newest_format()
                self._put(tilter=settings)

    def put_wave(self, slots: Sequence[Slot]) -> None:
        """Before any of its jobs is sent."""
        if self._version < VERSION:
            with self._writing():
                self._take_newest_format()
        self.jobs.plan(slots)

    def refusal(self, cause: str) -> JournalError:
        return JournalError(
            f"cannot use {self.path}: {cause}. Repeat the original call, or name a new journal"
        )

    def begin_drawing(self) -> None:
        if self.automatic and not self.in_use:
            print(f"qenum: keeping the paid reads in {self.path}", file=sys.stderr)
        self.in_use = True

    def close(self) -> None:
        self._close_cursors()
        if self.lock is not None:
            self.lock.release(self._db)
        self._db.close()

    def close_run(self) -> None:
        """Close it, and delete it if nothing was drawn, lest it refuse the corrected call."""
        self.close()
        if not self.in_use:
            self.path.unlink(missing_ok=True)

    def _stored_batches(self) -> Iterator[tuple[Slot, BatchSummary, int | None]]:
        from qenum._journal import schema

        known: list[bytes] = []
        width, due, lost = self.get("width"), 0, self.jobs.failed_numbers()
        names = ("role", "number", "requested", "left_in_round", "seconds", "summary", "solutions")
        with self._reading():
            for row in self._rows("batches", names):
                fields = row["summary"] = parsed(row["summary"])
                schema.Batch.check(row)
                slot = Slot(row["role"], row["number"], row["requested"], row["left_in_round"])
                if slot.role != "tuning":
                    while due < slot.number and due in lost:
                        due += 1
                    if slot.number != due:
                        raise Damaged(f"batch {due} is missing")
                    due += 1
                summary = codec.decode_summary(fields, row["solutions"], known, width)
                yield slot, summary, fields.get("denominator")
        self._numbers = {state: number for number, state in enumerate(known)}

    def _take_newest_format(self) -> None:
        """Before storing what an older qenum would overlook, and so misread the rest."""
        if self._upgrade is not None:
            self._put_problem(self._upgrade)
        self._db.execute(f"PRAGMA user_version = {VERSION}")

    def _put_problem(self, record: Record) -> None:
        self._db.execute(f"PRAGMA user_version = {VERSION}")
        self._db.execute("CREATE TABLE IF NOT EXISTS verdict (record BLOB NOT NULL)")
        self._put_record("problem", record)

    @property
    def _has_verdicts(self) -> bool:
        return self._version > 1

    @property
    def _version(self) -> int:
        with self._reading():
            return int(self._db.execute("PRAGMA user_version").fetchone()[0])


def differences(stored: dict[str, Any], given: dict[str, Any]) -> str:
    """What has changed, in words; empty if nothing has."""
    changes = []
    for name in {**stored, **given}:
        was, now = stored.get(name), given.get(name)
        if was != now:
            brief = len(f"{was}{now}") < 100
            changes.append(f"{name} was {was!r}, now {now!r}" if brief else f"{name} differs")
    return "; ".join(changes)
