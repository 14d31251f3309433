"""Compiled passes over a diagram. ``ways`` has a count for each edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import compiled
from qenum._sets.layout import Rows


@compiled
def count_ways(nodes: Any, given: NDArray[np.int8], many: int, ways: NDArray[Any]) -> None:
    """Among the states that agree with ``given``. A node's count stops near ``many``, if set."""
    columns, allowed, starts, children = nodes
    for edge in range(len(ways) - 1, -1, -1):
        count = 0
        if allowed[edge] and (edge == 0 or given[columns[edge >> 1]] != 1 - edge % 2):
            count = 1
            for at in range(starts[edge], starts[edge + 1]):
                low, high = ways[2 * children[at]], ways[2 * children[at] + 1]
                below = many if many and low > many - high else low + high
                count = many if many and below and count > many // below else count * below
        ways[edge] = count


@compiled
def count_ones(nodes: Any, ways: NDArray[Any], ones: NDArray[Any]) -> None:
    columns, _, starts, children = nodes
    passing = np.zeros_like(ways[::2])
    passing[0] = ways[0]
    for edge in range(len(ways)):
        if ways[edge]:
            node = edge >> 1
            states = passing[node] // (ways[2 * node] + ways[2 * node + 1]) * ways[edge]
            if edge % 2:
                ones[columns[node]] += states
            for at in range(starts[edge], starts[edge + 1]):
                passing[children[at]] += states


