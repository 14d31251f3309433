"""Maximum clique, maximum independent set and maximum cut."""

import itertools
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qenum import _labels
from qenum._errors import InputError, InputTypeError
from qenum._problems import quadratic
from qenum._problems.base import Problem, Scores, exact_scores
from qenum._problems.quadratic import Quadratic, Rows
from qenum._problems.structure import Cliques
from qenum_text import counted

_PENALTY = 2
"""The paper's choice, and the least integer for which every ground state is feasible."""

_MOST_PAIRS = 50_000_000


def max_clique(graph: Any) -> Problem:
    """All largest sets of pairwise adjacent nodes of a networkx graph, as frozensets.

    Self-loops, parallel edges and weights are ignored.
    """
    nodes, edges, _ = _unpack(graph, weight=None)
    return VertexSets(nodes, edges, clique=True)


def max_independent_set(graph: Any) -> Problem:
    """All largest sets of pairwise non-adjacent nodes of a networkx graph, as frozensets.

    Self-loops, parallel edges and weights are ignored.
    """
    nodes, edges, _ = _unpack(graph, weight=None)
    return VertexSets(nodes, edges, clique=False)


def max_cut(graph: Any, *, weight: str | None = "weight") -> Problem:
    """All heaviest cuts of a networkx graph, each once, as a pair of frozensets.

    The side with the first node comes first. An edge without the attribute ``weight`` weighs 1.
    """
    return Cut(*_unpack(graph, weight))


class VertexSets(Problem):
    """Cliques or independent sets: one bit per node."""

    shape = "set"
    maximize = True

    def __init__(self, nodes: Sequence[Hashable], edges: ArrayLike, *, clique: bool) -> None:
        self.variables = tuple(nodes)
        self._clique = clique
        merged = _edge_form(len(nodes), edges, None)
        self._edges = Quadratic(
            merged.linear, merged.heads, merged.tails, np.ones_like(merged.weights)
        )

    def score(self, rows: Rows) -> Scores:
        sizes = rows.sum(axis=1, dtype=np.int64)
        wanted = sizes * (sizes - 1) // 2 if self._clique else 0
        return exact_scores(self._edges.evaluate(rows)[0] == wanted, -sizes)

    @cached_property
    def qubo(self) -> Quadratic:
        conflicts = self.feasibility_qubo()
        return Quadratic(self.cost_form.linear, conflicts.heads, conflicts.tails, conflicts.weights)

    def feasibility_qubo(self) -> Quadratic:
        size = len(self.variables)
        if not self._clique:
            return self._edges.scaled(_PENALTY)
        if (pairs := math.comb(size, 2)) > _MOST_PAIRS:
            raise InputError(
                f"the clique QUBO of {size:,} nodes has a term for each of up to {pairs:,} "
                "missing edges, too many to build. Use backend 'anneal', which needs no QUBO"
            )
        heads, tails = np.nonzero(np.triu(self._edges.couplings().astype(bool).toarray() == 0, 1))
        return quadratic.from_terms(size, heads, tails, np.full(len(heads), _PENALTY))

    @cached_property
    def cost_form(self) -> Quadratic:
        nodes = np.arange(len(self.variables))
        return quadratic.from_terms(len(nodes), nodes, nodes, np.full(len(nodes), -1))

    @cached_property
    def structure(self) -> Cliques | None:
        from qenum._problems.blocks import clique_blocks

        return clique_blocks(self._edges.couplings(), complement=not self._clique)

    def decode(self, rows: Rows) -> list[Any]:
        members = map(self.variables.__getitem__, np.nonzero(rows)[1].tolist())
        return [frozenset(itertools.islice(members, size)) for size in rows.sum(axis=1).tolist()]

    def describe(self) -> str:
        return f"maximum {self._kind}, {_size_of(self._edges)}"

    def definition(self) -> dict[str, Any]:
        edges = self._edges
        return {"kind": self._kind, "heads": edges.heads.tolist(), "tails": edges.tails.tolist()}

    @property
    def _kind(self) -> str:
        return "clique" if self._clique else "independent set"


class Cut(Problem):
    """One bit per node, saying on which side it lies. A read and its mirror image are one cut."""

    shape = "cut"
    maximize = True

    def __init__(
        self, nodes: Sequence[Hashable], edges: ArrayLike, weights: ArrayLike | None
    ) -> None:
        self.variables = tuple(nodes)
        self.encodings = 2 if nodes else 1
        self._edges = _edge_form(len(nodes), edges, weights)

    @cached_property
    def qubo(self) -> Quadratic:
        edges = self._edges
        return Quadratic(
            -edges.couplings().sum(axis=1), edges.heads, edges.tails, 2 * edges.weights
        )

    def score(self, rows: Rows) -> Scores:
        # An edge is cut unless its ends lie together, on one side or on the other.
        total, slack = self._edges.evaluate(np.ones((1, len(self.variables)), dtype=np.uint8))
        inside = self._edges.evaluate(rows)[0] + self._edges.evaluate(1 - rows)[0]
        return Scores(np.ones(len(rows), dtype=bool), inside - total, slack.repeat(len(rows)))

    def canonical(self, rows: Rows) -> Rows:
        return rows ^ rows[:, :1] ^ np.uint8(1)

    def decode(self, rows: Rows) -> list[Any]:
        sides = (frozenset(itertools.compress(self.variables, row)) for row in rows.tolist())
        nodes = frozenset(self.variables)
        return [(side, nodes - side) for side in sides]

    def describe(self) -> str:
        return f"maximum cut, {_size_of(self._edges)}"

    def definition(self) -> dict[str, Any]:
        return {"kind": "cut", "edges": quadratic.to_record(self._edges)}


def _edge_form(size: int, edges: ArrayLike, weights: ArrayLike | None) -> Quadratic:
    """The weight of the edges inside a set of nodes, without self-loops."""
    heads, tails = np.asarray(edges, dtype=np.int32).reshape(-1, 2).T
    weights = np.ones(len(heads), dtype=np.int64) if weights is None else np.asarray(weights)
    return quadratic.from_terms(size, heads, tails, np.where(heads == tails, 0, weights))


def _size_of(edges: Quadratic) -> str:
    return f"{counted(edges.size, 'node')}, {counted(len(edges.weights), 'edge')}"


def _unpack(graph: Any, weight: str | None) -> tuple[tuple[Hashable, ...], ArrayLike, Any]:
    import networkx

    if not isinstance(graph, networkx.Graph):
        raise InputTypeError(
            f"expected a networkx graph; got a {type(graph).__name__}. "
            "For a list of edges use networkx.Graph(edges), for a file qenum.read_problem(path)"
        )
    if graph.is_directed():
        raise InputError("the graph is directed; choose what an edge means with to_undirected()")
    nodes = _labels.ordered(graph)
    index = {node: i for i, node in enumerate(nodes)}
    edges = np.fromiter((index[end] for edge in graph.edges() for end in edge), dtype=np.int32)
    if weight is None:
        return nodes, edges, None
    weights = []
    for head, tail, value in graph.edges(data=weight, default=1):
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"edge {(head, tail)!r} weighs {value!r}; it must be a finite number")
        weights.append(value)
    return nodes, edges, weights
