"""Formats that list one numbered term per line: COO, Biq Mac, rudy and Matrix Market."""

import itertools
import operator
import re
from collections.abc import Iterator

from qenum._problems.unconstrained import Terms
from qenum._readers.dimacs import triples
from qenum._readers.fields import COMMENTS, names_columns, rows_of
from qenum._readers.source import Line, Source

VARTYPE = re.compile(r"[#%]\s*vartype\s*[=:]\s*(\S*)", re.IGNORECASE)
QS_MARK = re.compile(r"[#c]\s*(ObjectiveOffset\s|Vars\s+Non-zeros)")

_NUMERIC_COMMENTS = (*COMMENTS, "c ", "C ")
_QS_OFFSET = re.compile(r"[#c]\s*(ObjectiveOffset)\s+(\S+)")


def stated_vartype(source: Source) -> str | None:
    stated = None
    for line in source.lines():
        if declared := VARTYPE.match(line.text):
            if declared[1].lower() not in ("binary", "spin"):
                raise source.unexpected(line, "'# vartype=BINARY' or '# vartype=SPIN'")
            if stated not in (None, declared[1].lower()):
                raise source.error("the file states two vartypes; keep one", line.number)
            stated = declared[1].lower()
    return stated


def read_coo(source: Source) -> Terms:
    """Strict, where dimod's own reader skips the lines that it does not understand."""
    lines = source.lines(_NUMERIC_COMMENTS)
    if first := next(rows_of(source.lines(_NUMERIC_COMMENTS)), None):
        headed = names_columns(first[1])
        if headed or len(first[0].text.split()) != len(first[1]):
            rows = itertools.islice(rows_of(lines), int(headed), None)
            lines = (Line(line.number, " ".join(fields)) for line, fields in rows)
    terms = triples(source, lines, range(2**62 + 1))
    if not terms.heads:
        raise source.error("the file lists no terms")
    labels = sorted({*terms.heads, *terms.tails})
    index = {label: i for i, label in enumerate(labels)}
    heads, tails = ([index[label] for label in ends] for ends in (terms.heads, terms.tails))
    return Terms(labels, heads, tails, terms.weights)


def read_rudy(source: Source) -> Terms:
    graph = _counted_triples(source)
    if any(map(operator.eq, graph.heads, graph.tails)):
        source.doubt("no cut counts this graph's loops. If it is a QUBO, give --format sparse")
    return graph


def read_biq_mac(source: Source) -> Terms:
    """One triangle of a symmetric matrix, so that each pair counts twice. QOBLIB adds an offset."""
    offset = source.numbers_noted(_QS_OFFSET).get("ObjectiveOffset", 0)
    return _mirrored(source, _counted_triples(source))._replace(offset=offset)


def read_matrix_market(source: Source) -> Terms:
    banner = next(source.lines())
    match banner.text.lower().lstrip("%").split():
        case [
            "matrixmarket",
            "matrix",
            "coordinate" | "array" as layout,
            "pattern" | "integer" | "real" | "double" as field,
            "general" | "symmetric" as symmetry,
        ]:
            pass
        case _:
            raise source.unexpected(banner, "the banner of a real, general or symmetric matrix")
    lines = source.lines(COMMENTS)
    header = _sizes(source, lines, "ROWS COLUMNS" if layout == "array" else "ROWS COLUMNS ENTRIES")
    sizes = header.text.split()
    size = source.size(sizes[0], header.number)
    if source.size(sizes[1], header.number) != size:
        raise source.error("the matrix must be square", header.number)

    if layout == "array":
        weights = [source.number(line.text, line.number) for line in lines]
        promised = size * (size + 1) // 2 if symmetry == "symmetric" else size**2
        source.check_count("entries", promised, len(weights), header.number)
        cells = [(i, j) for j in range(size) for i in range(j * (symmetry == "symmetric"), size)]
        terms = Terms(range(1, size + 1), [i for i, _ in cells], [j for _, j in cells], weights)
    else:
        if field == "pattern":
            lines = (_with_unit_weight(source, line) for line in lines)
        terms = triples(source, lines, range(1, size + 1))
        promised = source.whole(sizes[2], header.number, "the number of entries")
        source.check_count("entries", promised, len(terms.heads), header.number)
    if field == "pattern":
        return terms._replace(weights=None)
    return _mirrored(source, terms) if symmetry == "symmetric" else terms


def _counted_triples(source: Source) -> Terms:
    lines = source.lines(_NUMERIC_COMMENTS)
    header = _sizes(source, lines, "NODES ENTRIES")
    size, promised = header.text.split()
    terms = triples(source, lines, range(1, source.size(size, header.number) + 1))
    entries = source.whole(promised, header.number, "the number of entries")
    source.check_count("entries", entries, len(terms.heads), header.number)
    return terms


def _sizes(source: Source, lines: Iterator[Line], form: str) -> Line:
    header = next(lines, None)
    if header is None:
        raise source.error(f"the line '{form}' is missing")
    header = Line(header.number, header.text.removeprefix("p "))  # As Zimpl may write it.
    if len(header.text.split()) != len(form.split()):
        raise source.unexpected(header, f"'{form}'")
    return header


def _with_unit_weight(source: Source, line: Line) -> Line:
    if len(line.text.split()) != 2:
        raise source.unexpected(line, "two indices")
    return Line(line.number, f"{line.text} 1")


def _mirrored(source: Source, terms: Terms) -> Terms:
    pairs = [term for term in zip(*terms[1:4], strict=True) if term[0] != term[1]]
    listed = {(head, tail) for head, tail, _ in pairs}
    for head, tail, _ in pairs:
        if (tail, head) in listed:
            raise source.error(
                f"the pair {head + 1} {tail + 1} is listed both ways, "
                "where this format lists one triangle of a symmetric matrix"
            )
    return terms._replace(
        heads=terms.heads + [tail for _, tail, _ in pairs],
        tails=terms.tails + [head for head, _, _ in pairs],
        weights=terms.weights + [weight for _, _, weight in pairs],
    )
