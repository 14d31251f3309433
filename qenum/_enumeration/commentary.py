"""Tell the user how a run is going. Only this depends on the clock."""

import math

from qenum._enumeration.outlook import outlook_of
from qenum._errors import warn
from qenum._rule.rule import Rule
from qenum._run.ledger import Ledger
from qenum._run.progress import Progress
from qenum._run.source import Source
from qenum._standing import Standing
from qenum_text import duration, rough

_FAR_BEYOND = 10
_QUIET_SECONDS = 2
_MOST_DIGITS = 10**12


class Commentary:
    def __init__(self, source: Source, bar: Progress) -> None:
        self._source, self._bar = source, bar
        self._start: tuple[int, float] | None = None
        self._doubted_at, self._has_warned = math.inf, False
        source.ledger.watchers.append(self._on_tuning)

    def tell(self, standing: Standing, rule: Rule, *, proved: bool) -> None:
        ledger = self._source.ledger
        if not ledger.batches:
            return
        if standing.best is None:
            self._bar.show(f"nothing feasible in {ledger.reads:,} reads")
            return
        found = f"{standing.found:,}" if standing.found < _MOST_DIGITS else "over 1e12"
        text = f"best {ledger.problem.objective(standing.best):.8g}, {found} found"
        pace = self._seconds_per_read()
        if proved:
            self._bar.show(f"proved; measuring fairness, hits {standing.hits:,}", 1, 1)
            return
        left = (
            duration(max(pace * standing.to_finish, 1))
            if 0 < pace * standing.to_finish < math.inf
            else ""
        )
        self._bar.show(
            f"{text}, {_counts(standing)}", ledger.reads, ledger.reads + standing.to_finish, left
        )
        if not self._has_warned:
            self._warn_if_hopeless(standing, rule, pace)

    def _on_tuning(self, ledger: Ledger) -> None:
        if not ledger.batches:
            self._bar.show(f"tuning, {ledger.tuning_reads:,} trial reads")

    def _seconds_per_read(self) -> float:
        """Since this attempt's first batch, so that tuning and compiling are left out."""
        reads, seconds = self._source.ledger.reads, self._source.budget.seconds
        self._start = self._start or (reads, seconds)
        return (seconds - self._start[1]) / max(reads - self._start[0], 1)

    def _warn_if_hopeless(self, standing: Standing, rule: Rule, pace: float) -> None:
        """Early forecasts swing, so it must have looked so for a doubling of the reads."""
        ledger, budget = self._source.ledger, self._source.budget
        outlook = outlook_of(standing, ledger, rule)
        if outlook is None or not (
            outlook.is_hopeless
            or budget.share_left(ledger, outlook.reads, pace * outlook.reads) < 1 / _FAR_BEYOND
        ):
            self._doubted_at = math.inf
            return
        self._doubted_at = min(self._doubted_at, ledger.reads)
        worth_saying = self._source.backend.paid or budget.seconds >= _QUIET_SECONDS
        half_is_left = budget.share_left(ledger, ledger.reads, budget.seconds) >= 1
        if ledger.reads >= 2 * self._doubted_at and worth_saying and half_is_left:
            self._has_warned = True
            with self._bar.aside():
                warn(
                    f"Sampling is unlikely to finish this run. {outlook.needs} {outlook.remedy} "
                    "The run goes on; Ctrl-C ends it and returns what it has."
                )


def _counts(standing: Standing) -> str:
    record = standing.recombination
    if record is not None and record.rule == "groups":
        return f"groups {record.draws:,}, rarest {record.rarest:,}/{record.needed:,}"
    deadline = standing.deadline
    target = (
        "?"
        if math.isinf(deadline)
        else rough(deadline)
        if deadline > _MOST_DIGITS
        else f"{deadline:,}"
    )
    return f"hits {standing.hits:,}/{target}"
