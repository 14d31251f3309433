"""The largest sets of bonds that a reaction can keep, as the maximum cliques of a graph.

A node pairs a bond of the reactants with a bond of the products, and two nodes are joined if both
pairings can hold at once. Most can, so it is quicker to build the graph of those that conflict.
Its independent sets are the same cliques.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import qenum
from reactions import AtomMap, Bond, Reaction, ReactionError, Side

_MOST_CLIQUES = 200_000


class Pairing(NamedTuple):
    before: Bond
    after: Bond


class KeptBonds(NamedTuple):
    """``cliques`` has their size and number, and says what their being all rests on."""

    cliques: qenum.SolutionSet
    partial_maps: list[AtomMap]


def most_kept_bonds(reaction: Reaction, **options: Any) -> KeptBonds:
    """The options go to ``qenum.count_optima``."""
    pairings = pairings_of(reaction)
    ways = [list(_ways_round(reaction, pairing)) for pairing in pairings]
    kept = _largest(conflicts_among(reaction, pairings), ways, options)
    if kept.partial_maps or not kept.cliques:
        return kept
    # A ring of three and a star of three look alike from their bonds, each of which meets both of
    # the others. Here every clique has confused them, so the atoms themselves must be compared.
    turned = list(itertools.chain(*ways))
    conflicts = np.array([[not _agree(one, other) for other in turned] for one in turned])
    same_bond = np.array([[one.keys() == other.keys() for other in turned] for one in turned])
    return _largest(conflicts | same_bond, [[way] for way in turned], options)


def pairings_of(reaction: Reaction) -> list[Pairing]:
    """Listed bond by bond. No two pairings of one bond go together, and qenum's search gains."""
    reactants, products = reaction.reactants, reaction.products
    return [
        Pairing(before, after)
        for before, after in itertools.product(reactants.orders, products.orders)
        if reactants.elements_of(before) == products.elements_of(after)
    ]


def conflicts_among(reaction: Reaction, pairings: list[Pairing]) -> np.ndarray:
    """Two pairings go together if their bonds meet in the same way on both sides."""
    codes: dict[tuple[str, ...], int] = {}

    def meetings(side: Side, bonds: list[Bond]) -> np.ndarray:
        """For each two bonds, a code for the elements that they share."""
        place = {bond: at for at, bond in enumerate(side.orders)}
        shared = [side.elements_of(one & other) for one in place for other in place]
        table = np.array([codes.setdefault(each, len(codes)) for each in shared], dtype=np.int16)
        rows = [place[bond] for bond in bonds]
        return table.reshape(len(place), len(place))[np.ix_(rows, rows)]

    before = meetings(reaction.reactants, [pairing.before for pairing in pairings])
    after = meetings(reaction.products, [pairing.after for pairing in pairings])
    return before != after


def _largest(
    conflicts: np.ndarray, ways: list[list[AtomMap]], options: dict[str, Any]
) -> KeptBonds:
    graph = nx.empty_graph(len(conflicts))
    graph.add_edges_from(np.argwhere(np.triu(conflicts, 1)).tolist())
    cliques = qenum.count_optima(qenum.max_independent_set(graph), **options)
    if cliques.count > _MOST_CLIQUES:
        raise ReactionError(
            f"there are {cliques.count:,} ways to keep the most bonds, too many to compare. Leave "
            "out molecules that do not react, or map a smaller example of the same reaction"
        )

    @functools.cache  # Symmetric cliques start alike, so most of the work is shared.
    def maps_of(nodes: tuple[int, ...]) -> list[AtomMap]:
        if not nodes:
            return [{}]
        pairs = itertools.product(maps_of(nodes[:-1]), ways[nodes[-1]])
        return [known | way for known, way in pairs if _agree(known, way)]

    return KeptBonds(
        cliques, [each for clique in cliques for each in maps_of(tuple(sorted(clique)))]
    )


def _ways_round(reaction: Reaction, pairing: Pairing) -> Iterator[AtomMap]:
    """One for a bond between two elements, and two for a bond such as C-C."""
    for after in itertools.permutations(sorted(pairing.after)):
        way = dict(zip(sorted(pairing.before), after, strict=True))
        if all(
            reaction.reactants.elements[a] == reaction.products.elements[b] for a, b in way.items()
        ):
            yield way


def _agree(one: AtomMap, other: AtomMap) -> bool:
    """No atom goes to two places, and no two go to one."""
    both = one | other
    return one.items() <= both.items() and len(set(both.values())) == len(both)
