"""The challenge that a recombined list must pass before it is called complete."""

import time

import numpy as np
from numpy.typing import NDArray

from qenum._recombination.search import SpanSearch
from qenum._records.result import Challenge
from qenum._summary import BatchSummary


class Challenger:
    """Takes in the reads of challenges, and restarts the rule when they find something new."""

    def __init__(self, search: SpanSearch) -> None:
        self._search = search
        self._fields = self._reads = self._finds = self._withstood = 0
        self._challenged: NDArray[np.bool_] | None = None
        self._next: tuple[int, int] | None = None
        """The wave and place of the batch that goes on from the last, against the same list."""

    @property
    def withstood(self) -> int:
        """The fields that have found nothing, against the list as it now stands."""
        return self._withstood if self._is_unchanged() else 0

    def record(self, *, is_due: bool) -> Challenge:
        """It can pass only once it ``is_due``, since until then the list is still changing."""
        search = self._search
        passed = is_due and (
            search.has_searched_all or self.withstood >= len(search.shared().plans)
        )
        return Challenge(self._fields, self._reads, self._finds, passed)

    def add(self, batch: BatchSummary, work: float, until: float) -> bool:
        """Whether the batch has changed the list. Each of its fields may take ``work``."""
        search, differences, fields = self._search, self._search.differences, batch.each_tilt()
        self._withstood, self._challenged = self.withstood, self._taken()
        self._fields, self._reads = self._fields + len(fields), self._reads + batch.reads
        restarts = differences.restarts
        search.add(batch)
        for reads in fields if work else ():
            search.try_challenge(reads, work, until)
        is_current = not batch.place or (batch.wave, batch.place) == self._next
        self._next = None
        if is_current and time.monotonic() <= until:  # Else some reads have not been searched.
            self._withstood += len(fields)
        is_better = differences.restarts > restarts
        if self._is_unchanged() and not is_better:
            self._next = (batch.wave, batch.place + 1) if is_current else None
            return False
        if not is_better:
            differences.counted &= (self._taken() == self._challenged).all(axis=0)
        self._finds, self._challenged = self._finds + 1, None
        search.count_afresh()
        return True

    def _taken(self) -> NDArray[np.bool_]:
        variety = self._search.differences.variety
        return np.zeros((2, 0), dtype=bool) if variety is None else variety.taken

    def _is_unchanged(self) -> bool:
        return self._challenged is not None and np.array_equal(self._challenged, self._taken())
