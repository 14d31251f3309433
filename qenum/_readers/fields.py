"""The fields of one line in a list of edges or terms, and the headers that name them."""

import re
from collections.abc import Iterable, Iterator

from qenum._readers.source import Line

COMMENTS = ("#", "%", "//")

_END_NAMES = {
    *[("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2"), ("id1", "id2")],
    *[("vertex1", "vertex2"), ("nodea", "nodeb"), ("fromnodeid", "tonodeid"), ("row", "col")],
}
_WEIGHT_NAMES = {"weight", "value", "bias", "coefficient", "coeff", "coupling", "q", "qij"}
_INDEX_NAMES = {("i", "j"), ("row", "col"), ("row", "column")}
_PARENTHESES = r"\((?:[^()]|\([^()]*\))*\)"
_GROUP = re.compile(rf'"[^"]*"|{_PARENTHESES}')
_DATA_START = re.compile(r'[\s,;]"?\{')
_WEIGHT = r"""(?:'weight'|""?weight""?|\bweight)\s*[:=]([^,}]+)"""
_DATA_PART = re.compile(rf"""[{{}}]|{_WEIGHT}|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"""")
_REMARK = re.compile(r"\s#.*")
_REMARK_AFTER_NUMBERS = re.compile(r"^([0-9]+[\s,;]+[-+0-9.,;\s]*[0-9])#.*")
_SPACED_NUMBERS = re.compile(r"[0-9]+ +[0-9]+ +[+-]?[0-9]+,[0-9]+")
_NUMPY_SCALAR = re.compile(r"\b(?:np|numpy)\.\w+\(([^()]*)\)")


def split_fields(text: str) -> list[str]:
    """Quotes and parentheses hold a field together. networkx's ``{...}`` gives its weight."""
    text, weight = _NUMPY_SCALAR.sub(r"\1", text), None
    if (data := _DATA_START.search(text)) and "}" in text[data.end() :]:
        text, weight = text[: data.start()], _weight_in(text[data.end() :])
    text = _REMARK_AFTER_NUMBERS.sub(r"\1", _REMARK.sub("", text))
    if _SPACED_NUMBERS.fullmatch(text):
        text = text.replace(",", ".")
    if weight is None and _GROUP.fullmatch(text):
        text = text[1:-1]
    masked = _GROUP.sub(lambda group: "_" * len(group[0]), text)
    delimiter = next((mark for mark in ";\t," if mark in masked), None)
    pattern = r"\S+" if delimiter is None else rf"(?:^|(?<={delimiter}))[^{delimiter}]*"
    fields = [text[slice(*m.span())].strip().strip('"') for m in re.finditer(pattern, masked)]
    if delimiter == "\t":
        fields = [field for field in fields if field]
    elif delimiter == ";":
        fields[2:] = [field.replace(",", ".") for field in fields[2:]]
    while fields and not fields[-1]:
        fields.pop()
    return fields if weight is None else [*fields, weight]


def rows_of(lines: Iterable[Line]) -> Iterator[tuple[Line, list[str]]]:
    """The lines that have fields, without the column of row numbers that pandas and R add."""
    skipped = None
    for line in lines:
        if fields := split_fields(line.text):
            if skipped is None:
                skipped = int(not fields[0] and names_columns(fields[1:]))
            yield line, fields[skipped:]


def names_a_weight(field: str) -> bool:
    return _plain([field])[0] in {*_WEIGHT_NAMES, "j", "w"}


def names_columns(fields: list[str]) -> bool:
    """Whether this is surely a header."""
    names = _plain(fields)
    lettered = names in (("i", "j", "j"), ("u", "v", "w"), ("i", "j", "w"))
    return names[:2] in _END_NAMES or lettered or (len(names) == 3 and names[2] in _WEIGHT_NAMES)


def names_terms(fields: list[str]) -> bool:
    """Whether this header is a QUBO's, and could not be a graph's."""
    names = _plain(fields)
    return len(names) == 3 and names[:2] in _INDEX_NAMES and names[2] in _WEIGHT_NAMES - {"weight"}


def _plain(fields: list[str]) -> tuple[str, ...]:
    return tuple(re.sub("[ _]", "", field.lower()) for field in fields)


def _weight_in(data: str) -> str:
    """As in networkx, an edge without one weighs 1."""
    depth = 0
    for part in _DATA_PART.finditer(data):
        depth += (part[0] == "{") - (part[0] == "}")
        if part[1] and not depth:
            return part[1].strip()
    return "1"
