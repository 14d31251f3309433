"""Read and write a journal's tables."""

import contextlib
import dataclasses
import json
import sqlite3
import sys
import weakref
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, cast

from qenum._backends.contract import Batch, new_run_id
from qenum._encoding.encoded import Encoding
from qenum._errors import Damaged, JournalError, StorageError
from qenum._journal import codec, encodings, first_format, verdicts
from qenum._journal.failures import damaged, is_lock, not_locked
from qenum._problems.base import Problem
from qenum._problems.outlines import Record
from qenum._problems.stored import innermost, rebuild
from qenum._provenance import versions
from qenum._records.run import BackendInfo, Role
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


class Slot(NamedTuple):
    """A batch's place in the run, its size, and how many more were planned with it."""

    role: Role
    number: int
    reads: int = 0
    left: int = 0


class Journal:
    """An open journal. Each method that writes is one transaction."""

    def __init__(self, path: Path, connection: sqlite3.Connection, *, resumed: bool) -> None:
        self.path, self.resumed, self._db = path, resumed, connection
        self.automatic, self.in_use = False, resumed
        self._numbers: dict[bytes, int] = {}
        self._upgrade: Record | None = None
        self._provisional: tuple[Role, int] | None = None
        self._cursors = weakref.WeakSet[sqlite3.Cursor]()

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
            schema.Run.check({name: _parsed(value) for name, value in values})
            for job in self._rows("jobs", ("job_id", "role", "number", "failed")):
                schema.Job.check(job)

    def upgrade_on_next_batch(self, problem: Problem) -> None:
        """Move to the current format with the next batch. A run that draws none writes nothing."""
        if not self._has_verdicts:
            self._upgrade = problem.record

    def get(self, name: str) -> Any:
        with self._reading():
            row = self._db.execute("SELECT value FROM run WHERE name = ?", (name,)).fetchone()
            return None if row is None else json.loads(row[0])

    def put(self, **values: Any) -> None:
        """Store facts about the run. The file is left as it is if none has changed."""
        if any(self.get(name) != value for name, value in values.items()):
            with self._writing():
                self._put(**values)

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
        has_bought = self.has_paid_reads or bool(self.job_ids())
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

    def batches(self, problem: Problem) -> Iterator[BatchSummary]:
        for slot, summary, denominator in self._stored_batches():
            if denominator is None:
                summary = first_format.rescored(summary, self.paid_batch(slot), problem)
            elif denominator != problem.cost.denominator:
                raise damaged(self.path, "its costs do not fit its problem")
            yield dataclasses.replace(summary, origin=slot.role)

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
                "WHERE role != 'tuning' ORDER BY number DESC LIMIT 1"
            ).fetchone()
        return None if row is None else Slot(*row)

    def start_tuning_over(self) -> None:
        """Drop the free trials, which are simply drawn again. Paid ones are served from here."""
        with self._writing():
            self._db.execute("DELETE FROM batches WHERE paid_reads IS NULL")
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
                (*slot, seed, seconds, fields, solutions, paid_reads),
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

    def add_job(self, slot: Slot, job_id: str) -> None:
        with self._writing():
            self._db.execute("INSERT INTO jobs VALUES (?, ?, ?, 0)", (job_id, *slot[:2]))

    def fail_job(self, job_id: str) -> None:
        with self._writing():
            self._db.execute("UPDATE jobs SET failed = 1 WHERE job_id = ?", (job_id,))

    def job_for(self, slot: Slot) -> str | None:
        with self._reading():
            query = "SELECT job_id FROM jobs WHERE role = ? AND number = ? AND NOT failed"
            row = self._db.execute(query, slot[:2]).fetchone()
        return None if row is None else str(row[0])

    def unfetched_role(self, batches_counted: int) -> Role | None:
        """That of the next batch after tuning, if it has been bought already."""
        with self._reading():
            query = "SELECT role FROM jobs WHERE role != 'tuning' AND number = ? AND NOT failed"
            row = self._db.execute(query, (batches_counted,)).fetchone()
        return None if row is None else cast(Role, row[0])

    def job_ids(self, *, failed: bool = False) -> list[str]:
        """All of them, or only those that ``failed``."""
        with self._reading():
            query = "SELECT job_id FROM jobs WHERE failed >= ? ORDER BY rowid"
            return [row[0] for row in self._db.execute(query, (failed,))]

    def bills(self) -> dict[str, tuple[float, bool]]:
        return {job_id: (seconds, final) for job_id, seconds, final in self.get("bills") or ()}

    def put_bills(self, bills: dict[str, tuple[float, bool]]) -> None:
        self.put(bills=[[job_id, *bill] for job_id, bill in bills.items()])

    def refusal(self, cause: str) -> JournalError:
        return JournalError(
            f"cannot use {self.path}: {cause}. Repeat the original call, or name a new journal"
        )

    def begin_drawing(self) -> None:
        if self.automatic and not self.in_use:
            print(f"qenum: keeping the paid reads in {self.path}", file=sys.stderr)
        self.in_use = True

    def close(self) -> None:
        while self._cursors:  # One that Ctrl-C left half read would keep the file locked.
            self._cursors.pop().close()
        self._db.close()

    def close_run(self) -> None:
        """Close it, and delete it if nothing was drawn, lest it refuse the corrected call."""
        self.close()
        if not self.in_use:
            self.path.unlink(missing_ok=True)

    def _stored_batches(self) -> Iterator[tuple[Slot, BatchSummary, int | None]]:
        from qenum._journal import schema

        known: list[bytes] = []
        width, sampled = self.get("width"), 0
        names = ("role", "number", "requested", "left_in_round", "seconds", "summary", "solutions")
        with self._reading():
            for row in self._rows("batches", names):
                fields = row["summary"] = _parsed(row["summary"])
                schema.Batch.check(row)
                slot = Slot(row["role"], row["number"], row["requested"], row["left_in_round"])
                if slot.role != "tuning" and slot.number != sampled:
                    raise Damaged(f"batch {sampled} is missing")
                sampled += slot.role != "tuning"
                summary = codec.decode_summary(fields, row["solutions"], known, width)
                yield slot, summary, fields.get("denominator")
        self._numbers = {state: number for number, state in enumerate(known)}

    def _rows(self, table: str, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
        cursor = self._db.execute(f"SELECT {', '.join(names)} FROM {table} ORDER BY rowid")
        self._cursors.add(cursor)
        return (dict(zip(names, row, strict=True)) for row in cursor)

    def _has_table(self, name: str) -> bool:
        query = "SELECT 1 FROM sqlite_master WHERE name = ?"
        return self._db.execute(query, (name,)).fetchone() is not None

    def _take_newest_format(self) -> None:
        """Before storing what an older qenum would overlook, and so misread the rest."""
        if self._upgrade is not None:
            self._put_problem(self._upgrade)
        self._db.execute(f"PRAGMA user_version = {VERSION}")

    def _put_problem(self, record: Record) -> None:
        self._db.execute(f"PRAGMA user_version = {VERSION}")
        self._db.execute("CREATE TABLE IF NOT EXISTS verdict (record BLOB NOT NULL)")
        self._put_record("problem", record)

    def _put_record(self, table: str, record: Record) -> None:
        self._db.execute(f"DELETE FROM {table}")
        blob = zlib.compress(json.dumps(record).encode(), 1)
        self._db.execute(f"INSERT INTO {table} VALUES (?)", (blob,))

    def _record(self, table: str) -> Any:
        rows = self._db.execute(f"SELECT record FROM {table}").fetchall()
        if len(rows) > 1 or not all(isinstance(blob, bytes) for (blob,) in rows):
            raise Damaged(f"its {table} cannot be read")
        return _parsed(zlib.decompress(rows[0][0])) if rows else None

    @property
    def _has_verdicts(self) -> bool:
        return self._version > 1

    @property
    def _version(self) -> int:
        with self._reading():
            return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def _put(self, **values: Any) -> None:
        rows = [(name, json.dumps(value)) for name, value in values.items()]
        self._db.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", rows)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError, zlib.error, Damaged) as error:
            raise (
                not_locked(self.path) if is_lock(error) else damaged(self.path, error)
            ) from error

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            self._db.execute("BEGIN")
            with self._db:
                yield
        except sqlite3.Error as error:
            raise StorageError(
                f"cannot write the journal {self.path}: {error}. What it held before is safe. "
                "If the disk is full, free some space and run again with this journal"
            ) from error


def _parsed(text: Any) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError, RecursionError):
        raise Damaged("some of its JSON cannot be read") from None


def differences(stored: dict[str, Any], given: dict[str, Any]) -> str:
    """What has changed, in words; empty if nothing has."""
    changes = []
    for name in {**stored, **given}:
        was, now = stored.get(name), given.get(name)
        if was != now:
            brief = len(f"{was}{now}") < 100
            changes.append(f"{name} was {was!r}, now {now!r}" if brief else f"{name} differs")
    return "; ".join(changes)
