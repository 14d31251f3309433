"""Place further copies of a problem, side by side or for other jobs."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import networkx
import numpy as np

from qenum_backends.dwave.embedding import (
    Copy,
    Embedding,
    by_clique,
    by_search,
    by_subgraph,
    numbered,
)

_PATCH_PER_QUBIT, _PATCH_MARGIN = 4, 60
_FAILURES_IN_A_ROW = 8
_MOST_FOR_TILTS, _SECONDS_FOR_TILTS = 32, 20


def placements(
    source: Any, chip: Any, first: Embedding, copies: int, embeddings: int, seed: int
) -> list[list[Copy]]:
    """Up to ``embeddings`` ways to lay the same number of copies, ``copies`` at most."""
    if copies == embeddings == 1:
        return [[first.chains]]
    source, rng = numbered(source), np.random.default_rng(seed)
    found: list[list[Copy]] = []
    for _ in range(embeddings):
        placed = [] if found else [first.chains]
        free = _without(placed, chip)
        placed += itertools.islice(_side_by_side(source, free, first, rng), copies - len(placed))
        if not placed:
            break
        found.append(placed)
    return [placed[: min(map(len, found))] for placed in found]


def copies_beside(first: Copy, source: Any, chip: Any, seed: int) -> list[Copy]:
    """This copy, and those that a short search finds room for, so that a job holds many tilts."""
    method = by_subgraph if max(map(len, first)) == 1 else by_search
    free, until = _without([first], chip), time.monotonic() + _SECONDS_FOR_TILTS
    rng = np.random.default_rng(seed)
    others = _side_by_side(numbered(source), free, Embedding(first, method), rng, until)
    return [first, *itertools.islice(others, _MOST_FOR_TILTS - 1)]


def _without(placed: list[Copy], chip: Any) -> Any:
    free = chip.copy()
    free.remove_nodes_from(qubit for copy in placed for chain in copy for qubit in chain)
    return free


def _side_by_side(
    source: Any, free: Any, first: Embedding, rng: np.random.Generator, until: float = math.inf
) -> Iterator[Copy]:
    """Outward from a random qubit. A search is much quicker on a patch than on the whole chip."""
    if not len(free):
        return
    longest, qubits = first.size
    origin = sorted(free)[rng.integers(len(free))]
    centres = dict.fromkeys([*_around(origin, free), *free])
    failures = 0
    while centres and failures < _FAILURES_IN_A_ROW and time.monotonic() < until:
        centre, region = next(iter(centres)), free
        if first.method is not by_clique:
            size = (_PATCH_PER_QUBIT * qubits + _PATCH_MARGIN) * (1 + failures)
            region = _patch(centre, free, size)
        copy = None
        if len(region) >= len(source):
            copy = first.method(source, region, int(rng.integers(2**31)))
        if copy is not None and max(map(len, copy)) <= longest + 1:
            failures, spent = 0, [qubit for chain in copy for qubit in chain]
            free.remove_nodes_from(spent)
            yield copy
        elif first.method is by_clique:  # It has looked everywhere.
            return
        else:
            failures += len(region) > _PATCH_PER_QUBIT * qubits  # An island says nothing.
            spent = [centre, *itertools.islice(region, qubits)]
        for qubit in spent:
            centres.pop(qubit, None)


def _around(centre: int, graph: Any) -> Iterator[int]:
    yield centre
    for _, qubit in networkx.bfs_edges(graph, centre):
        yield qubit


def _patch(centre: int, graph: Any, size: int) -> Any:
    patch = networkx.Graph()
    patch.add_nodes_from(itertools.islice(_around(centre, graph), size))
    patch.add_edges_from([(u, v) for u in patch for v in graph[u] if v in patch])
    return patch
