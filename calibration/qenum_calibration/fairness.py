"""Does a sampler draw the optima evenly?"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from qenum_calibration.quantities import (
    Bounds,
    Count,
    Share,
    Unbounded,
)

LEVEL = 0.05
"""The false-alarm rate of every check, and one minus the coverage of every interval."""

FAIR_BELOW = 2.0
"""A sampler is called fair only once p_max/p_min is known to lie below this."""

COUNTLESS = 10**200
"""More optima than this would overflow a double."""

_FEWEST_HITS, _HITS_UNDER_SCATTER, _MUCH_SCATTER = 1, 10, 2
_UNDECIDED_SHARE = 0.1
_HITS_PER_SQUARED_SPREAD, _SPREAD_MARGIN = 16, 1.2
"""The fit in ``hits_to_decide``."""

_DENSE_HITS_PER_OPTIMUM = 10
_ENOUGH_COINCIDENCES = 2000
"""Sparse counts are close to χ² too, once this many pairs of hits would share an optimum."""

_SIMULATED_CELLS, _FEWEST_TRIALS, _MOST_TRIALS = 10_000_000, 99, 9999
_TRIAL_CHUNKS = 10
_MOST_CELLS, _MOST_OPTIMA = 20_000, 2**62

Verdict = Literal["fair", "unfair", "inconclusive", "single"]


@dataclass(frozen=True)
class Findings:
    """How evenly the hits fell on the optima.

    Attributes:
        hits: Reads on the optima.
        chi2: Pearson's statistic against equal odds.
        dof: Its degrees of freedom: the number of optima less one.
        p_value: The chance of so uneven a result from a fair sampler.
        ratio: Largest count over smallest, which overstates p_max/p_min. Infinite if an optimum
            was never drawn.
        ratio_interval: Holds the true p_max/p_min with probability 95% or more.
        verdict: ``unfair`` (p < 0.05), ``fair`` (not rejected, and the interval ends below 2),
            ``inconclusive``, or ``single`` (one optimum, so nothing to compare).
        method: How ``p_value`` was found. For ``chi2`` alone it is ``exact``, ``monte-carlo`` or
            ``asymptotic``. With ``jobs`` it allows for batches that differ, and with ``leaning``
            it joins several tests. ``two-jobs`` are too few to show a bias. ``probabilities`` and
            ``none`` had nothing to test.
        pearson_p_value: That of ``chi2`` alone, with every read taken as independent.
        design_effect: How many hits count as one, where batches that differ were allowed for.
    """

    hits: Count
    chi2: Annotated[float, Bounds(ge=0, null=math.nan)]
    dof: Count
    p_value: Annotated[float, Bounds(ge=0, le=1, null=math.nan)]
    ratio: Unbounded
    ratio_interval: tuple[Unbounded, Unbounded]
    verdict: Verdict
    method: str
    pearson_p_value: Share | None = None
    design_effect: Annotated[float, Bounds(gt=0)] | None = None

    @property
    def inflation(self) -> float:
        """The design effect, or 1 where none was allowed for."""
        return self.design_effect or 1.0

    @property
    def shows_odds(self) -> bool:
        """Whether the counts say enough of each optimum's odds to work with."""
        on_each = self.hits / self.inflation / (self.dof + 1)
        return on_each >= (_HITS_UNDER_SCATTER if self.inflation > _MUCH_SCATTER else _FEWEST_HITS)


def measure(counts: ArrayLike) -> Findings:
    """Test the reads on each optimum against equal odds."""
    counts = np.asarray(counts, dtype=np.int64)
    hits, dof = int(counts.sum()), max(len(counts) - 1, 0)
    if hits == 0:
        return Findings(0, 0.0, dof, 1.0, math.inf, (1.0, math.inf), "inconclusive", "none")
    if dof == 0:
        return Findings(hits, 0.0, 0, 1.0, 1.0, (1.0, 1.0), "single", "none")

    expected = hits / len(counts)
    chi2 = float(np.square(counts - expected).sum() / expected)
    p, method = _p_value(counts, chi2)
    ratio, interval = count_ratio(counts), ratio_interval(counts)
    return Findings(hits, chi2, dof, p, ratio, interval, verdict_of(p, interval), method, p)


def measure_among(counts: NDArray[np.int64], optima: int) -> Findings:
    """As ``measure``, where the other optima, which may be very many, have no reads."""
    hits = int(counts.sum())
    if optima <= max(_MOST_CELLS, hits):
        return measure(np.pad(counts, (0, optima - len(counts))))
    # With fewer optima repeats are likelier, so the cap can only raise the p-value.
    optima, squares = min(optima, _MOST_OPTIMA), int(np.square(counts).sum())
    if not hits:
        return dataclasses.replace(measure([]), dof=optima - 1)
    chi2 = optima * squares / hits - hits
    if hits**2 >= 2 * _ENOUGH_COINCIDENCES * optima:
        p, method = float(special.chdtrc(optima - 1, chi2)), "asymptotic"
    else:
        p, method = _chance_of_repeats(squares, hits, optima), "monte-carlo"
    interval = interval_among(counts, optima)
    return Findings(
        hits, chi2, optima - 1, p, math.inf, interval, verdict_of(p, interval), method, p
    )


