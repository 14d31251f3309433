"""Fit the temperatures of an anneal to a problem, and turn them into thresholds."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Quadratic
from qenum_backends.anneal.bits import REFUSED_SHARE, WINDOWS
from qenum_backends.anneal.search import Settings, Trial
from qenum_backends.vectors import LANES

# Most sweeps are spent between the temperatures at which a local minimum accepts these shares of
# its uphill flips. Hotter is aimless, and colder is frozen.
_WARM_SHARE, _COOL_SHARE = 0.08, 0.004

_LEVELS = 32

Signed = type[np.signedinteger[Any]]


def largest_flip(form: Quadratic) -> float:
    return float(np.max(np.abs(form.linear) + abs(form.couplings()).sum(axis=1), initial=0))


def extremes(form: Quadratic) -> tuple[float, float]:
    """A temperature at which every flip is easy, and one at which none is."""
    sizes, reach = np.abs(np.concatenate([form.linear, form.weights])), largest_flip(form)
    return (reach / 2, float(sizes[sizes > 1e-15 * reach].min()) / 8) if reach else (1.0, 1.0)


def fitted(form: Quadratic, trial: Trial) -> list[Settings]:
    """Candidates, from the flips that lead out of a few local minima."""
    hot, cold = extremes(form)
    minima = trial({"temperatures": [cold] * 4, "sweeps": 32}, 16).astype(float)
    gaps = np.abs(form.linear + minima @ form.couplings())
    melting = float(np.abs(form.weights).max(initial=0)) / 2  # The start is random already.
    return from_gaps(gaps, melting, hot, cold)


def from_gaps(gaps: NDArray[np.float64], melting: float, hot: float, cold: float) -> list[Settings]:
    gaps = gaps[gaps > 1e-12 * hot]
    if not len(gaps):
        return [{"temperatures": [hot, hot, cold, cold]}]
    warm, cool = (accepting(share, gaps) for share in (_WARM_SHARE, _COOL_SHARE))
    cold = min(cold, cool, float(gaps.min()) / 8)
    return [
        {"temperatures": [max(melting, warm * factor), warm * factor, cool * factor, cold]}
        for factor in (1, 2, 0.6)
    ]


def accepting(share: float, gaps: NDArray[np.float64]) -> float:
    """The temperature at which this share of these uphill moves is taken."""
    low, high = math.log(gaps.min() / 20), math.log(gaps.max())
    sample = gaps[:: 1 + len(gaps) // 10_000]
    for _ in range(20):
        middle = (low + high) / 2
        if np.exp(-sample / math.exp(middle)).mean() < share:
            low = middle
        else:
            high = middle
    return math.exp(high)


def schedule(temperatures: list[float], sweeps: int) -> NDArray[np.float64]:
    """Short ramps before and after the main one serve terms of much larger or smaller scale."""
    progress = np.linspace(1, 0, sweeps)[::-1]
    return np.exp(np.interp(progress, [0, 0.05, 0.9, 1], np.log(temperatures)))


def stages(settings: Settings, dtype: Signed) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """A schedule in a few steps: their thresholds, and the sweeps to make at each."""
    levels = min(settings["sweeps"], _LEVELS)
    sweeps = np.diff(np.arange(levels + 1) * settings["sweeps"] // levels)
    return thresholds(schedule(settings["temperatures"], levels), dtype), sweeps


def thresholds(temperatures: NDArray[Any], dtype: Signed) -> NDArray[Any]:
    """A move is taken if it raises the cost by less than its threshold.

    There is a row of random ones for each temperature, and then a row that only descends.
    """
    limits, (draws, refused) = np.iinfo(dtype), _draws()
    most = min(limits.max, 2**62)  # A float cannot hold the very largest.
    table = np.zeros((len(temperatures) + 1, len(draws)), dtype=dtype)
    for row, temperature in zip(table, temperatures, strict=False):
        row[:] = np.minimum(np.ceil(draws * temperature), most)
    table[:-1, refused] = limits.min
    return table


@functools.cache
def _draws() -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Evenly spaced quantiles of the exponential distribution, shuffled, and those that refuse."""
    rng = np.random.default_rng(0)
    draws = rng.permutation(-np.log((np.arange(WINDOWS) + 0.5) / WINDOWS))
    refused = rng.permutation(WINDOWS) < REFUSED_SHARE * WINDOWS
    return np.resize(draws, WINDOWS + LANES), np.flatnonzero(np.resize(refused, WINDOWS + LANES))
