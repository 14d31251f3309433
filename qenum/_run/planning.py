"""How many reads to ask for next."""

import math
from collections import Counter
from typing import NamedTuple

from qenum._backends.contract import Sampler
from qenum._records.run import Role
from qenum._run.state import RunState
from qenum._tilts.random import Recipe

_LEAST_ROUND_SHARE, _MOST_BATCH_SHARE = 1 / 32, 1 / 4
"""Of the reads so far."""

_HITS_PER_TILT, _MOST_PER_TILT = 2, 128


class Round(NamedTuple):
    """Equal batches, planned together so that they can be drawn side by side.

    A tilted round is one batch. Its ``reads`` are those of each tilt, which ``recipe`` makes. It
    has as many tilts as a batch holds, unless they are free and ``enough_tilts`` are fewer.
    """

    reads: int
    batches: int
    role: Role = "sampling"
    recipe: Recipe | None = None
    enough_tilts: int | None = None


def toward_deadline(needed: float, state: RunState, sampler: Sampler) -> Round:
    """Aim at the reads that are ``needed`` at the rate so far.

    A round at most doubles the reads, since the deadline and the rate both move. A batch adds at
    most a quarter, which bounds what is drawn past the deadline.
    """
    if (drawn := state.batches_of["sampling"]) < 2:
        # Two of one size, so that a replay shows even in aggregated reads.
        return Round(smallest_batch(sampler), 2 - drawn)
    reads = state.reads
    wanted = min(max(needed, _LEAST_ROUND_SHARE * reads), reads)
    size = _batch_size(wanted, reads, sampler)
    return Round(size, max(1, round(wanted / size)))


def reads_per_tilt(hit_rate: float) -> int:
    """Enough for a few hits. More would mostly repeat those."""
    return math.ceil(_HITS_PER_TILT / max(hit_rate, _HITS_PER_TILT / _MOST_PER_TILT))


def fitted(size: int, sampler: Sampler) -> int:
    """The nearest size that the sampler takes."""
    return min(max(size, sampler.min_reads), sampler.max_reads)


def smallest_batch(sampler: Sampler) -> int:
    return fitted(0, sampler)


def batch_sizes(total: int, sampler: Sampler) -> Counter[int]:
    """How many batches of each size a paid run would take to reach this many reads."""
    sizes, reads = Counter[int](), 0
    while reads < total:
        size = _batch_size(total - reads, reads, sampler)
        repeats = max((total - reads) // size, 1) if size == sampler.max_reads else 1
        sizes[size] += repeats
        reads += size * repeats
    return sizes


def _batch_size(wanted: float, reads: int, sampler: Sampler) -> int:
    return fitted(math.ceil(min(wanted, _MOST_BATCH_SHARE * reads)), sampler)
