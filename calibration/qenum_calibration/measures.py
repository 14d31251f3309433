"""The figures by which papers on fair sampling compare samplers."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qenum_calibration import scatter
from qenum_calibration.batches import Table
from qenum_calibration.fairness import COUNTLESS, LEVEL, Findings
from qenum_calibration.forecast import likely_odds
from qenum_calibration.quantities import Share, Size

_SPLIT_CELLS, _MOST_SPLITS = 2_000_000, 200
_MOMENTS = 400
_DEVIATIONS = -float(special.ndtri(LEVEL / 2))


@dataclass(frozen=True)
class Measures:
    """Each is None where the reads cannot say.

    Attributes:
        entropy: Of the odds among the optima, in bits, with its sampling bias removed.
        max_entropy: That of even odds.
        total_variation: The share of hits that would have to move to make the odds even, with its
            sampling bias removed.
        reads_to_reject: For an unfair sampler, the independent reads with which χ² would show
            that half the time.
        reads_to_see_all: The mean number of reads until every optimum has been drawn.
        fair_reads_to_see_all: The same for a fair sampler with this hit rate. None does better.
        entropy_interval: Holds the true entropy about 95% of the time, or more.
        total_variation_interval: Likewise.
    """

    entropy: Size | None
    max_entropy: Size
    total_variation: Share | None = None
    reads_to_reject: Size | None = None
    reads_to_see_all: Size | None = None
    fair_reads_to_see_all: Size | None = None
    entropy_interval: tuple[Size, Size] | None = None
    total_variation_interval: tuple[Share, Share] | None = None


def of_hits(table: Table, reads: int, optima: int, findings: Findings) -> Measures:
    """The measures of fairness.

    ``table`` has each period's hits on each optimum, or on those that were seen.
    """
    counts, hits, most = table.sum(axis=0), findings.hits, math.log2(optima)
    if not hits or optima > COUNTLESS:
        return Measures(None, most)
    reads_per_hit = reads / hits
    if_fair = reads_per_hit * _fair_hits_to_see_all(optima)
    if not findings.shows_odds or len(counts) < optima:
        return Measures(None, most, fair_reads_to_see_all=if_fair)
    effect, is_unfair = findings.inflation, findings.verdict == "unfair"
    from_scatter = (effect - 1) * (np.count_nonzero(counts) - 1) / (2 * hits * math.log(2))
    odds = likely_odds(counts, findings) if is_unfair else np.ones(optima)
    entropy = float(np.clip(_entropy(counts) + from_scatter, 0, most))
    variation = _total_variation(table, by_period=effect > 1)
    entropies = _entropy_interval(entropy, table, findings)
    variations = _variation_interval(variation, table, findings)
    if are_two := findings.method == "two-jobs":  # They cannot rule out even odds.
        entropies, variations = (entropies[0], most), (0.0, variations[1])
    can_tell = counts.all() and not are_two
    return Measures(
        entropy=entropy,
        max_entropy=most,
        total_variation=variation,
        reads_to_reject=_reads_to_reject(findings, reads) if is_unfair else None,
        reads_to_see_all=reads_per_hit * _hits_to_see_all(odds) if can_tell else None,
        fair_reads_to_see_all=if_fair,
        entropy_interval=entropies,
        total_variation_interval=variations,
    )


def of_probabilities(probabilities: NDArray[np.float64], optima: int) -> Measures:
    """Of the optima that are listed. The others have none."""
    if not (hit_rate := float(probabilities.sum())) or optima > COUNTLESS:
        return Measures(None, math.log2(optima))
    odds, has_all = probabilities / hit_rate, np.count_nonzero(probabilities) == optima
    return Measures(
        entropy=float(special.entr(odds).sum()) / math.log(2),
        max_entropy=math.log2(optima),
        total_variation=float(np.maximum(odds - 1 / optima, 0).sum()),
        reads_to_see_all=_hits_to_see_all(odds) / hit_rate if has_all else None,
        fair_reads_to_see_all=_fair_hits_to_see_all(optima) / hit_rate,
    )


def _entropy(counts: NDArray[np.int64]) -> float:
    """Grassberger's estimate, which has little bias from about one hit on each optimum."""
    counts = counts[counts > 0]
    halves = special.digamma((counts + 1) / 2) - special.digamma(counts / 2)
    logs = special.digamma(counts) + np.where(counts % 2, -0.5, 0.5) * halves
    return (math.log(counts.sum()) - float(counts @ logs) / int(counts.sum())) / math.log(2)


