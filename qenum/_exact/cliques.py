"""All maximum cliques by branch and bound on bitsets, bounded by greedy colouring.

The method is Tomita's, in San Segundo's bit-parallel form, keeping ties. The search holds its
state in arrays and returns often, so that Ctrl-C and the budget can stop it.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._compiled import compiled
from qenum._exact.engine import Finds, Step, Steps
from qenum._problems.structure import Cliques

_SLICE, _OPERATION_NANOSECONDS = 4_000_000, 5
_MOST_BRANCHES = 2**24
_OFFER_BYTES, _MOST_OFFERED = 2**22, 4096
_ONE = np.uint64(1)
_BLOCK, _DEPTH, _TOP, _BEST, _SPENT = range(5)


class _Stack(NamedTuple):
    """Per depth: the candidates, the vertex chosen, and where its ``branches`` begin."""

    candidates: NDArray[np.uint64]
    chosen: NDArray[np.int64]
    frames: NDArray[np.int64]
    branches: NDArray[np.int32]
    colours: NDArray[np.int32]


def every_largest_clique(graph: Cliques, width: int, finds: Finds) -> Steps[bool]:
    widest = int(np.diff(graph.starts).max())
    room = min(widest * (widest + 1), _MOST_BRANCHES) + 1
    stack = _Stack(
        np.zeros((widest + 2, (widest + 63) // 64), dtype=np.uint64),
        np.zeros(widest + 2, dtype=np.int64),
        np.zeros(widest + 2, dtype=np.int64),
        np.zeros(room, dtype=np.int32),
        np.zeros(room, dtype=np.int32),
    )
    state = np.array([-1, -1, 0, 0, 0])
    usable = np.ones(width, dtype=bool) if finds.span is None else finds.span.may_be_one
    found = np.zeros(
        (int(np.clip(_OFFER_BYTES // (width + 1), 1, _MOST_OFFERED)), width), dtype=np.uint8
    )
    while state[_TOP] + widest < room:
        state[_BEST], state[_SPENT] = max(state[_BEST], -finds.ceiling), 0
        count = _advance(graph, usable, stack, state, found, _SLICE)
        scoring = finds.offer(found[:count]) if count else 0
        if state[_BLOCK] == len(graph.roots):
            return True
        yield Step(_OPERATION_NANOSECONDS * int(state[_SPENT]) + scoring)
    return False


@compiled
def _advance(
    graph: Cliques,
    usable: NDArray[np.bool_],
    stack: _Stack,
    state: NDArray[np.int64],
    found: Rows,
    until: int,
) -> int:
    candidates, chosen, frames, branches, colours = stack
    block, depth, top, best, spent = state
    adjacency = graph.adjacency
    uncoloured, available = candidates[0].copy(), candidates[0].copy()
    count = 0
    while spent < until and count < len(found):
        entering = depth < 0
        block += entering
        if block == len(graph.roots):
            break
        first, rows = graph.starts[block], graph.offsets[block]
        members = graph.starts[block + 1] - first
        words = (members + 63) >> 6
        rooted = 1 if graph.roots[block] >= 0 else 0
        if entering:
            spent += 1
            if members + rooted < best or (rooted and not usable[graph.roots[block]]):
                continue
            candidates[0] = 0
            for vertex in range(members):
                if usable[graph.members[first + vertex]]:
                    candidates[0, vertex >> 6] |= _ONE << np.uint64(vertex & 63)
        elif top == frames[depth] or rooted + depth + colours[top - 1] < best:
            top = frames[depth]
            depth -= 1
            continue
        elif top + members >= len(branches):
            break
        else:
            top -= 1
            vertex = chosen[depth] = branches[top]
            candidates[depth, vertex >> 6] ^= _ONE << np.uint64(vertex & 63)
            for word in range(words):
                shared = candidates[depth, word] & adjacency[rows + vertex * words + word]
                candidates[depth + 1, word] = shared
        depth += 1
        frames[depth] = top

        # Only a vertex whose colour could complete a best clique is worth branching on.
        needed, colour, start = best - rooted - depth, 0, 0
        for word in range(words):
            uncoloured[word] = candidates[depth, word]
        while start < words:
            if not uncoloured[start]:
                start += 1
                continue
            colour += 1
            for word in range(start, words):
                available[word] = uncoloured[word]
            for word in range(start, words):
                bits = available[word]
                while bits:
                    vertex = (word << 6) + numba.int64(trailing_zeros(bits))
                    rest = bits & (bits - _ONE)
                    uncoloured[word] ^= bits ^ rest
                    row = rows + vertex * words
                    bits = rest & ~adjacency[np.uint64(row + word)]
                    for later in range(word + 1, words):
                        available[np.uint64(later)] &= ~adjacency[np.uint64(row + later)]
                    spent += 2 + words - word
                    if colour >= needed:
                        branches[top], colours[top] = vertex, colour
                        top += 1

        if colour == 0 and needed <= 0:
            best = rooted + depth
            found[count] = 0
            for vertex in chosen[:depth]:
                found[count, graph.members[first + vertex]] = 1
            if rooted:
                found[count, graph.roots[block]] = 1
            count += 1
    state[_BLOCK], state[_DEPTH], state[_TOP] = block, depth, top
    state[_BEST], state[_SPENT] = best, spent
    return count
