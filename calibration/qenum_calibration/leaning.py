"""Fairness where the optima are too many to count hits on each.

The hits are compared with uniform draws from all the optima: in each variable and coupling here,
and in their distances from one another in ``distances``. docs/audits.md has the method.
"""

import dataclasses
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from qenum_calibration import distances, scatter
from qenum_calibration.batches import Table
from qenum_calibration.distances import Rows
from qenum_calibration.fairness import LEVEL, Findings, share_interval, verdict_of

TESTS = ("repeats", "variables", "couplings", "distances")

_FEWEST_KEPT, _MOST_KEPT = 20, 500
_SIMULATED_AUDITS = 199
_MOST_COMPARED, _FEWEST_COMPARED, _BITS_COMPARED = 400, 40, 300_000
_VALUES_AT_ONCE = 2**24
_PLAIN_SCATTER, _SUSPECT_SCATTER, _SLIGHT_EXCESS = 1e-3, 1e-2, 1.1


@dataclass(frozen=True)
class Lean:
    """A variable that is 1, or two coupled ones that differ, in a share of the hits.

    Attributes:
        variables: The one, or the two. A spin counts as 1 when it is +1.
        share: Of the hits.
        fair_share: Of all the optima.
        interval: For the sampler's true share. All of an audit's hold at once, with 95% or more.
        p_value: Allowing for every variable, or every coupling, having been tested.
    """

    variables: tuple[Hashable, ...]
    share: float
    fair_share: float
    interval: tuple[float, float]
    p_value: float

    @property
    def is_real(self) -> bool:
        return self.p_value < LEVEL / len(TESTS)


@dataclass(frozen=True)
class Leaning:
    """How the hits differ from uniform draws of the optima.

    Attributes:
        p_values: For ``repeats``, ``variables``, ``couplings`` and ``distances``.
        tested: The variables and couplings that vary among the optima.
        real: Those of them that lean beyond chance.
        leans: The surest first: up to 500 that are real, or else the nearest 20.
        distances: Each number of variables in which two hits differ, with the share of pairs that
            do, and the share that a fair sampler would give.
    """

    p_values: dict[str, float]
    tested: int
    real: int
    leans: list[Lean]
    distances: list[tuple[int, float, float]]


class Optima(NamedTuple):
    """All of them, as far as these tests need to know.

    Attributes:
        shares: For each variable, the exact share of the optima in which it is 1.
        couplings: A row of two columns for each.
        draw: Gives so many uniform draws.
    """

    names: Sequence[Hashable]
    shares: NDArray[np.float64]
    couplings: NDArray[np.int64]
    draw: Callable[[int, np.random.Generator], Rows]


class Measured(NamedTuple):
    """If periods plainly differ in some term, ``telling`` has their hits with it and without."""

    leaning: Leaning
    design_effect: float | None
    telling: Table | None


class _Terms(NamedTuple):
    """Variables, then couplings: the ones among each period's hits, and what to expect."""

    ones: NDArray[np.float64]
    hits: NDArray[np.int64]
    fair: NDArray[np.float64]
    inflation: NDArray[np.float64]
    variables: int


