"""Share work that releases the GIL among threads."""

import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numba


class Threads:
    """So many, or by default ``NUMBA_NUM_THREADS``. They start only when they are given work."""

    def __init__(self, count: int | None) -> None:
        self.count: int = count or numba.config.NUMBA_NUM_THREADS
        self._pool = ThreadPoolExecutor(self.count)

    def share(
        self, work: Callable[[int, int], None], items: int, pieces: int | None = None
    ) -> None:
        """Call ``work(first, last)`` on pieces of ``range(items)``, by default one to a thread."""
        pieces = min(self.count if pieces is None else pieces, items)
        if self.count == 1 or pieces < 2:
            work(0, items)
            return
        bounds = itertools.pairwise(items * piece // pieces for piece in range(pieces + 1))
        for task in [self._pool.submit(work, first, last) for first, last in bounds]:
            task.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)
