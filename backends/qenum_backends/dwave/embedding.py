"""Lay a problem on a chip's graph, by the best of the quick methods."""

import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import minorminer
import networkx
import numpy as np
from dwave.embedding import diagnose_embedding
from minorminer import busclique, subgraph

from qenum.plugin import BackendError, InputError

Copy = list[list[int]]
"""A chain of qubits for each variable, in order."""

Method = Callable[[Any, Any, int], Copy | None]
"""Takes the problem's graph, the chip's or a part of it, and a seed."""

_SEARCHES, _QUICK_SECONDS, _LAST_RESORT_SECONDS = 3, 4, 60
_FEW_VARIABLES, _MANY_VARIABLES = 100, 1500
# For a clique of 5 to 8 on Zephyr, minorminer 0.2 allocates memory until there is none.
_SMALLEST_CLIQUE = 9
# With this many neighbours each, chains found by search are far longer than a clique's.
_HOPELESS_DEGREE = 24


class Embedding(NamedTuple):
    """The qubits that stand for each variable."""

    chains: Copy
    method: Method

    @property
    def size(self) -> tuple[int, int]:
        """The longest chain, and the qubits in all."""
        return max(map(len, self.chains)), sum(map(len, self.chains))

    @property
    def burden(self) -> int:
        """The squares of the chains' lengths. Any chain can break, and a long one far sooner."""
        return sum(len(chain) ** 2 for chain in self.chains)


def graph_of(bqm: Any) -> Any:
    graph = networkx.Graph()
    graph.add_nodes_from(bqm.variables)  # Variables in no coupling need a qubit too.
    graph.add_edges_from(bqm.quadratic)
    return graph


def best_embedding(source: Any, chip: Any, seed: int) -> Embedding:
    size, couplings = len(source), source.number_of_edges()
    if size <= len(chip) and couplings <= chip.number_of_edges():
        if all(map(chip.has_node, source)) and all(chip.has_edge(*edge) for edge in source.edges):
            return Embedding([[int(label)] for label in source], by_subgraph)
        source = numbered(source)
        if chains := by_subgraph(source, chip, seed):
            return Embedding(chains, by_subgraph)
        found = [Embedding(chains, by_clique)] if (chains := by_clique(source, chip, seed)) else []
        if not found or 2 * couplings < _HOPELESS_DEGREE * size:
            found += _searches(
                source, chip, seed, _QUICK_SECONDS if found else _LAST_RESORT_SECONDS
            )
        if found:
            return min(found, key=lambda embedding: embedding.burden)
    raise BackendError(
        f"the problem does not embed: {size:,} variables and {couplings:,} couplings do not fit "
        f"these {len(chip):,} qubits, as they are, as a clique or by search. Nothing was spent. "
        "Pass an embedding of your own, shrink the problem, or use backend 'anneal'"
    )


def numbered(source: Any) -> Any:
    """The graph with numbers for labels.

    The methods take variables 0, 1, ..., whose order no hash of a label can change.
    """
    return networkx.convert_node_labels_to_integers(source)


def by_subgraph(source: Any, chip: Any, seed: int) -> Copy | None:
    """One qubit for each variable."""
    if _most_neighbours(source) > _most_neighbours(chip):
        return None
    # Counting paths rules much out, but on a large problem takes longer than the search may.
    counting: dict[str, Any] = {"n_exact_path_graphs": 1}
    plain = {"no_supplementals": True}
    attempts = [(counting, 1)]
    if len(source) > _FEW_VARIABLES:
        attempts = [(plain, 3), (counting, 3)] if len(source) < _MANY_VARIABLES else [(plain, 10)]
    for options, seconds in attempts:
        found = subgraph.find_subgraph(
            source, chip, timeout=seconds, seed=seed, as_embedding=True, **options
        )
        if chains := _in_order(found, source):
            return chains
    return None


def by_clique(source: Any, chip: Any, seed: int) -> Copy | None:
    if "family" not in chip.graph:
        return None
    size = max(len(source), _SMALLEST_CLIQUE)
    found = busclique.find_clique_embedding(size, chip, seed=seed, use_cache=False)
    # Any chain can hold any variable, and another seed should give it other qubits.
    order = np.random.default_rng(seed).permutation(len(found)).tolist()
    return _in_order(dict(zip(order, found.values(), strict=True)), source)


def by_search(source: Any, chip: Any, seed: int, seconds: int = _QUICK_SECONDS) -> Copy | None:
    found = minorminer.find_embedding(source, chip, random_seed=seed, timeout=seconds, tries=3)
    return _in_order(found, source)


def checked_copies(given: Sequence[Any], source: Any, chip: Any) -> list[Copy]:
    """A user's embeddings, which are to lie side by side."""
    for embedding in given:
        if misfit := misfit_of(embedding, source, chip):
            raise InputError(
                f"the embedding does not fit this problem and solver: {misfit}. One that was made "
                "for qenum.encode(model).bqm() needs that problem, and serves for its optima alone"
            )
    copies = [_in_order(embedding, source) or [] for embedding in given]
    qubits, uses = np.unique([q for copy in copies for c in copy for q in c], return_counts=True)
    if uses.max() > 1:
        raise InputError(
            f"the embeddings share the qubit {qubits[uses.argmax()]}. Those in a list are used "
            "side by side, so give each qubits of its own"
        )
    return copies


def misfit_of(embedding: Mapping[Hashable, Sequence[int]], source: Any, chip: Any) -> str | None:
    faults = diagnose_embedding(embedding, source, chip)
    return next((str(fault(*culprits)) for fault, *culprits in faults), None)


def _searches(source: Any, chip: Any, seed: int, seconds: int) -> Iterator[Embedding]:
    """Chains vary much from one search to the next, so a quick one is repeated."""
    enough = time.monotonic() + _QUICK_SECONDS
    for attempt in range(_SEARCHES):
        if chains := by_search(source, chip, seed + attempt, seconds):
            yield Embedding(chains, by_search)
        if time.monotonic() > enough:
            return


def _in_order(found: Mapping[Any, Sequence[int]], source: Any) -> Copy | None:
    if not all(variable in found for variable in source):
        return None
    return [sorted(map(int, found[variable])) for variable in source]


def _most_neighbours(graph: Any) -> int:
    return max((degree for _, degree in graph.degree), default=0)
