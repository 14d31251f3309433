"""Open what qenum has stored: result and audit JSON, and journals."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from qenum._audit.result import Audit
from qenum._enumeration.result import Result
from qenum._enumeration.running import of_journal
from qenum._errors import Damaged, FormatError, InputError
from qenum._journal.opening import DATABASE_MARK, is_database, open_existing
from qenum._output.documents import AUDIT, COUNT, RESULT, VERSION

_OPENING = b'"format": "qenum-'


def load(path: str | os.PathLike[str]) -> Result | Audit:
    """Open the JSON of a result or an audit, or the journal of an enumeration.

    A journal gives the result of its reads so far, with no backend and no account.

    Raises:
        FormatError: The file is missing, is not qenum's, or is damaged JSON.
        JournalError: It is a journal that is damaged, or that another program has locked.
    """
    if isinstance(path, str) and path.startswith('{"'):
        raise InputError("load takes a path, not JSON text; save it first, with write_json(path)")
    path = Path(path).expanduser()
    if not is_database(path):
        try:
            # To open a journal's lock, which is empty, would release it.
            data = b"" if path.is_file() and not path.stat().st_size else path.read_bytes()
        except OSError as error:
            raise FormatError(
                f"{path}: cannot be read ({error.strerror}); check the path"
            ) from None
        if not data.startswith(DATABASE_MARK):
            return _from_json(path, data)
    with contextlib.closing(open_existing(path)) as journal:
        return of_journal(journal)


def _from_json(path: Path, data: bytes) -> Result | Audit:
    from qenum._loading.documents import from_document

    try:
        document = _parsed(data)
        if isinstance(document, dict) and document.get("format") == COUNT:
            raise FormatError(
                f"{path}: this is a count, which holds no solutions to load. To keep them, "
                "count with --journal and name that file"
            )
        if not isinstance(document, dict) or document.get("format") not in (RESULT, AUDIT):
            raise FormatError(
                f"{path}: this is no whole qenum result or audit. "
                "Name a journal, or a file that --json or write_json wrote"
            )
        if isinstance(version := document.get("version"), int) and version > VERSION:
            raise FormatError(
                f"{path}: its format is version {version}, and this qenum reads up to "
                f"{VERSION}; upgrade it"
            )
        return from_document(document)
    except Damaged as damage:
        raise FormatError(
            f"{path} is damaged, and so is no whole qenum result or audit ({damage}). "
            "Restore a copy, or write it again from the run's journal"
        ) from None


def _parsed(data: bytes) -> Any:
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        if _OPENING in data:
            raise Damaged(f"its JSON is malformed or cut short: {error}") from None
        return None
