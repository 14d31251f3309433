"""The objectives in a set of several, from which a part of it learns its own best."""

import itertools
from typing import NamedTuple

from qenum._sets.layout import Layout
from qenum._sets.union import States


class Levels(NamedTuple):
    """The objectives of a whole set.

    Attributes:
        listed: Those of its first states, which may be all.
        rest: The best and the worst that any other may have.
    """

    whole: States
    layout: Layout
    listed: list[float]
    rest: tuple[float, float]
    maximize: bool

    def best_in(self, part: States) -> float | None:
        """None if only scoring the states beyond the list could tell."""
        best, kept, start = max if self.maximize else min, list[float](), 0
        for rows in self.whole.pieces():
            listed = self.listed[start : start + len(rows)]
            held = part.holds(rows[: len(listed)] & self.layout.shown)
            kept += itertools.compress(listed, held.tolist())
            if (start := start + len(rows)) >= len(self.listed):
                break
        if len(kept) == part.count:
            return best(kept)
        at_best, at_worst = (best([*kept, end]) for end in self.rest)
        return at_best if at_best == at_worst else None
