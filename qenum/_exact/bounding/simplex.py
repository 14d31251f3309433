"""The dual simplex method, in floats. Nothing that it says is taken on trust.

Every variable has two bounds, so any basis is a valid start once each of the other variables is put
at the bound that its reduced cost prefers. A search therefore never has to restore a basis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import in_place
from qenum._exact.bounding.relaxation import Relaxation
from qenum._exact.propagation import VISITS, Numbers

Floats = NDArray[np.float64]

_TOLERANCE, _LEAST_PIVOT, _PERTURBATION, _TINY = 1e-7, 1e-7, 1e-7, 1e-12
_TIE_BREAK = 1e-9
"""Of two variables that could enter at no cost, this prefers the larger pivot."""

_FEW_PIVOTS = 20
_PIVOTS_FOR_A_ROW = 200
"""After this many the basis starts afresh, which clears the inverse of its rounding errors."""

_DENSE_DISCOUNT = 2
"""A pass over a row of the inverse is this much quicker than one over scattered entries."""


class Simplex(NamedTuple):
    """The columns of a relaxation, and a slack for each row, so that ``A @ x + slacks == 0``.

    Attributes:
        scales: What each row was multiplied by, to make its largest weight 1.
        basis: The basic variable of each row of ``inverse``, whose squared ``norms`` are kept.
        multipliers: The answer, for the rows of the relaxation.
        movable: The variables that are neither basic nor fixed, with their ``slopes`` in the row
            that is to be mended. The ``candidates`` are the places of those that would help.
        shift: A change in the rows' sums, for which the basic variables have yet to make up.
        column: That of the entering variable, in terms of the basis.
    """

    starts: Numbers
    rows: Numbers
    weights: Floats
    costs: Floats
    scales: Floats
    low: Floats
    high: Floats
    values: Floats
    reduced: Floats
    basis: Numbers
    inverse: Floats
    norms: Floats
    multipliers: Floats
    pivots_left: Numbers
    is_basic: Numbers
    movable: Numbers
    slopes: Floats
    candidates: Numbers
    shift: Floats
    column: Floats

    @classmethod
    def of(cls, relaxation: Relaxation) -> "Simplex":
        height, width = len(relaxation.low), len(relaxation.costs)
        largest = np.ones(height)
        np.maximum.at(largest, relaxation.rows, abs(relaxation.weights))
        # Equal costs make the method stall, so each is changed a little.
        noise = _PERTURBATION * np.random.default_rng(0).uniform(1, 2, width)
        costs = relaxation.costs + noise * (1 + abs(relaxation.costs))
        return cls(
            starts=np.append(relaxation.starts, relaxation.starts[-1] + 1 + np.arange(height)),
            rows=np.append(relaxation.rows, np.arange(height)),
            weights=np.append(relaxation.weights / largest[relaxation.rows], np.ones(height)),
            costs=np.append(costs, np.zeros(height)),
            scales=1 / largest,
            low=np.append(np.zeros(width), -relaxation.high / largest),
            high=np.append(np.ones(width), -relaxation.low / largest),
            values=np.zeros(width + height),
            reduced=np.zeros(width + height),
            basis=np.zeros(height, dtype=np.int64),
            inverse=np.zeros((height, height)),
            norms=np.zeros(height),
            multipliers=np.zeros(height),
            pivots_left=np.zeros(1, dtype=np.int64),
            is_basic=np.zeros(width + height, dtype=np.int64),
            movable=np.zeros(width, dtype=np.int64),
            slopes=np.zeros(width),
            candidates=np.zeros(width, dtype=np.int64),
            shift=np.zeros(height),
            column=np.zeros(height),
        )


@in_place
def optimise(lp: Simplex, truth: Numbers, limit: float, until: int, counts: Numbers) -> float:
    """Raises the bound until it is the best or passes the limit, and returns it.

    After a few pivots it also stops when the visits reach ``until``. The bound is infinite where
    the rows seem to contradict each other, and the multipliers then show how.
    """
    low, high, values, reduced, basis = lp.low, lp.high, lp.values, lp.reduced, lp.basis
    height, dense, pivots = len(basis), len(basis) // _DENSE_DISCOUNT + 2, 0
    count, bound = _fit(lp, truth)
    counts[VISITS] += 4 * len(values) + len(lp.rows) + height * dense
    while bound <= limit and (pivots < _FEW_PIVOTS or counts[VISITS] < until):
        leaving, worst = -1, 0.0
        for row in range(height):
            out = basis[row]
            excess = max(values[out] - high[out], low[out] - values[out])
            if excess > _TOLERANCE and excess * excess > worst * lp.norms[row]:
                leaving, worst = row, excess * excess / lp.norms[row]
        if leaving < 0:
            break
        out, ray = basis[leaving], lp.inverse[leaving]
        sign, target = (1.0, high[out]) if values[out] > high[out] else (-1.0, low[out])
        entering, step, gain = _entering(lp, count, ray, sign, abs(values[out] - target), counts)
        for row in range(height):
            along = sign * ray[row] * lp.scales[row]
            lp.multipliers[row] = lp.multipliers[row] + step * along if entering >= 0 else along
        if entering < 0:
            return np.inf
        for place in range(count):
            reduced[lp.movable[place]] -= step * lp.slopes[place]
        changed = _pivot(lp, lp.movable[entering], leaving, target)
        lp.movable[entering], reduced[out] = out, -sign * step
        if low[out] == high[out]:
            count -= 1
            lp.movable[entering] = lp.movable[count]
        counts[VISITS] += 8 * height + 2 * dense * changed
        bound, pivots, lp.pivots_left[0] = bound + gain, pivots + 1, lp.pivots_left[0] - 1
    return bound


@in_place
def _fit(lp: Simplex, truth: Numbers) -> tuple[int, float]:
    """Fits the basis to new bounds. Returns how many variables are movable, and its bound."""
    starts, rows, weights, costs, _, low, high, values, reduced, basis, inverse = lp[:11]
    height, width, shift, duals = len(basis), len(lp.movable), lp.shift, lp.column
    for row in range(height):
        duals[row] = shift[row] = 0
    if lp.pivots_left[0] <= 0:
        lp.pivots_left[0] = _PIVOTS_FOR_A_ROW * (height + 10)
        for row in range(height):
            basis[row], lp.norms[row] = width + row, 1
            for other in range(height):
                inverse[row, other] = row == other
    for row in range(height):
        values[basis[row]], lp.is_basic[basis[row]], cost = 0, 1, costs[basis[row]]
        for other in range(height if cost else 0):
            duals[other] += cost * inverse[row, other]
    count, bound = 0, 0.0
    for variable in range(len(costs)):
        if variable < width:
            low[variable], high[variable] = truth[2 * variable] > 0, truth[2 * variable] >= 0
        if lp.is_basic[variable]:
            lp.is_basic[variable] = 0
            continue
        if low[variable] < high[variable]:
            left = costs[variable]
            for at in range(starts[variable], starts[variable + 1]):
                left -= duals[rows[at]] * weights[at]
            reduced[variable], lp.movable[count], count = left, variable, count + 1
        value = values[variable] = low[variable] if reduced[variable] >= 0 else high[variable]
        if value:
            bound += costs[variable] * value
            for at in range(starts[variable], starts[variable + 1]):
                shift[rows[at]] += weights[at] * value
    for row in range(height):
        lp.multipliers[row], bound = duals[row] * lp.scales[row], bound - duals[row] * shift[row]
    _absorb(shift, inverse, basis, values)
    return count, bound


@in_place
def _entering(
    lp: Simplex, count: int, ray: Floats, sign: float, excess: float, counts: Numbers
) -> tuple[int, float, float]:
    """The place of the variable to enter, or -1; the step along the ray; and the bound's gain.

    Variables that cannot mend the row by themselves go to their other bound on the way.
    """
    starts, rows, weights, _, _, low, high, values, reduced = lp[:9]
    movable, slopes, candidates, found, visits = lp.movable, lp.slopes, lp.candidates, 0, 0
    for place in range(count):
        variable, slope = movable[place], 0.0
        for at in range(starts[variable], starts[variable + 1]):
            slope += ray[rows[at]] * weights[at]
        visits += 3 + starts[variable + 1] - starts[variable]
        slopes[place], candidates[found] = sign * slope, place
        found += (slope if values[variable] == low[variable] else -slope) * sign > _LEAST_PIVOT
    entering, step, gain, all_found = -1, 0.0, 0.0, found
    while found:
        nearest, least = 0, np.inf
        for number in range(found):
            price = abs(reduced[movable[candidates[number]]]) + _TIE_BREAK
            if price < least * abs(slopes[candidates[number]]):
                nearest, least = number, price / abs(slopes[candidates[number]])
        place, visits = candidates[nearest], visits + found
        variable, candidates[nearest] = movable[place], candidates[found - 1]
        ratio = max(reduced[variable] / slopes[place], step)
        gain, step = gain + excess * (ratio - step), ratio
        excess -= abs(slopes[place]) * (high[variable] - low[variable])
        if excess <= _TOLERANCE:
            entering = place
            break
        other = high[variable] if values[variable] == low[variable] else low[variable]
        for at in range(starts[variable], starts[variable + 1]):
            lp.shift[rows[at]] += weights[at] * (other - values[variable])
        values[variable], found = other, found - 1
    if found < all_found:
        visits += _absorb(lp.shift, lp.inverse, lp.basis, values) * len(ray)
    counts[VISITS] += visits
    return entering, step, gain


@in_place
def _absorb(shift: Floats, inverse: Floats, basis: Numbers, values: Floats) -> int:
    """Has the basic variables make up for a shift. Returns the number of rows that it moved."""
    moved = 0
    for other in range(len(shift)):
        amount = shift[other]
        if amount:
            for row in range(len(shift)):
                values[basis[row]] -= inverse[row, other] * amount
            shift[other], moved = 0, moved + 1
    return moved


@in_place
def _pivot(lp: Simplex, variable: int, leaving: int, target: float) -> int:
    """Lets a variable in for one that leaves at ``target``. Returns the number of rows changed."""
    values, basis, inverse, column = lp.values, lp.basis, lp.inverse, lp.column
    for row in range(len(basis)):
        entry = 0.0
        for at in range(lp.starts[variable], lp.starts[variable + 1]):
            entry += inverse[row, lp.rows[at]] * lp.weights[at]
        column[row] = entry
    move, ray, changed = (values[basis[leaving]] - target) / column[leaving], inverse[leaving], 1
    values[variable], values[basis[leaving]] = values[variable] + move, target
    basis[leaving], lp.norms[leaving] = variable, lp.norms[leaving] / column[leaving] ** 2
    for other in range(len(basis)):
        ray[other] /= column[leaving]
    for row in range(len(basis)):
        factor, line = column[row], inverse[row]
        if row != leaving and abs(factor) > _TINY:
            norm, changed = _TINY, changed + 1
            values[basis[row]] -= move * factor
            for other in range(len(basis)):
                line[other] -= factor * ray[other]
                norm += line[other] * line[other]
            lp.norms[row] = norm
    return changed