@compiled
def share_ones(nodes: Any, chances: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """As ``count_ones``, in shares of all the states."""
    columns, _, starts, children = nodes
    ones, passing = np.zeros(width), np.zeros(len(columns))
    passing[0] = 1
    for edge in range(2 * len(columns)):
        share = passing[edge >> 1] * (chances[edge >> 1] if edge % 2 else 1 - chances[edge >> 1])
        if edge % 2:
            ones[columns[edge >> 1]] += share
        for at in range(starts[edge], starts[edge + 1]):
            passing[children[at]] += share
    return np.minimum(ones, 1.0)


@compiled
def unrank(nodes: Any, ways: NDArray[Any], ranks: NDArray[Any], rows: Rows) -> None:
    """A rank picks an edge, and what is left of it is shared among the children as digits are."""
    columns, _, starts, children = nodes
    waiting = np.zeros(rows.shape[1] + 1, dtype=np.int64)
    their_ranks = np.zeros(len(waiting), dtype=ranks.dtype)
    for row in range(len(ranks)):
        waiting[0], their_ranks[0], top = 0, ranks[row], 1
        while top:
            top -= 1
            edge, rank = 2 * waiting[top], their_ranks[top]
            if rank >= ways[edge]:
                rank -= ways[edge]
                edge += 1
                rows[row, columns[edge >> 1]] = 1
            for at in range(starts[edge], starts[edge + 1]):
                below = ways[2 * children[at]] + ways[2 * children[at] + 1]
                waiting[top], their_ranks[top] = children[at], rank % below
                rank //= below
                top += 1


@compiled
def wander(nodes: Any, chances: NDArray[np.float64], rng: np.random.Generator, rows: Rows) -> None:
    columns, _, starts, children = nodes
    waiting = np.zeros(rows.shape[1] + 1, dtype=np.int64)
    for row in range(len(rows)):
        waiting[0], top = 0, 1
        while top:
            top -= 1
            edge = 2 * waiting[top]
            if rng.random() < chances[edge >> 1]:
                edge += 1
                rows[row, columns[edge >> 1]] = 1
            for at in range(starts[edge], starts[edge + 1]):
                waiting[top] = children[at]
                top += 1


@compiled
def follow(nodes: Any, shown: NDArray[np.bool_], rows: Rows) -> NDArray[np.bool_]:
    """Whether each row's shown columns are those of some state."""
    columns, allowed, starts, children = nodes
    held = np.ones(len(rows), dtype=np.bool_)
    waiting = np.zeros(len(shown) + 1, dtype=np.int64)
    for row in range(len(rows)):
        waiting[0], top = 0, 1
        while top and held[row]:
            top -= 1
            edge = 2 * waiting[top]
            if edge:
                column = columns[edge >> 1]
                edge += rows[row, column] > 0 if shown[column] else not allowed[edge]
            held[row] = allowed[edge]
            for at in range(starts[edge], starts[edge + 1]):
                waiting[top] = children[at]
                top += 1
    return held


@compiled
def admits(nodes: Any, ones: NDArray[np.uint64], zeros: NDArray[np.uint64]) -> np.uint64:
    """As ``follow``, for 64 rows at once and with no need for one edge at each hidden node.

    Bit i of ``ones[column]`` says that row i allows a 1 there.
    """
    columns, allowed, starts, children = nodes
    held = np.zeros(len(columns), dtype=np.uint64)
    for edge in range(len(allowed) - 1, -1, -1):
        if allowed[edge]:
            rows = (ones if edge % 2 else zeros)[columns[edge >> 1]] if edge else ~np.uint64(0)
            for at in range(starts[edge], starts[edge + 1]):
                rows &= held[children[at]]
            held[edge >> 1] |= rows
    return np.uint64(held[0])


@compiled
def heaviest_edges(nodes: Any, weights: NDArray[Any]) -> NDArray[np.bool_]:
    """The edges that are left if each node keeps only its heavier one, or both if they tie."""
    columns, allowed, starts, children = nodes
    kept, heaviest = allowed.copy(), np.zeros(len(columns), dtype=weights.dtype)
    for edge in range(len(allowed) - 1, -1, -1):
        if allowed[edge]:
            weight = weights[columns[edge >> 1]] if edge % 2 else 0
            for at in range(starts[edge], starts[edge + 1]):
                weight += heaviest[children[at]]
            if edge % 2 or not allowed[edge + 1]:
                heaviest[edge >> 1] = weight
            else:
                other = heaviest[edge >> 1]
                kept[edge], kept[edge + 1] = weight >= other, other >= weight
                heaviest[edge >> 1] = max(weight, other)
    return np.asarray(kept)


@compiled
def reached_edges(nodes: Any) -> NDArray[np.bool_]:
    """The edges that some state takes."""
    columns, allowed, starts, children = nodes
    taken, reached = allowed.copy(), np.zeros(len(columns), dtype=np.bool_)
    reached[0] = True
    for edge in range(len(allowed)):
        taken[edge] = allowed[edge] and reached[edge >> 1]
        if taken[edge]:
            for at in range(starts[edge], starts[edge + 1]):
                reached[children[at]] = True
    return np.asarray(taken)


@compiled
def given_a_one(
    nodes: Any, chances: NDArray[np.float64], column: int
) -> tuple[float, NDArray[np.float64]]:
    """The share of the states that have 1 in a column, and each node's chance among those."""
    columns, allowed, starts, children = nodes
    shares, among = np.zeros(len(columns)), np.zeros(len(columns))
    for edge in range(len(allowed) - 1, -1, -1):
        node = edge >> 1
        if allowed[edge] and (edge % 2 or edge == 0 or columns[node] != column):
            share = chances[node] if edge % 2 else 1 - chances[node]
            for at in range(starts[edge], starts[edge + 1]):
                share *= shares[children[at]]
            shares[node] += share
            among[node] += share * (edge % 2)
    return shares[0], among / np.where(shares > 0, shares, 1.0)


@compiled
def parities(nodes: Any, marks: NDArray[np.uint64]) -> tuple[np.uint64, np.uint64]:
    """For 64 sets of columns at once: can a state have an even number of ones there, and an odd?

    Bit i of ``marks[column]`` says that the column is in set i.
    """
    columns, allowed, starts, children = nodes
    evens, odds = np.zeros(len(columns), dtype=np.uint64), np.zeros(len(columns), dtype=np.uint64)
    for edge in range(len(allowed) - 1, -1, -1):
        if allowed[edge]:
            odd = marks[columns[edge >> 1]] if edge % 2 else np.uint64(0)
            even = ~odd
            for at in range(starts[edge], starts[edge + 1]):
                keeps, flips = evens[children[at]], odds[children[at]]
                even, odd = even & keeps | odd & flips, even & flips | odd & keeps
            evens[edge >> 1] |= even
            odds[edge >> 1] |= odd
    return evens[0], odds[0]
