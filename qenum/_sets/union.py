"""A diagram together with a few states that it lacks."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.integers import Integers
from qenum._sets.diagram import Diagram
from qenum._sets.layout import Layout, Rows
from qenum._sets.listing import Listing


class Union:
    """A diagram, and some solutions that are listed beside it."""

    def __init__(self, diagram: Diagram, others: Listing, layout: Layout) -> None:
        self.diagram, self.others, self._layout = diagram, others, layout
        self.count = diagram.count + others.count

    def pieces(self) -> Iterator[Rows]:
        waiting = self.others.at(range(self.others.count))
        for rows in self.diagram.pieces():
            both = np.concatenate([rows, waiting])
            order = self._layout.order_of(both)
            end = 1 + np.flatnonzero(order < len(rows))[-1]
            yield both[order[:end]]
            waiting = both[order[end:]]
        if len(waiting):
            yield waiting

    def at(self, ranks: Sequence[int]) -> Rows:
        first = self.diagram.count
        inside = np.array([rank < first for rank in ranks], dtype=bool)
        rows = np.zeros((len(ranks), self._layout.width), dtype=np.uint8)
        rows[inside] = self.diagram.at([rank for rank in ranks if rank < first])
        rows[~inside] = self.others.at([rank - first for rank in ranks if rank >= first])
        return rows

    def holds(self, rows: Rows) -> NDArray[np.bool_]:
        return self.diagram.holds(rows) | self.others.holds(rows & self._layout.shown)

    def ones(self) -> list[int]:
        return [a + b for a, b in zip(self.diagram.ones(), self.others.ones(), strict=True)]

    def taken(self) -> NDArray[np.bool_]:
        return self.diagram.taken() | self.others.taken()

    def heaviest(self, weights: NDArray[np.float64]) -> Rows:
        both = np.concatenate([self.diagram.heaviest(weights), self.others.heaviest(weights)])
        return both[[int((both @ weights).argmax())]]

    def pairs(self, columns: NDArray[np.int64]) -> NDArray[np.float64]:
        parts = self.diagram, self.others
        return np.asarray(sum(part.count / self.count * part.pairs(columns) for part in parts))

    def all_heaviest(self, weights: Integers) -> "States":
        diagram, others = self.diagram.all_heaviest(weights), self.others.all_heaviest(weights)
        lead = diagram.at([0])[0] @ weights - others.at([0])[0] @ weights
        return diagram if lead > 0 else others if lead < 0 else self._of(diagram, others)

    def agreeing(self, given: NDArray[np.int8]) -> "States":
        return self._of(self.diagram.agreeing(given), self.others.agreeing(given))

    def _of(self, diagram: Diagram, others: Listing) -> "States":
        if diagram.count and others.count:
            return Union(diagram, others, self._layout)
        return diagram if diagram.count else others


States = Listing | Diagram | Union
