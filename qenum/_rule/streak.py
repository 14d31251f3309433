"""What more reads could find: a bound that asks nothing of a sampler but independent reads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Streak(NamedTuple):
    """How often the list has changed, or more; and the hits since, which were all on it."""

    changes: int = 0
    hits: int = 0

    def unseen_share(self, epsilon: float) -> float | None:
        """docs/guarantee.md has the proof."""
        if not self.hits:
            return None
        return min(
            1.0, (math.log(self.changes * (self.changes + 1)) - math.log(epsilon)) / self.hits
        )

    def broken(self, changes: int = 1) -> "Streak":
        return Streak(self.changes + changes)

    def after(self, hits: int, on_new: NDArray[np.int64]) -> "Streak":
        """After a batch of ``hits``, of which ``on_new`` fell on each solution that was not listed.

        A batch may be sorted or aggregated, so its order is drawn afresh. For independent reads
        that is as good as the true one. Each read gets a random moment between 0 and 1.
        """
        on_new = np.sort(on_new[on_new > 0])
        if not len(on_new):
            return Streak(self.changes, self.hits + hits)
        rng = np.random.default_rng([self.changes, self.hits, hits, len(on_new), int(on_new[-1])])
        time_left = rng.random(len(on_new)) ** (1 / on_new)  # After each one's first read.
        last = time_left.min()
        later = (
            rng.binomial(hits - on_new.sum(), last)
            + rng.binomial(on_new - 1, last / time_left).sum()
        )
        return Streak(self.changes + len(on_new), int(later))
