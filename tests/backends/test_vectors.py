"""The vector instructions of the kernels, against numpy."""

import numba
import numpy as np
import pytest

from qenum_backends.vectors import (
    LANES,
    WORDS,
    aligned,
    like,
    load,
    mask_of,
    ones_in,
    store,
    total,
    where,
    word_of,
)


def anything(dtype, shape):
    limits = np.iinfo(dtype)
    return np.random.default_rng(1).integers(limits.min, limits.max, shape, dtype, endpoint=True)


@numba.njit
def calculate(left, right, results):
    a, b = load(left, 0), load(right, 1)
    for row, vector in enumerate(
        (a + b, a - 3, a * b, a & b, a | b, ~a ^ b, a << 2, a < b, a <= b, a == b)
    ):
        store(results[row], 0, vector)
    store(results[-1], 0, where(a < b, a, 7))


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.int8, np.int16, np.int32, np.int64])
def test_arithmetic_wraps_and_comparisons_give_masks(dtype):
    left, right = anything(dtype, (2, LANES + 1))
    a, b, results = left[:-1], right[1:], aligned((11, LANES), dtype)
    a[::5] = b[::5]
    calculate(left, right, results)
    masks = -np.array([a < b, a <= b, a == b], dtype)
    expected = [a + b, a - 3, a * b, a & b, a | b, ~a ^ b, a << 2, *masks, np.where(a < b, a, 7)]
    assert np.array_equal(results, expected)
    assert results.ctypes.data % 64 == 0


def test_lanes_widen_with_their_sign_and_convert_to_bits():
    @numba.njit
    def convert(narrow, wide):
        word = word_of(load(narrow, 0) < 0)
        store(wide, 0, like(wide, load(narrow, 0)))
        store(narrow, 0, mask_of(narrow, word))
        return word

    given, wide = anything(np.int8, LANES), np.zeros(LANES, np.int64)
    word = convert(narrow := given.copy(), wide)
    assert word == sum(1 << lane for lane in range(LANES) if given[lane] < 0)
    assert np.array_equal(wide, given)
    assert np.array_equal(narrow, np.where(given < 0, -1, 0))


def test_ones_are_counted():
    words = anything(np.uint64, WORDS)
    count = numba.njit(lambda words: total(ones_in(load(words, 0) >> 1)))
    assert count(words) == np.bitwise_count(words >> 1).sum()
