"""Find an order in which to eliminate, from the graph alone. It decides all of the cost."""

import heapq
import itertools
import math
import random
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, field

from qenum._exact.engine import MILLISECOND, Step, Steps

Graph = dict[int, set[int]]

_NEIGHBOUR_NANOSECONDS, _VARIABLE_NANOSECONDS = 500, 5000
_LONGEST_STRETCH, _ON_CREDIT = 20 * MILLISECOND, 1000 * MILLISECOND
_PROMISING = 24
MOST_TRIES, _TRIES_IF_TOO_WIDE = 60, 3
_SHARE_OF_THE_TABLES = 0.5

_TACTICS = ((None, 0), (2, 1), (4, -1), (2, -1), (4, 1), (None, 0))
"""Min-fill up to this many neighbours, or to the end; then a sweep, with this tie-break."""


class _TooWide(Exception):
    pass


@dataclass
class Plan:
    """An order of elimination.

    ``scopes`` has the variables in order, each with its neighbours when its turn comes.
    """

    scopes: dict[int, list[int]] = field(default_factory=dict)
    entries: int = 0

    @property
    def width(self) -> int:
        return max(map(len, self.scopes.values()), default=0)


def graph_of(variables: Iterable[int], groups: Iterable[Sequence[int]]) -> Graph:
    """The graph in which the variables of each group are all neighbours."""
    graph: Graph = {variable: set() for variable in variables}
    for group in groups:
        for variable in group:
            graph[variable].update(group)
    for variable, neighbours in graph.items():
        neighbours.discard(variable)
    return graph


def best_plan(
    graph: Graph, first: Set[int], widest: int, entry_work: float, tries: int = MOST_TRIES
) -> Steps[Plan | None]:
    """Tries orders until that has cost a good share of what the best would. ``first`` go first."""
    best, spent = None, 0.0
    if sum(map(len, graph.values())) > 2 * widest * len(graph):
        return None
    for seed, (greedy_up_to, tie_break) in zip(range(tries), itertools.cycle(_TACTICS)):
        attempt = _Attempt(graph, widest, best.entries if best else math.inf, seed)
        try:
            yield from attempt.least_fill(first, math.inf)
            yield from attempt.least_fill(attempt.left, greedy_up_to or math.inf)
            yield from attempt.sweep(tie_break)
            best = attempt.finished()
        except _TooWide:
            pass
        spent += attempt.work
        if best is None and seed + 1 == _TRIES_IF_TOO_WIDE:
            break
        if best is not None and spent > _SHARE_OF_THE_TABLES * entry_work * best.entries:
            break
        yield Step(attempt.work - attempt.charged)
    return best


class _Attempt:
    def __init__(self, graph: Graph, widest: int, to_beat: float, seed: int) -> None:
        self._graph = {variable: set(neighbours) for variable, neighbours in graph.items()}
        self._widest, self._to_beat = widest, to_beat
        self._plan, self._random = Plan(), random.Random(seed).random
        self.work = _VARIABLE_NANOSECONDS * len(graph)
        self.charged = self._paused_at = 0

    @property
    def left(self) -> Set[int]:
        return self._graph.keys()

    def least_fill(self, among: Set[int], most_neighbours: float) -> Steps[None]:
        """Always take the variable that joins the fewest pairs. Good on irregular graphs."""
        graph = self._graph
        fills = {variable: self._fill(variable, most_neighbours) for variable in sorted(among)}
        heap = [(fill, self._random(), variable) for variable, fill in fills.items()]
        heapq.heapify(heap)
        while heap:
            yield from self._pause()
            fill, _, variable = heapq.heappop(heap)
            if variable not in graph or fill != fills[variable]:
                continue
            if len(graph[variable]) > most_neighbours:
                continue
            for neighbour in sorted(fills.keys() & self._eliminate(variable)):
                fills[neighbour] = self._fill(neighbour, most_neighbours)
                heapq.heappush(heap, (fills[neighbour], self._random(), neighbour))

    def sweep(self, tie_break: int) -> Steps[None]:
        """Push a front across each component from its rim. Good on lattices.

        The front advances where it grows least; among equals, at its oldest or its newest place.
        """
        edges = {variable: sorted(neighbours) for variable, neighbours in self._graph.items()}
        growth = {variable: len(neighbours) for variable, neighbours in edges.items()}
        front: dict[int, int] = {}

        def reach(variable: int) -> None:
            front[variable] = tie_break * len(self._plan.scopes)
            for other in edges[variable]:
                growth[other] -= 1

        for start in sorted(edges, key=lambda _: self._random()):
            if start in self._graph:
                reach(_farthest(edges, start))
            while front:
                yield from self._pause()
                self.work += _NEIGHBOUR_NANOSECONDS * len(front)
                variable = min(front, key=lambda v: (growth[v], front[v]))
                del front[variable]
                self._eliminate(variable)
                for other in edges[variable]:
                    if other in self._graph and other not in front:
                        reach(other)

    def finished(self) -> Plan:
        turn = {variable: position for position, variable in enumerate(self._plan.scopes)}
        for scope in self._plan.scopes.values():
            scope.sort(key=turn.__getitem__)
        return self._plan

    def _pause(self) -> Steps[None]:
        """Give up the turn.

        The clock may end an attempt at any time, and a long or wide one shares with the others.
        """
        if self.work - self._paused_at > _LONGEST_STRETCH:
            has_credit = self.work <= _ON_CREDIT and self._plan.entries < 2**_PROMISING
            owed = 0 if has_credit else self.work - self._paused_at
            self._paused_at, self.charged = self.work, self.charged + owed
            yield Step(owed)

    def _fill(self, variable: int, most_neighbours: float) -> float:
        neighbours = self._graph[variable]
        if len(neighbours) > min(most_neighbours, self._widest):
            return math.inf
        self.work += _NEIGHBOUR_NANOSECONDS * len(neighbours) * (1 + len(neighbours) // _PROMISING)
        return sum(len(neighbours - self._graph[other]) - 1 for other in neighbours)

    def _eliminate(self, variable: int) -> set[int]:
        neighbours = self._graph.pop(variable)
        self._plan.entries += 2 ** min(len(neighbours), self._widest)
        if len(neighbours) > self._widest or self._plan.entries >= self._to_beat:
            raise _TooWide
        self._plan.scopes[variable] = list(neighbours)
        self.work += _NEIGHBOUR_NANOSECONDS * len(neighbours)
        for other in neighbours:
            self._graph[other] |= neighbours
            self._graph[other] -= {other, variable}
        return neighbours


def _farthest(edges: dict[int, list[int]], start: int) -> int:
    queue, seen = [start], {start}
    for variable in queue:
        fresh = [other for other in edges[variable] if other not in seen]
        seen.update(fresh)
        queue += fresh
    return queue[-1]
