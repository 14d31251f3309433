"""Read a problem from a file in any supported format."""

import os
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import dimod

from qenum._arguments import one_of
from qenum._errors import InputError, warn
from qenum._problems.base import Problem
from qenum._problems.convert import from_model
from qenum._problems.programs import Program, as_constrained
from qenum._problems.unconstrained import Terms
from qenum._readers import cnf, dimacs, edges, graphs, lists, lp, matrices, serialized
from qenum._readers.detection import detect
from qenum._readers.source import Source

PROBLEMS = ("clique", "independent-set", "max-cut", "qubo")
VARTYPES = ("binary", "spin")

_SILENT_ON_VARTYPE = ("coo", "csv", "mtx", "sparse")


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
    "edgelist": Format("an edge list", edges.read_edge_list, "graph", "clique"),
    "rudy": Format("a rudy graph", lists.read_rudy, "graph", "max-cut"),
    "mtx": Format("a Matrix Market file", lists.read_matrix_market, "matrix"),
    "csv": Format("a CSV matrix", matrices.read_matrix, "matrix", "qubo"),
    "cnf": Format("DIMACS CNF", cnf.read_cnf, "formula", checks_ending=True),
    "qubo": Format("a qbsolv QUBO", dimacs.read_qbsolv, "model"),
    "sparse": Format("a Biq Mac or QOBLIB QUBO", lists.read_biq_mac, "model"),
    "coo": Format("dimod COO", lists.read_coo, "model"),
    "bqpjson": Format("bqpjson", serialized.read_bqpjson, "model"),
    "dimod-json": Format("dimod JSON", serialized.read_dimod_json, "model"),
    "dimod": Format(
        "a binary dimod model", serialized.read_dimod_binary, "model", checks_ending=True
    ),
    "lp": Format("an LP file", lp.read_lp, "model"),
}


def read_problem(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    problem: str | None = None,
    maximize: bool = False,
    tolerance: float = 0,
    vartype: str | None = None,
) -> Problem:
    """Read a graph, a formula or a model. docs/formats.md lists the formats.

    Args:
        path: The file, which may be gzipped; ``-`` is standard input.
        format: Needed only where name and content leave two readings.
        problem: What to ask of a graph or matrix: ``clique``, ``independent-set``, ``max-cut``
            or ``qubo``. A graph means ``clique``, and a rudy file ``max-cut``.
        maximize: Maximise a model whose format states no sense.
        tolerance: As for :func:`from_model`.
        vartype: ``binary`` or ``spin``, for a matrix or a list of terms that does not say. The
            default is binary. With spins, the diagonal holds the fields.

    Raises:
        FormatError: The file is malformed, cut short, too large or ambiguous.
    """
    return read_with_format(path, format, problem, maximize, tolerance, vartype)[0]


def read_with_format(
    path: str | os.PathLike[str],
    format: str | None,
    question: str | None,
    maximize: bool,
    tolerance: float,
    vartype: str | None,
) -> tuple[Problem, str]:
    """The problem, and a sentence that says what was read."""
    if format is not None:
        one_of("format", format, FORMATS)
    if question is not None:
        one_of("problem", question, PROBLEMS)
    if vartype is not None:
        vartype = one_of("vartype", str(getattr(vartype, "name", vartype)).lower(), VARTYPES)
    source = Source(path)
    format = format or detect(source)
    title, read, holds, default, checks_ending = FORMATS[format]
    content = read(source)
    if isinstance(content, Program):
        if maximize and not content.maximize:
            raise source.error("the file says Minimize; change that, rather than pass maximize")
        maximize = content.maximize

    if vartype and holds == "matrix":
        default = "qubo"
    question = question or default or _question_for(source, holds, content)
    if (question == "qubo") != (holds == "model") and holds != "matrix":
        raise source.error(f"{title} cannot be read as the problem {question!r}")
    if question != "qubo" and (tolerance or vartype or (maximize and holds == "formula")):
        raise source.error(
            f"tolerance, maximize and vartype are for QUBOs and other models, not for {title}"
        )
    if question == "qubo":
        content = _with_vartype(source, format, content, vartype)
    try:
        if holds == "formula":
            problem = content
        elif question == "qubo":
            model = as_constrained(content) if isinstance(content, Program) else content
            problem = from_model(model, maximize=maximize, tolerance=tolerance)
        else:
            graph = graphs.of_matrix(source, content) if holds == "matrix" else content
            problem = graphs.problem_of(graph, question, repeats_add=format == "rudy")
    except InputError as error:
        raise source.error(str(error)) from None
    if question != "max-cut":
        source.doubts.pop(edges.WEIGHTS, None)
    for doubt in source.doubts.values():
        warn(doubt)

    what = f"Read {source.name} as {title}: {problem.describe()}."
    if question in ("clique", "independent-set") and set(content.weights or ()) - {0, 1}:
        what += " The weights of its edges play no part in that."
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


def _with_vartype(source: Source, format: str, model: Any, vartype: str | None) -> Any:
    if format not in _SILENT_ON_VARTYPE:
        if vartype is not None and vartype != _own_vartype(model):
            raise source.error("the file says what its variables are; leave out vartype")
        return model
    if model.weights is None:
        raise source.error("a QUBO needs weights, and this matrix has only a pattern")
    stated = lists.stated_vartype(source)
    if stated and vartype not in (None, stated):
        raise source.error(f"the file says that its variables are {stated}; leave out vartype")
    linear = {head == tail for head, tail, weight in zip(*model[1:4], strict=True) if weight}
    if not (stated or vartype) and linear == {False}:
        source.doubt(
            "it is read as a QUBO, of 0 and 1, but has no linear terms, as is usual for spins. "
            "Say which with --vartype spin or binary (vartype= in Python)"
        )
    return model._replace(spin=(stated or vartype) == "spin")


def _own_vartype(model: Any) -> str | None:
    if isinstance(model, Terms):
        return "spin" if model.spin else "binary"
    return model.vartype.name.lower() if isinstance(model, dimod.BinaryQuadraticModel) else None
