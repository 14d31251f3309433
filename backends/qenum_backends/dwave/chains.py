"""The way from qubits back to variables. It needs no solver, so old answers stay readable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Batch, Usage


class Chains:
    """Those of one job: for each copy of the problem, a chain for each variable."""

    def __init__(
        self, copies: list[list[list[int]]], *, vote: bool, gauges: bool, report: bool = True
    ) -> None:
        self._is_reported = report
        self.each = [chain for copy in copies for chain in copy]
        self.qubits = [qubit for chain in self.each for qubit in chain]
        self.copies, self._vote, self._gauges = len(copies), vote, gauges
        self._lengths = np.array([len(chain) for chain in self.each])

    def spread(self, bits: NDArray[Any]) -> NDArray[np.uint8]:
        """From a bit for each chain to a bit for each qubit."""
        return np.repeat(bits, self._lengths).astype(np.uint8)

    def flips(self, seed: int) -> NDArray[np.uint8]:
        """A job's gauge, per qubit.

        A chain flips as one. Otherwise its couplers would turn positive, where the QPU's range is
        half as wide, and the whole problem would be scaled down to fit. The bits come from the bit
        generator itself, whose stream NumPy keeps the same in every release.
        """
        words = np.random.PCG64(seed).random_raw(len(self._lengths))
        return self.spread((words >> 63) * self._gauges)

    def batch(
        self,
        reads: NDArray[np.uint8],
        seed: int,
        seconds: float,
        job: str | None,
        *,
        tilted: bool = False,
    ) -> Batch:
        """A job's answer as a batch. Each anneal gives one row for each copy, and so each tilt."""
        raw = reads ^ self.flips(seed)
        ones = np.add.reduceat(raw.astype(int), np.cumsum(self._lengths) - self._lengths, axis=1)
        shape = (len(raw) * self.copies, len(self._lengths) // self.copies)
        broken = (ones % self._lengths > 0).reshape(shape)
        copies = np.arange(shape[0]) % self.copies
        if self._vote:  # Ocean's majority vote gives every tie to +1, which skews the optima.
            coins = np.random.default_rng([seed, 1]).integers(2, size=ones.shape)
            rows = (2 * ones + coins > self._lengths).reshape(shape)
        else:
            whole = ~broken.any(axis=1)
            rows, copies = ones.reshape(shape)[whole] > 0, copies[whole]
        usage = Usage(seconds, job, shape[0] - len(rows))
        reported = broken if self._is_reported else None
        return Batch(rows, usage=usage, raw=raw, broken=reported, tilts=copies if tilted else None)


class Embeddings:
    """Those of a run, from its settings. A job's seed says which one it has."""

    def __init__(self, settings: Mapping[str, Any], *, vote: bool, gauges: bool) -> None:
        placements = settings.get("embeddings") or [[settings["chains"]]]
        self.longest = max(len(chain) for each in placements for copy in each for chain in copy)
        options = {"vote": vote, "gauges": gauges, "report": self.longest > 1}
        self.each = [Chains(copies, **options) for copies in placements]
        self.copies = self.each[0].copies

    def of(self, seed: int) -> Chains:
        return self.each[seed % len(self.each)]