def measure(rows: Rows, table: Table, optima: Optima, repeats: Findings) -> Measured:
    """``table`` has each period's hits on each of the ``rows``, which are optima."""
    rng, with_hits = np.random.default_rng(0), table.sum(axis=1) > 0
    table = table[with_hits]
    hits, width = int(table.sum()), rows.shape[1]
    compared = min(hits, int(np.clip(_BITS_COMPARED // width, _FEWEST_COMPARED, _MOST_COMPARED)))
    audits = [optima.draw(compared, rng) for _ in range(_SIMULATED_AUDITS)]

    terms, columns = _terms(rows, table, optima, np.concatenate(audits))
    worth, freedom, most_scattered = _worth(terms)
    leans = _leans(terms, worth, freedom, [tuple(optima.names[c] for c in own) for own in columns])
    by_period = most_scattered is not None or bool(
        np.median(hits / worth[: terms.variables]) > _SLIGHT_EXCESS
    )
    by_period |= repeats.method == "jobs" and scatter.Scatter.of(table).is_proved
    apart = distances.measure(rows, table, audits, rng, by_period=by_period and len(table) > 1)

    least = [
        min((lean.p_value for lean in leans if len(lean.variables) == size), default=1.0)
        for size in (1, 2)
    ]
    p_values = dict(zip(TESTS, [repeats.p_value, *least, apart.p_value], strict=True))
    real = sum(lean.is_real for lean in leans)
    leaning = Leaning(
        p_values, len(leans), real, leans[: max(_FEWEST_KEPT, min(real, _MOST_KEPT))], apart.shares
    )
    if most_scattered is None:
        return Measured(leaning, repeats.design_effect, None)
    telling, ones = np.zeros((len(with_hits), 2), dtype=np.int64), terms.ones[:, most_scattered]
    telling[with_hits] = np.column_stack([ones, terms.hits - ones])
    return Measured(leaning, float((hits / worth).mean()), telling)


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


def _terms(rows: Rows, table: Table, optima: Optima, pool: Rows) -> tuple[_Terms, list[list[int]]]:
    """Those that vary, with the columns of each. A coupling's fair share comes from the pool."""
    varies = (optima.shares > 0) & (optima.shares < 1)
    couplings = optima.couplings[varies[optima.couplings].all(axis=1)]
    by_period = sparse.csr_array(table.astype(float))
    ones, in_pool = [by_period @ rows[:, varies]], [np.zeros(0)]
    packed = np.packbits(pool.T, axis=1)
    step = 1 + _VALUES_AT_ONCE // max(len(rows), packed.shape[1])
    for start in range(0, len(couplings), step):
        heads, tails = couplings[start : start + step].T
        ones.append(by_period @ (rows[:, heads] ^ rows[:, tails]))
        in_pool.append(np.bitwise_count(packed[heads] ^ packed[tails]).sum(axis=1))

    hits, alone, differing = table.sum(axis=1), int(varies.sum()), np.concatenate(in_pool)
    fair = np.concatenate([optima.shares[varies], (differing + 0.5) / (len(pool) + 1)])
    inflation = np.repeat([1, 1 + hits.sum() / len(pool)], [alone, len(couplings)])
    totals = np.hstack(ones).sum(axis=0)[alone:]
    is_tied = ((differing == 0) & (totals == 0)) | (
        (differing == len(pool)) & (totals == hits.sum())
    )
    kept = np.concatenate([np.ones(alone, dtype=bool), ~is_tied])
    columns = [*np.flatnonzero(varies)[:, None].tolist(), *couplings[~is_tied].tolist()]
    return _Terms(np.hstack(ones)[:, kept], hits, fair[kept], inflation[kept], alone), columns


def _worth(terms: _Terms) -> tuple[NDArray[np.float64], NDArray[np.float64], int | None]:
    """For each term, the independent hits that these are worth, and the freedom in that figure.

    The excess that most variables, or most couplings, share is always allowed for. A term's own is
    noisy, and is allowed for once the periods are seen to differ. If they plainly do, the term
    in which they differ most comes last.
    """
    hits, total, known = terms.hits, float(terms.hits.sum()), np.full(len(terms.fair), np.inf)
    if len(hits) < 2 or not len(known):
        return total / terms.inflation, known, None
    shares = terms.ones.sum(axis=0) / total
    squares = (np.square(terms.ones - np.outer(hits, shares)) / hits[:, None]).sum(axis=0)
    excess = squares / np.maximum(shares * (1 - shares), 1 / total) / (len(hits) - 1)
    p_values = special.chdtrc(len(hits) - 1, excess * (len(hits) - 1))
    most = int(excess.argmax()) if p_values.min() * len(known) < _PLAIN_SCATTER else None
    differs = (p_values < _SUSPECT_SCATTER) | (most is not None)
    kinds = np.split(excess, [terms.variables])
    shared = np.concatenate([np.full(len(own), np.median(own)) for own in kinds if len(own)])
    excess = np.maximum(np.where(differs, excess, 1), np.maximum(shared, 1))
    effect = scatter.design_effect(excess, hits) + terms.inflation - 1
    return total / effect, np.where(differs, scatter.freedom(hits), known), most


def _leans(
    terms: _Terms,
    worth: NDArray[np.float64],
    freedom: NDArray[np.float64],
    names: list[tuple[Hashable, ...]],
) -> list[Lean]:
    """An exact binomial test of each, widened to Student's tails where its worth is uncertain."""
    shares = terms.ones.sum(axis=0) / terms.hits.sum()
    ones, zeros = shares * worth, (1 - shares) * worth
    above = special.betainc(np.maximum(ones, 1e-300), zeros + 1, terms.fair)
    below = special.betainc(np.maximum(zeros, 1e-300), ones + 1, 1 - terms.fair)
    deviations = special.ndtri(np.minimum(above, below).clip(1e-300, 0.5))
    sizes = np.array(list(map(len, names)), dtype=np.int64)
    alike = np.bincount(sizes)[sizes]
    p_values = 2 * alike * special.stdtr(freedom, deviations)
    levels = 2 * special.ndtr(special.stdtrit(freedom, LEVEL / len(TESTS) / alike / 2))
    return [
        Lean(
            names[i],
            float(shares[i]),
            float(terms.fair[i]),
            share_interval(ones[i], worth[i], levels[i]),
            min(1.0, float(p_values[i])),
        )
        for i in np.lexsort((-abs(shares - terms.fair), p_values))
    ]
