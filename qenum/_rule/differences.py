"""The rule for a recombined list: stop when the rarest difference between optima is common enough.

An optimum can be missing from such a list only through a difference that no draw has shown. So
the differences are what has to be collected, and they are far fewer than the solutions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._rule.deadlines import kappa1, kappa2
from qenum._rule.rule import PILOT_HITS, Rule


class Demands(NamedTuple):
    """The fewest draws, and the multiple of ln(mκ/ε) that each difference must reach."""

    pilot: int
    caution: float


FOR_HITS, FOR_GROUPS = Demands(PILOT_HITS, 4), Demands(100, 5)


class Rarest(NamedTuple):
    """Of so many ``draws``, ``seen`` showed the rarest difference, where ``needed`` must."""

    differences: int
    draws: int
    seen: int
    needed: int
    pilot: int

    @classmethod
    def of(cls, showing: NDArray[np.int64], draws: int, rule: Rule, demands: Demands) -> "Rarest":
        """``showing`` has, for each difference, the draws that showed its rarer side."""
        kappa = kappa2(rule.epsilon) if rule.optimize else kappa1(rule.epsilon)
        needed = demands.caution * (math.log((len(showing) + 1) * kappa) - math.log(rule.epsilon))
        seen = int(showing.min(initial=draws))
        return cls(len(showing), draws, seen, math.ceil(needed), demands.pilot)

    @property
    def met(self) -> bool:
        return self.draws >= self.pilot and self.seen >= self.needed

    @property
    def deadline(self) -> float:
        """The draws at which it would be met, at the rate so far."""
        if not self.seen:
            return math.inf
        return max(self.pilot, -(-self.draws * self.needed // self.seen))
