"""The stopping rule: a deadline at a given or a measured ratio."""

import math
from dataclasses import dataclass
from typing import Any

from qenum._rule.deadlines import anytime_bound, checked_epsilon, checked_ratio, deadline
from qenum._rule.tally import Tally
from qenum_calibration.fairness import count_ratio

PILOT_HITS = 200
"""Hits needed before a measured ratio is used."""


@dataclass(frozen=True)
class Rule:
    """Reads a tally and says whether to stop. With ``ratio=None`` it calibrates."""

    epsilon: float
    ratio: float | None
    optimize: bool

    def __post_init__(self) -> None:
        checked_epsilon(self.epsilon, optimize=self.optimize)
        if self.ratio is not None:
            checked_ratio(self.ratio)

    def ratio_for(self, tally: Tally[Any]) -> float:
        return count_ratio(tally.counts) if self.ratio is None else float(self.ratio)

    def deadline(self, tally: Tally[Any]) -> float:
        """The hits at which to stop, unless the counts move it. Infinite with no ratio to use."""
        ratio = self.ratio_for(tally)
        if not len(tally) or math.isinf(ratio):
            return math.inf
        hits = deadline(len(tally) + 1, self.epsilon, self.optimize, ratio)
        return max(hits, PILOT_HITS) if self.ratio is None else hits

    def met(self, tally: Tally[Any]) -> bool:
        return tally.hits >= self.deadline(tally)

    def failure_bound(self, tally: Tally[Any]) -> float:
        if self.met(tally):
            return float(self.epsilon)
        if self.ratio is None and tally.hits < PILOT_HITS:
            return 1.0
        return anytime_bound(len(tally), tally.hits, self.ratio_for(tally))
