"""Saving results and audits."""

import os
from abc import ABC, abstractmethod
from pathlib import Path


class Writable(ABC):
    @abstractmethod
    def to_json(self) -> str: ...

    @abstractmethod
    def to_html(self) -> str: ...

    def write_json(self, path: str | os.PathLike[str]) -> None:
        """Save :meth:`to_json` as a file, which :func:`load` opens."""
        _write(path, self.to_json())

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Save the report of :meth:`to_html`."""
        _write(path, self.to_html())


def _write(path: str | os.PathLike[str], text: str) -> None:
    Path(path).expanduser().write_text(text, encoding="utf-8", errors="replace")
