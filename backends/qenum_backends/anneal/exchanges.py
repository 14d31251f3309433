"""Simulated annealing with moves that keep constraints, where single flips must climb a penalty.

An exchange turns one variable off and another on, which keeps a count and nearly keeps a weighted
sum. If that puts a second 1 in another group, the two groups trade places, which keeps a
permutation. Single flips are made too, so every state stays within reach.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import (
    ONE,
    STRIDE,
    below,
    bit,
    key_of,
    lowest,
    noise,
    scramble,
    stream_of,
)
from qenum_backends.anneal.constraints import Columns, columns_of, units_of
from qenum_backends.anneal.qubo import Couplings, couplings_of
from qenum_backends.anneal.rivals import Rivals
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.slack import Slack, Unslacked
from qenum_backends.anneal.temperatures import extremes, largest_flip
from qenum_backends.compiling import inlined, kernel

Floats = NDArray[np.float64]
Words = NDArray[np.uint64]

_COOLING = 10
_CYCLE = 128
"""Sweeps between reheats."""

_FLIPS_IN_16, _STRANGERS_IN_16 = 3, 2
"""Of the moves: single flips, and exchanges with any variable where there are rivals to be had."""

_FORBIDDING = 1e200


class _Model(NamedTuple):
    """The model in arrays.

    ``prices`` are for a squared excess. ``kin`` has each variable and its rivals, as bits.
    """

    cost: Couplings
    pairs: Floats
    columns: Columns
    prices: Floats
    rival_starts: NDArray[np.int64]
    rivals: NDArray[np.int64]
    kin: Words
    tie: float


class _State(NamedTuple):
    """The state of one read.

    ``order`` has the variables that are 1 first, and ``places`` is its inverse.
    """

    bits: Words
    steps: Floats
    fields: Floats
    sums: Floats
    order: NDArray[np.int64]
    places: NDArray[np.int64]


class ExchangeSearch(Search):
    """Anneals with moves that keep constraints."""

    name = "exchanges"
    fewest_sweeps = 8
    spare_nanoseconds = 2e8

    def __init__(self, given: Unslacked, rivals: Rivals) -> None:
        self._given, problem, size = given, given.problem, len(given.kept)
        self.width = size + sum(len(slack.variables) for slack in given.slacks)
        prices = np.full(len(problem.low), _FORBIDDING)
        if given.slacks:
            prices = np.array([slack.price for slack in given.slacks]) * units_of(problem) ** 2
        kin = np.pad(rivals | np.eye(size, dtype=bool), ((0, 0), (0, -size % 64)))
        self._model = _Model(
            couplings_of(problem.cost, np.float64, allow_dense=False),
            problem.cost.couplings().astype(float).toarray(),
            columns_of(problem),
            prices,
            np.append(0, np.cumsum(rivals.sum(axis=1))),
            np.nonzero(rivals)[1].copy(),
            np.packbits(kin, axis=1, bitorder="little").view("<u8"),
            1e-10 * largest_flip(problem.cost) + 1e-13 * sum(prices[: len(given.slacks)]) * size,
        )
        self._noise = noise(size)
        self.blind_from = min((slack.price for slack in given.slacks), default=math.inf)
        terms = 4 * problem.matrix.nnz + 0.4 * len(problem.cost.weights)
        self.sweep_nanoseconds = 20 + size * (25 + size / 32) + terms

    def fit(self, trial: Trial) -> list[Settings]:
        """The costs of a few local minima give the scale of what is left to gain."""
        cost = self._given.problem.cost
        hot, cold = extremes(cost)
        minima = trial({"temperature": cold, "penalty": 8 * hot, "sweeps": 8}, 16)
        minima = minima[:, self._given.kept].astype(float)
        pulls = minima @ self._model.pairs
        costs = (minima * (cost.linear + pulls / 2)).sum(axis=1)
        above = costs[costs > costs.min() + self._model.tie] - costs.min()
        spread = float(np.median(above)) if len(above) else 4 * cold
        field = float(np.abs(cost.linear + pulls).mean()) or spread
        return [
            {"temperature": spread * warmth, "penalty": field * strictness}
            for warmth in (0.3, 1, 0.08)
            for strictness in ((1.5, 6) if len(self._model.prices) else (1,))
        ]

    def warmer(self, settings: Settings) -> list[Settings]:
        return [self.heated(settings, factor) for factor in (3, 9)]

    def heated(self, settings: Settings, factor: float) -> Settings:
        return {**settings, "temperature": factor * settings["temperature"]}

    def costs(self, rows: Rows) -> Floats:
        given = self._given
        owed = sum(slack.owed(rows) for slack in given.slacks)
        return np.asarray(given.problem.cost.evaluate(rows[:, given.kept])[0] + owed, dtype=float)

    def filler(self, settings: Settings) -> Fill:
        sweeps, warm = settings["sweeps"], settings["temperature"]
        cycle = min(sweeps, max(_CYCLE, sweeps // 16))
        temperatures = np.resize(np.geomspace(warm, warm / _COOLING, cycle), sweeps)
        levels = float(settings["penalty"]), ceiling_in(settings)
        anneal = functools.partial(_anneal, self._model, temperatures, *levels, self._noise)
        return functools.partial(_fill, anneal, self._given.kept, self._given.slacks)


def _fill(
    anneal: Fill, kept: NDArray[np.intp], slacks: Sequence[Slack], seed: int, first: int, rows: Rows
) -> None:
    """Fill the rows with reads, and spell out their slack bits.

    A read has a column for each kept variable, and then a coin for each slack.
    """
    reads = np.zeros((len(rows), len(kept) + len(slacks)), dtype=np.uint8)
    anneal(seed, first, reads)
    rows[:, kept] = reads[:, : len(kept)]
    for slack, coins in zip(slacks, reads[:, len(kept) :].T, strict=True):
        slack.spell(rows, coins == 1)


@kernel
def _anneal(
    model: _Model,
    temperatures: Floats,
    penalty: float,
    ceiling: float,
    thresholds: NDArray[np.float32],
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    size, move = len(model.pairs), np.zeros(4, dtype=np.int64)
    state = _State(
        model.kin[0].copy(),
        np.ones(size),
        np.zeros(size),
        np.zeros(len(model.prices)),
        np.arange(size),
        np.arange(size),
    )
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        digest = best_rank = scramble(stream)
        for column in range(len(row)):
            stream += STRIDE
            row[column] = below(scramble(stream), 2)
        (ones, cost), best, broken = _start(model, state, row), np.inf, 0
        for constraint in range(len(model.prices)):
            broken += _excess(model.columns, state.sums, constraint) > 0

        for sweep, temperature in enumerate(temperatures):
            stream += STRIDE
            draws = thresholds[below(scramble(stream), len(thresholds) - size) :]
            for site in range(size):
                stream += STRIDE
                move[0] = site
                length = _propose(model, state, ones, scramble(stream), move) if sweep else 1
                rise, limit = _rise(model, state, move, length), temperature * draws[site]
                if not length or (rise >= limit and not broken):
                    continue
                harm, newly_broken = _shift(model, state, move, length, 1, penalty)
                if rise + harm >= limit:
                    _shift(model, state, move, length, -1, penalty)
                    continue
                cost, broken = cost + rise, broken + newly_broken
                for variable in move[:length]:
                    ones, digest = _flip(model, state, ones, variable), digest ^ key_of(variable)

                if cost > best + model.tie:
                    continue
                value = max(cost + _owed(model, state) if broken else cost, ceiling)
                tied = value <= best + model.tie and scramble(digest) < best_rank
                if value < best - model.tie or tied:
                    best, best_rank = value, scramble(digest)
                    for variable in range(size):
                        row[variable] = state.steps[variable] < 0


@inlined
def _start(model: _Model, state: _State, row: Rows) -> tuple[int, float]:
    """Moves to the state in this row, and returns its number of ones and its cost."""
    state.bits[:], state.sums[:], ones, cost = 0, 0, 0, 0.0
    for site in range(len(state.steps)):
        state.steps[site], state.fields[site] = 1, model.cost.linear[site]
        state.order[site] = state.places[site] = site
    for site in range(len(state.steps)):
        if row[site]:
            for term in range(model.columns.starts[site], model.columns.starts[site + 1]):
                state.sums[model.columns.rows[term]] += model.columns.weights[term]
            cost += state.fields[site]
            ones = _flip(model, state, ones, site)
    return ones, cost


@inlined
def _propose(
    model: _Model, state: _State, ones: int, chance: np.uint64, move: NDArray[np.int64]
) -> int:
    """Returns how many variables of ``move`` to flip. For a single flip, it is left as it is."""
    size, kind, again = len(state.order), chance & np.uint64(15), chance << np.uint64(28)
    if kind < _FLIPS_IN_16 or ones in (0, size):
        return 1
    leaver = move[0] = state.order[below(chance, ones)]
    start, end = model.rival_starts[leaver], model.rival_starts[leaver + 1]
    if start == end or kind < _FLIPS_IN_16 + _STRANGERS_IN_16:
        move[1] = state.order[ones + below(again, size - ones)]
        return 2
    joiner = move[1] = model.rivals[start + below(again, end - start)]
    if state.steps[joiner] < 0:
        return 0
    ousted = move[2] = _only(model.kin, joiner, state.bits, leaver)
    if ousted < 0:
        return 2
    heir = move[3] = _only(model.kin, ousted, model.kin[leaver], joiner)
    return 4 if heir >= 0 and state.steps[heir] > 0 else 2


@inlined
def _only(kin: Words, of: int, among: Words, not_of: int) -> int:
    """The one variable among these that is kin to the first and not to the second, or -1."""
    found = -1
    for word in range(len(among)):
        bits = kin[of, word] & among[word] & ~kin[not_of, word]
        if bits:
            if found >= 0 or bits & (bits - ONE):
                return -1
            found = 64 * word + lowest(bits)
    return found


@inlined
def _rise(model: _Model, state: _State, move: NDArray[np.int64], length: int) -> float:
    rise = 0.0
    for i in range(length):
        field = state.fields[move[i]]
        for j in range(i):
            field += state.steps[move[j]] * model.pairs[move[i], move[j]]
        rise += state.steps[move[i]] * field
    return rise


@inlined
def _shift(
    model: _Model, state: _State, move: NDArray[np.int64], length: int, way: int, penalty: float
) -> tuple[float, int]:
    """Updates the sums, and returns the rise in the search's penalty and in broken constraints.

    That penalty is never above the problem's own, so an optimum that pays one stays in reach.
    """
    columns, harm, broken = model.columns, 0.0, 0
    for i in range(length):
        for term in range(columns.starts[move[i]], columns.starts[move[i] + 1]):
            constraint = columns.rows[term]
            price, before = model.prices[constraint], _excess(columns, state.sums, constraint)
            state.sums[constraint] += way * state.steps[move[i]] * columns.weights[term]
            after = _excess(columns, state.sums, constraint)
            harm += after * min(penalty, price * after) - before * min(penalty, price * before)
            broken += (after > 0) - (before > 0)
    return harm, broken


@inlined
def _excess(columns: Columns, sums: Floats, constraint: int) -> float:
    value = sums[constraint]
    excess: float = max(columns.low[constraint] - value, value - columns.high[constraint], 0.0)
    return excess


@inlined
def _owed(model: _Model, state: _State) -> float:
    owed = 0.0
    for constraint, price in enumerate(model.prices):
        owed += price * _excess(model.columns, state.sums, constraint) ** 2
    return owed


@inlined
def _flip(model: _Model, state: _State, ones: int, variable: int) -> int:
    step, cost = state.steps[variable], model.cost
    state.steps[variable] = -step
    state.bits[variable >> 6] ^= bit(variable)
    for term in range(cost.starts[variable], cost.starts[variable + 1]):
        state.fields[cost.neighbours[term]] += step * cost.weights[term]
    border, place = ones - (step < 0), state.places[variable]
    other = state.order[border]
    state.order[place], state.places[other] = other, place
    state.order[border], state.places[variable] = variable, border
    return ones + int(step)
