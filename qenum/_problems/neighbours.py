"""The states next to some reads.

A sampler that settles into local minima never draws most of the n best, and its counts cannot show
that. A better neighbour that it has not drawn does.
"""

import zlib

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._problems.base import Problem

_NANOSECONDS, _BIT_NANOSECONDS, _FEWEST = 2e6, 2, 16


def neighbours_of(problem: Problem, best_first: Rows) -> Rows:
    """A few milliseconds' worth, by one flip, and by two that keep the number of ones."""
    reads, width = best_first.shape
    most = max(int(_NANOSECONDS / (problem.scoring_work + _BIT_NANOSECONDS * width)), _FEWEST)
    rng = np.random.default_rng(zlib.crc32(best_first.tobytes()))
    owners = np.repeat(np.arange(min(reads, 1 + most // (width + 1))), width)[:most]
    places = np.arange(len(owners))
    flips = best_first[owners]
    columns = np.resize(rng.permutation(width), len(owners))
    flips[places, columns] ^= 1
    alike = best_first[owners] == flips[places, columns, None]
    partners = (
        (alike * rng.random(flips.shape, dtype=np.float32)).argmax(axis=1) if width else columns
    )
    exchanges = flips.copy()
    exchanges[places, partners] ^= 1
    return np.concatenate([flips, exchanges])
