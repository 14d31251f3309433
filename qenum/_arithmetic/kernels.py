"""Compiled loops that evaluate a quadratic function on whole batches."""

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import compiled


@compiled
def integer_values(
    rows: NDArray[np.int8],
    linear: NDArray[np.int64],
    starts: NDArray[np.int64],
    tails: NDArray[np.uint32],
    weights: NDArray[np.int64],
) -> NDArray[np.int64]:
    values = np.zeros(len(rows), dtype=np.int64)
    for read, row in enumerate(rows):
        for head in range(len(linear)):
            if row[head]:
                field = linear[head]
                for term in range(np.uint64(starts[head]), np.uint64(starts[head + 1])):
                    field += weights[term] * row[tails[term]]
                values[read] += row[head] * field
    return values


@compiled
def float_values(
    rows: NDArray[np.int8],
    linear: NDArray[np.float64],
    starts: NDArray[np.int64],
    tails: NDArray[np.uint32],
    weights: NDArray[np.float64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each row's value, and the sum of its terms' magnitudes.

    The sum is compensated, so its error does not grow with the number of terms.
    """
    values, magnitudes = np.zeros(len(rows)), np.zeros(len(rows))
    for read, row in enumerate(rows):
        total = lost = magnitude = 0.0
        for head in range(len(linear)):
            if not row[head]:
                continue
            for term in range(starts[head] - 1, starts[head + 1]):
                value = linear[head] if term < starts[head] else weights[term] * row[tails[term]]
                value *= row[head]
                grown = total + value
                absorbed = grown - total
                lost += (total - (grown - absorbed)) + (value - absorbed)
                total = grown
                magnitude += abs(value)
        values[read], magnitudes[read] = total + lost, magnitude
    return values, magnitudes
