"""Plots of counts, drawn on the caller's axes."""

from qenum_calibration.plots.averages import correlations, means, means_on_board
from qenum_calibration.plots.several import (
    counts_of_several,
    hit_rates,
    ratios,
    ratios_along,
    shares,
    shares_along,
)
from qenum_calibration.plots.single import (
    MOST_BARS,
    MOST_NUMBERED,
    batches,
    counts,
    distances,
    leans,
    levels,
    progress,
)
from qenum_calibration.plots.states import boards, grid

__all__ = [
    "MOST_BARS",
    "MOST_NUMBERED",
    "batches",
    "boards",
    "correlations",
    "counts",
    "counts_of_several",
    "distances",
    "grid",
    "hit_rates",
    "leans",
    "levels",
    "means",
    "means_on_board",
    "progress",
    "ratios",
    "ratios_along",
    "shares",
    "shares_along",
]
