"""Arrays of integers that never overflow: int64 where that is safe, and Python's own otherwise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[Any]

SAFE_BITS = 62
"""Two sums of this size can still be added in an int64."""

FLOAT_BITS = 53
"""Integers below 2**53 are exact as doubles."""


def integers(values: Sequence[int] | Integers) -> Integers:
    """As int64 if every sum of them fits."""
    try:
        narrow = np.asarray(values, dtype=np.int64)
    except OverflowError:
        return np.asarray(values, dtype=object)
    return narrow if np.abs(narrow.astype(float)).sum() < 2**SAFE_BITS else narrow.astype(object)


def product(first: Integers, second: Integers) -> Integers:
    narrow = object not in (first.dtype, second.dtype)
    if narrow and np.abs(first.astype(float) * second).sum() < 2**SAFE_BITS:
        return np.asarray(first * second)
    return np.asarray(first.astype(object) * second.astype(object))


def quotients(numerators: Integers, denominators: Integers | int) -> NDArray[np.float64]:
    """The nearest doubles."""
    denominators = integers(np.atleast_1d(np.asarray(denominators, dtype=object)))
    if max(np.abs(numerators).max(initial=0), denominators.max(initial=0)) < 2**FLOAT_BITS:
        return np.asarray(numerators.astype(float) / denominators.astype(float))
    return np.asarray(numerators.astype(object) / denominators.astype(object), dtype=float)
