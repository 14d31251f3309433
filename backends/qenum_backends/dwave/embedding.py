"""Lay a problem on the chip, once."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import minorminer
import networkx
from dwave.embedding import diagnose_embedding
from minorminer import busclique

from qenum.plugin import BackendError, InputError

_SEARCH_SECONDS = 60


def find_chains(ising: Any, sampler: Any, seed: int) -> list[list[int]]:
    """``ising`` is labelled 0, 1, ..., and the chains come in that order."""
    size, qubits = ising.num_variables, len(sampler.nodelist)
    found = {}
    if size <= qubits and ising.num_interactions <= len(sampler.edgelist):
        source, target = _graphs(ising, sampler)
        found = minorminer.find_embedding(
            source, target, random_seed=seed, timeout=_SEARCH_SECONDS, tries=3
        )
        if len(found) < size and hasattr(sampler, "to_networkx_graph"):
            chip = sampler.to_networkx_graph()
            found = busclique.find_clique_embedding(size, chip, seed=seed, use_cache=False)
    if len(found) < size:
        raise BackendError(
            f"the problem does not embed: {size:,} variables and {ising.num_interactions:,} "
            f"couplings do not fit these {qubits:,} qubits, by search or as a clique. Nothing was "
            "spent. Pass an embedding of your own, shrink the problem, or use backend 'anneal'"
        )
    return [sorted(map(int, found[variable])) for variable in range(size)]


def checked_chains(
    embedding: Mapping[Hashable, Sequence[int]], bqm: Any, sampler: Any
) -> list[list[int]]:
    for fault, *culprits in diagnose_embedding(embedding, *_graphs(bqm, sampler)):
        raise InputError(f"the embedding does not fit this problem and solver: {fault(*culprits)}")
    return [sorted(map(int, embedding[variable])) for variable in bqm.variables]


def _graphs(bqm: Any, sampler: Any) -> tuple[Any, Any]:
    source, target = networkx.Graph(), networkx.Graph()
    source.add_nodes_from(bqm.variables)  # Variables in no coupling need a qubit too.
    source.add_edges_from(bqm.quadratic)
    target.add_nodes_from(sampler.nodelist)
    target.add_edges_from(sampler.edgelist)
    return source, target
