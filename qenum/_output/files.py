"""Saving results and audits."""

import csv
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

_KEPT_IN_MEMORY = 2**26
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


class Writable(ABC):
    """A record that can save itself as JSON or HTML."""

    @abstractmethod
    def _json(self) -> Iterator[str]: ...

    @abstractmethod
    def to_html(self) -> str: ...

    def to_json(self) -> str:
        """Strict, versioned JSON, which :func:`load` reads again."""
        return "".join(self._json())

    def write_json(self, path: str | os.PathLike[str]) -> None:
        """Save :meth:`to_json` as a file, which :func:`load` opens."""
        _write(path, self._json())

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Save the report of :meth:`to_html`."""
        _write(path, [self.to_html()])


def write_csv(
    path: str | os.PathLike[str],
    head: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    texts: Iterable[str],
) -> None:
    """``texts`` are the user's own among the cells. Any in the rows must be ``inert`` already."""
    # Without the byte-order mark, Excel misreads text that is not ASCII.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with Path(path).expanduser().open("w", newline="", encoding=encoding, errors="replace") as file:
        # Quoted, a label cannot be split at a semicolon into a cell that starts a formula.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(inert, head))
        writer.writerows(rows)


def inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text


def _write(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """An older file stays as it is until the whole text has been made."""
    with tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY) as draft:
        for piece in pieces:
            draft.write(piece.encode(errors="replace"))
        draft.seek(0)
        with Path(path).expanduser().open("wb") as file:
            shutil.copyfileobj(draft, file)
