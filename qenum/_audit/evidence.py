"""Gather the batches of one source: drawn now, recorded elsewhere, or kept in a journal."""

import contextlib
import math

from qenum._backends.contract import Sampler
from qenum._errors import RunError, StorageError
from qenum._records.run import StopReason
from qenum._run.feeds import Feed, RecordedFeed
from qenum._run.loop import Goal, run
from qenum._run.planning import Round, fitted
from qenum._run.progress import Progress
from qenum._summary import BatchSummary
from qenum._tilts.random import RandomTilts, step_of
from qenum_calibration.dependence import Repeats

_BATCHES, _JOBS, _TILTS, _SHRINKING = 10, 20, 500, 4


class Evidence(Goal):
    """One source of an audit. Its goal is a fixed number of reads, so the budget ends the run.

    Attributes:
        feed: Its state keeps each batch apart.
        has_reads: False for samples that are probabilities.
        distinct: Each batch's different feasible states, added up.
    """

    def __init__(self, name: str, feed: Feed, *, has_reads: bool = True) -> None:
        self.name, self.feed, self.has_reads = name, feed, has_reads
        self.state, self.spending = feed.state, feed.state.spending(0)
        self.repeats: list[Repeats] = []
        self.distinct = 0
        self.stopped_early: str | None = None
        self.error: RunError | None = None
        self.journal: str | None = None
        self._reads = 0

    def gather(
        self, reads: int = 0, progress: bool | None = False, tilt: float | str | None = None
    ) -> "Evidence":
        """Take all that the feed has. A live one is to give this many reads, under ``tilt``."""
        self._reads, self._tilt = reads, tilt
        with contextlib.closing(Progress(progress)) as self._bar:
            self.feed.report_to(self._bar)
            journal = self.feed.journal if self.feed.is_live else None
            if journal and not journal.get("audit"):
                journal.put(audit="interrupted")
            reason, error = run(self, self.feed)
            with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
                if journal:
                    journal.put(audit=reason)
        is_timed = not isinstance(self.feed, RecordedFeed)
        self.spending = self.feed.spending if is_timed else self.state.spending(0)
        if self.feed.is_live:
            self.stopped_early = None if reason == "max_reads" else reason
            self.journal = str(journal.path) if journal and journal.in_use else None
            self.error = error if isinstance(error, RunError) else None
        elif error is not None:
            raise error
        return self

    def note(self, batch: BatchSummary) -> None:
        if self.state.gives_hits(batch):
            self.distinct += batch.distinct
            self.repeats += [] if batch.repeats is None else [batch.repeats]

    def work(self) -> None:
        if self.feed.is_live and (done := self.state.reads):
            self._bar.show(f"{self.name}: {done:,}/{self._reads:,} reads", done, self._reads)

    def stop_reason(self) -> StopReason | None:
        return None if self.state.flaw is None else "backend_error"

    def plan(self, sampler: Sampler) -> list[Round]:
        """Equal batches, which give drift, scatter and replays a chance to show."""
        if self.state.of_tilts:
            problem, step = self.feed.scorer.problem, step_of(self.feed.scorer.posed)
            recipe = RandomTilts(len(problem.variables), step, float(self._tilt or 0))
            # The budget of reads says how many of these jobs go out together.
            return [Round(math.ceil(self._reads / _TILTS), self._reads, "tilted", recipe)]
        size = fitted(math.ceil(self._reads / _BATCHES), sampler)
        if self.feed.min_jobs > 1:
            size = self._job_size(sampler)
        return [Round(size, math.ceil((self._reads - self.state.reads) / size))]

    def _job_size(self, sampler: Sampler) -> int:
        """The reads of a job. Jobs smaller than is thrifty do less harm than too few of them."""
        seconds = self.feed.budget.limits.max_qpu_seconds
        size = fitted(math.ceil(self._reads / _JOBS), sampler)
        if (price := _JOBS * sampler.qpu_seconds(size)) > seconds:
            size = fitted(int(size * seconds / price), sampler)
        smallest = max(sampler.min_reads // _SHRINKING, sampler.reads_step)
        as_before = self.state.reads // max(self.state.batches, 1)
        return min(size, max(self._reads // self.feed.min_jobs, smallest, as_before))