def verdict_of(p_value: float, interval: tuple[float, float]) -> Verdict:
    return "unfair" if p_value < LEVEL else "fair" if interval[1] < FAIR_BELOW else "inconclusive"


def count_ratio(counts: NDArray[np.int64]) -> float:
    """The measured p_max/p_min."""
    least = int(counts.min()) if len(counts) else 0
    return int(counts.max()) / least if least else math.inf


def ratio_interval(counts: NDArray[Any], level: float = LEVEL) -> tuple[float, float]:
    return interval_among(counts, len(counts), level)


def interval_among(counts: NDArray[Any], optima: int, level: float = LEVEL) -> tuple[float, float]:
    """Bound p_max/p_min, allowing for the extremes having been picked from the data.

    Given their sum, two counts are binomial, so each pair has an exact interval for its odds.
    The lower end must hold for all pairs at once, and shares its error among them. The upper end
    need hold only for the pair that is truly extreme, and the widest pair covers that one.
    """
    most, least = float(counts.max()), float(counts.min()) if len(counts) == optima else 0
    optima = min(optima, _MOST_OPTIMA)
    low = share_interval(most, most + least, level / (optima * (optima - 1)))[0]
    high = share_interval(least, most + least, level)[0] if least >= 1 else 0
    return max(1.0, low / (1 - low)), (1 - high) / high if high else math.inf


def share_interval(successes: float, trials: float, level: float = LEVEL) -> tuple[float, float]:
    """The Clopper-Pearson interval for a binomial share."""
    failures = trials - successes
    low = special.betaincinv(successes, failures + 1, level / 2) if successes else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - level / 2) if failures else 1.0
    return float(low), float(high)


def fair_band(hits: int, optima: int, design_effect: float = 1) -> tuple[float, float]:
    """The range within which a fair sampler keeps every count, 19 times in 20."""
    if optima == 1:
        return hits, hits
    tail, trials = LEVEL / (2 * optima if optima > 2 else 2), hits / design_effect
    ends = np.ceil(special.bdtrik([tail, 1 - tail], trials, 1 / optima))
    low, high = np.minimum(design_effect * np.where(np.isnan(ends), [0, trials], ends), hits)
    return float(low), float(high)


def at_most(successes: int, trials: int, share: float) -> float:
    """The binomial chance of this many successes or fewer."""
    if successes >= trials:
        return 1.0
    if successes < 0:
        return 0.0
    return float(special.betaincc(successes + 1, trials - successes, share))


def at_least(successes: int, trials: int, share: float) -> float:
    """The binomial chance of this many successes or more."""
    if successes <= 0:
        return 1.0
    return float(special.betainc(successes, trials - successes + 1, share))


def hits_to_decide(optima: int) -> int:
    """Hits after which about nine audits in ten are no longer inconclusive.

    The slowest sampler to judge has p_max/p_min near 1.4: too uneven to be bounded below 2
    quickly, too even to be rejected quickly. With many optima χ² dilutes one outlier, and the
    bound has to do the work alone.
    """
    spread = -float(special.ndtri(_UNDECIDED_SHARE / optima))
    return math.ceil(optima * _HITS_PER_SQUARED_SPREAD * (spread + _SPREAD_MARGIN) ** 2)


def _p_value(counts: NDArray[np.int64], chi2: float) -> tuple[float, str]:
    hits, optima = int(counts.sum()), len(counts)
    if optima == 2:
        return min(1.0, 2 * at_most(int(counts.min()), hits, 0.5)), "exact"
    if hits >= _DENSE_HITS_PER_OPTIMUM * optima or hits**2 >= 2 * _ENOUGH_COINCIDENCES * optima:
        return float(special.chdtrc(optima - 1, chi2)), "asymptotic"

    trials = int(np.clip(_SIMULATED_CELLS // optima, _FEWEST_TRIALS, _MOST_TRIALS))
    rng = np.random.default_rng(0)
    odds = np.full(optima, 1 / optima)
    observed = int(np.square(counts).sum())  # Orders tables as χ² does, with no rounding.
    as_extreme = sum(
        int((np.square(rng.multinomial(hits, odds, size=len(chunk))).sum(axis=1) >= observed).sum())
        for chunk in np.array_split(np.arange(trials), _TRIAL_CHUNKS)
    )
    return (as_extreme + 1) / (trials + 1), "monte-carlo"


def _chance_of_repeats(squares: int, hits: int, optima: int) -> float:
    """That even odds give counts whose squares sum to this or more."""
    if squares == hits:
        return 1.0
    rng = np.random.default_rng(0)
    trials = int(np.clip(_SIMULATED_CELLS // 10 // hits, _FEWEST_TRIALS, _MOST_TRIALS // 10))
    tables = (np.unique(rng.integers(optima, size=hits), return_counts=True) for _ in range(trials))
    return (sum(int(np.square(counts).sum()) >= squares for _, counts in tables) + 1) / (trials + 1)
