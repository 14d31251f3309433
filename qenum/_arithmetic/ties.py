"""Which costs tie for best."""

import math

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.integers import Integers
from qenum._arithmetic.numbers import Exact


def ties(
    costs: Integers, slacks: Integers, margin: Exact, ceiling: float = math.inf
) -> tuple[NDArray[np.intp], float]:
    """The positions of the costs that tie for best, and the ceiling that they lie under.

    The *ceiling* is the lowest cost plus slack, plus the user's margin. It only ever falls, so
    what ties does not depend on the order of arrival.
    """
    if not len(costs):
        return np.zeros(0, dtype=np.intp), ceiling
    ceiling = min(ceiling, (costs + slacks).min(keepdims=True).tolist()[0] + margin)
    return np.flatnonzero(under(ceiling, costs, slacks)), ceiling


def under(ceiling: float, costs: Integers, slacks: Integers) -> NDArray[np.bool_]:
    """Which costs may truly lie at or below a ceiling."""
    return np.asarray(costs - slacks <= ceiling)
