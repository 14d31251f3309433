"""Cancel the pending jobs of a journal."""

import contextlib
import os
from typing import Any

from qenum._backends.registry import as_backend, blaming
from qenum._errors import JournalError, warn
from qenum._journal.opening import open_existing
from qenum_text import counted


def cancel(journal: str | os.PathLike[str], backend: Any = None) -> list[str]:
    """Cancel the jobs that a journal has pending, and return the ids of those that were cancelled.

    A job that has already ended is kept, and so are all the reads. The run can still be resumed.

    Args:
        journal: Its path. No run may be using it.
        backend: The run's, if that holds a connection of its own. By default the jobs are looked
            for in the account that is configured.
    """
    with contextlib.closing(open_existing(journal, writing=True)) as store:
        name, pending = store.backend.name, [job.id for job in store.jobs.pending()]
        cancelled = []
        if pending:
            backend = as_backend(name if backend is None else backend)
            if backend.name != name:
                raise JournalError(f"the jobs of {store.path} are {name}'s; pass that backend")
            with blaming(backend, ValueError):
                cancelled = backend.cancel_jobs(pending)
            for job_id in cancelled:
                store.jobs.fail(job_id)
        if kept := len(pending) - len(cancelled):
            warn(
                f"{counted(kept, 'job')} had already started, or could not be found. To collect "
                "what was not cancelled and buy no more, resume the run with max_qpu_seconds=0."
            )
        if store.jobs.unsent():
            warn(
                "The run was cut off as it sent a job, which has no id on record and was not "
                "cancelled. To find it and buy no more, resume the run with max_qpu_seconds=0."
            )
    return cancelled
