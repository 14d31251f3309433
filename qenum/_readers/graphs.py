"""Ask a question of the edges that a file lists."""

import numpy as np

from qenum._errors import InputError
from qenum._problems.base import Problem
from qenum._problems.graphs import Cut, VertexSets
from qenum._problems.unconstrained import Terms
from qenum._readers.source import Source


def of_matrix(source: Source, matrix: Terms) -> Terms:
    """Its entries that are not 0. One triangle will do."""
    weights = [1] * len(matrix.heads) if matrix.weights is None else matrix.weights
    entries = [entry for entry in zip(matrix.heads, matrix.tails, weights, strict=True) if entry[2]]
    above = {(head, tail) for head, tail, _ in entries if head < tail}
    below = {(tail, head) for head, tail, _ in entries if head > tail}
    if above and below and above != below:
        source.doubt("the matrix is not symmetric, and an entry on either side is read as an edge")
    heads, tails, weights = ([entry[part] for entry in entries] for part in range(3))
    return Terms(matrix.labels, heads, tails, weights)


def problem_of(graph: Terms, question: str, *, repeats_add: bool) -> Problem:
    """Unless ``repeats_add``, an edge that stands twice, as in a matrix, is still one edge."""
    edges = np.column_stack([graph.heads, graph.tails]).astype(np.int64)
    if question != "max-cut":
        return VertexSets(graph.labels, edges, clique=question == "clique")
    weights = np.array([1] * len(edges) if graph.weights is None else graph.weights, dtype=object)
    if repeats_add:
        return Cut.of(graph.labels, edges, weights)
    edges, first, which = np.unique(np.sort(edges), axis=0, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(weights != weights[first][which.ravel()])
    if len(clashes):
        ends = [graph.labels[end] for end in edges[which.ravel()[clashes[0]]]]
        raise InputError(f"the edge {ends[0]} {ends[1]} has two different weights; give it one")
    return Cut.of(graph.labels, edges, weights[first])
