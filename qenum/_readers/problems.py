"""Read a problem from a file in any supported format."""

import os
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from qenum._arguments import one_of
from qenum._errors import InputError
from qenum._problems.base import Problem
from qenum._problems.convert import Terms, from_model
from qenum._problems.graphs import Cut, VertexSets
from qenum._readers import dimacs, lists, matrices, serialized
from qenum._readers.detection import detect
from qenum._readers.source import Source

PROBLEMS = ("clique", "independent-set", "max-cut", "qubo")


class Format(NamedTuple):
    """``holds`` a matrix when the entries could be a graph's edges or a QUBO's terms.

    ``checks_ending`` if the reader itself notices a file cut inside its last number.
    """

    title: str
    read: Callable[[Source], Any]
    holds: Literal["graph", "matrix", "model", "formula"]
    default: str | None = None
    checks_ending: bool = False


FORMATS = {
    "dimacs": Format("a DIMACS graph", dimacs.read_graph, "graph", "clique"),
    "dimacs-binary": Format(
        "a binary DIMACS graph", dimacs.read_binary_graph, "graph", "clique", checks_ending=True
    ),
    "edgelist": Format("an edge list", lists.read_edge_list, "graph", "clique"),
    "rudy": Format("a rudy graph", lists.read_rudy, "graph", "max-cut"),
    "mtx": Format("a Matrix Market file", lists.read_matrix_market, "matrix"),
    "csv": Format("a CSV matrix", matrices.read_matrix, "matrix", "qubo"),
    "cnf": Format("DIMACS CNF", dimacs.read_cnf, "formula", checks_ending=True),
    "qubo": Format("a qbsolv QUBO", dimacs.read_qbsolv, "model"),
    "sparse": Format("a Biq Mac QUBO", lists.read_biq_mac, "model"),
    "coo": Format("dimod COO", lists.read_coo, "model"),
    "bqpjson": Format("bqpjson", serialized.read_bqpjson, "model"),
    "dimod-json": Format("dimod JSON", serialized.read_dimod_json, "model"),
    "dimod": Format(
        "a binary dimod model", serialized.read_dimod_binary, "model", checks_ending=True
    ),
    "lp": Format("an LP file", serialized.read_lp, "model"),
}


def read_problem(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    problem: str | None = None,
    maximize: bool = False,
    tolerance: float = 0,
) -> Problem:
    """Read a graph, a formula or a model. docs/formats.md lists the formats.

    Args:
        path: The file, which may be gzipped; ``-`` is standard input.
        format: Needed only where name and content leave two readings.
        problem: What to ask of a graph or matrix: ``clique``, ``independent-set``, ``max-cut``
            or ``qubo``. A graph means ``clique``, and a rudy file ``max-cut``.
        maximize: Maximise a model whose format states no sense.
        tolerance: As for :func:`from_model`.

    Raises:
        FormatError: The file is malformed, cut short, too large or ambiguous.
    """
    return read_with_format(path, format, problem, maximize, tolerance)[0]


def read_with_format(
    path: str | os.PathLike[str],
    format: str | None,
    question: str | None,
    maximize: bool,
    tolerance: float,
) -> tuple[Problem, str]:
    """The problem, and a sentence that says what was read."""
    if format is not None:
        one_of("format", format, FORMATS)
    if question is not None:
        one_of("problem", question, PROBLEMS)
    source = Source(path)
    format = format or detect(source)
    title, read, holds, default, checks_ending = FORMATS[format]
    content = read(source)
    if format == "lp":
        content, stated = content
        if maximize and not stated:
            raise source.error("the file says Minimize; change that, rather than pass maximize")
        maximize = stated

    question = question or default or _question_for(source, holds, content)
    if (question == "qubo") != (holds == "model") and holds != "matrix":
        raise source.error(f"{title} cannot be read as the problem {question!r}")
    if question != "qubo" and (tolerance or (maximize and holds == "formula")):
        raise source.error(
            f"tolerance and maximize are for QUBOs and other models, not for {title}"
        )
    try:
        if holds == "formula":
            problem = content
        elif question == "qubo":
            problem = from_model(_weighted(content), maximize=maximize, tolerance=tolerance)
        else:
            problem = _graph_problem(content, question, format)
    except InputError as error:
        raise source.error(str(error)) from None
    what = f"Read {source.name} as {title}: {problem.describe()}."
    if not checks_ending and source.text[-1].isdigit():
        what += " It has no final line ending; check that its last number was not cut short."
    return problem, what


def _question_for(source: Source, holds: str, content: Any) -> str:
    if holds != "matrix":
        return "qubo" if holds == "model" else "formula"
    if content.weights is None or set(content.weights) <= {0, 1}:
        return "clique"
    raise source.error(
        "a matrix with weights could be a graph or a QUBO; "
        f"say which with --problem: {', '.join(PROBLEMS)}"
    )


def _weighted(content: Any) -> Any:
    if isinstance(content, Terms) and content.weights is None:
        raise InputError("a QUBO needs weights, and this matrix has only a pattern")
    return content


def _graph_problem(graph: Terms, question: str, format: str) -> Problem:
    edges = np.column_stack([graph.heads, graph.tails]).astype(np.int64)
    weights = np.ones(len(edges), dtype=int) if graph.weights is None else np.array(graph.weights)
    if FORMATS[format].holds == "matrix":
        edges, weights = edges[weights != 0], weights[weights != 0]
    if question != "max-cut":
        return VertexSets(graph.labels, edges, clique=question == "clique")
    if format == "rudy":
        return Cut.of(graph.labels, edges, weights)

    # Elsewhere an edge that stands twice, as in a symmetric matrix, is still one edge.
    edges, first, which = np.unique(np.sort(edges), axis=0, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(weights != weights[first][which.ravel()])
    if len(clashes):
        ends = [graph.labels[end] for end in edges[which.ravel()[clashes[0]]]]
        raise InputError(f"the edge {ends[0]} {ends[1]} has two different weights; give it one")
    return Cut.of(graph.labels, edges, weights[first])
