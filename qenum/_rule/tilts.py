"""The rule for tilted reads. Those of one tilt are alike, so the draw is the tilt."""

import math
from dataclasses import dataclass

from qenum._rule.deadlines import price_of_ties
from qenum._rule.differences import DifferenceRule
from qenum._rule.draws import Draws
from qenum._rule.kappa import KappaRule

PILOT_TILTS = 100
"""Tilts with hits that are needed before a measured ratio is used."""


@dataclass(frozen=True)
class TiltRule(DifferenceRule):
    """Stops when enough tilts have shown each solution, or each difference.

    Here ``caution`` is how many times rarer than the rarest seen an unseen one may be.
    docs/guarantee.md has the proof.
    """

    @classmethod
    def of(cls, whole: KappaRule) -> "TiltRule":
        return cls(whole, PILOT_TILTS, 2)

    def needed(self, draws: Draws) -> int:
        return self._showings(draws.known)

    def likely_tilts(self, solutions: int) -> int:
        """For a forecast. A tilt shows about one solution, and the rarest gets half its share."""
        if self.whole.ratio is not None:
            return solutions * self._showings(solutions)
        return max(2 * solutions * self._showings(solutions), self.pilot)

    def deadline(self, draws: Draws) -> float:
        if draws.unshown:
            return math.inf
        if self.whole.ratio is None:
            return super().deadline(draws)
        showings = int(draws.showing.sum())  # With a ratio that is given, their mean is enough.
        return (
            -(-draws.total * self.needed(draws) * draws.known // showings) if showings else math.inf
        )

    def _showings(self, known: int) -> int:
        whole = self.whole
        chances = (known + 1) * price_of_ties(known, whole.n_best)
        stake = math.log1p(1 / (whole.ratio or self.caution))
        return 1 + math.ceil((math.log(chances) - math.log(whole.epsilon)) / stake)
