"""The rule on whole solutions: the κ deadline, at a given or a measured ratio."""

import math
from dataclasses import dataclass

from qenum._rule.deadlines import (
    anytime_bound,
    checked_epsilon,
    checked_ratio,
    deadline_with,
    kappa1,
    kappa2,
    price_of_ties,
)
from qenum._rule.draws import Draws, StoppingRule
from qenum_calibration.fairness import count_ratio

PILOT_HITS = 200
"""Hits needed before a measured ratio is used."""

USUAL_RATIO, _HITS_TO_MEASURE = 4, 5
"""With fewer hits than this on each solution, a forecast takes the ratio that is usual."""

COUNTLESS = 10**30


@dataclass(frozen=True)
class KappaRule(StoppingRule):
    """Stops when another solution should have been drawn. With ``ratio=None`` it calibrates.

    With ``counts_tilts``, it only lends its numbers to ``TiltRule``.
    """

    epsilon: float
    ratio: float | None
    optimize: bool
    n_best: int = 1
    counts_tilts: bool = False

    def __post_init__(self) -> None:
        checked_epsilon(self.epsilon, optimize=self.optimize)
        if self.ratio is not None:
            checked_ratio(self.ratio)

    @property
    def kappa(self) -> float:
        return kappa2(self.epsilon) if self.optimize else kappa1(self.epsilon)

    def ratio_for(self, draws: Draws) -> float:
        """The p_max/p_min that the deadline uses."""
        if self.ratio is not None:
            return float(self.ratio)
        return math.inf if draws.unshown else count_ratio(draws.showing)

    def deadline(self, draws: Draws) -> float:
        ratio = self.ratio_for(draws)
        if not len(draws.showing) or math.isinf(ratio) or draws.unshown > COUNTLESS:
            return math.inf
        return self.deadline_at(draws.known, ratio)

    def failure_bound(self, draws: Draws) -> float:
        """The chance of a wrong list: ε at the deadline, and until then the anytime bound."""
        if self.met(draws):
            return float(self.epsilon)
        if self.ratio is None and draws.total < PILOT_HITS:
            return 1.0
        return anytime_bound(draws.known, draws.total, self.ratio_for(draws), self.n_best)

    def likely_deadline(self, draws: Draws) -> float:
        """Where the deadline will end up, with the solutions still to come by Chao's estimate."""
        counts = draws.showing
        once, twice = int((counts == 1).sum()), int((counts == 2).sum())
        to_come = once * (once - 1) // (2 * twice + 2)
        solutions = max(draws.known, int((counts > 0).sum()) + to_come)
        ratio: float = USUAL_RATIO
        if self.ratio is not None:
            ratio = self.ratio
        elif draws.total >= _HITS_TO_MEASURE * solutions > 0:
            ratio = int(counts.max()) / max(int(counts.min()), 1)
        return self.deadline_at(solutions, ratio)

    def hits_for(self, solutions: int, ratio: float) -> int:
        """The κ deadline for a list of this length, with no pilot."""
        kappa = math.e * price_of_ties(solutions, self.n_best) if self.n_best > 1 else self.kappa
        return deadline_with(kappa, solutions + 1, self.epsilon, ratio)

    def deadline_at(self, solutions: int, ratio: float) -> int:
        """The same, but no less than the pilot if the ratio is measured."""
        hits = self.hits_for(min(solutions, COUNTLESS), ratio)
        return max(hits, PILOT_HITS) if self.ratio is None else hits
