"""The one owner of the work that a run does beside sampling."""

import contextlib
import math
import time
from typing import Any

from qenum._errors import StorageError
from qenum._problems.base import Problem
from qenum._records.run import Settings
from qenum._rule.kappa import KappaRule
from qenum._run.feeds import Feed
from qenum._run.progress import Progress
from qenum._schedule import policy
from qenum._schedule.exact import ExactTurns
from qenum._schedule.spans import SpanTurns
from qenum._solutions.solved import Snapshot, SolveResult
from qenum._summary import BatchSummary

_HASTY = ("waiting", "interrupted", "backend_error")


class Scheduler:
    """Gives the exact engines and recombination their turns, as ``policy`` says.

    Each batch earns them a turn, and ``run`` takes all that are owed. So a resumed run does the
    same work as the first did. A proof ends recombination.

    Attributes:
        solved: What the engines made of exactly these batches: by the journal, or once wound up.
        snapshot: Likewise for recombination.
    """

    def __init__(self, problem: Problem, settings: Settings, feed: Feed, bar: Progress) -> None:
        self._settings, self._feed, self._bar = settings, feed, bar
        self.exact: ExactTurns | None = None
        self.spans: SpanTurns | None = None
        self.solved: SolveResult | None = None
        self.snapshot: Snapshot | None = None
        self._met_so_far: SolveResult | None = None
        journal, live = feed.journal, feed.is_live
        self._stored_batches = journal.sampling_batches if journal else 0
        now = [self._stored_batches, settings.record()]
        if settings.verify_budget:
            stored, held_for = (journal and journal.verdict(problem)) or (None, None)
            self.exact = ExactTurns(problem, settings, feed, stored)
            is_over = stored and held_for == now and not (stored.cut_short and live)
            self.solved = stored if is_over or self.proof else None
            self._met_so_far = stored if held_for == now else None
        if settings.recombine_budget:
            snapshot, held_for = (journal and journal.recombined(problem)) or (None, None)
            # One that was taken in haste only stands in until the run can search again.
            is_hasty = live and journal and journal.stop_reason in _HASTY
            is_valid = held_for == now and (feed.has_pending_job or not is_hasty)
            self.snapshot = snapshot if is_valid else None
            self.spans = None if self.proof else SpanTurns(problem, settings, feed)

    @property
    def proof(self) -> SolveResult | None:
        return self.exact.proof if self.exact else None

    @property
    def ceiling(self) -> float:
        """The lowest that the sampler or any search has reached."""
        ceilings = [turns.ceiling for turns in (self.exact, self.spans) if turns]
        ceilings += [self.snapshot.found.tally.ceiling] if self.snapshot else []
        return min([self._feed.state.drawn.tally.ceiling, *ceilings])

    @property
    def circumstances(self) -> list[Any]:
        """The batches and the settings, for which alone a search short of a proof holds."""
        return [self._feed.state.batches, self._settings.record()]

    def note(self, batch: BatchSummary) -> None:
        if self._feed.state.batches > self._stored_batches:
            self._forget_record()
        if self.exact:
            self.exact.note()
        if self.spans:
            self.spans.note(batch)

    def run(self, rule: KappaRule, seconds: float = math.inf) -> None:
        """Take the turns that are owed, or what each kind of search can do of them in this time."""
        expiry = self._feed.budget.expiry
        if self.exact:
            with self._bar.busy("exact check"):
                self.exact.run(min(expiry, time.monotonic() + seconds))
        if self.proof is not None and self.solved is not self.proof:
            self.spans = self.solved = None
        if self.spans and self._feed.state.batches:
            with self._bar.busy("recombining"):
                self.spans.run(rule, min(expiry, time.monotonic() + seconds))

    def pause(self, rule: KappaRule) -> None:
        """Take no last turn, since it would make the result depend on when the run returned."""
        if self._feed.state.batches == self._stored_batches and (self._met_so_far or self.snapshot):
            self.solved = self.solved or self._met_so_far
        else:
            self.run(rule, policy.PAUSE_SECONDS)

    def finish(self, rule: KappaRule) -> None:
        """Take the last turns. Engines that have had none go first, as a proof saves the rest."""
        ended = time.monotonic()
        if not self._feed.is_live:
            self._finish_exact(ended)
            self.spans = None if self.proof else self.spans
        if self.spans and self.snapshot is None:
            with self._bar.busy("recombining"):
                self.spans.finish(rule)
        if self._feed.is_live:
            self._finish_exact(ended)
        is_open = self.solved is None and self.proof is None and self.snapshot is None
        if is_open and self.exact and self.spans and (closed := self.spans.closed()):
            with self._bar.busy("exact check"):
                self.exact.rule_out_the_rest(*closed, ended)

    def close(self) -> None:
        if self.exact:
            self.exact.close()

    def wind_up(self, rule: KappaRule) -> None:
        """Gather what was found, and journal it so that opening the run takes no search."""
        journal = self._feed.journal if self._feed.is_live else None
        if self._feed.state.batches < self._stored_batches:  # Ctrl-C came while they were counted.
            self._forget_record()
        if self.spans and self.snapshot is None:
            self.snapshot = self.spans.snapshot(rule)
            with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
                if journal:
                    journal.put_recombined(self.snapshot, self.circumstances)
        if self.exact and self.solved is None:
            self.solved = self.exact.result
            with contextlib.suppress(StorageError):
                if journal and not self.solved.withdrawn:  # Else it must go on showing that.
                    journal.put_verdict(self.solved, self.circumstances)

    def _forget_record(self) -> None:
        """Only a proof holds for other batches than those that it was stored with."""
        self.solved, self.snapshot = self.solved if self.solved is self.proof else None, None

    def _finish_exact(self, sampled_until: float) -> None:
        if self.exact and self.solved is None:
            with self._bar.busy("exact check"):
                self.exact.finish(self.ceiling, sampled_until)
