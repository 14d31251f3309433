"""The lock by which one run at a time owns a journal, while others may read it.

It is SQLite's lock on an empty file beside the journal, which the operating system drops when the
process dies, however it dies. That file is made and deleted only inside a transaction on the
journal, or else two runs could each lock a file of that name.
"""

import contextlib
import sqlite3
from pathlib import Path

from qenum._journal.failures import is_lock

_GLANCE_SECONDS = 0.25
"""Longer than ``is_running`` holds the file."""


class RunLock:
    """Take it inside a transaction on the journal. Raises SQLite's error if it is held."""

    def __init__(self, journal: Path) -> None:
        self._path = _beside(journal)
        self._db = sqlite3.connect(self._path, timeout=_GLANCE_SECONDS, isolation_level=None)
        with contextlib.ExitStack() as on_error:
            on_error.callback(self._db.close)
            self._db.execute("PRAGMA journal_mode = OFF")
            self._db.execute("BEGIN EXCLUSIVE")
            on_error.pop_all()

    def release(self, journal: sqlite3.Connection) -> None:
        """Close the journal's connection afterwards. A file that is left behind does no harm."""
        with contextlib.closing(self._db), contextlib.suppress(sqlite3.Error, OSError):
            journal.rollback()
            journal.execute("PRAGMA busy_timeout = 1000")
            journal.execute("BEGIN IMMEDIATE")
            self._db.close()
            self._path.unlink()


def is_running(journal: Path) -> bool:
    """Whether a run owns this journal now, in this process or another."""
    try:
        address = f"{_beside(journal).as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, timeout=0, uri=True)) as db:
            db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return is_lock(error)
    return False


def _beside(journal: Path) -> Path:
    return Path(f"{journal.resolve()}-lock")
