"""Users' labels, ordered and stored without pickle."""

import math
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

from qenum._errors import Damaged


class Name(str):
    """A constraint's label as messages quote it. A name like "on line 3" is plain text."""

    label: Hashable

    @classmethod
    def of(cls, label: Hashable) -> "Name":
        name = cls(repr(label))
        name.label = label
        return name


def ordered(labels: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Integers ascending, so that variable i is qubit i; any other labels as they came."""
    unique: list[Any] = list(dict.fromkeys(labels))
    return tuple(sorted(unique) if all(isinstance(v, Integral) for v in unique) else unique)


def to_json(label: Hashable) -> Any:
    """Numbers, text, tuples and frozensets survive the round trip; anything else becomes text."""
    if label is None or isinstance(label, str | bool):
        return label
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, float) and math.isfinite(label):
        return label
    if isinstance(label, tuple):
        return [to_json(part) for part in label]
    if isinstance(label, frozenset):
        return {"set": sorted(map(to_json, label), key=repr)}
    return repr(label)


def from_json(stored: Any) -> Hashable:
    if isinstance(stored, list):
        return tuple(map(from_json, stored))
    if isinstance(stored, dict):
        return frozenset(map(from_json, stored["set"]))
    label: Hashable = stored
    return label


def checked(stored: Any) -> Hashable:
    """As ``from_json``, for a file that may be damaged."""
    if isinstance(stored, list):
        return tuple(map(checked, stored))
    if not isinstance(stored, dict):
        return from_json(stored)
    if list(stored) != ["set"] or not isinstance(stored["set"], list):
        raise Damaged("this is no label")
    return frozenset(map(checked, stored["set"]))


def as_text(labels: Iterable[Hashable]) -> list[str]:
    """One distinct name per label, for JSON keys and column heads: 1 and "1" stay apart."""
    stored = [to_json(label) for label in labels]
    names = [str(tuple(label) if isinstance(label, list) else label) for label in stored]
    return names if len(set(names)) == len(names) else [repr(label) for label in stored]
