"""Simulated annealing among cliques, for vertices with weights and for cliques that are not best.

A move drops a vertex, or pushes one in and evicts all that are not adjacent to it. Each vertex
knows the weight that it would evict, so a refused move costs one comparison.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Cliques
from qenum_backends.anneal.bits import (
    ONE,
    STRIDE,
    below,
    bit,
    key_of,
    lowest,
    noise,
    scramble,
    stream_of,
)
from qenum_backends.anneal.cliques.blocks import BLOCKS_PER_SWEEP, shared_out, write_clique
from qenum_backends.anneal.cliques.board import Words
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.temperatures import schedule
from qenum_backends.compiling import inlined, kernel

Floats = NDArray[np.float64]

_FEWEST_IN_A_BLOCK = 8


class PushSearch(Search):
    """Anneals among cliques, by pushing a vertex in and its strangers out."""

    name = "pushes"
    fewest_sweeps = 8
    spare_nanoseconds = 4e7

    def __init__(self, graph: Cliques, weights: Floats) -> None:
        self._graph, self._weights, self.width = graph, weights, len(weights)
        sizes = np.diff(graph.starts)
        self._noise = noise(int(sizes.max()))
        conflicts = float(np.sum(sizes**2) - np.bitwise_count(graph.adjacency).sum())
        each = 30 + (4 * sizes.sum() + 0.03 * conflicts) / len(sizes)
        self.sweep_nanoseconds = each * min(len(sizes), BLOCKS_PER_SWEEP)

    def fit(self, trial: Trial) -> list[Settings]:
        """Where conflicts are many, a clique is small and only heat gets a walk out of it."""
        sizes = np.abs(self._weights[self._weights != 0]) if self._weights.any() else np.ones(1)
        mean, cold = float(sizes.mean()), float(sizes.min()) / 8
        ranges = (0.3, 0.04), (0.3, 0.15), (0.6, 0.3)
        return [
            {"temperatures": [mean * warm, mean * warm, mean * cool, min(cold, mean * cool)]}
            for warm, cool in ranges
        ]

    def filler(self, settings: Settings) -> Fill:
        visits, sweeps = shared_out(self._graph, settings["sweeps"], _FEWEST_IN_A_BLOCK)
        temperatures = schedule(settings["temperatures"], sweeps)
        tie = 1e-10 * float(np.abs(self._weights).max(initial=0))
        model = self._graph, self._weights, ceiling_in(settings), tie
        return functools.partial(_fill, *model, visits, temperatures, self._noise)

    def costs(self, rows: Rows) -> Floats:
        return np.asarray(-(rows @ self._weights))


@kernel
def _fill(
    graph: Cliques,
    weights: Floats,
    ceiling: float,
    tie: float,
    visits: int,
    temperatures: Floats,
    thresholds: NDArray[np.float32],
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    blocks, widest = len(graph.roots), np.diff(graph.starts).max()
    clique = np.zeros((widest + 63) >> 6, dtype=np.uint64)
    kept, gains, rises = clique.copy(), np.zeros(widest), np.zeros(widest)
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        salt = scramble(stream)
        best, best_rank, best_block = max(0.0, ceiling), scramble(salt), -1  # The empty clique.
        for visit in range(visits):
            stream += STRIDE
            block = visit if visits == blocks else below(scramble(stream), blocks)
            start, root = graph.starts[block], graph.roots[block]
            members = graph.starts[block + 1] - start
            adjacency = graph.adjacency[graph.offsets[block] :]
            cost = least = -weights[root] if root >= 0 else 0.0
            state, clique[:] = salt + key_of(root) if root >= 0 else salt, 0
            for member in range(members):
                gains[member] = weights[graph.members[start + member]]
                rises[member] = -gains[member]
                least -= max(gains[member], 0.0)
            if least > best + tie:
                continue
            for sweep in range(len(temperatures)):
                stream += STRIDE
                chance = scramble(stream)
                draws = thresholds[below(chance, len(thresholds) - widest) :]
                member = below(chance << np.uint64(32), members)
                for step in range(max(members, 1)):
                    member = member + 1 if member + 1 < members else 0
                    if members and rises[member] < temperatures[sweep] * draws[step]:
                        cost += rises[member]
                        state += _push(
                            graph, start, members, adjacency, clique, gains, rises, member
                        )
                    elif sweep or step:
                        continue
                    value = max(cost, ceiling)
                    if value < best - tie or (value <= best + tie and scramble(state) < best_rank):
                        best, best_rank, best_block = value, scramble(state), block
                        for word in range(len(kept)):
                            kept[word] = clique[word]
        if best_block >= 0:
            write_clique(graph, best_block, kept, row)


@inlined
def _push(
    graph: Cliques,
    start: int,
    members: int,
    adjacency: Words,
    clique: Words,
    gains: Floats,
    rises: Floats,
    member: int,
) -> np.uint64:
    """Makes the move of this member, and returns the change in the state's hash."""
    words, change = (members + 63) >> 6, np.uint64(0)
    if clique[member >> 6] & bit(member):
        _toggle(members, adjacency, clique, gains, rises, member, -1.0)
        return change - key_of(graph.members[start + member])
    for word in range(words):
        strangers = clique[word] & ~adjacency[member * words + word]
        while strangers:
            leaver = (word << 6) + lowest(strangers)
            strangers &= strangers - ONE
            _toggle(members, adjacency, clique, gains, rises, leaver, -1.0)
            change -= key_of(graph.members[start + leaver])
    _toggle(members, adjacency, clique, gains, rises, member, 1.0)
    return change + key_of(graph.members[start + member])


@inlined
def _toggle(
    members: int,
    adjacency: Words,
    clique: Words,
    gains: Floats,
    rises: Floats,
    member: int,
    way: float,
) -> None:
    """Let a vertex join or leave.

    A member is not adjacent to itself, so it is among its own strangers.
    """
    words, gain = (members + 63) >> 6, way * gains[member]
    clique[member >> 6] ^= bit(member)
    rises[member] += gain
    for word in range(words):
        strangers = ~adjacency[member * words + word]
        if word == members >> 6:
            strangers &= bit(members) - ONE
        while strangers:
            rises[(word << 6) + lowest(strangers)] += gain
            strangers &= strangers - ONE
