"""States held in an AND/OR diagram, whose size does not follow their number."""

import bisect
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.integers import Integers
from qenum._sets.layout import UNSET, Layout, Rows
from qenum._sets.listing import BITS_AT_ONCE

MANY = 2**62
"""Where counts stop, unless they are Python's integers."""

_VAST = 2**4096
"""Beyond this, a product of counts at each node would take longer than all else."""

_FIRST_PIECE = 1024
_STEPS_BEFORE_A_LEAP = 16
"""A step takes one pass over the diagram, and a leap about this many."""


class Nodes(NamedTuple):
    """Node n sets ``columns[n]``. Edge 2n + b sets it to b, and then goes on to all its children.

    The children of one edge share no column, and both edges of a node lead to the same columns.
    Children come later than their parents. Node 0 sets no column: it has edge 0 alone, whose
    children cover them all. A node of a hidden column has one edge too, unless the columns of
    interest determine which is taken.

    Attributes:
        allowed: Whether each edge exists. Every one that does leads to some state.
        starts: The children of edge e are ``children[starts[e]:starts[e + 1]]``.
    """

    columns: NDArray[np.int64]
    allowed: NDArray[np.bool_]
    starts: NDArray[np.int64]
    children: NDArray[np.int64]


class Diagram:
    """Its rows carry, in their hidden columns, one setting that completes the solution."""

    def __init__(self, nodes: Nodes, layout: Layout) -> None:
        self.nodes, self._layout = nodes, layout
        self._unset = np.full(layout.width, UNSET, dtype=np.int8)

    @property
    def count(self) -> int:
        return int(self._ways[0])

    def pieces(self) -> Iterator[Rows]:
        """In order. The columns are set one by one until few enough states are left to sort."""
        from qenum._sets import walks

        layout, free = self._layout, np.flatnonzero(self.taken().all(axis=1) & self._layout.shown)
        size = min(_FIRST_PIECE, 1 + BITS_AT_ONCE // (layout.width + 1))
        given, ways = self._unset.copy(), np.zeros(len(self.nodes.allowed), dtype=np.int64)
        depth = steps = 0
        while True:
            walks.count_ways(self.nodes, given, MANY, ways)
            if steps >= _STEPS_BEFORE_A_LEAP and ways[0] > size:
                depth += self._leap(given, free[depth:], size, ways)
            steps += 1
            if ways[0] > size:
                given[free[depth]], depth = layout.leading_bit, depth + 1
                continue
            if ways[0]:
                rows = self._unranked(ways, np.arange(ways[0]))
                yield rows[layout.order_of(rows)]
                size, steps = max(size, min(2 * size, BITS_AT_ONCE // layout.width)), 0
            while depth and given[free[depth - 1]] != layout.leading_bit:
                depth -= 1
                given[free[depth]] = UNSET
            if not depth:
                return
            given[free[depth - 1]] ^= 1

    def at(self, ranks: Sequence[int]) -> Rows:
        """The states at these ranks.

        Each rank below ``count`` has its own state, though not in the order of ``pieces``.
        """
        return self._unranked(self._ways, np.array(ranks, dtype=self._ways.dtype))

    def wandering(self, size: int, rng: np.random.Generator) -> Rows:
        """Draws that take each edge with its share of the ways on."""
        from qenum._sets import walks

        rows = np.zeros((size, self._layout.width), dtype=np.uint8)
        walks.wander(self.nodes, self._chances, rng, rows)
        return rows

    def holds(self, rows: Rows) -> NDArray[np.bool_]:
        from qenum._sets import walks

        shown = self._layout.shown
        if not self._forks_where_hidden:
            return walks.follow(self.nodes, shown, np.ascontiguousarray(rows))
        held, places = np.zeros(len(rows), dtype=bool), np.arange(64, dtype=np.uint64)
        for start in range(0, len(rows), 64):
            piece = rows[start : start + 64].astype(np.uint64)
            ones = np.bitwise_or.reduce(piece << places[: len(piece), None])
            either = np.where(shown, np.uint64(0), ~np.uint64(0))
            word = np.uint64(walks.admits(self.nodes, ones | either, ~ones | either))
            held[start : start + 64] = word >> places[: len(piece)] & 1
        return held

    def ones(self) -> list[int]:
        """For each column, the states that have 1 there. Of a vast count, to a double's digits."""
        return self._ones

    def taken(self) -> NDArray[np.bool_]:
        """For each column, whether some state has 0 there, and whether some has 1."""
        from qenum._sets import walks

        edges = np.flatnonzero(walks.reached_edges(self.nodes))[1:]
        taken = np.zeros((self._layout.width, 2), dtype=bool)
        taken[self.nodes.columns[edges >> 1], edges % 2] = True
        return taken

    def pairs(self, columns: NDArray[np.int64]) -> NDArray[np.float64]:
        """For each two of these columns, the share of the states that have 1 in both."""
        from qenum._sets import walks

        both = np.zeros((len(columns), len(columns)))
        for place, column in enumerate(columns.tolist()):
            share, chances = walks.given_a_one(self.nodes, self._chances, column)
            both[place] = share * walks.share_ones(self.nodes, chances, self._layout.width)[columns]
        return (both + both.T) / 2

    def can_differ(self, heads: NDArray[np.int64], tails: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each pair of columns: whether some state has them equal, and whether unequal.

        The column -1 is always 0.
        """
        from qenum._sets import walks

        words = np.zeros((2, (len(heads) + 63) // 64), dtype="<u8")
        for word in range(words.shape[1]):
            marks = np.zeros(self._layout.width + 1, dtype=np.uint64)
            for ends in (heads, tails):
                own = ends[64 * word : 64 * word + 64]
                np.bitwise_or.at(marks, own, 1 << np.arange(len(own), dtype=np.uint64))
            words[:, word] = walks.parities(self.nodes, marks)
        bits = np.unpackbits(words.view(np.uint8), axis=1, count=len(heads), bitorder="little")
        return bits.astype(bool)

    def heaviest(self, weights: NDArray[np.float64]) -> Rows:
        """The state whose ones weigh most."""
        from qenum._sets import walks

        ways = walks.heaviest_edges(self.nodes, weights).astype(np.int64)
        return self._unranked(ways, np.zeros(1, dtype=np.int64))

    def all_heaviest(self, weights: Integers) -> "Diagram":
        """The states whose ones weigh most."""
        from qenum._sets import walks

        return self._keeping(_for(weights, walks.heaviest_edges)(self.nodes, weights))

    def agreeing(self, given: NDArray[np.int8]) -> "Diagram":
        """The states that have these values in the columns that are not ``UNSET``. Maybe none."""
        from qenum._sets import walks

        ways = np.zeros(len(self.nodes.allowed), dtype=np.int64)
        walks.count_ways(self.nodes, given, MANY, ways)
        return self._keeping(ways > 0)

    def _keeping(self, edges: NDArray[np.bool_]) -> "Diagram":
        """With no edge that is out of reach, so that equal parts of one diagram look equal."""
        from qenum._sets import walks

        reached = walks.reached_edges(self.nodes._replace(allowed=edges))
        return Diagram(self.nodes._replace(allowed=reached), self._layout)

    def _leap(
        self, given: NDArray[np.int8], columns: NDArray[np.int64], size: int, ways: NDArray[Any]
    ) -> int:
        """How many of these columns it takes to leave ``size`` states. It sets and counts them."""
        from qenum._sets import descent, walks

        layout = self._layout
        first = descent.first_state(self.nodes, ways, columns, layout.leading_bit, layout.width)

        def leaves_few(length: int) -> bool:
            given[columns[:length]], given[columns[length:]] = first[:length], UNSET
            walks.count_ways(self.nodes, given, MANY, ways)
            return bool(ways[0] <= size)

        length = bisect.bisect_left(range(len(columns)), True, key=leaves_few)
        leaves_few(length)
        return length

    def _unranked(self, ways: NDArray[Any], ranks: NDArray[Any]) -> Rows:
        from qenum._sets import walks

        rows = np.zeros((len(ranks), self._layout.width), dtype=np.uint8)
        _for(ways, walks.unrank)(self.nodes, ways, ranks, rows)
        return rows

    @cached_property
    def _forks_where_hidden(self) -> bool:
        forks = self.nodes.allowed[::2] & self.nodes.allowed[1::2]
        return not self._layout.shown[self.nodes.columns[forks]].all()

    @cached_property
    def _ways(self) -> NDArray[Any]:
        """For each edge, the number of ways to go on from it."""
        from qenum._sets import walks

        ways: NDArray[Any] = np.zeros(len(self.nodes.allowed), dtype=np.int64)
        walks.count_ways(self.nodes, self._unset, MANY, ways)
        if ways[0] >= MANY:
            ways = np.zeros(len(ways), dtype=object)
            _for(ways, walks.count_ways)(self.nodes, self._unset, 0, ways)
        return ways

    @cached_property
    def _chances(self) -> NDArray[np.float64]:
        """For each node, that of setting its column to 1."""
        zeros, ones = self._ways[::2], self._ways[1::2]
        return np.asarray(ones / np.maximum(zeros + ones, 1), dtype=float)

    @cached_property
    def _ones(self) -> list[int]:
        from qenum._sets import walks

        if self.count > _VAST:
            shares = walks.share_ones(self.nodes, self._chances, self._layout.width)
            shares[~self.taken()[:, 0]] = 1
            ratios = map(float.as_integer_ratio, shares.tolist())
            return [self.count * top >> bottom.bit_length() - 1 for top, bottom in ratios]
        ones = np.zeros(self._layout.width, dtype=self._ways.dtype)
        _for(ones, walks.count_ones)(self.nodes, self._ways, ones)
        return list(map(int, ones))


def count_of(nodes: Nodes, width: int) -> int:
    return Diagram(nodes, Layout.of_bits(range(width), "values")).count


def _for(counts: NDArray[Any], kernel: Any) -> Any:
    """Uncompiled, the same loop works on integers of any size."""
    return getattr(kernel, "py_func", kernel) if counts.dtype == object else kernel
