"""Which costs make the list."""

import math
from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.integers import Integers
from qenum._arithmetic.numbers import Exact


class Cutoff(NamedTuple):
    """A list holds the ``places`` best solutions, and all within ``margin`` of the last of them."""

    margin: Exact = 0
    places: int = 1

    def ceiling(self, tops: Collection[Exact]) -> float:
        """What no listed cost exceeds, given some solutions' costs with their slacks added.

        More solutions can only lower it, so the list does not depend on their order of arrival.
        """
        if len(tops) < self.places:
            return math.inf
        return cast(float, sorted(tops)[self.places - 1] + self.margin)


def under(ceiling: float, costs: Integers, slacks: Integers) -> NDArray[np.bool_]:
    """Which costs may truly lie at or below a ceiling."""
    return np.asarray(costs - slacks <= ceiling)
