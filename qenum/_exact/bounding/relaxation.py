"""A model as a matrix of integers, and the exact bound that any multipliers of its rows give."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qenum._compiled import in_place
from qenum._exact.linear import LinearModel
from qenum._exact.propagation import Numbers
from qenum._presolve.rows import pairs_of

_ROOM = 2.0**60
"""No sum of scaled terms comes to more than a few times this, so none overflows."""


class Relaxation(NamedTuple):
    """The least ``offset + costs @ x`` with ``low <= A @ x <= high``. A is stored by columns.

    Attributes:
        totals: For each row, the sum of its weights' sizes; and last, that of the costs.
    """

    starts: Numbers
    rows: Numbers
    weights: Numbers
    low: Numbers
    high: Numbers
    costs: Numbers
    offset: int
    totals: NDArray[np.float64]

    @classmethod
    def of(cls, model: LinearModel) -> "Relaxation":
        ranges = list(pairs_of(model.rows))
        sums = [*(row.weights for row, _ in ranges), model.costs]
        owners = np.repeat(np.arange(len(sums)), [len(each) for each in sums])
        literals = np.array([literal for each in sums for literal in each], dtype=np.int64)
        weights = np.array([weight for each in sums for weight in each.values()], dtype=np.int64)
        signed, shape = weights * (1 - 2 * (literals & 1)), (len(sums), model.size)
        matrix = sparse.csr_array((signed, (owners, literals >> 1)), shape=shape)
        offsets = np.zeros(len(sums), dtype=np.int64)
        np.add.at(offsets, owners, weights * (literals & 1))
        limits = [(row.total - twin.most if twin else 0, row.most) for row, twin in ranges]
        low, high = np.array(limits, dtype=np.int64).reshape(-1, 2).T - offsets[:-1]
        totals = np.array([sum(each.values()) + 1.0 for each in sums])
        costs, offset = matrix[-1:].toarray()[0], int(offsets[-1])
        return cls(*_by_columns(matrix[:-1]), low.copy(), high.copy(), costs, offset, totals)

    @property
    def matrix(self) -> sparse.csr_array:
        shape = len(self.low), len(self.costs)
        return sparse.csc_array((self.weights, self.rows, self.starts), shape=shape).tocsr()

    def only(self, taken: NDArray[np.bool_]) -> "Relaxation":
        """With just these rows."""
        columns, totals = _by_columns(self.matrix[taken]), self.totals[np.append(taken, True)]
        return Relaxation(
            *columns, self.low[taken], self.high[taken], self.costs, self.offset, totals
        )


def _by_columns(matrix: sparse.csr_array) -> tuple[Numbers, Numbers, Numbers]:
    columns = matrix.tocsc()
    return columns.indptr.astype(np.int64), columns.indices.astype(np.int64), columns.data


@in_place
def room_under(
    relaxation: Relaxation,
    truth: Numbers,
    multipliers: NDArray[np.float64],
    limit: int,
    with_costs: bool,
    reduced: Numbers,
) -> int:
    """How far the bound lies under the limit, in some small unit. If negative, no state is left.

    A state that sets a column against the sign of its ``reduced`` cost uses that much of the room.
    After those costs, that array has space for the multipliers as integers. Without costs, the
    multipliers can only show that the rows contradict each other.
    """
    starts, rows, weights, low, high, costs, offset, totals = relaxation
    size = totals[-1] * with_costs + 1
    for row in range(len(low)):
        size += abs(multipliers[row]) * totals[row]
    scale = int(_ROOM / size) if size < _ROOM else 0  # Nor does NaN pass that test.
    cost_scale, whole = scale * with_costs, reduced[len(costs) :]
    room = cost_scale * (limit - offset)
    for row in range(len(low)):
        whole[row] = int(multipliers[row] * scale) if scale else 0
        room -= whole[row] * (low[row] if whole[row] > 0 else high[row])
    for column in range(len(costs)):
        if truth[2 * column] >= 0:
            left = cost_scale * costs[column]
            for at in range(starts[column], starts[column + 1]):
                left -= whole[rows[at]] * weights[at]
            reduced[column] = left
            room -= left if truth[2 * column] else min(left, 0)
    return int(room)
