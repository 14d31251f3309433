"""How many tilts have shown each solution."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._rule.draws import Draws
from qenum._summary import BatchSummary


class TiltCounts:
    """A tilt shows a solution if any of its reads is that solution. Challenges are not counted.

    Attributes:
        total: The tilts that have shown any, since the best cost was found.
        met: Every solution that was good enough when a tilt or a challenge gave it.
    """

    def __init__(self) -> None:
        self.total, self._showing, self.met = 0, Counter[bytes](), set[bytes]()

    def add(self, batch: BatchSummary, ceiling: float) -> None:
        for places in hits_by_tilt(batch, ceiling):
            shown = {batch.states[place] for place in np.flatnonzero(places).tolist()}
            self.met |= shown
            if batch.origin == "tilted":
                self.total += 1
                self._showing.update(shown)

    def restart(self) -> None:
        self.total = 0
        self._showing.clear()

    def draws(self, solutions: list[bytes], unlisted: int) -> Draws:
        showing = np.array([self._showing[each] for each in solutions], dtype=np.int64)
        return Draws(self.total, showing, unlisted)


def hits_by_tilt(batch: BatchSummary, ceiling: float) -> NDArray[np.bool_]:
    """A row for each tilt that has a hit, which marks those among the batch's ``states``."""
    assert batch.by_tilt is not None
    shown = (batch.by_tilt.counts > 0) & under(ceiling, batch.costs, batch.errors)
    return np.asarray(shown[shown.any(axis=1)])
