"""The two ways in which a read may use its sweeps: one slow anneal, or parallel tempering."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum_backends.anneal.bits import STRIDE, scramble, stream_of, window_after
from qenum_backends.anneal.integers import NO_CEILING
from qenum_backends.anneal.lanes.steps import (
    Best,
    Model,
    States,
    costs_of,
    keep_if_best,
    start,
    sweep,
    write,
)
from qenum_backends.anneal.search import Rows
from qenum_backends.compiling import inlined, kernel
from qenum_backends.vectors import LANES, like, load, store, where, word_of

SWEEPS_BETWEEN_SWAPS = 4


@kernel
def anneal(
    model: Model,
    table: NDArray[Any],
    sweeps: NDArray[np.int64],
    replicas: States,
    best: Best,
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    states = replicas[0]
    for block in range(0, len(rows), LANES):
        stream = start(states, best, stream_of(seed, first + block))
        costs, level, made = costs_of(model, states), 0, 0
        while True:
            stream += STRIDE
            change = sweep(model, table, level, scramble(stream), states)
            costs += change
            keep_if_best(model, best, states, costs)
            if level == len(sweeps) and not word_of(change < 0):
                break
            made += 1
            if level < len(sweeps) and made == sweeps[level]:
                level, made = level + 1, 0
        write(model, best.states, rows[block:])


@kernel
def temper(
    model: Model,
    table: NDArray[Any],
    swaps: NDArray[np.int64],
    rounds: int,
    replicas: States,
    best: Best,
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    """Fill the rows with reads, by parallel tempering.

    Each read has a replica at every temperature, and neighbours trade places within a lane.
    """
    levels = len(replicas)
    costs = np.zeros((levels, LANES), dtype=np.int64)
    for block in range(0, len(rows), LANES):
        stream = start(replicas[0], best, stream_of(seed, first + block))
        for level in range(levels):
            store(costs, level * LANES, costs_of(model, replicas[0]))
            for place in range(0, best.states.size, LANES):
                store(replicas[level], place, load(replicas, place))

        for turn in range(rounds):
            for level in range(levels):
                cost = load(costs, level * LANES)
                for _ in range(SWEEPS_BETWEEN_SWAPS):
                    stream += STRIDE
                    cost += sweep(model, table, level, scramble(stream), replicas[level])
                store(costs, level * LANES, cost)
                keep_if_best(model, best, replicas[level], cost)
            for level in range(turn % 2, levels - 1, 2):
                stream += STRIDE
                limits = load(swaps[level], window_after(scramble(stream))[1])
                willing = load(costs[level], 0) - load(costs[level + 1], 0) < limits
                store(best.chosen, 0, like(best.chosen, willing))
                _trade(best.chosen, costs[level], costs[level + 1])
                _trade(best.chosen, replicas[level], replicas[level + 1])

        while model.ceiling == NO_CEILING and word_of(
            sweep(model, table, levels, stream, best.states) < 0
        ):
            pass  # Down to a local minimum.
        write(model, best.states, rows[block:])


@inlined
def _trade(chosen: NDArray[Any], one: NDArray[Any], other: NDArray[Any]) -> None:
    for place in range(0, one.size, LANES):
        lanes, ones, others = load(chosen, 0), load(one, place), load(other, place)
        store(one, place, where(lanes, others, ones))
        store(other, place, where(lanes, ones, others))
