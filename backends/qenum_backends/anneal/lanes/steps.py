"""The steps that 64 reads take together. A state has a mask for each site, with a lane a read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import STRIDE, scramble, window_after
from qenum_backends.anneal.integers import NO_CEILING
from qenum_backends.anneal.search import Rows
from qenum_backends.compiling import inlined
from qenum_backends.vectors import LANES, Vector, like, load, mask_of, store, where, word_of

States = NDArray[Any]

_SUMMED_AT_ONCE = 256
"""So many changes in cost fit a type of twice their width."""


class Model(NamedTuple):
    """By site, which is a variable's place in a sweep. ``wide`` and ``costs`` lend their types."""

    variables: NDArray[np.intp]
    linear: NDArray[Any]
    starts: NDArray[np.uint64]
    neighbours: NDArray[np.uint32]
    weights: NDArray[Any]
    tie: int
    ceiling: int
    wide: NDArray[Any]
    costs: NDArray[np.int64]


class Best(NamedTuple):
    """Each lane's best state so far. ``keys`` and ``salts`` give its order among equal states.

    ``chosen`` holds the mask of a loop over sites. Without AVX-512, LLVM would otherwise build it
    again at each site, one lane at a time.
    """

    states: States
    costs: NDArray[np.int64]
    ranks: NDArray[np.int32]
    keys: NDArray[np.int16]
    salts: NDArray[np.int32]
    chosen: NDArray[Any]


@inlined
def start(states: States, best: Best, stream: np.uint64) -> np.uint64:
    """Draws a state. Returns where the stream has got to."""
    for site in range(len(states)):
        stream += STRIDE
        store(states, site * LANES, mask_of(states, scramble(stream)))
        stream += STRIDE
        best.keys[site] = scramble(stream)
    for lane in range(LANES):
        stream += STRIDE
        best.salts[lane], best.costs[lane] = scramble(stream), 2**62
    return stream


@inlined
def sweep(model: Model, table: NDArray[Any], level: int, dice: np.uint64, states: States) -> Vector:
    """Offers each site a flip, and returns the change in cost."""
    _, linear, starts, neighbours, weights, _, _, wide, costs = model
    size, row, one = np.uint64(len(linear)), level * table.shape[1], np.uint64(1)
    change = like(costs, 0)
    for first in range(np.uint64(0), size, np.uint64(_SUMMED_AT_ONCE)):
        part = like(wide, 0)
        for site in range(first, min(first + np.uint64(_SUMMED_AT_ONCE), size)):
            field = like(states, linear[site])
            for term in range(starts[site], starts[site + one]):
                field += load(states, neighbours[term] * LANES) & weights[term]
            place = np.int64(site) * LANES
            state = load(states, place)
            rise = (field ^ state) - state
            dice, window = window_after(dice)
            flips = rise < load(table, row + window)
            store(states, place, state ^ flips)
            part += like(wide, rise & flips)
        change += like(costs, part)
    return change


@inlined
def costs_of(model: Model, states: States) -> Vector:
    """The cost at which each lane starts.

    Without a ceiling only differences matter, so they are counted from here.
    """
    total = like(model.costs, 0)
    for site in range(0 if model.ceiling == NO_CEILING else len(model.linear)):
        field = like(model.costs, model.linear[site])
        for term in range(model.starts[site], model.starts[site + 1]):
            if model.neighbours[term] < site:
                other = load(states, model.neighbours[term] * LANES)
                field += like(model.costs, other & model.weights[term])
        total += field & like(model.costs, load(states, site * LANES))
    return total


@inlined
def keep_if_best(model: Model, best: Best, states: States, costs: Vector) -> None:
    tie, ceiling = model.tie, like(model.costs, model.ceiling)
    costs = where(costs < ceiling, ceiling, costs)
    least, least_rank = load(best.costs, 0), load(best.ranks, 0)
    as_good = costs <= least + tie
    if not word_of(as_good):
        return
    rank = _rank(states, best.keys, best.salts)
    keep = (costs < least - tie) | (as_good & like(best.costs, rank < least_rank))
    if word_of(keep):
        store(best.costs, 0, where(keep, costs, least))
        store(best.ranks, 0, where(keep, rank, least_rank))
        store(best.chosen, 0, like(best.chosen, keep))
        for place in range(0, states.size, LANES):
            kept = where(load(best.chosen, 0), load(states, place), load(best.states, place))
            store(best.states, place, kept)


@inlined
def write(model: Model, states: States, rows: Rows) -> None:
    for lane in range(min(LANES, len(rows))):
        for site in range(len(states)):
            rows[lane, model.variables[site]] = states[site, lane] & 1


@inlined
def _rank(states: States, keys: NDArray[np.int16], salts: NDArray[np.int32]) -> Vector:
    digest = like(keys, 0)
    for site in range(len(keys)):
        digest += like(keys, load(states, site * LANES)) & keys[site]
    rank = like(salts, digest) + load(salts, 0)
    rank = (rank ^ (rank >> 16)) * 0x7FEB352D
    rank = (rank ^ (rank >> 15)) * 0x846CA68B
    return rank ^ (rank >> 16)
