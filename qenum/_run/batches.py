"""Each batch's counts, kept apart where batches may differ: jobs, recordings and audits."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._problems.states import number
from qenum._summary import BatchSummary
from qenum_calibration.batches import MOST_PERIODS, Table, period_of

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


class Batches:
    """The counts of each batch, or each tilt, to be tabulated once the solutions are known."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._each: list[tuple[int, Counts, NDArray[Any], NDArray[Any], Counts]] = []

    def __len__(self) -> int:
        return len(self._each)

    def add(self, batch: BatchSummary) -> None:
        numbers = number(batch.states, self._numbers)
        if batch.by_tilt is None:
            self._each.append((batch.reads, numbers, batch.costs, batch.errors, batch.counts))
            return
        for reads, counts in zip(*batch.by_tilt, strict=True):
            own = np.flatnonzero(counts)
            self._each.append(
                (reads, numbers[own], batch.costs[own], batch.errors[own], counts[own])
            )

    def tabulate(self, solutions: Sequence[bytes], ceiling: float) -> Tabulation:
        place = {state: column for column, state in enumerate(solutions)}
        columns = np.array([place.get(state, -1) for state in self._numbers], dtype=np.int64)
        hits = np.zeros((min(len(self), MOST_PERIODS), len(place)), dtype=np.int64)
        reads, others = np.zeros(len(hits), dtype=np.int64), np.zeros(len(columns), dtype=np.int64)
        with_hits = entries = 0
        for at, (size, numbers, costs, errors, counts) in enumerate(self._each):
            period, other = period_of(at, len(self)), columns[numbers] < 0
            hit = under(ceiling, costs, errors) & ~other & (counts > 0)
            np.add.at(hits[period], columns[numbers[hit]], counts[hit])
            np.add.at(others, numbers[other], counts[other])
            reads[period] += size
            with_hits, entries = with_hits + bool(hit.any()), entries + int(hit.sum())
        return Tabulation(hits, reads, with_hits, entries, int(others.max(initial=0)))
