"""Open a journal, or refuse it and leave it untouched."""

import contextlib
import json
import os
import secrets
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import platformdirs

from qenum._errors import InputTypeError, JournalError
from qenum._journal import first_format, retesting
from qenum._journal.failures import damaged, is_lock, not_locked
from qenum._journal.locking import RunLock, is_running
from qenum._journal.store import APPLICATION_ID, VERSION, Journal, differences
from qenum._problems.base import Problem
from qenum._problems.stored import has_free_order, in_stored_order
from qenum._records.run import BackendInfo

DATABASE_MARK = b"SQLite format 3"
SUFFIX = ".journal"
_HEADER_BYTES = 100
_OPENING_SECONDS, _RUNNING_SECONDS = 2, 60
"""How long to wait for another's transaction. A run that has paid for a batch waits longer."""

_FORMER_DEFAULTS = {
    "dwave": {"chain_breaks": "discard"},
    "qaoa": {"search": "exact"},
    "gm-qaoa": {"search": "exact", "start": "plus"},
}
"""The options whose default has become "auto". A call that leaves one out still resumes."""


def open_for_run(
    named: str | os.PathLike[str] | None,
    problem: Problem,
    backend: BackendInfo,
    seed: int,
    *,
    any_seed: bool,
) -> Journal:
    """Create or resume a journal, and hold its lock until it is closed."""
    path = _automatic_path(backend.name) if named is None else as_path(named)
    journal = _connect(path, writing=True)
    with contextlib.ExitStack() as on_error:
        on_error.callback(journal.close)
        if not journal.resumed:
            journal.create(problem, backend, seed)
        else:
            _check_same_run(journal, problem, backend, None if any_seed else seed)
            journal.upgrade_on_next_batch(problem)
            if not journal.prepared:
                journal.start_tuning_over()
        on_error.pop_all()
    journal.automatic = named is None
    return journal


def open_existing(named: str | os.PathLike[str], *, writing: bool = False) -> Journal:
    """A journal that a run has begun. To read it takes a copy, so that the run can go on."""
    path = as_path(named)
    if not path.is_file():
        raise JournalError(f"there is no journal at {path}")
    journal = _connect(path, writing=writing)
    if not journal.resumed:
        journal.close()
        raise JournalError(f"{path} is empty: its run ended before anything was stored")
    return journal


