"""What the journals of a folder hold, read with no backend and with no search."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qenum._errors import InputError, JournalError
from qenum._journal.opening import (
    SUFFIX,
    check_same_problem,
    data_folder,
    is_journal,
    open_existing,
)
from qenum._journal.store import Journal
from qenum._problems.base import Problem

_FINISHED = {"enumeration": ("deadline", "exact_check"), "audit": ("max_reads", None)}
"""The reasons for which each kind of run ends. An audit by qenum 0.2.0 stored none."""


@dataclass(frozen=True)
class Overview:
    """One journal in brief. docs/journals.md explains each field."""

    path: str
    state: str
    kind: str | None = None
    problem: str | None = None
    backend: str | None = None
    reads: int | None = None
    qpu_seconds: float | None = None
    pending_jobs: list[str] = field(default_factory=list)
    error: str | None = None


def overviews(folder: Path) -> Iterator[Overview]:
    """One for each journal, by name. A file that cannot be read has one too."""
    for path in _journals_in(folder):
        try:
            with contextlib.closing(open_existing(path)) as journal:
                yield _overview(journal)
        except (JournalError, OSError) as error:
            yield Overview(str(path), "unreadable", error=str(error))


def unfinished_like(problem: Problem, own: Journal) -> Iterator[Overview]:
    """The other unfinished runs of this problem and backend in the data folder, newest first."""
    for path in reversed(_journals_in(data_folder())):
        if path == own.path:
            continue
        with (
            contextlib.suppress(JournalError, OSError),
            contextlib.closing(open_existing(path)) as other,
        ):
            is_alike = other.get("description") == own.get("description")
            is_alike = is_alike and other.backend.name == own.backend.name
            if is_alike and _state_of(other) != "finished":
                check_same_problem(other, problem)
                yield _overview(other)


def _journals_in(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {folder} ({error.strerror}); name a folder") from None
    return [
        path for path in paths if path.is_file() and (path.suffix == SUFFIX or is_journal(path))
    ]


def _overview(journal: Journal) -> Overview:
    reads, seconds, bills = 0, 0.0, journal.jobs.bills()
    for batch in journal.summaries():
        reads += batch.reads
        seconds += 0 if batch.usage.job_id in bills else batch.usage.qpu_seconds
    return Overview(
        path=str(journal.path),
        state=_state_of(journal),
        kind=_kind_of(journal),
        problem=journal.get("description"),
        backend=journal.backend.name,
        reads=reads,
        qpu_seconds=seconds + sum(billed for billed, _ in bills.values()),
        pending_jobs=[job.id for job in journal.jobs.pending()],
    )


def _kind_of(journal: Journal) -> str:
    return "enumeration" if journal.get("enumeration") else "audit"


def _state_of(journal: Journal) -> str:
    if journal.is_of_live_run:
        return "running"
    if journal.jobs.pending():
        return "waiting"
    kind = _kind_of(journal)
    reason = journal.get("audit") if kind == "audit" else journal.stop_reason
    if reason in _FINISHED[kind] and not journal.jobs.unsent():
        return "finished"
    return reason if reason and reason.startswith("max_") else "interrupted"
