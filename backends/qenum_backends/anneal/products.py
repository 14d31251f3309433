"""Simulated annealing of a polynomial of any degree, with no auxiliary variables.

Each variable knows what its flip would cost, so only a flip that is taken visits its products.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Polynomial
from qenum_backends.anneal.bits import STRIDE, below, key_of, noise, scramble, stream_of
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial, ceiling_in
from qenum_backends.anneal.temperatures import from_gaps, schedule
from qenum_backends.compiling import inlined, kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_HARDNESS = 1.5, 4
"""A forbidden product's weight in the search, as a multiple of the heaviest other one."""


class _Model(NamedTuple):
    """A polynomial in arrays.

    Product t has the literals from ``starts[t]``. Variable v's are listed from ``firsts[v]``.
    """

    starts: Indices
    columns: Indices
    values: NDArray[np.bool_]
    firsts: Indices
    literals: Indices
    owners: Indices
    weights: Floats
    forbidden: NDArray[np.bool_]
    spin: bool


class ProductSearch(Search):
    """Single flips on a polynomial. ``thermal`` is as for ``QuboSearch``."""

    name = "products"
    fewest_sweeps = 16
    spare_nanoseconds = 4e7

    def __init__(self, polynomial: Polynomial, *, thermal: bool) -> None:
        self._polynomial, self._thermal, self.width = polynomial, thermal, polynomial.size
        products = polynomial.products
        lengths, literals = np.diff(products.starts), np.argsort(products.columns, kind="stable")
        self._model = _Model(
            products.starts,
            products.columns,
            products.values,
            np.searchsorted(products.columns[literals], np.arange(self.width + 1)),
            literals,
            np.repeat(np.arange(len(lengths)), lengths),
            polynomial.weights,
            polynomial.forbidden,
            products.spin,
        )
        soft = np.abs(polynomial.weights[~polynomial.forbidden & (polynomial.weights != 0)])
        self._sizes = soft if len(soft) else np.ones(1)
        self._noise = noise(self.width)
        updates = np.sum(lengths**2) if products.spin else 4 * lengths.sum()
        self.sweep_nanoseconds = 20 + 2 * self.width + 0.2 * float(updates)

    def fit(self, trial: Trial) -> list[Settings]:
        heaviest, cold = float(self._sizes.max()), float(self._sizes.min()) / 8
        candidates: list[Settings] = []
        for hardness in _HARDNESS[: 2 if self._polynomial.forbidden.any() else 1]:
            penalty = {"penalty": hardness * heaviest}
            minima = trial({**penalty, "temperatures": [cold] * 4, "sweeps": 32}, 16)
            gaps = np.abs([_rises_at(self._priced(penalty), row) for row in minima])
            found = from_gaps(gaps, heaviest, heaviest, cold)
            candidates += [{**each, **penalty} for each in found]
        return candidates

    def filler(self, settings: Settings) -> Fill:
        temperatures = schedule(settings["temperatures"], settings["sweeps"])
        levels = ceiling_in(settings), 1e-11 * float(self._sizes.sum())
        return functools.partial(
            _fill, self._priced(settings), temperatures, self._noise, *levels, self._thermal
        )

    def costs(self, rows: Rows) -> Floats:
        return self._polynomial.evaluate(rows)[0]

    def _priced(self, settings: Settings) -> _Model:
        model = self._model
        return model._replace(weights=np.where(model.forbidden, settings["penalty"], model.weights))


@kernel
def _rises_at(model: _Model, row: Rows) -> Floats:
    rises = np.zeros(len(row))
    _start(model, row, np.zeros(len(model.weights), dtype=np.int64), rises)
    return rises


@kernel
def _fill(
    model: _Model,
    temperatures: Floats,
    thresholds: NDArray[np.float32],
    ceiling: float,
    tie: float,
    thermal: bool,
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    size = rows.shape[1]
    bits, rises = np.zeros(size, dtype=np.uint8), np.zeros(size)
    false = np.zeros(len(model.weights), dtype=np.int64)
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        state = best_rank = scramble(stream)
        for site in range(size):
            stream += STRIDE
            bits[site] = below(scramble(stream), 2)
        (cost, broken), best = _start(model, bits, false, rises), np.inf
        stream += STRIDE
        sweeps = below(scramble(stream), len(temperatures) + 1) if thermal else len(temperatures)
        for sweep in range(sweeps):
            stream += STRIDE
            draws = thresholds[below(scramble(stream), len(thresholds) - size) :]
            for site in range(size):
                if rises[site] < temperatures[sweep] * draws[site]:
                    cost, state = cost + rises[site], state ^ key_of(site)
                    broken += _flip(model, bits, false, rises, site)
                elif sweep or site:
                    continue
                value = max(cost, ceiling)
                if broken or value > best + tie:
                    continue
                if value < best - tie or scramble(state) < best_rank:
                    best, best_rank = value, scramble(state)
                    for other in range(size):
                        row[other] = bits[other]
        if thermal or best == np.inf:
            row[:] = bits


@inlined
def _start(model: _Model, bits: Rows, false: Indices, rises: Floats) -> tuple[float, int]:
    """Counts each product's false literals. Returns the cost, and the forbidden products at 1."""
    rises[:] = 0
    cost, broken = 0.0, 0
    for product, weight in enumerate(model.weights):
        count = 0
        for at in range(model.starts[product], model.starts[product + 1]):
            count += bits[model.columns[at]] != model.values[at]
        false[product] = count
        cost += weight * (1 - 2 * (count & 1) if model.spin else count == 0)
        broken += model.forbidden[product] and count == 0
        _credit(model, bits, count, rises, product, 1.0)
    return cost, broken


@inlined
def _flip(model: _Model, bits: Rows, false: Indices, rises: Floats, site: int) -> int:
    """Returns the rise in the number of forbidden products at 1."""
    broken = 0
    for place in range(model.firsts[site], model.firsts[site + 1]):
        literal = model.literals[place]
        product = model.owners[literal]
        before = false[product]
        false[product] = after = before + (1 if bits[site] == model.values[literal] else -1)
        if model.spin:
            _credit(model, bits, after, rises, product, 2.0)
        elif min(before, after) <= 1:
            _credit(model, bits, before, rises, product, -1.0)
            bits[site] ^= 1
            _credit(model, bits, after, rises, product, 1.0)
            bits[site] ^= 1
            broken += model.forbidden[product] * ((after == 0) - (before == 0))
    bits[site] ^= 1
    return broken


@inlined
def _credit(
    model: _Model, bits: Rows, false: int, rises: Floats, product: int, times: float
) -> None:
    """Adds what this product, with so many false literals, makes each variable's flip cost."""
    weight = times * model.weights[product]
    start, end = model.starts[product], model.starts[product + 1]
    if model.spin or false == 0:
        rise = weight * (4 * (false & 1) - 2) if model.spin else -weight
        for at in range(start, end):
            rises[model.columns[at]] += rise
    elif false == 1:
        for at in range(start, end):
            rises[model.columns[at]] += weight * (bits[model.columns[at]] != model.values[at])
