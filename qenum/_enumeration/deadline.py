"""How a run stands by the κ deadline, and the history of its standings."""

import dataclasses
import math

from qenum._records.result import Step
from qenum._records.run import BackendInfo
from qenum._rule.rule import Rule
from qenum._rule.streak import Streak
from qenum._rule.tally import Tally
from qenum._standing import Standing

_STEPS_KEPT = 500
_MOST_CHARTED = 2**62


def rule_for(rule: Rule, backend: BackendInfo) -> Rule:
    """A sampler known to be fair needs no calibration."""
    return dataclasses.replace(rule, ratio=1) if backend.fair and rule.ratio is None else rule


def standing_of(
    rule: Rule, tally: Tally[bytes], streak: Streak, reads: int, unlisted: int = 0
) -> Standing:
    deadline = rule.deadline(tally, unlisted)
    return Standing(
        met=tally.hits >= deadline,
        best=tally.best,
        found=len(tally) + unlisted,
        hits=tally.hits,
        deadline=deadline,
        ratio=rule.ratio_for(tally, unlisted),
        failure_bound=rule.failure_bound(tally, unlisted),
        unseen_share=streak.unseen_share(rule.epsilon),
        to_deadline=reads_until(deadline, tally.hits, reads),
        to_finish=reads_until(rule.likely_deadline(tally, unlisted), tally.hits, reads),
    )


def reads_until(deadline: float, hits: int, reads: float) -> float:
    """The further reads that bring the hits to the deadline, at the rate so far."""
    return max(deadline - hits, 0) * reads / hits if hits else math.inf


class History:
    """It is thinned as it grows, so that a long run takes no more memory."""

    def __init__(self) -> None:
        self._steps: list[Step] = []
        self._latest: list[Step] = []
        self._batches, self._stride = 0, 1

    @property
    def steps(self) -> list[Step]:
        return self._steps + self._latest

    def add(self, reads: int, standing: Standing) -> None:
        found = min(standing.found, _MOST_CHARTED)
        self._latest = [Step(reads, standing.hits, found, standing.deadline)]
        self._batches += 1
        if self._batches % self._stride == 0:
            self._steps.append(self._latest.pop())
        if len(self._steps) == _STEPS_KEPT:
            self._steps, self._stride = self._steps[1::2], 2 * self._stride
