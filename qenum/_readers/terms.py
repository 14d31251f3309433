"""A dict of terms in JSON, whose keys had to become text: ``"(0, 1)"`` or ``"a,b"``."""

import ast
import re
from collections.abc import Hashable
from typing import Any

from qenum import _labels
from qenum._problems.unconstrained import Terms, from_products
from qenum._readers.source import Source, typed_labels

_NUMPY_SCALAR = re.compile(r"\bnp\.(?:u?int[0-9]+|str_)\(")
_SET = re.compile(r"(?:frozen)?set\((.*)\)", re.DOTALL)
_BRACKETS = ("(", "[", "{", "frozenset(", "set(")
_CONSTANTS = ("offset", "constant", "const")


def looks_like_terms(document: Any) -> bool:
    return isinstance(document, dict) and any(k.startswith(_BRACKETS) or "," in k for k in document)


def read_terms(source: Source) -> Terms:
    document = source.json()
    if not isinstance(document, dict):
        raise source.error('expected an object of terms, such as {"(0, 1)": 2}')
    for key, value in document.items():
        source.label(key)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise source.error(f"the coefficient of {key!r} must be a number")
    bare = {key: _words(source, key) for key in document if not key.startswith(_BRACKETS)}
    for key in bare:
        if key.lower() in _CONSTANTS:
            source.doubt(f'{key!r} is read as a variable; a constant has the key "()"')
    words = [word for each in bare.values() for word in each]
    typed = dict(zip(words, typed_labels(words), strict=True))
    keys = [
        tuple(map(typed.__getitem__, bare[key])) if key in bare else _literal(source, key)
        for key in document
    ]
    labels = _labels.ordered(label for key in keys for label in key)
    return from_products(labels, zip(keys, document.values(), strict=True))


def _words(source: Source, key: str) -> list[str]:
    words = [word.strip() for word in key.split(",")] if key else []
    is_split = any(w.count(a) != w.count(b) for w in words for a, b in ("[]", "()", "{}"))
    if not all(words) or is_split:
        raise source.error(
            f"the key {key!r} is unclear; write it as a tuple, such as \"('a', 'b')\""
        )
    return words


def _literal(source: Source, key: str) -> tuple[Hashable, ...]:
    text = _NUMPY_SCALAR.sub("(", key)
    if in_set := _SET.fullmatch(text):  # A BinaryPolynomial's keys are frozen sets.
        text = in_set[1] or "()"
    if text.startswith("{") and text.endswith("}"):  # As a list, in an order that no hash decides.
        text = f"[{text[1:-1]}]"
    try:
        value = ast.literal_eval(text)
        labels = tuple(value) if isinstance(value, tuple | list) else (value,)
        hash(labels)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        cause = f"the key {key!r} is not a tuple of labels; put quotes round those that are text"
        raise source.error(cause) from None
    return labels
