"""Fairness where the optima are too many to count hits on each.

The hits are compared with uniform draws from all the optima, in four tests that make one verdict.
docs/audits.md has the method.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from qenum_calibration import distances, scatter, terms
from qenum_calibration.batches import Table
from qenum_calibration.distances import Rows
from qenum_calibration.fairness import LEVEL, Findings, verdict_of
from qenum_calibration.quantities import Count, Share
from qenum_calibration.terms import TESTS, Lean, Optima

_FEWEST_KEPT, _MOST_KEPT = 20, 500
_SIMULATED_AUDITS = 199
_MOST_COMPARED, _FEWEST_COMPARED, _BITS_COMPARED = 400, 40, 300_000
_SLIGHT_EFFECT = 1.1


@dataclass(frozen=True)
class Leaning:
    """How the hits differ from uniform draws of the optima.

    Attributes:
        p_values: For ``repeats``, ``variables`` and ``distances``, and ``couplings`` if any vary.
        tested: The variables and couplings that vary among the optima.
        real: Those of them that lean beyond chance.
        leans: The surest first: up to 500 that are real, or else the nearest 20.
        distances: Each number of variables in which two hits differ, with the share of pairs that
            do, and the share that a fair sampler would give.
    """

    p_values: dict[str, Share]
    tested: Count
    real: Count
    leans: list[Lean]
    distances: list[tuple[Count, Share, Share]]


class Measured(NamedTuple):
    """What the tests for leaning found.

    If periods plainly differ in some term, ``telling`` has their hits with it and without.
    """

    leaning: Leaning
    design_effect: float | None
    telling: Table | None


def measure(rows: Rows, table: Table, optima: Optima, repeats: Findings) -> Measured:
    """Test the hits for leaning.

    ``table`` has each period's hits on each of the ``rows``, which are optima.
    """
    rng, with_hits = np.random.default_rng(0), table.sum(axis=1) > 0
    table, hits = table[with_hits], table[with_hits].sum(axis=1)
    most = int(np.clip(_BITS_COMPARED // rows.shape[1], _FEWEST_COMPARED, _MOST_COMPARED))
    audits = [optima.draw(min(int(hits.sum()), most), rng) for _ in range(_SIMULATED_AUDITS)]

    kinds = (
        terms.of_variables(rows, table, optima),
        terms.of_couplings(rows, table, optima, np.concatenate(audits)),
    )
    variables, couplings = (terms.tested(each, hits) for each in kinds)
    is_scattered = terms.is_plain(variables.scatter) or terms.is_plain(couplings.scatter)
    may_be_scattered = np.median(variables.design_effects) > _SLIGHT_EFFECT
    by_period = bool(is_scattered or may_be_scattered or scatter.Scatter.of(table).is_proved)
    apart = distances.measure(rows, table, audits, rng, by_period=by_period)

    least = [min((x.p_value for x in each.leans), default=1.0) for each in (variables, couplings)]
    p_values = dict(zip(TESTS, [repeats.p_value, *least, apart.p_value], strict=True))
    if not couplings.leans:
        del p_values["couplings"]
    leaning = _with_surest(p_values, variables.leans + couplings.leans, apart.shares)
    if not is_scattered:
        return Measured(leaning, repeats.design_effect, None)
    effects = np.concatenate([variables.design_effects, couplings.design_effects])
    ones = np.hstack([each.ones for each in kinds])[:, effects.argmax()]
    telling = np.zeros((len(with_hits), 2), dtype=np.int64)
    telling[with_hits] = np.column_stack([ones, hits - ones])
    return Measured(leaning, float(effects.mean()), telling)


def joined(repeats: Findings, measured: Measured) -> Findings:
    """One verdict from the four tests. A lean also puts a floor under p_max/p_min."""
    leaning = measured.leaning
    p_value = min(1.0, len(TESTS) * min(leaning.p_values.values()))
    bounds = [repeats.ratio_interval[0], *map(_least_odds, leaning.leans)]
    interval = (max(bounds) if p_value < LEVEL else 1.0), repeats.ratio_interval[1]
    verdict = verdict_of(p_value, interval)
    return dataclasses.replace(
        repeats,
        p_value=p_value,
        ratio_interval=interval,
        verdict=verdict,
        method="leaning",
        design_effect=measured.design_effect,
    )


def _least_odds(lean: Lean) -> float:
    """How many times likelier the optima on its favoured side are than the others, at least."""
    nearest = float(np.clip(lean.fair_share, *lean.interval))
    return math.exp(abs(special.logit(nearest) - special.logit(lean.fair_share)))


def _with_surest(
    p_values: dict[str, float], leans: list[Lean], apart: list[tuple[int, float, float]]
) -> Leaning:
    leans.sort(key=lambda lean: (lean.p_value, -abs(lean.share - lean.fair_share)))
    real = sum(lean.is_real for lean in leans)
    kept = max(_FEWEST_KEPT, min(real, _MOST_KEPT))
    return Leaning(p_values, len(leans), real, leans[:kept], apart)
