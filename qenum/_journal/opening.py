"""Open a journal, or refuse it and leave it untouched."""

import contextlib
import json
import os
import secrets
import sqlite3
import time
from pathlib import Path
from typing import Any

import platformdirs

from qenum._errors import InputTypeError, JournalError
from qenum._journal.store import APPLICATION_ID, VERSION, Journal, differences
from qenum._problems.base import Problem
from qenum._records.run import BackendInfo


def open_for_run(
    named: str | os.PathLike[str] | None,
    problem: Problem,
    backend: BackendInfo,
    seed: int,
    *,
    any_seed: bool,
) -> Journal:
    """Create or resume a journal, and hold its lock until it is closed."""
    path = _automatic_path(backend.name) if named is None else _as_path(named)
    journal = _connect(path, writing=True)
    with contextlib.ExitStack() as on_error:
        on_error.callback(journal.close)
        if not journal.resumed:
            journal.create(problem, backend, seed)
        else:
            _check_same_run(journal, problem, backend, None if any_seed else seed)
            if not journal.prepared:
                journal.start_tuning_over()
        on_error.pop_all()
    journal.automatic = named is None
    return journal


def open_to_read(named: str | os.PathLike[str]) -> Journal:
    path = _as_path(named)
    if not path.is_file():
        raise JournalError(f"there is no journal at {path}")
    journal = _connect(path, writing=False)
    if not journal.resumed:
        journal.close()
        raise JournalError(f"{path} is empty: its run ended before anything was stored")
    return journal


def is_database(path: Path) -> bool:
    """Asks SQLite. Opening the file by other means would drop a lock that this process holds."""
    if not path.is_file() or not path.stat().st_size:
        return False
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as db:
            db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN)
    return True


def check_same_problem(journal: Journal, problem: Problem) -> None:
    stored, given = journal.problem_record(), json.loads(json.dumps(problem.record))
    if stored != given:
        was, now = journal.get("description"), problem.describe()
        detail = f"{was}; this is {now}" if was != now else _innermost_difference(stored, given)
        raise journal.refusal(f"it holds another problem ({detail})")


def _innermost_difference(stored: dict[str, Any], given: dict[str, Any]) -> str:
    for name in ("inner", "cost", "edges"):
        if name in stored and name in given and stored[name] != given[name]:
            return _innermost_difference(stored[name], given[name])
    return differences(stored, given)


def _check_same_run(
    journal: Journal, problem: Problem, backend: BackendInfo, seed: int | None
) -> None:
    check_same_problem(journal, problem)
    stored = journal.backend
    if stored.name != backend.name:
        raise journal.refusal(f"its backend was {stored.name!r}, now {backend.name!r}")
    if difference := differences(stored.options, backend.options):
        raise journal.refusal(f"its backend had other options ({difference})")
    if seed is not None and seed != journal.seed:
        raise journal.refusal(f"its seed was {journal.seed}, now {seed}")


def _connect(path: Path, *, writing: bool) -> Journal:
    try:
        db = sqlite3.connect(path, timeout=0, isolation_level=None)
    except sqlite3.Error as error:
        raise JournalError(
            f"cannot open the journal {path} ({error}); name a file in a folder that exists"
        ) from None
    try:
        if writing:
            # The operating system drops this lock when the process dies, however it dies.
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("BEGIN EXCLUSIVE")
        empty = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        db.rollback()
        size = path.stat().st_size
    except sqlite3.Error as error:
        db.close()
        raise _explained(path, error) from None
    if application != APPLICATION_ID and not (empty and size == 0):
        db.close()
        raise JournalError(f"{path} is not a qenum journal; name another file")
    if version > VERSION:
        db.close()
        raise JournalError(
            f"{path} has journal format {version}, and this qenum reads up to {VERSION}; upgrade it"
        )
    return Journal(path, db, resumed=not empty)


def _explained(path: Path, error: sqlite3.Error) -> JournalError:
    if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
        return JournalError(f"{path} is in use by another run; wait for it to end")
    if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
        return JournalError(f"{path} is not a qenum journal; name another file")
    return JournalError(f"cannot use {path} as a journal: {error}")


def _as_path(named: str | os.PathLike[str]) -> Path:
    if not isinstance(named, str | os.PathLike):
        raise InputTypeError(f"journal must be a path; got {named!r}")
    return Path(named).expanduser().absolute()


def _automatic_path(backend: str) -> Path:
    folder = Path(os.environ.get("QENUM_DATA_DIR") or platformdirs.user_data_dir("qenum"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise JournalError(
            f"cannot keep a journal in {folder} ({error.strerror}); name one, or set QENUM_DATA_DIR"
        ) from None
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{backend}-{secrets.token_hex(3)}.journal"