def is_journal(path: Path) -> bool:
    """Whether its header says so, however damaged the rest may be."""
    with contextlib.suppress(sqlite3.Error):
        address = f"{path.absolute().as_uri()}?immutable=1"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
            db.execute("PRAGMA writable_schema = ON")  # Else a file that is cut short is refused.
            return bool(db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    return False


def as_journalled(problem: Problem, named: str | os.PathLike[str] | None) -> Problem:
    """The problem with its parts in the order of the journal's reads, if there are any."""
    if named is None or not has_free_order(problem) or not is_database(path := as_path(named)):
        return problem
    with contextlib.closing(_connect(path, writing=False)) as journal:
        return in_stored_order(problem, journal.problem_record) if journal.resumed else problem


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
    stored = journal.problem_record
    if first_format.lacks_exact_terms(stored):
        given = first_format.as_if_rounded_alike(stored, problem)
    else:
        stored, given = (
            {**record, "fingerprint": None}
            for record in (stored, json.loads(json.dumps(problem.record)))
        )
    if stored != given:
        was, now = journal.get("description"), problem.describe()
        detail = f"{was}; this is {now}" if was != now else _innermost_difference(stored, given)
        raise journal.refusal(f"it holds another problem ({detail})")
    if journal.has_test and retesting.answers_otherwise(journal, problem):
        raise journal.refusal(
            "it holds another problem (the feasible function judges its reads otherwise now)"
        )


def _innermost_difference(stored: dict[str, Any], given: dict[str, Any]) -> str:
    for name in ("inner", "cost", "edges"):
        if name in stored and name in given and stored[name] != given[name]:
            return _innermost_difference(stored[name], given[name])
    visible = differences(*({**side, "exact": None} for side in (stored, given)))
    return visible or "its coefficients differ beyond what doubles show"


def _check_same_run(
    journal: Journal, problem: Problem, backend: BackendInfo, seed: int | None
) -> None:
    check_same_problem(journal, problem)
    stored = journal.backend
    if stored.name != backend.name:
        raise journal.refusal(f"its backend was {stored.name!r}, now {backend.name!r}")
    was, now = stored.options, backend.options
    if "solver" in stored.settings:  # Its sampler then sees for itself if the graph has changed.
        was, now = (_by_solvers_name(each, stored.settings["solver"]) for each in (was, now))
    for name, former in _FORMER_DEFAULTS.get(backend.name, {}).items():
        if (was.get(name), now.get(name)) == (former, "auto"):
            now = now | {name: former}
    # Tilts may be switched on or off, since the untilted reads serve both.
    if all(each.get("tilt") in (None, 0, "auto") for each in (was, now)):
        now = now | {"tilt": was.get("tilt")}
    if difference := differences(was, now):
        raise journal.refusal(f"its backend had other options ({difference})")
    if seed is not None and seed != journal.seed:
        raise journal.refusal(f"its seed was {journal.seed}, now {seed}")


def _by_solvers_name(options: dict[str, Any], used: str) -> dict[str, Any]:
    """The options with the solver that was ``used`` if they name none, and without its graph id.

    D-Wave gives a solver a new working graph several times a year, under the same name.
    """
    return options | {"solver": str(options.get("solver") or used).partition(";graph_id=")[0]}


def _connect(path: Path, *, writing: bool) -> Journal:
    if writing and is_running(path):
        raise not_locked(path)
    try:
        db = sqlite3.connect(path, timeout=_OPENING_SECONDS, isolation_level=None)
    except sqlite3.Error as error:
        raise JournalError(
            f"cannot open the journal {path} ({error}); name a file in a folder that exists"
        ) from None
    with contextlib.ExitStack() as on_error:
        on_error.callback(db.close)
        with _explaining(path):
            db.execute("BEGIN EXCLUSIVE" if writing else "BEGIN")
            is_begun = _is_begun(db, path)
            journal = Journal(path, db if writing else _copy_of(db), resumed=is_begun)
            on_error.callback(journal.close)
            if writing:
                journal.lock = RunLock(path)
                db.rollback()
                db.execute(f"PRAGMA busy_timeout = {1000 * _RUNNING_SECONDS}")
            else:
                journal.is_of_live_run = is_running(path)
                db.close()
        if journal.resumed:
            journal.check()
        on_error.pop_all()
    return journal


def _is_begun(db: sqlite3.Connection, path: Path) -> bool:
    """False for an empty file. Any other that this qenum cannot read is refused."""
    (tables,) = db.execute("SELECT count(*) FROM sqlite_master").fetchone()
    application, version, pages, page_size = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version", "page_count", "page_size")
    )
    size = path.stat().st_size
    if application != APPLICATION_ID and (tables or size):
        raise _foreign(path, size)
    if version > VERSION:
        raise JournalError(
            f"{path} has journal format {version}, and this qenum reads up to {VERSION}; upgrade it"
        )
    if 0 < size < pages * page_size:
        raise damaged(path, "it is cut short")
    return bool(tables)


def _copy_of(db: sqlite3.Connection) -> sqlite3.Connection:
    copy = sqlite3.connect(":memory:", isolation_level=None)
    db.backup(copy)
    return copy


def _foreign(path: Path, size: int) -> JournalError:
    if 0 < size < _HEADER_BYTES and path.read_bytes().startswith(DATABASE_MARK):
        return damaged(path, "it is cut short")
    return JournalError(f"{path} is not a qenum journal; name another file")


@contextlib.contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except UnicodeDecodeError:  # SQLite's own message quoted the damaged bytes.
        raise damaged(path, "its tables cannot be read") from None
    except sqlite3.Error as error:
        if is_lock(error):
            raise not_locked(path) from None
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise _foreign(path, path.stat().st_size) from None
        if error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT:
            raise damaged(path, "it is cut short, or its pages do not fit together") from None
        raise JournalError(f"cannot use {path} as a journal: {error}") from None


def as_path(named: str | os.PathLike[str]) -> Path:
    if not isinstance(named, str | os.PathLike):
        raise InputTypeError(f"journal must be a path; got {named!r}")
    return Path(named).expanduser().absolute()


def data_folder() -> Path:
    """Where a paid run keeps its journal, if it is given none."""
    return as_path(os.environ.get("QENUM_DATA_DIR") or platformdirs.user_data_dir("qenum"))


def _automatic_path(backend: str) -> Path:
    folder = data_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise JournalError(
            f"cannot keep a journal in {folder} ({error.strerror}); name one, or set QENUM_DATA_DIR"
        ) from None
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{backend}-{secrets.token_hex(3)}{SUFFIX}"
