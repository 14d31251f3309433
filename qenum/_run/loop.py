"""The loop that every enumeration and audit goes through, whatever feeds it."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from qenum._backends.contract import Sampler
from qenum._errors import RunError
from qenum._interrupts import uninterrupted
from qenum._records.run import StopReason
from qenum._run.feeds import Feed
from qenum._run.planning import Round
from qenum._summary import BatchSummary


class Goal(ABC):
    """What a run is for. Its questions, ``stop_reason`` and ``plan``, change nothing."""

    @abstractmethod
    def note(self, batch: BatchSummary) -> None:
        """Take note of a batch that has just been counted. This must be quick."""

    @abstractmethod
    def work(self) -> None:
        """Do whatever is due between batches."""

    @abstractmethod
    def stop_reason(self) -> StopReason | None:
        """Why the run should end here, if it should."""

    @abstractmethod
    def plan(self, sampler: Sampler) -> list[Round]:
        """The next batches. They follow from the counts alone, so one seed gives one result.

        There is one round, unless the sampler has a queue. Its rounds go out together, as a wave.
        """

    def finish(self) -> None:  # noqa: B027
        """Do whatever is due after the last batch."""

    def pause(self) -> None:  # noqa: B027
        """In place of ``finish``, if the run returns to be resumed later. This must be quick."""


class Ending(NamedTuple):
    """Why a run ended, and the failure or Ctrl-C that cut it short, if one did."""

    reason: StopReason
    error: RunError | KeyboardInterrupt | None = None


def run(goal: Goal, feed: Feed) -> Ending:
    """Count the feed's batches until the goal says to stop, or the feed runs out."""

    def step(batches: Iterable[BatchSummary]) -> StopReason | None:
        with uninterrupted():
            for batch in batches:
                feed.state.add(batch)
                goal.note(batch)
        if feed.is_live and feed.has_pending_job:  # It is paid for, whatever the goal would say.
            return None
        goal.work()
        return goal.stop_reason()

    def plan(sampler: Sampler) -> list[Round]:
        if feed.has_pending_job:  # A wave was cut off as it went out, so step has done no work.
            goal.work()
        return goal.plan(sampler)

    reason = None
    try:
        with contextlib.closing(feed.arrivals(plan, step)) as arrivals:
            for batches in arrivals:
                if decided := step(batches):
                    break
        reason = feed.stop_reason(decided)
        feed.settle()
        (goal.pause if reason == "waiting" else goal.finish)()
    except KeyboardInterrupt as interrupt:
        return Ending(reason or "interrupted", interrupt)
    except RunError as error:
        feed.settle()
        return Ending("backend_error", error)
    return Ending(reason)
