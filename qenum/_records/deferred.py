"""Lists in a record that are built when first used."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

Record = TypeVar("Record")

_PIECE = 512


@dataclass(frozen=True, eq=False)
class Deferred:
    """A list to be. Its first few items are cheap to get, and so is its length if that is given."""

    items: Callable[[], Iterable[Any]]
    length: int | None

    def __len__(self) -> int:
        return sum(1 for _ in self.items()) if self.length is None else self.length

    def __getitem__(self, first: slice) -> list[Any]:
        return list(itertools.islice(self.items(), first.stop))


@dataclass(frozen=True)
class _ListField:
    name: str

    def __get__(self, record: Any, owner: type | None = None) -> Any:
        if record is None:
            return self
        if isinstance(stored := vars(record)[self.name], Deferred):
            vars(record)[self.name] = stored[:]
        return vars(record)[self.name]

    def __set__(self, record: Any, value: list[Any] | Deferred) -> None:
        vars(record)[self.name] = value


def deferring(*names: str) -> Callable[[type[Record]], type[Record]]:
    """These fields of a dataclass read as lists, and may be given as ``Deferred``."""

    def decorate(kind: type[Record]) -> type[Record]:
        for name in names:
            setattr(kind, name, _ListField(name))
        return kind

    return decorate


def unbuilt(record: Any, name: str) -> list[Any] | Deferred:
    """A field, for its length or its first few."""
    stored: list[Any] | Deferred = vars(record)[name]
    return stored


def items_of(record: Any, name: str) -> Iterable[Any]:
    """A field's items, with no need to hold them all."""
    stored = unbuilt(record, name)
    return stored.items() if isinstance(stored, Deferred) else stored


def pieces_of(record: Any, name: str) -> Iterator[list[Any]]:
    items = iter(items_of(record, name))
    while piece := list(itertools.islice(items, _PIECE)):
        yield piece


def picked(record: Any, name: str, places: Sequence[int]) -> list[Any]:
    wanted = set(places)
    numbered = zip(range(max(places, default=-1) + 1), items_of(record, name), strict=False)
    kept = {place: item for place, item in numbered if place in wanted}
    return [kept[place] for place in places]
