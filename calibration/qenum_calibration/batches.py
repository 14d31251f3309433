"""Do batches differ by more than chance, and if so, does their order matter?

A table has a row for each batch, in the order drawn, and a column for each kind of read.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Table = NDArray[np.int64]

MOST_PERIODS = 20
"""More batches than this are taken a few in a row, which leaves the rows independent."""

FEWEST_FOR_A_TREND = 8
"""With fewer, even a clean step halfway through is too likely an order to stand out."""

_SMALLEST_CELL = 5
_RARE_READS_PER_PERIOD = 4 * _SMALLEST_CELL
_SHUFFLES = 1999


class Comparison(NamedTuple):
    """Pearson's test that all rows have the same odds.

    Attributes:
        residuals: By period and pooled column, in standard deviations.
        sizes: The reads of each period.
    """

    chi2: float
    dof: int
    p_value: float
    residuals: NDArray[np.float64]
    sizes: NDArray[np.int64]

    @property
    def periods(self) -> int:
        return len(self.residuals)


def period_starts(batches: int) -> list[int]:
    """The first batch of each period, and then the number of batches."""
    periods = min(batches, MOST_PERIODS)
    return [0, *(-(-period * batches // periods) for period in range(1, periods + 1))]


def compare(table: Table) -> Comparison | None:
    """Test whether the batches differ. None if too few reads differ from the rest."""
    table = table[table.sum(axis=1) > 0]
    if len(table) < 2 or min((pooled := _pooled(table)).shape) < 2:
        return None
    expected = np.outer(pooled.sum(axis=1), pooled.sum(axis=0) / pooled.sum())
    residuals = (pooled - expected) / np.sqrt(expected)
    chi2, dof = float(np.square(residuals).sum()), (len(pooled) - 1) * (pooled.shape[1] - 1)
    return Comparison(chi2, dof, float(special.chdtrc(dof, chi2)), residuals, pooled.sum(axis=1))


def trend_p_value(comparison: Comparison) -> float:
    """The chance that a shuffle of the periods would put such like ones so close in time."""
    likeness, times = comparison.residuals @ comparison.residuals.T, np.arange(comparison.periods)
    shuffles = np.random.default_rng(0).permuted(np.tile(times, (_SHUFFLES, 1)), axis=1)
    orders = np.vstack([times, shuffles])
    spread = (abs(orders[:, :, None] - orders[:, None, :]) * likeness).sum(axis=(1, 2))
    return float(((spread < spread[0]) | np.isclose(spread, spread[0])).mean())


def neighbours_p_value(comparison: Comparison) -> float:
    """Do even periods that follow each other differ? One jump spoils only one way to pair them."""
    sizes, columns = comparison.sizes, comparison.residuals.shape[1]
    steps = np.diff(comparison.residuals / np.sqrt(sizes)[:, None], axis=0)
    chi2 = np.square(steps).sum(axis=1) / (1 / sizes[:-1] + 1 / sizes[1:])
    pairings = chi2[0::2], chi2[1::2]
    return max(float(special.chdtrc(len(each) * (columns - 1), each.sum())) for each in pairings)


def _pooled(table: Table) -> Table:
    """Merge neighbouring rows and columns until χ² applies. Only the margins decide how."""
    total = int(table.sum())
    rare = total - int(table.sum(axis=0).max())
    periods = int(np.clip(rare // _RARE_READS_PER_PERIOD, 2, MOST_PERIODS))
    table = _merged(table, total / (2 * periods))
    return _merged(table.T, _SMALLEST_CELL * total / table.sum(axis=1).min()).T


def _merged(table: Table, least: float) -> Table:
    starts, held = [0], 0
    for position, size in enumerate(table.sum(axis=1).tolist(), start=1):
        held += size
        if held >= least:
            starts.append(position)
            held = 0
    return np.add.reduceat(table, starts[:-1] or [0], axis=0)
