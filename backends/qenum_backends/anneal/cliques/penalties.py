"""A walk that prefers the vertices it has used least, and so finds cliques of low degree.

It follows the dynamic local search of W. Pullan and H. H. Hoos (2006). A round grows a clique and
swaps across its plateau, using no vertex twice. Its last clique is then penalised, and the next
round starts from its last vertex. Penalties fade about as fast as they are given. When they do, the
walk jumps to a random vertex, or it would never leave the connected part in which it began.
"""

import numpy as np

from qenum_backends.anneal.bits import STRIDE, below, bit, key_of, scramble
from qenum_backends.anneal.cliques.board import (
    ADDABLE,
    ALLOWED,
    CLIQUE,
    FOUND,
    MEMBERS,
    MISSES,
    PENALTIES,
    PENALTY_BITS,
    SWAPPABLE,
    Words,
    copy_row,
    nth,
    recount,
    set_up,
    stranger,
)
from qenum_backends.compiling import inlined, kernel
from qenum_backends.vectors import WORDS, like, load, ones_in, store, total, word_of

_PENALISED_SHARE = 0.9
"""Penalties fade once this many have been given for each vertex."""


@kernel
def penalised_walk(
    board: Words,
    adjacency: Words,
    members: int,
    steps: int,
    stream: np.uint64,
    salt: np.uint64,
    jumps: bool,
) -> tuple[int, np.uint64]:
    """Leaves the best clique in ``FOUND``, and returns its size and its rank among equals."""
    set_up(board, members)
    words, adds, swaps, size, depth = (members + 63) >> 6, members, 0, 0, 1
    joiner, plateau, given, state = -1, 0, 0, salt
    best, best_rank = 0, scramble(state)

    for _ in range(steps):
        stream += STRIDE
        leaver = -1
        if adds or (swaps and plateau < size):
            row = ADDABLE if adds else SWAPPABLE
            joiner = nth(board, row, below(scramble(stream), _keep_least_penalised(board, row)))
            plateau = 0 if adds else plateau + 1
            leaver = -1 if adds else stranger(board, adjacency, words, joiner)
        else:
            given += size
            fading = given >= _PENALISED_SHARE * members
            _penalise(board, fading)
            given = 0 if fading else given
            joiner = below(scramble(stream), members) if fading and jumps else joiner
            _start_again(board, depth)
            size, state = 0, salt

        board[CLIQUE, joiner >> 6] ^= bit(joiner)
        board[ALLOWED, joiner >> 6] &= ~bit(joiner)
        state += key_of(joiner)
        if leaver >= 0:
            board[CLIQUE, leaver >> 6] ^= bit(leaver)
            state -= key_of(leaver)
        else:
            size += 1
            depth += size >> depth
        adds, swaps = recount(board, adjacency, words, depth, joiner, leaver)

        if size >= best and (size > best or scramble(state) < best_rank):
            best, best_rank = size, scramble(state)
            copy_row(board, CLIQUE, FOUND)
    return best, best_rank


@inlined
def _keep_least_penalised(board: Words, row: int) -> int:
    """Narrows the row to those, and returns their number."""
    width = board.shape[1]
    for plane in range(PENALTIES + PENALTY_BITS - 1, PENALTIES - 1, -1):
        spared = like(board, 0)
        for place in range(0, width, WORDS):
            spared |= load(board, row * width + place) & ~load(board, plane * width + place)
        some = -np.int64(word_of(~(spared == 0)) != 0)
        for place in range(0, width, WORDS):
            dropped = load(board, plane * width + place) & some
            store(board, row * width + place, load(board, row * width + place) & ~dropped)
    counts = like(board, 0)
    for place in range(0, width, WORDS):
        counts += ones_in(load(board, row * width + place))
    return int(total(counts))


@inlined
def _penalise(board: Words, fading: bool) -> None:
    """Adds one for the clique's vertices, and if ``fading`` takes one off all. Neither wraps."""
    width = board.shape[1]
    for place in range(0, width, WORDS):
        full, some = like(board, -1), like(board, 0)
        for plane in range(PENALTIES, PENALTIES + PENALTY_BITS):
            full &= load(board, plane * width + place)
            some |= load(board, plane * width + place)
        clique, fade = load(board, CLIQUE * width + place), like(board, -np.int64(fading))
        fall = fade & some & ~clique
        carry = fall | (clique & ~full & ~fade)
        for plane in range(PENALTIES, PENALTIES + PENALTY_BITS):
            before = load(board, plane * width + place)
            store(board, plane * width + place, before ^ carry)
            carry &= before ^ fall


@inlined
def _start_again(board: Words, depth: int) -> None:
    copy_row(board, MEMBERS, ALLOWED)
    for place in range(0, board.shape[1], WORDS):
        store(board, CLIQUE * board.shape[1] + place, like(board, 0))
        for row in range(MISSES, MISSES + depth):
            store(board, row * board.shape[1] + place, like(board, 0))
