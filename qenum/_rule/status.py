"""What the stopping rules make of a run at one moment, and the history of that."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

from qenum._records.result import Challenge, Recombination, Step
from qenum._rule.differences import DifferenceRule, rarest
from qenum._rule.draws import Draws
from qenum._rule.kappa import KappaRule
from qenum._rule.streak import Streak
from qenum_calibration.quantities import Bounds, Count, Flag, Share, Unbounded

_STEPS_KEPT = 500
_MOST_CHARTED = 2**62


@dataclass(frozen=True)
class Status:
    """How near a run is to its deadline. All of it follows from the counts.

    Attributes:
        best: The best cost known, if any.
        hits: If the rule counts tilts, the tilts that have any.
        deadline: The ``hits`` that the rule asks for.
        to_deadline: The reads that would take, at the rate so far. Infinite if there is no rate.
        to_finish: Likewise, allowing for the solutions still to come.
        found: The solutions known.
        awaits_challenge: Whether the rule would be met, had the list passed its challenge.
    """

    met: Flag
    best: Annotated[int, Bounds()] | None
    hits: Count
    deadline: Unbounded
    ratio: Unbounded
    failure_bound: Share
    unseen_share: Share | None
    to_deadline: Unbounded
    to_finish: Unbounded
    found: Count = 0
    recombination: Recombination | None = None
    challenge: Challenge | None = None
    awaits_challenge: Flag = False

    @classmethod
    def of(
        cls, rule: KappaRule, draws: Draws, best: int | None, streak: Streak, reads: int
    ) -> "Status":
        """By the rule on whole solutions."""
        deadline = rule.deadline(draws)
        return cls(
            met=draws.total >= deadline,
            best=best,
            hits=draws.total,
            deadline=deadline,
            ratio=rule.ratio_for(draws),
            failure_bound=rule.failure_bound(draws),
            unseen_share=streak.unseen_share(rule.epsilon),
            to_deadline=_reads_until(deadline, draws.total, reads),
            to_finish=_reads_until(rule.likely_deadline(draws), draws.total, reads),
            found=draws.known,
        )

    @property
    def rests_on_groups(self) -> bool:
        return self.recombination is not None and self.recombination.rule == "groups"

    def with_tilts(self, tilts: "DifferenceDraws") -> "Status":
        """By the tilts that showed each solution. No bound holds before their deadline."""
        return replace(
            self,
            met=tilts.met,
            hits=tilts.draws.total,
            deadline=tilts.deadline,
            failure_bound=1.0,
            to_deadline=tilts.reads_to_go,
            to_finish=tilts.reads_to_go,
        )

    def with_challenge(self, challenge: Challenge) -> "Status":
        if challenge.passed or not self.met:
            return replace(self, challenge=challenge)
        return replace(
            self, challenge=challenge, met=False, awaits_challenge=True, failure_bound=1.0
        )

    def with_differences(
        self,
        hits: "DifferenceDraws",
        groups: "DifferenceDraws | None",
        tried: int,
        *,
        is_closed: bool,
    ) -> "Status":
        """By whichever of the two is nearer its deadline. With no ``groups``, neither applies.

        They count only if the list ``is_closed``, and so has all that its solutions span.
        """
        if groups is None:
            return replace(self, recombination=Recombination("solutions", *hits.counts, tried))
        nearer, record = hits, Recombination("differences", *hits.counts, tried)
        if groups.reads_to_go < hits.reads_to_go:
            nearer, record = groups, Recombination("groups", *groups.counts, tried)
        return replace(
            self,
            met=nearer.met and is_closed,
            hits=hits.draws.total,
            deadline=hits.deadline,
            to_deadline=nearer.reads_to_go,
            to_finish=nearer.reads_to_go,
            recombination=record,
        )


class DifferenceDraws(NamedTuple):
    """Draws of differences, or tilts, with their rule and the reads that they took."""

    rule: DifferenceRule
    draws: Draws
    reads: float

    @property
    def deadline(self) -> float:
        return self.rule.deadline(self.draws)

    @property
    def met(self) -> bool:
        return self.rule.met(self.draws)

    @property
    def reads_to_go(self) -> float:
        return _reads_until(self.deadline, self.draws.total, self.reads)

    @property
    def counts(self) -> tuple[int, int, int, int]:
        """In the order of ``Recombination``."""
        return self.draws.known, self.draws.total, rarest(self.draws), self.rule.needed(self.draws)


class History:
    """A step for each batch, thinned as they grow so that a long run takes no more memory."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._latest: list[Step] = []
        self._batches, self._stride = 0, 1

    @property
    def steps(self) -> list[Step]:
        return self._steps + self._latest

    def add(self, reads: int, status: Status) -> None:
        found = min(status.found, _MOST_CHARTED)
        self._latest = [Step(reads, status.hits, found, status.deadline)]
        self._batches += 1
        if self._batches % self._stride == 0:
            self._steps.append(self._latest.pop())
        if len(self._steps) == _STEPS_KEPT:
            self._steps, self._stride = self._steps[1::2], 2 * self._stride


def _reads_until(deadline: float, draws: int, reads: float) -> float:
    """The further reads that bring the draws to the deadline, at the rate so far."""
    return max(deadline - draws, 0) * reads / draws if draws else math.inf
