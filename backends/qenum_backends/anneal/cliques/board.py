"""A clique under construction, and the vertices that could join it, as bitsets.

The board is one array with a row for each set. Its rows are padded to whole vectors.
"""

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import ONE, bit, count_ones, lowest
from qenum_backends.compiling import inlined
from qenum_backends.vectors import (
    WORDS,
    aligned,
    like,
    load,
    ones_in,
    store,
    total,
    word_of,
)

Words = NDArray[np.uint64]

CLIQUE, ALLOWED, ADDABLE, SWAPPABLE, FOUND, MEMBERS = range(6)
PENALTIES, PENALTY_BITS = 6, 4
MISSES, _MISS_BITS = PENALTIES + PENALTY_BITS, 16
"""From this row on, in binary, how many of the clique each vertex is not adjacent to."""


def empty_board(members: int) -> Words:
    return aligned((MISSES + _MISS_BITS, -(-max(members, 1) // (64 * WORDS)) * WORDS), np.uint64)


@inlined
def set_up(board: Words, members: int) -> None:
    board[:] = 0
    for word in range((members + 63) >> 6):
        every = ~np.uint64(0) if members >= 64 * word + 64 else bit(members) - ONE
        board[MEMBERS, word] = board[ALLOWED, word] = board[ADDABLE, word] = every


@inlined
def copy_row(board: Words, source: int, target: int) -> None:
    width = board.shape[1]
    for place in range(0, width, WORDS):
        store(board, target * width + place, load(board, source * width + place))


@inlined
def recount(
    board: Words, adjacency: Words, words: int, depth: int, joiner: int, leaver: int
) -> tuple[int, int]:
    """Update the counts for a joiner and a leaver, or -1. Returns the adds and swaps on offer.

    A row of ``adjacency`` is read on into the next, which reaches only vertices not ``ALLOWED``.
    """
    width, counts = board.shape[1], like(board, 0)
    for place in range(0, words, WORDS):
        rise = ~load(adjacency, max(joiner, 0) * words + place) & -np.int64(joiner >= 0)
        fall = ~load(adjacency, max(leaver, 0) * words + place) & -np.int64(leaver >= 0)
        before = load(board, MISSES * width + place)
        odd, carry = before ^ rise ^ fall, (rise ^ fall) & (before ^ fall)
        store(board, MISSES * width + place, odd)
        free = load(board, ALLOWED * width + place) & ~load(board, CLIQUE * width + place)
        for row in range(MISSES + 1, MISSES + depth):
            before = load(board, row * width + place)
            store(board, row * width + place, before ^ carry)
            free &= ~(before ^ carry)
            carry &= before ^ fall
        store(board, ADDABLE * width + place, free & ~odd)
        store(board, SWAPPABLE * width + place, free & odd)
        counts += ones_in(free & ~odd) + (ones_in(free & odd) << 32)
    both = total(counts)
    return both & 0xFFFFFFFF, both >> 32


@inlined
def stranger(board: Words, adjacency: Words, words: int, vertex: int) -> int:
    """A vertex of the clique that is not adjacent to this one, or -1."""
    for place in range(0, words, WORDS):
        others = ~load(adjacency, vertex * words + place)
        holding = word_of(~(load(board, CLIQUE * board.shape[1] + place) & others == 0))
        if holding:
            word = place + lowest(holding)
            return (word << 6) + lowest(board[CLIQUE, word] & ~adjacency[vertex * words + word])
    return -1


@inlined
def nth(board: Words, row: int, n: int) -> int:
    for place in range(0, board.shape[1], WORDS):
        holding = word_of(~(load(board, row * board.shape[1] + place) == 0))
        while holding:
            word = place + lowest(holding)
            vertices = board[row, word]
            if n < count_ones(vertices):
                for _ in range(n):
                    vertices &= vertices - ONE
                return (word << 6) + lowest(vertices)
            n -= count_ones(vertices)
            holding &= holding - ONE
    return -1