def _total_variation(table: Table, *, by_period: bool) -> float:
    """Half of the hits pick the favoured optima, and the other half measure their excess.

    Chance in one half is then no excess in the other, so a fair sampler has 0 on average.
    """
    rng, table = np.random.default_rng(0), table[table.any(axis=1)]
    counts, excesses = table.sum(axis=0), []
    for _ in range(int(np.clip(_SPLIT_CELLS // len(counts), 1, _MOST_SPLITS))):
        if by_period:
            half = table[rng.permutation(len(table))[: len(table) // 2]].sum(axis=0)
        else:
            half = rng.binomial(counts, 0.5)
        for picking, measuring in ((half, counts - half), (counts - half, half)):
            if measuring.any():
                favoured = picking > picking.mean()
                excesses.append(measuring[favoured].sum() / measuring.sum() - favoured.mean())
    return max(float(np.mean(excesses)), 0.0)


def _entropy_interval(entropy: float, table: Table, findings: Findings) -> tuple[float, float]:
    """By the delta method, to second order since the first vanishes at even odds."""
    counts = table.sum(axis=0)
    odds, surprises = counts / findings.hits, -np.log(np.maximum(counts, 1) / findings.hits)
    hits = _effective_hits(table, surprises, findings)
    variance = odds @ np.square(surprises - odds @ surprises) / hits + findings.dof / (2 * hits**2)
    margin = _DEVIATIONS * math.sqrt(variance)
    few_more = _DEVIATIONS**2 / (2 * hits)  # As in Wilson's interval, for counts that are small.
    unseen = int((counts == 0).sum()) / (2 * findings.hits)  # Bounds the estimate's shortfall.
    below, above = margin + few_more, margin + few_more * float(np.ptp(surprises)) + unseen
    most = math.log2(len(counts))
    return max(entropy - below / math.log(2), 0.0), min(entropy + above / math.log(2), most)


def _variation_interval(variation: float, table: Table, findings: Findings) -> tuple[float, float]:
    """The estimate errs low and the counts' own distance errs high, so each gives one end.

    Both are shares of hits, whose variance is at most a quarter for each. The estimate has half.
    """
    counts = table.sum(axis=0)
    hits = _effective_hits(table, (counts > counts.mean()).astype(float), findings)
    as_counted = float(np.maximum(counts / findings.hits - 1 / len(counts), 0).sum())
    high = max(as_counted, variation) + _DEVIATIONS / math.sqrt(4 * hits)
    most = max(1 - 1 / len(counts), variation)
    return max(variation - _DEVIATIONS / math.sqrt(2 * hits), 0.0), min(high, most)


def _effective_hits(table: Table, scores: NDArray[np.float64], findings: Findings) -> float:
    """The independent hits that would say as much about the mean of these scores of the optima."""
    if findings.design_effect is None:
        return findings.hits
    table = table[table.any(axis=1)]
    hits, odds = table.sum(axis=1), table.sum(axis=0) / findings.hits
    centred = scores - odds @ scores
    between = (np.square(table @ centred) / hits).sum() / (len(hits) - 1)
    excess = between / within if (within := odds @ np.square(centred)) > 0 else 1
    effect = max(findings.inflation, float(scatter.design_effect(excess, hits)))
    return findings.hits / effect / scatter.price_of_few(hits)


def _reads_to_reject(findings: Findings, reads: int) -> float | None:
    """Beyond what chance adds, χ² grows in proportion to the reads."""
    excess = findings.chi2 - findings.dof * findings.inflation
    needed = special.chndtrinc(special.chdtri(findings.dof, LEVEL), findings.dof, 0.5)
    return float(reads * needed / excess) if excess > 0 else None


def _hits_to_see_all(weights: NDArray[np.float64]) -> float:
    """The coupon collector's mean, as the integral of the chance that some optimum is unseen."""
    odds, optima = np.unique(weights / weights.sum(), return_counts=True)
    times = np.geomspace(1e-3, (math.log(len(weights)) + 25) / odds[0], _MOMENTS)
    unseen = [-np.expm1(optima @ np.log(-np.expm1(-odds * time))) for time in times]
    return float(times[0] + np.trapezoid(times * unseen, np.log(times)))


def _fair_hits_to_see_all(optima: int) -> float:
    return optima * float(special.digamma(optima + 1.0) + np.euler_gamma)
