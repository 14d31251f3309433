"""The progress bar."""

import math
import sys

from tqdm import tqdm


class Progress:
    """Shown on a terminal or in a notebook, unless ``show`` decides."""

    def __init__(self, show: bool | None) -> None:
        in_notebook = "ipykernel" in sys.modules
        self._bar = tqdm(
            disable=not (in_notebook or sys.stderr.isatty() if show is None else show),
            file=sys.stdout if in_notebook else sys.stderr,
            bar_format="{desc} |{bar}| {elapsed}",
            desc="preparing",
            total=1,
            delay=0 if show else 1,
            miniters=0,
            leave=False,
            dynamic_ncols=True,
        )

    def show(self, text: str, done: float, needed: float) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.n = 0 if math.isinf(needed) else min(done / needed, 1)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()
