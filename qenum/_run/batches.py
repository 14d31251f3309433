"""Each batch's counts, kept apart where batches may differ: jobs, recordings and audits."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._problems.states import number
from qenum._summary import BatchSummary
from qenum_calibration.batches import Table, period_starts

Counts = NDArray[np.int64]


class Tabulation(NamedTuple):
    """Counts by period, which is one batch or a few in a row.

    Attributes:
        hits: By period and solution.
        reads: All the reads of each period.
        with_hits: The batches that have any.
        entries: Each batch's different solutions among the hits, added up.
        commonest_other: The most reads on any feasible solution that was not asked for.
    """

    hits: Table
    reads: Counts
    with_hits: int
    entries: int
    commonest_other: int


class _Batch(NamedTuple):
    reads: int
    numbers: Counts
    costs: NDArray[Any]
    errors: NDArray[Any]
    counts: Counts


class Batches:
    """The counts of each batch, or each tilt, to be tabulated once the solutions are known."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._each: list[_Batch] = []
        self._totals: _Totals | None = None

    def __len__(self) -> int:
        return len(self._each)

    def add(self, batch: BatchSummary) -> None:
        numbers = number(batch.states, self._numbers)
        if batch.by_tilt is None:
            self._each.append(_Batch(batch.reads, numbers, batch.costs, batch.errors, batch.counts))
            return
        for reads, counts in zip(*batch.by_tilt, strict=True):
            own = np.flatnonzero(counts)
            self._each.append(
                _Batch(reads, numbers[own], batch.costs[own], batch.errors[own], counts[own])
            )

    def tabulate(self, solutions: Sequence[bytes], ceiling: float) -> Tabulation:
        """A run asks after every job, so the totals are kept while the question stays the same."""
        numbers, totals = [self._numbers.get(state, -1) for state in solutions], self._totals
        if totals is None or (totals.numbers, totals.ceiling) != (numbers, ceiling):
            totals = self._totals = _Totals(numbers, ceiling)
        return totals.tabulate(self._each)


class _Totals:
    """The reads and hits before each period begins. More batches only move those places on."""

    def __init__(self, numbers: list[int], ceiling: float) -> None:
        self.numbers, self.ceiling = numbers, ceiling
        self._columns = {state: column for column, state in enumerate(numbers)}
        self._hits: list[tuple[int, Counts, Counts]] = []
        self._others = Counter[int]()
        self._with_hits = self._entries = self._commonest_other = 0
        self._before: dict[int, Counts] = {0: np.zeros(len(numbers) + 1, dtype=np.int64)}

    def tabulate(self, batches: list[_Batch]) -> Tabulation:
        for batch in batches[len(self._hits) :]:
            self._add(batch)
        starts = period_starts(len(batches))
        for start in starts:
            nearest = max(known for known in self._before if known <= start)
            totals = self._before[start] = self._before[nearest].copy()
            for reads, columns, counts in self._hits[nearest:start]:
                np.add.at(totals, columns, counts)
                totals[-1] += reads
        self._before = {start: self._before[start] for start in starts}
        table = np.diff(list(self._before.values()), axis=0)
        return Tabulation(
            table[:, :-1], table[:, -1], self._with_hits, self._entries, self._commonest_other
        )

    def _add(self, batch: _Batch) -> None:
        found = map(self._columns.get, batch.numbers.tolist(), itertools.repeat(-1))
        columns = np.fromiter(found, dtype=np.int64)
        other = columns < 0
        hit = under(self.ceiling, batch.costs, batch.errors) & ~other & (batch.counts > 0)
        self._hits.append((batch.reads, columns[hit], batch.counts[hit]))
        self._with_hits += bool(hit.any())
        self._entries += int(hit.sum())
        for state, count in zip(
            batch.numbers[other].tolist(), batch.counts[other].tolist(), strict=True
        ):
            self._others[state] += count
            self._commonest_other = max(self._commonest_other, self._others[state])
