"""Cliques by a rejection-free walk on bitsets.

Every step adds a vertex if it can, else swaps one in, else drops one. Swaps cross between cliques
of equal size. A vertex that leaves may not return for a few steps, and now and then a random
vertex is forced in, which evens out the pull of high degrees.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Cliques
from qenum_backends.anneal.bits import (
    ONE,
    STRIDE,
    below,
    bit,
    count_ones,
    kernel,
    key_of,
    lowest,
    scramble,
    stream_of,
)
from qenum_backends.anneal.search import Fill, Rows, Search, Settings

Words = NDArray[np.uint64]

_TENURE = 8
_FORCED_IN_1024 = 20
_PLANES = 16
_BLOCKS_PER_SWEEP = 16


class CliqueSearch(Search):
    """On a graph of many blocks, a short read visits a few at random, and a long one all."""

    name = "cliques"
    fewest_sweeps = 2
    spare_nanoseconds = 8e7

    def __init__(self, graph: Cliques, width: int) -> None:
        self.width, self._graph = width, graph
        sizes = np.diff(graph.starts)
        per_block = float(np.mean(20 + sizes * (25 + 10 * ((sizes + 63) // 64))))
        self.sweep_nanoseconds = per_block * min(len(sizes), _BLOCKS_PER_SWEEP)

    def fit(self, trial: Callable[[Settings, int], Rows]) -> list[Settings]:
        blocks = len(self._graph.roots)
        if blocks > _BLOCKS_PER_SWEEP:  # Else tuning could settle on short reads that all agree.
            trial({"sweeps": 2 * math.ceil(blocks / _BLOCKS_PER_SWEEP)}, 4)
        return [{}]

    def filler(self, settings: Settings) -> Fill:
        blocks = len(self._graph.roots)
        block_sweeps = settings["sweeps"] * min(blocks, _BLOCKS_PER_SWEEP)
        visits = min(blocks, max(block_sweeps // 2, 1))
        return functools.partial(_fill, self._graph, visits, block_sweeps // visits)


@kernel
def _fill(graph: Cliques, visits: int, sweeps: int, seed: int, first: int, rows: Rows) -> None:
    blocks = len(graph.roots)
    widest = (np.max(graph.starts[1:] - graph.starts[:-1]) + 63) >> 6
    sets = np.zeros((5, widest), dtype=np.uint64)
    planes = np.zeros((widest, _PLANES), dtype=np.uint64)
    leavers = np.zeros(_TENURE, dtype=np.int64)
    kept, found = np.zeros(widest, dtype=np.uint64), sets[4]
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        salt = scramble(stream)
        best, best_rank, best_block = -1, salt, 0
        for visit in range(visits):
            stream += STRIDE
            block = visit if visits == blocks else below(scramble(stream), blocks)
            root = graph.roots[block]
            rooted = 1 if root >= 0 else 0
            if not _may_hold(graph, block, best - rooted):
                continue
            members = graph.starts[block + 1] - graph.starts[block]
            adjacency = graph.adjacency[graph.offsets[block] : graph.offsets[block + 1]]
            stream = scramble(stream + STRIDE)
            steps, block_salt = sweeps * members, salt + key_of(root)
            size, rank = _walk(adjacency, members, steps, stream, block_salt, sets, planes, leavers)
            if size + rooted > best or (size + rooted == best and rank < best_rank):
                best, best_rank, best_block = size + rooted, rank, block
                for word in range(widest):
                    kept[word] = found[word]
        start = graph.starts[best_block]
        for member in range(graph.starts[best_block + 1] - start):
            row[graph.members[start + member]] = kept[member >> 6] & bit(member) != 0
        if graph.roots[best_block] >= 0:
            row[graph.roots[best_block]] = 1


@kernel
def _may_hold(graph: Cliques, block: int, size: int) -> bool:
    """Whether enough members have enough neighbours for a clique of this size."""
    members = graph.starts[block + 1] - graph.starts[block]
    if members < size:
        return False
    words, able = (members + 63) >> 6, 0
    for member in range(members):
        degree = 0
        for word in range(words):
            degree += count_ones(graph.adjacency[graph.offsets[block] + member * words + word])
        able += degree >= size - 1
        if able >= size:
            break
    return able >= size


@kernel
def _walk(
    adjacency: Words,
    members: int,
    steps: int,
    stream: np.uint64,
    salt: np.uint64,
    sets: Words,
    planes: Words,
    leavers: NDArray[np.int64],
) -> tuple[int, np.uint64]:
    """Leaves the best clique in ``sets[4]``, and returns its size and its rank among equals.

    ``planes`` counts, in binary across its columns, how many of the clique each vertex misses.
    """
    words, zero = (members + 63) >> 6, np.uint64(0)
    clique, allowed, addable, swappable, found = sets[0], sets[1], sets[2], sets[3], sets[4]
    for word in range(words):
        clique[word] = found[word] = zero
        allowed[word] = addable[word] = ~zero if members >= 64 * word + 64 else bit(members) - ONE
        planes[word] = zero
    leavers[:] = -1
    tenure, turn = min(_TENURE, 1 + members // 4), 0
    adds, swaps, size, depth, forced = members, 0, 0, 1, -1
    state = salt
    best, best_rank = 0, scramble(state)

    for _ in range(steps):
        stream += STRIDE
        chance = scramble(stream)
        if forced < 0 and not adds and chance & np.uint64(1023) < _FORCED_IN_1024:
            forced = below(chance, members)
            if clique[forced >> 6] & bit(forced):
                forced = -1

        joiner = leaver = -1
        if forced >= 0:
            leaver = _stranger(adjacency, words, clique, forced)
            if leaver < 0:
                joiner, forced = forced, -1
        elif adds:
            joiner = _nth(addable, below(chance, adds))
        elif swaps:
            joiner = _nth(swappable, below(chance, swaps))
            leaver = _stranger(adjacency, words, clique, joiner)
        elif size:
            leaver = _nth(clique, below(chance, size))

        if leavers[turn] >= 0:
            allowed[leavers[turn] >> 6] |= bit(leavers[turn])
        leavers[turn] = leaver
        turn = turn + 1 if turn + 1 < tenure else 0
        if joiner >= 0:
            clique[joiner >> 6] ^= bit(joiner)
            state += key_of(joiner)
            size += 1
            depth += size >> depth
        if leaver >= 0:
            clique[leaver >> 6] ^= bit(leaver)
            allowed[leaver >> 6] &= ~bit(leaver)
            state -= key_of(leaver)
            size -= 1

        adds = swaps = 0
        for word in range(np.uint64(words)):
            rise = ~adjacency[np.uint64(joiner * words) + word] if joiner >= 0 else zero
            fall = ~adjacency[np.uint64(leaver * words) + word] if leaver >= 0 else zero
            odd = planes[word, 0] ^ rise ^ fall
            carry = (rise ^ fall) & (planes[word, 0] ^ fall)
            planes[word, 0] = odd
            excluded = clique[word] | ~allowed[word]
            for plane in range(np.uint64(1), np.uint64(depth)):
                before = planes[word, plane]
                planes[word, plane] = before ^ carry
                excluded |= before ^ carry
                carry &= before ^ fall
            addable[word], swappable[word] = ~excluded & ~odd, ~excluded & odd
            adds += count_ones(~excluded & ~odd)
            swaps += count_ones(~excluded & odd)

        if size >= best and (size > best or scramble(state) < best_rank):
            best, best_rank = size, scramble(state)
            for word in range(words):
                found[word] = clique[word]
    return best, best_rank


@kernel
def _stranger(adjacency: Words, words: int, clique: Words, vertex: int) -> int:
    """A vertex of the clique that is not adjacent to this one, or -1."""
    for word in range(words):
        strangers = clique[word] & ~adjacency[vertex * words + word]
        if strangers:
            return (word << 6) + lowest(strangers)
    return -1


@kernel
def _nth(vertices: Words, n: int) -> int:
    word = 0
    while n >= count_ones(vertices[word]):
        n -= count_ones(vertices[word])
        word += 1
    remaining = vertices[word]
    for _ in range(n):
        remaining &= remaining - ONE
    return (word << 6) + lowest(remaining)
