"""The nodes that a search has made, with children before their parents, and the diagram of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import compiled
from qenum._exact.propagation import Numbers
from qenum._sets.diagram import Nodes

COLUMN, EDGES, MIDDLE, END = range(4)
"""Of a node. Bit b of ``EDGES`` says that edge b exists, and ``MIDDLE`` parts their children."""

NODES, CHILDREN = range(2)


class Trace(NamedTuple):
    """It begins with leaves: node l sets the literal l, and then one leaves each column free."""

    nodes: NDArray[np.int32]
    children: NDArray[np.int32]
    used: Numbers

    @classmethod
    def of_size(cls, width: int, nodes: int, children: int) -> "Trace":
        table = np.zeros((3 * width + nodes, END + 1), dtype=np.int32)
        table[: 3 * width, COLUMN] = np.append(np.arange(2 * width) // 2, np.arange(width))
        table[: 3 * width, EDGES] = np.append(np.tile([2, 1], width), np.full(width, 3))
        return cls(table, np.zeros(children, dtype=np.int32), np.array([3 * width, 0]))

    def diagram(self) -> Nodes:
        """What the last node leads to, with that as the root."""
        table = self.nodes[: self.used[NODES]]
        ends = table[:, [MIDDLE, END]].ravel()
        lengths = np.diff(ends, prepend=0)
        kept = np.flatnonzero(_reached(table, self.children))[::-1]
        numbers = np.zeros(len(table), dtype=np.int64)
        numbers[kept] = np.arange(len(kept))
        edges = (2 * kept[:, None] + np.arange(2)).ravel()
        starts = np.append(0, np.cumsum(lengths[edges]))
        places = np.repeat(ends[edges] - starts[1:], lengths[edges]) + np.arange(starts[-1])
        allowed = (table[kept, EDGES, None] >> np.arange(2) & 1).ravel().astype(bool)
        columns = table[kept, COLUMN].astype(np.int64)
        return Nodes(columns, allowed, starts, numbers[self.children[places]])


@compiled
def _reached(nodes: NDArray[np.int32], children: NDArray[np.int32]) -> NDArray[np.bool_]:
    reached = np.zeros(len(nodes), dtype=np.bool_)
    reached[-1] = True
    for node in range(len(nodes) - 1, 0, -1):
        if reached[node]:
            for at in range(nodes[node - 1, END], nodes[node, END]):
                reached[children[at]] = True
    return reached
