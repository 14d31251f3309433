"""The progress bar."""

import contextlib
import functools
import math
import sys
import threading
import time
from collections.abc import Iterator

from tqdm import tqdm

from qenum._interrupts import around_numba, compiling_whole

_TICK_SECONDS = 0.25
_BRIEF_SECONDS = 0.3
"""A task that is over sooner is not named, or the line would flicker."""


class Progress:
    """A bar that is shown on a terminal or in a notebook, unless ``show`` decides.

    A thread keeps it moving while the run waits for a job, a solver or the compiler.
    """

    def __init__(self, show: bool | None) -> None:
        in_notebook = _is_in_notebook()
        self._bar = tqdm(
            disable=not (in_notebook or sys.stderr.isatty() if show is None else show),
            file=sys.stdout if in_notebook else sys.stderr,
            bar_format="{desc} |{bar}| {elapsed}{postfix}",
            desc="preparing",
            total=1,
            delay=0 if show else 1,
            miniters=0,
            leave=False,
            dynamic_ncols=True,
        )
        self._tasks: list[tuple[str, float]] = []
        self._text = self._left = self._jobs = ""
        self._drawing = threading.Lock()
        self._running = contextlib.ExitStack()
        self._running.callback(self._bar.close)
        self._running.enter_context(compiling_whole())
        if not self._bar.disable:
            compiling = functools.partial(self.busy, "compiling, for this once", -math.inf)
            self._running.enter_context(around_numba("numba:compile", compiling))
            self._running.enter_context(self._ticking())

    def show(self, text: str, done: float = 0, needed: float = math.inf, left: str = "") -> None:
        """Move the bar. ``left`` is the time that is left, in words."""
        self._bar.set_description_str(text, refresh=False)
        self._bar.n = 0 if math.isinf(needed) else min(done / needed, 1)
        self._text, self._left = text, left and f"about {left} left"
        self._draw()

    def show_jobs(self, queued: int, running: int, done: int) -> None:
        self._jobs = f"jobs: {queued:,} queued, {running:,} running, {done:,} done"
        self._bar.set_description_str(self._text or "sampling", refresh=False)
        self._draw()

    @contextlib.contextmanager
    def busy(self, task: str, since: float | None = None) -> Iterator[None]:
        """Name a task on the bar, once it has lasted a moment."""
        self._tasks.append((task, since or time.monotonic()))
        try:
            yield
        finally:
            self._tasks.pop()

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Clears the line for other output."""
        with self._drawing:
            self._bar.clear()
            yield

    def close(self) -> None:
        self._running.close()

    def _draw(self) -> None:
        long_ago = time.monotonic() - _BRIEF_SECONDS
        tasks = [task for task, since in list(self._tasks) if since < long_ago]
        with self._drawing:
            self._bar.set_postfix_str(
                tasks[-1] if tasks else self._jobs or self._left, refresh=False
            )
            self._bar.update(0)

    @contextlib.contextmanager
    def _ticking(self) -> Iterator[None]:
        over = threading.Event()

        def tick() -> None:
            while not over.wait(_TICK_SECONDS):
                self._draw()

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def _is_in_notebook() -> bool:
    """Whether a kernel runs this code. A program may import one without being in one."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
