"""Random tilts, and their size."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qenum._arithmetic.quadratic import Quadratic, from_terms
from qenum._problems.base import Problem

Recipe = Callable[[np.random.Generator, int], Quadratic]
"""Makes a batch's tilt of this number, as a function of the stated problem's columns as spins."""

LEAST_SIZE, _USUAL_SIZE, _MOST_SIZE = 0.3, 0.6, 1.2
"""In steps. Below the least, a suppressed optimum seldom wins before the anneal freezes."""

_LEAST_SHARE, _FIRST_SHARE = 1 / 16, 1 / 4
_TOTAL_VARIANCE = 5
"""The first tilts share this among the variables, which keeps about half of the hits."""

_KEPT_IF_WEAK, _KEPT_IF_STRONG = 0.35, 0.75
_GAIN, _TELLING = 1.2, 16
_SPREAD = 1.5
_NEARLY = 1 / 16


@dataclass(frozen=True)
class RandomTilts:
    """Normal fields, on a random ``share`` of the variables.

    A flip changes the cost by about ``size`` times ``step``. Each tilt's own size is up to
    ``spread`` times more or less.
    """

    width: int
    step: float
    size: float
    share: float = 1
    spread: float = 1

    def __call__(self, rng: np.random.Generator, number: int) -> Quadratic:
        size = self.size * self.step * self.spread ** rng.uniform(-1, 1)
        fields = rng.normal(0, size / 2, self.width) * (rng.random(self.width) < self.share)
        columns = np.arange(self.width)
        return from_terms(self.width, columns, columns, fields, spin=True)


class Strength:
    """How hard ``tilt="auto"`` tilts: as hard as it can while most of the hits survive.

    It is one number, in steps. Below the least useful size, the share of variables falls instead.
    """

    def __init__(self, problem: Problem) -> None:
        self._width = len(problem.variables)
        self._least = LEAST_SIZE * math.sqrt(_LEAST_SHARE) / _coarseness(problem)
        first = math.sqrt(_TOTAL_VARIANCE / (self._width or 1))
        self._value = min(max(first, LEAST_SIZE * math.sqrt(_FIRST_SHARE)), _USUAL_SIZE)
        self.begin()

    def tilts(self, step: float) -> RandomTilts:
        share = min(max((self._value / LEAST_SIZE) ** 2, _LEAST_SHARE), 1)
        return RandomTilts(self._width, step, self._value / math.sqrt(share), share, _SPREAD)

    def begin(self) -> None:
        """Before ``adjust`` is told of tilts that were planned at the present strength."""
        self._planned, self._seen = self._value, np.zeros(3)

    def adjust(self, tilts: int, hits: int, expected: float) -> None:
        """After some tilts gave ``hits``, where as many untilted reads would give ``expected``.

        Batches that were planned together make one adjustment, lest they overshoot.
        """
        self._seen += (tilts, hits, expected)
        all_tilts, all_hits, all_expected = self._seen.tolist()
        if not all_expected:
            return
        sizes, kept = (LEAST_SIZE, _USUAL_SIZE), (_KEPT_IF_WEAK, _KEPT_IF_STRONG)
        surplus = min(all_hits / all_expected, 1) - np.interp(self._planned, sizes, kept)
        change = math.exp(_GAIN * surplus * min(all_tilts, all_expected, _TELLING) / _TELLING)
        self._value = min(max(self._planned * change, self._least), _MOST_SIZE)


def step_of(posed: Problem) -> float:
    """The unit of a tilt's size: the smallest difference in cost, unless that is tiny.

    Coefficients that nearly agree make it so, and a tilt that small would do nothing.
    """
    return posed.cost_step * _coarseness(posed)


def _coarseness(problem: Problem) -> float:
    """How many of the smallest differences make a step.

    A step is the least gap between coefficients that do not nearly agree, and no less than a
    quarter of their median.
    """
    form, least = problem.cost.form, problem.cost.step
    sizes = np.abs(np.concatenate([form.linear, form.weights])) * (1.0 + form.spin)
    if not (least and sizes.any()):
        return 1
    median, gaps = np.median(sizes[sizes > 0]), np.diff(np.unique(np.append(sizes, 0)))
    gap = min(gaps[gaps > _NEARLY * median], default=0)
    return max(float(max(gap, median / 4)) / least, 1)
