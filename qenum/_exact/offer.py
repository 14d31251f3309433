"""How a search hands over its candidates."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qenum._problems.quadratic import Rows

Offer = Callable[[Rows], float | None]
"""Takes candidates, and returns the cost above which to look no more, or None to give up."""


def bits_of(states: NDArray[np.integer], width: int) -> Rows:
    """Integers as rows, with bit i in column i."""
    octets = states.astype("<u8").view(np.uint8).reshape(len(states), 8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little")
