"""Plots of counts, drawn on the caller's axes."""

from qenum_calibration.plots.several import hit_rates, ratios, ratios_along, shares, shares_along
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

__all__ = [
    "MOST_BARS",
    "MOST_NUMBERED",
    "batches",
    "counts",
    "distances",
    "hit_rates",
    "leans",
    "levels",
    "progress",
    "ratios",
    "ratios_along",
    "shares",
    "shares_along",
]
