"""Linear constraints as the kernels read them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Inequalities

_MARGIN = 1e-9
"""Above the drift of float sums. The true test comes later."""


class Columns(NamedTuple):
    """The constraints by variable, each scaled so that a typical flip changes it by 1."""

    starts: NDArray[np.uint64]
    rows: NDArray[np.uint32]
    weights: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]


def units_of(problem: Inequalities) -> NDArray[np.float64]:
    terms = np.diff(problem.matrix.indptr)
    return np.where(terms, abs(problem.matrix.astype(float)).sum(axis=1) / np.maximum(terms, 1), 1)


def columns_of(problem: Inequalities) -> Columns:
    columns, units = problem.matrix.astype(float).tocsc(), units_of(problem)
    return Columns(
        columns.indptr.astype(np.uint64),
        columns.indices.astype(np.uint32),
        columns.data / units[columns.indices],
        problem.low / units - _MARGIN,
        problem.high / units + _MARGIN,
    )
