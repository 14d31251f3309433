"""Cliques by walks on bitsets. Each read takes one of two walks, so that no one bias decides."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Cliques
from qenum_backends.anneal.bits import STRIDE, below, count_ones, key_of, scramble, stream_of
from qenum_backends.anneal.cliques.blocks import BLOCKS_PER_SWEEP, shared_out, write_clique
from qenum_backends.anneal.cliques.board import FOUND, Words, empty_board
from qenum_backends.anneal.cliques.penalties import penalised_walk
from qenum_backends.anneal.cliques.tabu import TENURE, tabu_walk
from qenum_backends.anneal.search import Fill, Rows, Search, Settings, Trial
from qenum_backends.compiling import kernel
from qenum_backends.vectors import WORDS

_FEW_PENALISED, _MOST_PENALISED = 20, 70
"""In percent of the reads. The penalised walk is the slower, unless a clique is hidden."""

_FEWEST_PROBES, _LONGEST_PROBE, _PROBED_STEPS = 16, 300_000, 5_000_000


class CliqueSearch(Search):
    """On a graph of many blocks, a short read visits a few at random, and a long one all."""

    name = "cliques"
    fewest_sweeps = 2
    spare_nanoseconds = 4e7

    def __init__(self, graph: Cliques, width: int) -> None:
        self.width = width
        self._graph = graph._replace(adjacency=np.pad(graph.adjacency, (0, WORDS)))
        sizes = np.diff(graph.starts)
        per_block = float(np.mean(40 + sizes * (25 + 15 * ((sizes + 511) // 512))))
        self.sweep_nanoseconds = per_block * min(len(sizes), BLOCKS_PER_SWEEP)

    def fit(self, trial: Trial) -> list[Settings]:
        """First come a few long reads, or tuning could settle on short ones that all agree."""
        blocks, usual = len(self._graph.roots), {"penalised_percent": _FEW_PENALISED, "jumps": True}
        if blocks > BLOCKS_PER_SWEEP:
            trial({**usual, "sweeps": 2 * math.ceil(blocks / BLOCKS_PER_SWEEP)}, 4)
        if blocks == 1 and self.width and self._hides_a_clique(trial):
            return [{**usual, "penalised_percent": _MOST_PENALISED}]
        return [usual]

    def _hides_a_clique(self, trial: Trial) -> bool:
        """Whether the penalised walk meets its largest clique twice as often as the tabu walk."""
        degree = np.unpackbits(self._graph.adjacency.view(np.uint8)).sum() / self.width
        steps = 1 + min(degree**2, _LONGEST_PROBE)
        probes = max(min(self.width // 8, int(_PROBED_STEPS / steps)), _FEWEST_PROBES)

        def sizes(percent: int, reads: int) -> NDArray[np.int64]:
            sweeps = math.ceil(steps / self.width)
            settings = {"penalised_percent": percent, "jumps": True, "sweeps": sweeps}
            return np.asarray(trial(settings, reads).sum(axis=1))

        penalised = sizes(100, probes)
        largest = penalised.max()
        if np.sum(sizes(0, 4) >= largest) > 1:  # Most graphs hide nothing, and show it at once.
            return False
        return bool(np.sum(penalised == largest) > 2 * np.sum(sizes(0, probes) >= largest))

    def filler(self, settings: Settings) -> Fill:
        # The journals of earlier releases lack these, and resume with the walks that they had.
        walk = settings.get("penalised_percent", 0), settings.get("jumps", False)
        return functools.partial(
            _fill, self._graph, *shared_out(self._graph, settings["sweeps"]), *walk
        )

    def costs(self, rows: Rows) -> NDArray[np.int64]:
        return np.asarray(-rows.sum(axis=1, dtype=np.int64))


def _fill(graph: Cliques, *arguments: Any) -> None:
    _walk_blocks(empty_board(int(np.diff(graph.starts).max())), graph, *arguments)


@kernel
def _walk_blocks(
    board: Words,
    graph: Cliques,
    visits: int,
    sweeps: int,
    penalised_percent: int,
    jumps: bool,
    seed: int,
    first: int,
    rows: Rows,
) -> None:
    blocks = len(graph.roots)
    leavers, kept = np.zeros(TENURE, dtype=np.int64), board[FOUND].copy()
    for read, row in enumerate(rows):
        stream = stream_of(seed, first + read)
        salt, is_penalised = scramble(stream), below(scramble(~stream), 100) < penalised_percent
        best, best_rank, best_block = -1, salt, 0
        for visit in range(visits):
            stream += STRIDE
            block = visit if visits == blocks else below(scramble(stream), blocks)
            root = graph.roots[block]
            rooted = 1 if root >= 0 else 0
            if not _may_hold(graph, block, best - rooted):
                continue
            members = graph.starts[block + 1] - graph.starts[block]
            adjacency = graph.adjacency[graph.offsets[block] :]
            stream = scramble(stream + STRIDE)
            steps, block_salt = sweeps * members, salt + key_of(root)
            if is_penalised:
                steps = (steps + 1) // 2  # Each takes twice as long.
                size, rank = penalised_walk(
                    board, adjacency, members, steps, stream, block_salt, jumps
                )
            else:
                size, rank = tabu_walk(
                    board, adjacency, members, steps, stream, block_salt, leavers
                )
            if size + rooted > best or (size + rooted == best and rank < best_rank):
                best, best_rank, best_block = size + rooted, rank, block
                for word in range(len(kept)):
                    kept[word] = board[FOUND, word]
        write_clique(graph, best_block, kept, row)


@kernel
def _may_hold(graph: Cliques, block: int, size: int) -> bool:
    """Whether enough members have enough neighbours for a clique of this size."""
    members = graph.starts[block + 1] - graph.starts[block]
    if members < size:
        return False
    words, able = (members + 63) >> 6, 0
    for member in range(members):
        degree = 0
        for word in range(words):
            degree += count_ones(graph.adjacency[graph.offsets[block] + member * words + word])
        able += degree >= size - 1
        if able >= size:
            break
    return able >= size
