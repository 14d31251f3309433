"""A diagram whose best states come first."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qenum._sets.diagram import Diagram
from qenum._sets.layout import Layout, Rows
from qenum._sets.listing import Listing


class Ranked(Diagram):
    """A diagram of the n best.

    ``leading`` lists, best first, those of its states that beat all the rest, which tie.
    """

    def __init__(self, diagram: Diagram, leading: Listing, layout: Layout) -> None:
        super().__init__(diagram.nodes, layout)
        self.leading = leading

    def pieces(self) -> Iterator[Rows]:
        yield from self.leading.pieces()
        for rows in super().pieces():
            yield rows[~self.leading.holds(rows & self._layout.shown)]

    def _keeping(self, edges: NDArray[np.bool_]) -> Diagram:
        diagram = super()._keeping(edges)
        return Ranked(diagram, self.leading.such_that(diagram.holds), self._layout)
