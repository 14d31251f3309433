"""How many reads to ask for next."""

import math
from collections import Counter
from typing import NamedTuple

from qenum._backends.contract import QueuedSampler, Sampler
from qenum._records.run import Role
from qenum._rule.kappa import KappaRule
from qenum._run.state import RunState
from qenum._tilts.random import Recipe

_LEAST_ROUND_SHARE, _MOST_BATCH_SHARE = 1 / 32, 1 / 4
"""Of the reads so far."""

_WAVE_GROWTH = 3
"""A wave adds at most so many times the draws so far."""

_MARGIN_IF_MEASURED, _MARGIN_IF_GIVEN = 1 / 8, 1 / 32
"""A wave aims this share beyond the deadline, which moves more if its ratio is measured."""

_HITS_PER_TILT, _MOST_PER_TILT = 2, 128


class Round(NamedTuple):
    """Equal batches, planned together so that they can be drawn side by side.

    In a tilted round, ``reads`` are those of each tilt, which ``recipe`` makes. In a wave it has
    ``batches`` jobs, or more to hold ``enough_tilts``. Otherwise it is one batch, with as many
    tilts as that holds, unless they are free and ``enough_tilts`` are fewer.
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


def wave_size(needed: float, drawn: float, rule: KappaRule) -> float:
    """The reads or tilts to send at once, where ``needed`` more would meet the deadline.

    The deadline moves, and to fall just short of it costs another wait. With none in sight, the
    draws are doubled.
    """
    if math.isinf(needed):
        return drawn
    margin = _MARGIN_IF_MEASURED if rule.ratio is None else _MARGIN_IF_GIVEN
    return min(needed + margin * (drawn + needed), _WAVE_GROWTH * drawn)


def jobs_for(reads: float, fewest: int, drawn: int, sampler: Sampler) -> Round:
    """So many reads in at least so many jobs, about as large as they would be one at a time."""
    size = _batch_size(reads / max(fewest, 1), drawn + int(reads) // 2, sampler)
    jobs = max(round(reads / size), math.ceil(reads / sampler.max_reads), fewest, 1)
    return Round(fitted(math.ceil(reads / jobs), sampler), jobs)


def has_queue(sampler: Sampler, *, paid: bool) -> bool:
    return paid and isinstance(sampler, QueuedSampler)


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


def wave_sizes(total: int, fewest: int, sampler: Sampler, rule: KappaRule) -> Counter[int]:
    """Likewise if they go out in waves, of which the first has the ``fewest`` jobs."""
    sizes, reads = Counter[int](), 0
    while reads < total:
        size, jobs = jobs_for(wave_size(total - reads, reads, rule), fewest, reads, sampler)[:2]
        sizes[size] += jobs
        reads, fewest = reads + size * jobs, 0
    return sizes


def _batch_size(wanted: float, reads: int, sampler: Sampler) -> int:
    return fitted(math.ceil(min(wanted, _MOST_BATCH_SHARE * reads)), sampler)
