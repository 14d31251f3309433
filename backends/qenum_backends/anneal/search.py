"""What the searches share: a sampler that spreads independent reads over threads.

A read returns the best state that it visits. Among equals it takes the one with the lowest salted
hash, so that every optimum visited is equally likely, however early or often it was met. That is
what keeps p_max/p_min low. Where excited states are wanted, the settings have a ``ceiling``, and
all the states at or under it count as equal.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Batch, Sampler
from qenum_backends.threads import Threads

Rows = NDArray[np.uint8]
Settings = Mapping[str, Any]
Fill = Callable[[int, int, Rows], None]
"""``fill(seed, first, rows)`` writes the reads numbered from ``first`` into zeroed rows."""

Trial = Callable[[Settings, int], Rows]
"""Draws so many reads for tuning."""

_BATCH_NANOSECONDS = 3e8
_THREAD_NANOSECONDS = 5e5
_BATCH_BYTES = 2**24


class Search(ABC):
    """One kind of move, with the settings that it can take.

    Times are estimates from the problem's size, never measured, so that runs repeat.

    Attributes:
        width: The columns of a read.
        sweep_nanoseconds: The time of one sweep.
        fewest_sweeps: Where tuning starts.
        scorings: It starts no lower than this many times the work of scoring a read.
        reads_at_once: So many are made together, and ``first`` is always a multiple of it.
        spare_nanoseconds: Work that any run can afford. An easy problem spends it on longer
            reads, which are fairer and find hidden optima.
        blind_from: It never returns some of the states that lie this far above the best.
    """

    name: str
    width: int
    sweep_nanoseconds: float
    fewest_sweeps: int
    scorings: float = 8
    reads_at_once: int = 1
    spare_nanoseconds: float
    blind_from: float = math.inf

    @abstractmethod
    def filler(self, settings: Settings) -> Fill:
        """The kernel, bound to this problem and these settings."""

    @abstractmethod
    def costs(self, rows: Rows) -> NDArray[Any]:
        """Of its own reads, on the scale of ``ceiling``: the problem's, less some constant."""

    def heated(self, settings: Settings, factor: float) -> Settings:
        """The settings with a warmer middle, so that the anneal passes through higher levels."""
        hot, warm, *cool = settings["temperatures"]
        return {**settings, "temperatures": [max(hot, factor * warm), factor * warm, *cool]}

    def fit(self, trial: Trial) -> list[Settings]:
        """Candidate settings, all but ``sweeps``."""
        return [{}]

    def alternatives(self, settings: Settings) -> list[Settings]:
        """Further candidates, once these settings lead at their length."""
        return []

    def warmer(self, settings: Settings) -> list[Settings]:
        """Ever warmer settings, which are fairer for a problem that is easy enough to bear them."""
        return []


def ceiling_in(settings: Settings) -> float:
    return float(settings.get("ceiling", -math.inf))


class SearchSampler(Sampler):
    """A search with its settings fixed, which spreads its reads over threads."""

    def __init__(self, search: Search, settings: Settings, threads: int | None) -> None:
        self.settings = {"search": search.name, **settings}
        self._search, self._fill, self._threads = search, search.filler(settings), threads
        self._read_nanoseconds = settings["sweeps"] * search.sweep_nanoseconds
        self.read_seconds = self._read_nanoseconds / 1e9
        most = min(_BATCH_NANOSECONDS / self._read_nanoseconds, _BATCH_BYTES / (search.width + 1))
        step = search.reads_at_once
        self.min_reads = max(16, step)
        self.max_reads = int(np.clip(most, max(8, 4 * step), 50_000)) // step * step

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickled kernel would be compiled anew on each worker, where an imported one is cached.
        return type(self), (self._search, self.settings, self._threads)

    def draw(self, reads: int, seed: int) -> Batch:
        rows = np.zeros((reads, self._search.width), dtype=np.uint8)
        step = self._search.reads_at_once

        def fill(first: int, last: int) -> None:
            self._fill(seed, first * step, rows[first * step : last * step])

        worthwhile = int(reads * self._read_nanoseconds / _THREAD_NANOSECONDS)
        with Threads(self._threads) as threads:
            threads.share(fill, -(-reads // step), min(8 * threads.count, worthwhile))
        return Batch(rows)
