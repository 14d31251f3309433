"""The compiled loops of repair. Importing this loads numba."""

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._compiled import compiled
from qenum._repair.tables import CostTable, Indices, RowTable

Floats = NDArray[np.float64]

_TRIES_PER_TERM = 30
"""The flips that are weighed for a read, from when it is first stuck."""

_NOISE = 0.1
_ROUNDING = 1e-12


@compiled
def repair(states: Rows, cost: CostTable, table: RowTable, least_gain: float, seed: int) -> None:
    """Repair each state in place. One that stays infeasible is left where its tries ran out."""
    np.random.seed(seed)
    for state in states:
        room, settled = table.most.copy(), np.zeros_like(state)
        for column in np.flatnonzero(state):
            _flip(settled, int(column), table, room)
        if _made_feasible(state, cost, table, room):
            _descend(state, cost, table, room, least_gain)


@compiled
def _made_feasible(state: Rows, cost: CostTable, table: RowTable, room: Indices) -> bool:
    """Take a broken row at random, and the flip in it that mends most, and then costs least.

    Where no flip helps, that row counts for more from then on (Morris's breakout method). That
    cannot free a row that is stuck by itself, so now and then one of its bits flips regardless.
    """
    urgency, is_waiting = table.scales.copy(), room < 0
    waiting, count = np.zeros(len(room), dtype=np.int64), 0
    for row in np.flatnonzero(is_waiting):
        waiting[count], count = row, count + 1
    tries, was_stuck = _TRIES_PER_TERM * (len(state) + len(table.columns)), False
    while count and tries > 0:
        place = np.random.randint(count)
        row = waiting[place]
        if room[row] >= 0:
            count -= 1
            waiting[place], is_waiting[row] = waiting[count], False
            continue
        columns = table.columns[table.starts[row] : table.starts[row + 1]]
        chosen, best = -1, (-_ROUNDING, -np.inf, 0.0)
        tries -= was_stuck * (1 + len(columns))
        for column in columns:
            change = _violation_change(state, column, table, room, urgency)
            if change <= best[0]:
                merit = (change, _cost_change(state, column, cost), np.random.random())
                if merit < best:
                    chosen, best = column, merit
        if chosen < 0:
            urgency[row], was_stuck = urgency[row] + table.scales[row], True
            if not len(columns) or np.random.random() > _NOISE:
                continue
            chosen = columns[np.random.randint(len(columns))]
        _flip(state, chosen, table, room)
        for other in table.rows[table.use_starts[chosen] : table.use_starts[chosen + 1]]:
            if room[other] < 0 and not is_waiting[other]:
                waiting[count], is_waiting[other], count = other, True, count + 1
    return not (room < 0).any()


@compiled
def _descend(state: Rows, cost: CostTable, table: RowTable, room: Indices, gain: float) -> None:
    """Take the flips that stay feasible and gain more than ``gain``, the steepest first."""
    changes, has_moved = np.zeros(len(state)), True
    while has_moved:
        has_moved, columns = False, np.random.permutation(len(state))
        for place, column in enumerate(columns):
            changes[place] = _cost_change(state, column, cost)
        for place in np.argsort(changes, kind="mergesort"):
            column = columns[place]
            if changes[place] >= -gain:
                break
            is_safe = not _violation_change(state, column, table, room, table.scales)
            if is_safe and _cost_change(state, column, cost) < -gain:
                _flip(state, column, table, room)
                has_moved = True


@compiled
def _cost_change(state: Rows, column: int, cost: CostTable) -> float:
    change = 0.0
    for term in cost.uses[cost.use_starts[column] : cost.use_starts[column + 1]]:
        true_now = true_then = 0
        for at in range(cost.starts[term], cost.starts[term + 1]):
            other = cost.literals[at] >> 1
            is_true = state[other] != cost.literals[at] & 1
            true_now, true_then = true_now + is_true, true_then + (is_true != (other == column))
        if term >= cost.first_parity:
            change += cost.weights[term] * (true_then % 2 - true_now % 2)
        elif max(true_now, true_then) == cost.starts[term + 1] - cost.starts[term]:
            change += cost.weights[term] * (true_then - true_now)
    return change


@compiled
def _violation_change(
    state: Rows, column: int, table: RowTable, room: Indices, urgency: Floats
) -> float:
    change, rise, end = 0.0, 0, table.use_starts[column + 1]
    for entry in range(table.use_starts[column], end):
        row, rise = table.rows[entry], rise + _rise(state, column, table, entry)
        if entry + 1 == end or table.rows[entry + 1] != row:
            change += urgency[row] * (max(rise - room[row], 0) - max(-room[row], 0))
            rise = 0
    return change


@compiled
def _flip(state: Rows, column: int, table: RowTable, room: Indices) -> None:
    for entry in range(table.use_starts[column], table.use_starts[column + 1]):
        room[table.rows[entry]] -= _rise(state, column, table, entry)
    state[column] ^= 1


@compiled
def _rise(state: Rows, column: int, table: RowTable, entry: int) -> int:
    """What flipping a column adds to a row through one term."""
    if table.partners[entry] != column and not state[table.partners[entry]]:
        return 0
    return int(-table.weights[entry] if state[column] else table.weights[entry])
