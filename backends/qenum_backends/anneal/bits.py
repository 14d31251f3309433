"""Random numbers and bit tricks for the kernels.

Each read has a SplitMix64 stream of its own, keyed by the batch's seed and the read's number, so
reads do not depend on which thread makes them.
"""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from qenum_backends.compiling import kernel

STRIDE = np.uint64(0x9E3779B97F4A7C15)
"""Add this to a stream, then ``scramble`` it, for the next random word."""

REFUSED_SHARE = 0.1
"""This share of thresholds refuses any move. Otherwise a free flip would always be taken, and
sweeping in a fixed order would lock into cycles that favour some optima."""

_WINDOW_BITS = 14
WINDOWS = 2**_WINDOW_BITS
"""The places in a table from which a vector of thresholds may be read."""

ONE = np.uint64(1)
_MULTIPLIER = np.uint64(0xD1342543DE82EF95)
_signed: Callable[[Any], int] = cast(Any, np.int64)


def _count_ones(_: Any, word: Any) -> Any:
    return numba.int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


count_ones: Callable[[np.uint64], int] = intrinsic(_count_ones)


@kernel
def scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def stream_of(seed: int, read: int) -> np.uint64:
    return scramble(scramble(np.uint64(seed) * STRIDE + ONE) + np.uint64(read) * STRIDE)


@kernel
def window_after(dice: np.uint64) -> tuple[np.uint64, int]:
    """One step of a linear congruential generator, which is enough within a sweep."""
    return dice * _MULTIPLIER + ONE, _signed(dice >> np.uint64(64 - _WINDOW_BITS))


@kernel
def key_of(variable: int) -> np.uint64:
    """Summed over the variables that are set, these hash a state."""
    return scramble((np.uint64(variable) + ONE) * STRIDE)


@kernel
def below(word: np.uint64, limit: int) -> int:
    """A random number under ``limit``, from the high half of a random word."""
    return _signed((word >> np.uint64(32)) * np.uint64(limit) >> np.uint64(32))


@kernel
def lowest(word: np.uint64) -> int:
    """The position of the lowest one."""
    return _signed(trailing_zeros(word))


@kernel
def bit(position: int) -> np.uint64:
    return ONE << np.uint64(position & 63)


def noise(sites: int) -> NDArray[np.float32]:
    """Metropolis thresholds in units of temperature. A sweep reads them from a random offset."""
    rng = np.random.default_rng(0)
    thresholds = rng.standard_exponential(2**15 + sites, dtype=np.float32)
    thresholds[rng.random(len(thresholds)) < REFUSED_SHARE] = -np.inf
    return thresholds
