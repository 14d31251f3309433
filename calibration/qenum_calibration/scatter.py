"""Fairness with the job as the unit.

A job's reads share a gauge and a moment, so they say less than as many independent reads would.
A table has a row for each job, and its hits on each optimum. docs/audits.md has the method.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qenum_calibration import fairness
from qenum_calibration.batches import Table
from qenum_calibration.fairness import LEVEL, Findings

_ROTATIONS = 9999
_ROUNDING = 1e-9
_SAME_WAY = 0.5
"""How often two jobs of a fair sampler lean the same way, and so the least p that two can give."""


class Scatter(NamedTuple):
    """How much the rows of a table differ.

    Attributes:
        design_effect: How many times more their totals vary than independent reads would.
        p_value: The chance of rows so different from independent reads.
    """

    design_effect: float = 1.0
    p_value: float = 1.0

    @classmethod
    def of(cls, table: Table) -> "Scatter":
        table = table[table.any(axis=1)][:, table.any(axis=0)]
        if min(table.shape) < 2:
            return cls()
        hits, total, rows = table.sum(axis=1).astype(float), float(table.sum()), len(table)
        odds = table.sum(axis=0) / total
        variance = odds @ (1 - odds)
        squares = np.square(table - np.outer(hits, odds)).sum(axis=1)
        excess = (squares / hits).sum() / (variance * total / (total - 1)) / (rows - 1)
        # Satterthwaite's degrees of freedom, which are fewer where a few optima have most hits.
        dof = (rows - 1) * variance**2 / (np.square(odds) @ (1 - 2 * odds + odds @ odds))
        return cls(float(design_effect(excess, hits)), float(special.chdtrc(dof, dof * excess)))

    @property
    def is_proved(self) -> bool:
        return self.p_value < LEVEL


def measure(table: Table, reads: NDArray[np.int64], optima: int, *, jobs: bool) -> Findings:
    """Test the hits against equal odds. Optima beyond the table's columns have none.

    Real ``jobs`` are allowed for as soon as they differ by more than chance does on average, since
    scatter that is too slight to prove still raises false alarms. Other batches must prove it.
    """
    table, reads = table[table.any(axis=1)][:, table.any(axis=0)], reads[table.any(axis=1)]
    counts, scatter = table.sum(axis=0), Scatter.of(table)
    pearson = fairness.measure_among(counts, optima)
    are_two = len(table) == 2  # These may agree by chance, however much jobs differ.
    is_suspect = jobs and (are_two or scatter.design_effect > 1 + _ROUNDING)
    if optima < 2 or not (is_suspect or scatter.is_proved):
        return pearson

    p_value = max(
        pearson.p_value, _SAME_WAY if are_two else _rotation_p_value(table, reads, optima)
    )
    extremes = Scatter.of(table[:, [counts.argmax(), counts.argmin()]])
    effect = max(scatter.design_effect, extremes.design_effect, 1)
    low, high = fairness.interval_among(counts / (effect * price_of_few(table.sum(axis=1))), optima)
    interval = 1.0 if are_two else low, high
    return dataclasses.replace(
        pearson,
        p_value=p_value,
        ratio_interval=interval,
        verdict=fairness.verdict_of(p_value, interval),
        method="two-jobs" if are_two else "jobs",
        design_effect=max(scatter.design_effect, 1),
    )


def design_effect(excess: Any, hits: NDArray[Any]) -> Any:
    """From the excess variance of a typical job. The totals follow the larger jobs."""
    large = np.square(hits.astype(float)).sum() / hits.sum()
    typical = (hits.sum() - large) / (len(hits) - 1)
    return 1 + (excess - 1) * max((large - 1) / max(typical - 1, 1), 1)


def freedom(hits: NDArray[np.int64]) -> float:
    """The degrees of freedom in a variance taken from jobs of these sizes, by Kish's count."""
    shares = hits / hits.sum()
    return max(float(1 / (shares @ shares)) - 1, 1)


def price_of_few(hits: NDArray[np.int64]) -> float:
    """Korn and Graubard's allowance for a design effect that is itself only estimated."""
    return float((special.stdtrit(freedom(hits), LEVEL / 2) / special.ndtri(LEVEL / 2)) ** 2)


def _rotation_p_value(table: Table, reads: NDArray[np.int64], optima: int) -> float:
    """How often a random mix of the jobs' departures from even odds is as large as their mean.

    If the sampler is fair over all jobs, each departure points its own way and the mean is a mix
    like any other. For two optima this is Student's t-test on the jobs.
    """
    weighted = table / np.maximum(reads, np.median(reads))[:, None]  # No job outvotes the rest.
    hits = weighted.sum(axis=1)
    products = weighted @ weighted.T - np.outer(hits, hits) * (1 / optima)
    mixes = np.square(np.random.default_rng(0).standard_normal((_ROTATIONS, len(table))))
    sizes = mixes @ np.linalg.eigvalsh(products) / mixes.sum(axis=1)
    return (int((sizes >= products.sum() / len(table)).sum()) + 1) / (_ROTATIONS + 1)
