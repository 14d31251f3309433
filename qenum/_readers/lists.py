"""Formats that list one term or edge per line: COO, Biq Mac, rudy, Matrix Market, edge lists."""

import re
from collections.abc import Iterator

from qenum import _labels
from qenum._problems.convert import Terms
from qenum._readers.dimacs import triples
from qenum._readers.source import Line, Source, is_number, typed_labels

COMMENTS = ("#", "%", "//")
VARTYPE = re.compile(r"#\s*vartype\s*[=:]\s*(\S*)", re.IGNORECASE)

_NUMERIC_COMMENTS = (*COMMENTS, "c ", "C ")
_COLUMN_NAMES = {("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2")}
_WEIGHT_NAMES = {"weight", "value", "bias", "coefficient"}
_NETWORKX_DATA = re.compile(r"\{(?:.*?'weight': ([^,}]+))?.*\}")


def read_coo(source: Source) -> Terms:
    """Strict, where dimod's own reader skips the lines that it does not understand."""
    vartype = "BINARY"
    for line in source.lines():
        if declared := VARTYPE.match(line.text):
            vartype = declared[1].upper()
            if vartype not in ("BINARY", "SPIN"):
                raise source.unexpected(line, "'# vartype=BINARY' or '# vartype=SPIN'")
    terms = triples(source, source.lines(_NUMERIC_COMMENTS), range(2**62 + 1))
    if not terms.heads:
        raise source.error("the file lists no terms")
    labels = sorted({*terms.heads, *terms.tails})
    index = {label: i for i, label in enumerate(labels)}
    heads, tails = ([index[label] for label in ends] for ends in (terms.heads, terms.tails))
    return Terms(labels, heads, tails, terms.weights, spin=vartype == "SPIN")


def read_rudy(source: Source) -> Terms:
    lines = source.lines(_NUMERIC_COMMENTS)
    header = _sizes(source, lines, "NODES ENTRIES")
    size, promised = header.text.split()
    terms = triples(source, lines, range(1, source.size(size, header.number) + 1))
    entries = source.whole(promised, header.number, "the number of entries")
    source.check_count("entries", entries, len(terms.heads), header.number)
    return terms


def read_biq_mac(source: Source) -> Terms:
    """One triangle of a symmetric matrix, so that each pair counts twice."""
    return _mirrored(source, read_rudy(source))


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


def read_edge_list(source: Source) -> Terms:
    rows = [(line, edge_fields(line.text)) for line in source.lines(COMMENTS)]
    rows = [(line, fields) for line, fields in rows if fields]
    if rows and names_edge_columns(rows[0][1]):
        del rows[0]
    if not rows:
        raise source.error("the file lists no edges")
    width = len(rows[0][1])
    for line, fields in rows:
        if len(fields) != width or width not in (2, 3) or not all(fields):
            raise source.unexpected(line, "two nodes, with a weight on every line or on none")
    words = [line for line, fields in rows if not (is_number(fields[0]) and is_number(fields[1]))]
    if len(words) == 1 and len(rows) > 3:
        raise source.unexpected(
            words[0], "numbered nodes, as on all other lines (# starts a comment)"
        )

    names = [source.label(field, line.number) for line, fields in rows for field in fields[:2]]
    ends = typed_labels(names)
    labels = _labels.ordered(ends)
    index = {label: i for i, label in enumerate(labels)}
    weights = [source.number(f[2], line.number) for line, f in rows] if width == 3 else None
    return Terms(labels, [index[v] for v in ends[::2]], [index[v] for v in ends[1::2]], weights)


def names_edge_columns(fields: list[str]) -> bool:
    names = tuple(field.lower() for field in fields)
    return names[:2] in _COLUMN_NAMES or (len(names) == 3 and names[2] in _WEIGHT_NAMES)


def edge_fields(text: str) -> list[str]:
    text, brace, data = text.partition(" {")
    text = re.split(r"\s#", text, maxsplit=1)[0]
    delimiter = next((mark for mark in ";\t," if mark in text), None)
    fields = [field.strip().strip('"') for field in text.split(delimiter)]
    if delimiter == "\t":
        fields = [field for field in fields if field]
    elif delimiter == ";":
        fields[2:] = [field.replace(",", ".") for field in fields[2:]]
    while fields and not fields[-1]:
        fields.pop()
    if brace and (attributes := _NETWORKX_DATA.fullmatch("{" + data[:1000])):
        return [*fields, attributes[1] or "1"]
    return [*fields, data] if brace else fields


def _sizes(source: Source, lines: Iterator[Line], form: str) -> Line:
    header = next(lines, None)
    if header is None:
        raise source.error(f"the line '{form}' is missing")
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
