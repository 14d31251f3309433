"""Tell the user how a run is going. Only this depends on the clock."""

import math

from qenum._enumeration.forecast import forecast_of
from qenum._enumeration.witnesses import beating
from qenum._errors import warn
from qenum._problems.base import Problem
from qenum._rule.kappa import KappaRule
from qenum._rule.status import Status
from qenum._run.feeds import Feed
from qenum._run.progress import Progress
from qenum_text import duration, rough

_FAR_BEYOND = 10
_QUIET_SECONDS = 2
_MOST_DIGITS = 10**12


class ProgressText:
    """Keeps the bar's text up to date, and warns once if the run looks hopeless."""

    def __init__(self, problem: Problem, feed: Feed, bar: Progress) -> None:
        self._problem, self._feed, self._bar = problem, feed, bar
        self._start: tuple[int, float] | None = None
        self._doubted_at, self._has_warned = math.inf, False

    def update(self, status: Status, rule: KappaRule, *, proved: bool) -> None:
        state = self._feed.state
        if not state.batches:
            if state.has_begun:
                self._bar.show(f"tuning, {state.tuning_reads:,} trial reads")
            return
        if status.best is None:
            self._bar.show(f"nothing feasible in {state.all_reads:,} reads")
            return
        found = f"{status.found:,}" if status.found < _MOST_DIGITS else "over 1e12"
        text = f"best {self._problem.objective(status.best):.8g}, {found} found"
        pace = self._seconds_per_read()
        if proved:
            self._bar.show(f"proved; measuring fairness, hits {status.hits:,}", 1, 1)
            return
        left = (
            duration(max(pace * status.to_finish, 1))
            if 0 < pace * status.to_finish < math.inf
            else ""
        )
        self._bar.show(
            f"{text}, {_counts(status, rule)}",
            state.all_reads,
            state.all_reads + status.to_finish,
            left,
        )
        if not self._has_warned:
            self._warn_if_hopeless(status, rule, pace)

    def _seconds_per_read(self) -> float:
        """The pace since this attempt's first batch, which leaves out tuning and compiling."""
        reads, seconds = self._feed.state.all_reads, self._feed.budget.seconds
        self._start = self._start or (reads, seconds)
        return (seconds - self._start[1]) / max(reads - self._start[0], 1)

    def _warn_if_hopeless(self, status: Status, rule: KappaRule, pace: float) -> None:
        """Warn if it has looked so for a doubling of the reads, since early forecasts swing."""
        state, budget = self._feed.state, self._feed.budget
        forecast = forecast_of(status, state, rule)
        if forecast is None or not (
            forecast.is_hopeless
            or budget.share_left(state, forecast.reads, pace * forecast.reads) < 1 / _FAR_BEYOND
        ):
            self._doubted_at = math.inf
            return
        self._doubted_at = min(self._doubted_at, state.all_reads)
        worth_saying = self._feed.paid or budget.seconds >= _QUIET_SECONDS
        left = budget.share_left(state, state.all_reads, budget.seconds)
        # A wave may spend thrice what came before, so a paid run is warned while a quarter is left.
        has_lasted = state.all_reads >= 2 * self._doubted_at
        is_due = has_lasted and left >= (1 / 3 if self._feed.paid else 1)
        # With a given ratio only the hit rate swings, and paid reads are too dear to see it settle.
        is_plain = self._feed.paid and rule.ratio is not None and status.hits > 0 and left >= 1
        if worth_saying and (is_due or is_plain):
            self._has_warned = True
            advice = beating(status.best, self._feed) or f"{forecast.needs} {forecast.remedy}"
            with self._bar.aside():
                warn(
                    f"Sampling is unlikely to finish this run. {advice} "
                    "The run goes on; Ctrl-C ends it and returns what it has."
                )


def _counts(status: Status, rule: KappaRule) -> str:
    record = status.recombination
    if status.awaits_challenge:
        return "challenging the list"
    if record is not None and record.rule == "groups":
        return f"groups {record.draws:,}, rarest {record.rarest:,}/{record.needed:,}"
    deadline = status.deadline
    target = (
        "?"
        if math.isinf(deadline)
        else rough(deadline)
        if deadline > _MOST_DIGITS
        else f"{deadline:,}"
    )
    return f"{'tilts' if rule.counts_tilts else 'hits'} {status.hits:,}/{target}"
