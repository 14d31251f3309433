"""Pending jobs and unfinished runs in plain words."""

from collections.abc import Sequence

from qenum._records.run import Spending
from qenum_text import counted


def of_pending(spending: Spending) -> str:
    """For a run that has ended with jobs that are paid for, or may be."""
    if len(spending.pending_jobs) > 1:
        what = f"{len(spending.pending_jobs):,} jobs were submitted and their"
    else:
        what = f"A job {'was' if spending.pending_jobs else 'may have been'} submitted and its"
    return f"{what} reads are not in. Resuming fetches them without paying again."


def way_to_collect(journal: str) -> str:
    """One line, which must not be wrapped, since it is there to be copied."""
    return f"To go on, repeat the call with journal={journal!r} (or the command with --journal)."


def of_unfinished(runs: Sequence[tuple[str, int, int]]) -> str:
    """Each run is its journal, its reads and its pending jobs, with the newest first."""
    path, reads, pending = max(runs, key=lambda run: run[2] > 0)
    held = counted(reads, "paid read") + f" and {counted(pending, 'pending job')}" * bool(pending)
    others = f" 'qenum journals' lists it and {len(runs) - 1:,} more." if len(runs) > 1 else ""
    return (
        f"An unfinished run of this problem and backend holds {held}, and this call starts a new "
        f"one. To go on with that run instead, pass journal={path!r}.{others}"
    )
