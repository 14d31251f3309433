"""Limits on what a run may spend."""

import bisect
import functools
import math
import time
from typing import NamedTuple

from qenum._arguments import real_number, whole_number
from qenum._backends.contract import Backend, Sampler
from qenum._records.run import Spending, StopReason
from qenum._run.state import RunState


class Limits(NamedTuple):
    """The most that a run may spend. Each is infinite where there is no limit."""

    max_reads: float
    max_seconds: float
    max_qpu_seconds: float

    @classmethod
    def of(
        cls, backend: Backend, reads: float | None, seconds: float | None, qpu_seconds: float | None
    ) -> "Limits":
        """The user's limits. A paid backend fills in those that were left unset."""
        reads = backend.read_budget if reads is None else reads
        if backend.paid and qpu_seconds is None:
            qpu_seconds = backend.default_max_qpu_seconds
            reads = backend.default_max_reads if reads is None else reads
        return cls(
            math.inf if reads in (None, math.inf) else whole_number("max_reads", reads),
            _seconds("max_seconds", seconds),
            _seconds("max_qpu_seconds", qpu_seconds),
        )

    @classmethod
    def of_time(cls, seconds: float | None) -> "Limits":
        return cls(math.inf, _seconds("max_seconds", seconds), math.inf)

    def less(self, reads: int, spent: Spending) -> "Limits":
        return Limits(
            self.max_reads - reads - spent.tuning_reads,
            self.max_seconds - spent.seconds,
            self.max_qpu_seconds - spent.qpu_seconds,
        )


class Budget:
    """Says how many reads may still be drawn. Tuning reads count only if they are paid for."""

    def __init__(self, limits: Limits, *, paid: bool) -> None:
        self.limits, self._paid = limits, paid
        self._started = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def expiry(self) -> float:
        """When time is up, by ``time.monotonic``."""
        return self._started + self.limits.max_seconds

    @property
    def seconds_left(self) -> float:
        return max(self.expiry - time.monotonic(), 0)

    @property
    def buys_nothing(self) -> bool:
        """``max_qpu_seconds=0`` means that, even where jobs are billed in some other way."""
        return self._paid and self.limits.max_qpu_seconds == 0

    def carry_over(self, seconds: float) -> None:
        """Count time that was spent before, as on earlier attempts at this run."""
        self._started -= seconds

    def reads_left(self, state: RunState) -> int:
        spent = state.own_reads + (state.tuning_reads if self._paid else 0)
        return int(min(self.limits.max_reads, 2**62)) - spent

    def share_left(self, state: RunState, reads: float, seconds: float) -> float:
        """How many times over the limits would allow these further reads, taking this long."""
        limits = self.limits
        wanted_and_left = (
            (reads, self.reads_left(state)),
            (seconds, limits.max_seconds - self.seconds),
            (reads * state.qpu_seconds_per_read, limits.max_qpu_seconds - state.bills.total),
        )
        return min((left / wanted for wanted, left in wanted_and_left if wanted), default=math.inf)

    def exhausted(self, state: RunState) -> StopReason | None:
        """The limit that has been reached, if one has."""
        if self.reads_left(state) <= 0:
            return "max_reads"
        if state.bills.total > 0 and state.bills.total >= self.limits.max_qpu_seconds:
            return "max_qpu_seconds"
        # However slow the start, a run gets one batch to show for it.
        return "max_seconds" if state.has_begun and not self.seconds_left else None

    def affordable(self, reads: int, state: RunState, sampler: Sampler) -> int:
        """The largest batch, up to ``reads`` in whole steps, whose bill fits; or 0."""
        if self.buys_nothing:
            return 0
        left, step = self.limits.max_qpu_seconds - state.bills.total, sampler.reads_step
        bill = functools.partial(state.bills.expected, sampler)
        size = step * bisect.bisect_right(range(step, reads + step, step), left, key=bill)
        # The last scrap of a budget would go on a job's overhead rather than on reads.
        return 0 if state.has_begun and 4 * size < min(reads, sampler.min_reads) else size


def _seconds(name: str, limit: float | None) -> float:
    return math.inf if limit is None else real_number(name, limit, infinite=True)
