"""Tilts for a backend that needs no help with them: it is prepared again for each."""

import contextlib
import dataclasses
from collections.abc import Sequence

import numpy as np

from qenum._backends.contract import Backend, Batch, Sampler, Setup, Tilter, Usage
from qenum._problems.base import Problem

_PAID_READS = 16


class InTurn(Tilter):
    """``sampler`` is the run's own. A paid batch has one tilt, so that each job is journalled."""

    def __init__(self, backend: Backend, sampler: Sampler, setup: Setup) -> None:
        self._backend, self._sampler = backend, sampler
        self._setup = dataclasses.replace(setup, frozen=sampler.settings, trial=None)
        if backend.paid:
            self.per_batch = 1
            self.min_reads = min(_PAID_READS * sampler.reads_step, sampler.min_reads)

    def under(self, problems: Sequence[Problem]) -> Sampler:
        return _InTurnSampler(self._backend, self._sampler, self._setup, problems)


class _InTurnSampler(Sampler):
    def __init__(
        self, backend: Backend, untilted: Sampler, setup: Setup, problems: Sequence[Problem]
    ) -> None:
        self._backend, self._untilted = backend, untilted
        self._setup, self._problems = setup, problems
        self.reads_step, self.read_seconds = untilted.reads_step, untilted.read_seconds
        self.min_reads, self.max_reads = 1, untilted.max_reads * len(problems)

    def qpu_seconds(self, reads: int) -> float:
        return self._untilted.qpu_seconds(reads)

    def draw(self, reads: int, seed: int) -> Batch:
        rng, batches = np.random.default_rng(seed), []
        shares = np.diff(np.linspace(0, reads, min(len(self._problems), reads) + 1, dtype=int))
        for problem, share in zip(self._problems, shares.tolist(), strict=False):
            with contextlib.closing(self._backend.prepare(problem, self._setup)) as sampler:
                batches.append(sampler.draw(share, int(rng.integers(2**31))))
        width = len(self._problems[0].variables)
        rows = [b.rows if b.counts is None else b.rows.repeat(b.counts, axis=0) for b in batches]
        usage = Usage(
            sum(batch.usage.qpu_seconds for batch in batches),
            batches[-1].usage.job_id,
            sum(batch.usage.discarded for batch in batches),
        )
        tilts = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        return Batch(np.concatenate([each[:, :width] for each in rows]), usage=usage, tilts=tilts)
