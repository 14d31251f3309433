"""The search itself, as a loop over a stack, so that it can stop and go on later."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._compiled import in_place
from qenum._exact.components import cache as caching
from qenum._exact.components.cache import NO_STATE, NODE, UNKNOWN, Cache, entry_of
from qenum._exact.components.splitting import (
    BRANCH,
    FIRST,
    HIDDEN,
    KEY_LENGTH,
    LENGTH,
    OUTPUT,
    Splitter,
    drop_pure,
    split,
)
from qenum._exact.components.trace import CHILDREN, COLUMN, EDGES, END, MIDDLE, NODES, Trace
from qenum._exact.propagation import (
    SET,
    VISITS,
    Numbers,
    Propagator,
    assume,
    propagate,
    undo,
)

PAUSED, FINISHED, INFEASIBLE, FULL = range(4)

_COMPONENT, _ENTRY, _VALUE, _EDGES, _TRAIL, _NEXT, _LAST, _BASE, _MIDDLE = range(9)
"""A frame solves one component, and its cache entry waits for the node. Its column has had this
value, and has those edges so far. What it set follows that length of the trail. The components
from next to last are still to be solved. Its children begin at base, and at middle for edge 1."""

_DEPTH, _FOUND = range(2)
_VISITS_FOR_A_BRANCH = 200


class Stack(NamedTuple):
    """The components on the way down from the root, and the children that each has ``found``."""

    frames: Numbers
    components: Numbers
    pool: NDArray[np.int32]
    found: Numbers
    tops: Numbers

    @classmethod
    def of_size(cls, size: int, pool: int) -> "Stack":
        """With the root on it. That is the component of all columns, and branches on none."""
        frames = np.zeros((size + 2, _MIDDLE + 1), dtype=np.int64)
        components = np.zeros((2 * size + 2, BRANCH + 1), dtype=np.int64)
        frames[0, [_VALUE, _NEXT, _LAST]], components[0, [LENGTH, KEY_LENGTH]] = (-1, 1, 1), size
        columns = np.zeros(size + pool, dtype=np.int32)
        columns[:size] = np.arange(size)
        return cls(frames, components, columns, np.zeros(pool, np.int64), np.zeros(2, np.int64))


@in_place
def descend(
    rows: Propagator, splitter: Splitter, cache: Cache, trace: Trace, stack: Stack, visits: int
) -> int:
    """Goes on until the rows have had this many visits in all."""
    frames, components, pool, found, tops = stack
    kinds, longest = splitter.kinds, len(splitter.kinds) + 2 * len(rows.most) + 1
    width, projects = 0, False
    for kind in kinds:
        width, projects = width + (kind != OUTPUT), projects or kind == HIDDEN
    while rows.counts[VISITS] < visits:
        depth, frame = tops[_DEPTH], frames[tops[_DEPTH]]
        own, last = components[frame[_COMPONENT]], components[frame[_LAST] - 1]
        free, value = last[FIRST] + last[KEY_LENGTH], frame[_VALUE]
        if (
            max(free, tops[_FOUND]) + longest > len(found)
            or frame[_LAST] + own[LENGTH] > len(components)
            or cache.used[caching.ENTRIES] + 2 > len(cache.entries)
            or cache.used[caching.OCTETS] + caching.OCTETS_FOR_A_NUMBER * longest > len(cache.keys)
            or trace.used[CHILDREN] + 2 * width > len(trace.children)
        ):
            return FULL

        if frame[_NEXT] < frame[_LAST]:
            part = components[frame[_NEXT]]
            if part[LENGTH] == 1:  # It is in no open row.
                node = 2 * width + part[BRANCH]
            else:
                entry = entry_of(cache, pool[part[FIRST] :][: part[KEY_LENGTH]], part[LENGTH])
                node = cache.entries[entry, NODE]
            if node == UNKNOWN:
                above = frames[depth + 1]
                above[_COMPONENT], above[_ENTRY], above[_VALUE] = frame[_NEXT], entry, -1
                above[_EDGES], above[_TRAIL] = 0, rows.counts[SET]
                above[_NEXT] = above[_LAST] = frame[_LAST]
                above[_BASE] = above[_MIDDLE] = tops[_FOUND]
                tops[_DEPTH] += 1
            else:
                _hand_up(frame, node, found, tops)
            continue

        if depth:
            undo(rows, frame[_TRAIL])
        # One completion of the hidden columns is enough.
        if value < 0 or (depth and not value and not (frame[_EDGES] and kinds[own[BRANCH]])):
            frame[_VALUE], frame[_MIDDLE] = value + 1, tops[_FOUND]
            frame[_NEXT] = frame[_LAST] = frames[depth - 1, _LAST] if depth else 1
            rows.counts[VISITS] += _VISITS_FOR_A_BRANCH
            if depth:
                assume(rows, 2 * own[BRANCH] - value)
            if not propagate(rows):
                continue
            columns, last = pool[own[FIRST] :][: own[LENGTH]], components[frame[_LAST] - 1]
            if projects:
                drop_pure(rows, kinds, columns)
            for literal in rows.trail[frame[_TRAIL] + (depth > 0) : rows.counts[SET]]:
                found[tops[_FOUND]] = literal
                tops[_FOUND] += literal < 2 * width
            free = last[FIRST] + last[KEY_LENGTH]
            frame[_LAST] += split(rows, splitter, columns, pool, free, components[frame[_LAST] :])
            frame[_EDGES] |= 1 << frame[_VALUE]
            continue

        node = _node_of(frame, own[BRANCH], found, tops, trace) if frame[_EDGES] else NO_STATE
        if not depth:
            return INFEASIBLE if node == NO_STATE else FINISHED
        cache.entries[frame[_ENTRY], NODE] = node
        tops[_DEPTH] -= 1
        _hand_up(frames[depth - 1], node, found, tops)
    return PAUSED


@in_place
def _hand_up(frame: Numbers, node: int, found: Numbers, tops: Numbers) -> None:
    """Gives a frame the node of its next component. One with no state ends the branch."""
    if node == NO_STATE:
        frame[_EDGES] &= ~(1 << frame[_VALUE])
        frame[_NEXT], tops[_FOUND] = frame[_LAST], frame[_MIDDLE]
    else:
        found[tops[_FOUND]] = node
        frame[_NEXT], tops[_FOUND] = frame[_NEXT] + 1, tops[_FOUND] + 1


@in_place
def _node_of(frame: Numbers, column: int, found: Numbers, tops: Numbers, trace: Trace) -> int:
    """Moves a frame's children to the trace."""
    number, shift = trace.used[NODES], trace.used[CHILDREN] - frame[_BASE]
    for at in range(frame[_BASE], tops[_FOUND]):
        trace.children[shift + at] = found[at]
    node = trace.nodes[number]
    node[COLUMN], node[EDGES], node[END] = column, frame[_EDGES], shift + tops[_FOUND]
    node[MIDDLE] = shift + frame[_MIDDLE] if frame[_VALUE] else node[END]
    trace.used[NODES], trace.used[CHILDREN], tops[_FOUND] = number + 1, node[END], frame[_BASE]
    return int(number)
