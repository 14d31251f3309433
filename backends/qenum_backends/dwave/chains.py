"""The way from qubits back to variables. It needs no solver, so old answers stay readable."""

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Batch, Usage


class Chains:
    def __init__(self, chains: list[list[int]], *, vote: bool) -> None:
        self.qubits = [qubit for chain in chains for qubit in chain]
        self._lengths, self._vote = np.array([len(chain) for chain in chains]), vote

    def flips(self, seed: int) -> NDArray[np.uint8]:
        """A job's gauge, per qubit.

        A chain flips as one. Otherwise its couplers would turn positive, where the QPU's range is
        half as wide, and the whole problem would be scaled down to fit. The bits come from the bit
        generator itself, whose stream NumPy keeps the same in every release.
        """
        words = np.random.PCG64(seed).random_raw(len(self._lengths))
        return np.repeat(words >> 63, self._lengths).astype(np.uint8)

    def batch(self, reads: NDArray[np.uint8], seed: int, seconds: float, job: str | None) -> Batch:
        raw = reads ^ self.flips(seed)
        ones = np.add.reduceat(raw.astype(int), np.cumsum(self._lengths) - self._lengths, axis=1)
        if self._vote:  # Ocean's majority vote gives every tie to +1, which skews the optima.
            coins = np.random.default_rng([seed, 1]).integers(2, size=ones.shape)
            rows = 2 * ones + coins > self._lengths
        else:
            rows = ones[(ones % self._lengths == 0).all(axis=1)] > 0
        return Batch(rows, usage=Usage(seconds, job, len(raw) - len(rows)), raw=raw)
