"""A rejection-free walk among cliques.

Every step adds a vertex if it can, else swaps one in, else drops one. Swaps cross between cliques
of equal size. A vertex that leaves may not return for a few steps, and now and then a random
vertex is forced in, which evens out the pull of high degrees.
"""

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import STRIDE, below, bit, key_of, scramble
from qenum_backends.anneal.cliques.board import (
    ADDABLE,
    ALLOWED,
    CLIQUE,
    FOUND,
    SWAPPABLE,
    Words,
    copy_row,
    nth,
    recount,
    set_up,
    stranger,
)
from qenum_backends.compiling import kernel

TENURE = 8
_FORCED_IN_1024 = 20


@kernel
def tabu_walk(
    board: Words,
    adjacency: Words,
    members: int,
    steps: int,
    stream: np.uint64,
    salt: np.uint64,
    leavers: NDArray[np.int64],
) -> tuple[int, np.uint64]:
    """Leaves the best clique in ``FOUND``, and returns its size and its rank among equals."""
    set_up(board, members)
    leavers[:] = -1
    words, tenure, turn = (members + 63) >> 6, min(TENURE, 1 + members // 4), 0
    adds, swaps, size, depth, forced = members, 0, 0, 1, -1
    state = salt
    best, best_rank = 0, scramble(state)

    for _ in range(steps):
        stream += STRIDE
        chance = scramble(stream)
        if forced < 0 and not adds and chance & np.uint64(1023) < _FORCED_IN_1024:
            forced = below(chance, members)
            if board[CLIQUE, forced >> 6] & bit(forced):
                forced = -1

        joiner = leaver = -1
        if forced >= 0:
            leaver = stranger(board, adjacency, words, forced)
            if leaver < 0:
                joiner, forced = forced, -1
        elif adds:
            joiner = nth(board, ADDABLE, below(chance, adds))
        elif swaps:
            joiner = nth(board, SWAPPABLE, below(chance, swaps))
            leaver = stranger(board, adjacency, words, joiner)
        elif size:
            leaver = nth(board, CLIQUE, below(chance, size))

        if leavers[turn] >= 0:
            board[ALLOWED, leavers[turn] >> 6] |= bit(leavers[turn])
        leavers[turn] = leaver
        turn = turn + 1 if turn + 1 < tenure else 0
        if joiner >= 0:
            board[CLIQUE, joiner >> 6] ^= bit(joiner)
            state += key_of(joiner)
            size += 1
            depth += size >> depth
        if leaver >= 0:
            board[CLIQUE, leaver >> 6] ^= bit(leaver)
            board[ALLOWED, leaver >> 6] &= ~bit(leaver)
            state -= key_of(leaver)
            size -= 1
        adds, swaps = recount(board, adjacency, words, depth, joiner, leaver)

        if size >= best and (size > best or scramble(state) < best_rank):
            best, best_rank = size, scramble(state)
            copy_row(board, CLIQUE, FOUND)
    return best, best_rank
