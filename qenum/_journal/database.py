"""A journal's SQLite connection: its transactions, and the named facts in its ``run`` table."""

import contextlib
import json
import sqlite3
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qenum._errors import Damaged, StorageError
from qenum._journal.failures import damaged, is_lock, not_locked


class Database:
    """Turns SQLite's errors into qenum's. Each method that writes is one transaction."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._db = path, connection
        self._cursors = weakref.WeakSet[sqlite3.Cursor]()

    def get(self, name: str) -> Any:
        with self._reading():
            row = self._db.execute("SELECT value FROM run WHERE name = ?", (name,)).fetchone()
            return None if row is None else parsed(row[0])

    def put(self, **values: Any) -> None:
        """Store facts about the run. The file is left as it is if none has changed."""
        if any(self.get(name) != value for name, value in values.items()):
            with self._writing():
                self._put(**values)

    def select(self, query: str, *values: Any) -> list[Any]:
        with self._reading():
            return self._db.execute(query, values).fetchall()

    def change(self, statement: str, *values: Any) -> None:
        with self._writing():
            self._db.execute(statement, values)

    def _close_cursors(self) -> None:
        while self._cursors:  # One that Ctrl-C left half read would keep the file locked.
            self._cursors.pop().close()

    def _rows(self, table: str, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
        cursor = self._db.execute(f"SELECT {', '.join(names)} FROM {table} ORDER BY rowid")
        self._cursors.add(cursor)
        return (dict(zip(names, row, strict=True)) for row in cursor)

    def _has_table(self, name: str) -> bool:
        return bool(self.select("SELECT 1 FROM sqlite_master WHERE name = ?", name))

    def _put(self, **values: Any) -> None:
        rows = [(name, json.dumps(value)) for name, value in values.items()]
        self._db.executemany("INSERT OR REPLACE INTO run VALUES (?, ?)", rows)

    def _put_record(self, table: str, record: dict[str, Any]) -> None:
        self._db.execute(f"DELETE FROM {table}")
        blob = zlib.compress(json.dumps(record).encode(), 1)
        self._db.execute(f"INSERT INTO {table} VALUES (?)", (blob,))

    def _record(self, table: str) -> Any:
        rows = self._db.execute(f"SELECT record FROM {table}").fetchall()
        if len(rows) > 1 or not all(isinstance(blob, bytes) for (blob,) in rows):
            raise Damaged(f"its {table} cannot be read")
        return parsed(zlib.decompress(rows[0][0])) if rows else None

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
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield
        except sqlite3.Error as error:
            remedy = "If the disk is full, free some space"
            if is_lock(error):
                remedy = "Close the program that holds it open"
            raise StorageError(
                f"cannot write the journal {self.path}: {error}. What it held before is safe. "
                f"{remedy} and run again with this journal"
            ) from error


def parsed(text: Any) -> Any:
    try:
        return json.loads(text)
    except (ValueError, TypeError, RecursionError):
        raise Damaged("some of its JSON cannot be read") from None
