"""Are the reads independent? Evidence of replayed batches and of serial correlation."""

import hashlib
import math
import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

REPLAY_LEVEL = 1e-9
"""The chance, for each batch, that an innocent sampler is accused of replaying."""

_PREFIXES = (8, 64, 512)
_FEWEST_READS = 4
"""The variance of the repeats is about two pairs of reads."""

_NORMAL_FROM_MEAN = 30
"""Below this the repeats are too skewed for a normal tail, and Poisson errs on the safe side."""

_COUNT_BITS = 31


class Signature(NamedTuple):
    """A pattern in a batch, and the log of the most chance that any i.i.d. source gives it."""

    digest: str
    log_chance: float


class Repeats(NamedTuple):
    """How often a read equals the one before, and the mean and variance of that after a shuffle."""

    observed: int
    mean: float
    variance: float


def signatures(
    states: Sequence[bytes], counts: NDArray[np.int64], order: NDArray[np.int64] | None
) -> list[Signature]:
    """The patterns that a fixed seed would repeat: the batch as a multiset, and its first reads.

    ``order`` gives each read's position in ``states``, if the order is known.
    """
    if len(states) < 2:
        return []
    checksums = np.fromiter(map(zlib.crc32, states), dtype=np.int64, count=len(states))
    digest = _hash(np.sort(checksums << _COUNT_BITS ^ counts).tobytes())
    arrangements = special.gammaln(counts.sum() + 1) - special.gammaln(counts + 1).sum()
    found = [Signature(digest, float(arrangements) + _log_likelihood(counts))]
    for length in _PREFIXES:
        if order is not None and len(order) >= length:
            digest = _hash(b"".join(states[i] for i in order[:length]))
            found.append(Signature(digest, _log_likelihood(np.bincount(order[:length]))))
    return [signature for signature in found if signature.log_chance < 0]


class ReplayWatch:
    """Weighs each batch against the earlier ones.

    A match is weak evidence when one state has nearly all the weight, so the evidence of
    consecutive matches is multiplied until it is beyond doubt.
    """

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._log_chance = 0.0
        self.repeating = False

    def observe(self, batch: Sequence[Signature]) -> None:
        matches = [chance for digest, chance in batch if digest in self._seen]
        self.repeating = bool(matches)
        if matches:
            self._log_chance += min(0.0, min(matches) + math.log(len(self._seen)))
        else:
            self._log_chance = 0.0
        self._seen.update(digest for digest, _ in batch)

    @property
    def replayed(self) -> bool:
        return self._log_chance < math.log(REPLAY_LEVEL)


def repeats(order: NDArray[np.int64]) -> Repeats | None:
    """Count adjacent equal reads. None if equal reads look grouped, as after sorting."""
    reads = len(order)
    counts = np.bincount(order).astype(float)
    observed = int((order[1:] == order[:-1]).sum())
    if reads < _FEWEST_READS or observed == reads - np.count_nonzero(counts):
        return None
    pairs = counts * (counts - 1)
    triples = pairs * (counts - 2)
    two_pairs = pairs.sum() ** 2 - 4 * triples.sum() - 2 * pairs.sum()
    mean = pairs.sum() / reads
    second_moment = mean + (2 * triples.sum() + two_pairs) / (reads * (reads - 1))
    return Repeats(observed, float(mean), float(max(second_moment - mean**2, 0)))


def total(batches: Iterable[Repeats]) -> Repeats:
    observed, mean, variance = np.sum([(0, 0, 0), *batches], axis=0)
    return Repeats(int(observed), float(mean), float(variance))


def excess_p_value(count: Repeats) -> float:
    """The chance of so many repeats from independent reads."""
    if count.observed <= count.mean or not count.variance:
        return 1.0
    if count.mean < _NORMAL_FROM_MEAN:
        return float(special.gammainc(count.observed, count.mean))
    return float(special.ndtr((count.mean + 0.5 - count.observed) / math.sqrt(count.variance)))


def _log_likelihood(counts: NDArray[np.int64]) -> float:
    return float(special.xlogy(counts, counts / counts.sum()).sum())


def _hash(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()
