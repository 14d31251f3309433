"""Edge lists, as networkx, spreadsheets and the public collections of graphs write them."""

import ast
import re
from collections import Counter
from collections.abc import Hashable

from qenum import _labels
from qenum._problems.convert import Terms
from qenum._readers.fields import COMMENTS, names_columns, split_fields
from qenum._readers.source import Line, Source, is_number, typed_labels

Rows = list[tuple[Line, list[str]]]

_LETTER_HEADERS = (["u", "v"], ["i", "j"])
_KONECT_KIND = re.compile(r"%\s*(bip|asym)\s+\w+")
_KONECT_SIZES = re.compile(r"%\s*(?P<edges>[0-9]{1,18})\s+(?P<nodes>[0-9]{1,18})\s+(?P=nodes)")
_SNAP_SIZES = re.compile(r"#\s*Nodes:\s*(?P<nodes>[0-9]{1,18})\s+Edges:\s*(?P<edges>[0-9]{1,18})")


def read_edge_list(source: Source) -> Terms:
    rows = [(line, split_fields(line.text)) for line in source.lines(COMMENTS)]
    rows = [(line, fields) for line, fields in rows if fields]
    if rows and _starts_with_header(rows):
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
    _doubt_first_row(source, rows[0], names)
    ends = _as_tuples(names) or typed_labels(names)
    labels = _labels.ordered(ends)
    _heed_comments(source, len(labels), len(rows))
    index = {label: i for i, label in enumerate(labels)}
    weights = [source.number(f[2], line.number) for line, f in rows] if width == 3 else None
    return Terms(labels, [index[v] for v in ends[::2]], [index[v] for v in ends[1::2]], weights)


def _starts_with_header(rows: Rows) -> bool:
    """``u,v`` is one, unless nodes are named by single letters."""
    first = rows[0][1]
    if first[2:] and is_number(first[2]):
        return False
    others = (name for _, fields in rows[1:] for name in fields[:2])
    lettered = len(rows) == 1 or any(len(name) == 1 and name.isalpha() for name in others)
    return names_columns(first) or ([f.lower() for f in first] in _LETTER_HEADERS and not lettered)


def _doubt_first_row(source: Source, first: tuple[Line, list[str]], names: list[str]) -> None:
    line, fields = first
    others = len(names) // 2 - 1
    if all(field.isascii() and field.isdigit() and len(field) < 19 for field in fields):
        *nodes, edges = map(int, fields)
        if edges == others > 1 and len(set(nodes)) == 1 and nodes[0] >= len(set(names[2:])):
            source.doubt(
                f"{line.text!r} is read as an edge, though it could be the numbers of nodes and "
                "edges. If so, put # before it",
                line.number,
            )
    elif len(fields) == 2 and not any(map(is_number, fields)) and others:
        uses = Counter(names)
        alone = [uses[u] == uses[v] == 1 for u, v in zip(names[::2], names[1::2], strict=True)]
        if alone[0] and 2 * sum(alone[1:]) < others:
            source.doubt(
                f"{line.text!r} is read as an edge, though it touches no other and could be a "
                "header. If so, put # before it",
                line.number,
            )


def _heed_comments(source: Source, nodes: int, edges: int) -> None:
    """KONECT and SNAP say in their opening comments what the lines mean."""
    for number, text in source.lines():
        if not text.startswith(COMMENTS):
            return
        kind = _KONECT_KIND.fullmatch(text)
        if kind and kind[1] == "bip":
            cause = "this bipartite graph numbers its two sides alike; give each node its own name"
            raise source.error(cause, number)
        if kind or text.startswith("# Directed graph"):
            source.doubt("the graph is directed, and each arc is read as an edge", number)
        if sizes := _KONECT_SIZES.fullmatch(text) or _SNAP_SIZES.fullmatch(text):
            promised = int(sizes["nodes"]), int(sizes["edges"])
            if promised[0] > nodes or promised[1] > edges:
                source.doubt(
                    f"the comment promises {promised[0]:,} nodes and {promised[1]:,} edges, and "
                    f"the list has {nodes:,} and {edges:,}. Nodes without edges are left out, "
                    "and the file may be cut short",
                    number,
                )


def _as_tuples(names: list[str]) -> list[Hashable] | None:
    """The nodes of networkx's grids and lattices, if that is what they all are."""
    if not all(name.startswith("(") for name in names):
        return None
    try:
        nodes = {name: ast.literal_eval(name) for name in set(names)}
        distinct = set(nodes.values())
    except (ValueError, SyntaxError, TypeError):
        return None
    return [nodes[name] for name in names] if set(map(type, distinct)) == {tuple} else None
