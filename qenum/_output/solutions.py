"""Solutions as text, JSON and tables."""

import os
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum import _labels
from qenum._output import files
from qenum._records.run import ProblemInfo
from qenum._sets.layout import Layout

_MOST_IN_FULL = 8


def as_text(
    problem: ProblemInfo, solutions: Sequence[Any], hidden: Container[Hashable] = ()
) -> list[str]:
    """Solutions in writing, without the ``hidden`` labels. ``key_to`` says how to read them."""
    names = dict(zip(problem.labels, names_of(problem), strict=True))
    if problem.shape in ("set", "cut"):
        place = {label: at for at, label in enumerate(problem.labels)}

        def braced(nodes: frozenset[Any]) -> str:
            shown = sorted((node for node in nodes if node not in hidden), key=place.__getitem__)
            return _braced(map(str, shown))

        sides = solutions if problem.shape == "cut" else ([nodes] for nodes in solutions)
        return [" | ".join(map(braced, each)) for each in sides]

    pairs = ([(names[v], n) for v, n in each.items() if v not in hidden] for each in solutions)
    if not key_to(problem):
        style = "+d" if problem.shape == "spins" else "d"
        return [" ".join(f"{name}={n:{style}}" for name, n in each) or "{}" for each in pairs]
    unset = -1 if problem.shape == "spins" else 0
    return [
        _braced(name if n == 1 else f"{name}={n}" for name, n in each if n != unset)
        for each in pairs
    ]


def key_to(problem: ProblemInfo) -> str:
    """Beyond a few variables, a solution is written as those that are set."""
    if problem.shape in ("set", "cut") or len(problem.labels) <= _MOST_IN_FULL:
        return ""
    if problem.shape == "spins":
        return "A solution is written as its spins that are +1."
    return "A solution is written as its variables that are not 0, with a name alone for 1."


def noun(shape: str) -> str:
    return "node" if shape in ("set", "cut") else "variable"


def names_of(problem: ProblemInfo | Layout, labels: Sequence[Hashable] | None = None) -> list[str]:
    """A variable that has only a number gets a letter, so that it is not taken for a value."""
    letter = {"spins": "s", "values": "x"}.get(problem.shape, "")
    names = _labels.as_text(problem.labels if labels is None else labels)
    return [letter + name if name.isdigit() else name for name in names]


def condition(problem: ProblemInfo, variables: Sequence[Hashable]) -> str:
    """The words for one variable being 1, or for two differing."""
    first, *second = names_of(problem, variables)
    first = f"node {first}" if problem.shape in ("set", "cut") else first
    if second:
        return f"{first} ≠ {second[0]}"
    if problem.shape == "cut":
        return f"{first} is with {problem.labels[0]}"
    return first + {"set": " is in the set", "spins": " = +1", "values": " = 1"}[problem.shape]


def to_json(problem: ProblemInfo, solutions: Sequence[Any]) -> list[Any]:
    if problem.shape in ("spins", "values"):
        names = _labels.as_text(problem.labels)
        return [dict(zip(names, solution.values(), strict=True)) for solution in solutions]
    place = {label: i for i, label in enumerate(problem.labels)}
    stored = [_labels.to_json(label) for label in problem.labels]

    def listed(nodes: frozenset[Any]) -> list[Any]:
        return [stored[i] for i in sorted(map(place.__getitem__, nodes))]

    return [listed(s) if problem.shape == "set" else list(map(listed, s)) for s in solutions]


def from_json(problem: ProblemInfo, stored: Sequence[Any]) -> list[Any]:
    if problem.shape in ("spins", "values"):
        names = dict(zip(_labels.as_text(problem.labels), problem.labels, strict=True))
        return [{label: solution[name] for name, label in names.items()} for solution in stored]

    def gathered(nodes: list[Any]) -> frozenset[Any]:
        return frozenset(map(_labels.from_json, nodes))

    return [gathered(s) if problem.shape == "set" else tuple(map(gathered, s)) for s in stored]


def as_table(problem: ProblemInfo, solutions: Sequence[Any]) -> NDArray[np.int64]:
    """A column per label. A node has 1 if it is in the set, or on the first side of the cut."""
    if problem.shape == "cut":
        solutions = [next(iter(sides)) for sides in solutions]
    if problem.shape in ("set", "cut"):
        rows = [[label in nodes for label in problem.labels] for nodes in solutions]
    else:
        rows = [[solution[label] for label in problem.labels] for solution in solutions]
    return np.array(rows, dtype=np.int64).reshape(len(solutions), len(problem.labels))


def last_columns(problem: ProblemInfo) -> list[str]:
    """The names for a table's objectives and counts, which must not be those of variables."""
    names = ["objective", "count"]
    while taken := set(names) & set(problem.labels):
        names = [f"{name}_" if name in taken else name for name in names]
    return names


def write_csv(
    path: str | os.PathLike[str],
    problem: ProblemInfo,
    pieces: Iterable[Sequence[Any]],
    objectives: Sequence[float],
    counts: Sequence[int],
) -> None:
    values = (row for piece in pieces for row in as_table(problem, piece).tolist())
    rows = ([*row, *rest] for row, *rest in zip(values, objectives, counts, strict=True))
    names = _labels.as_text(problem.labels)
    files.write_csv(path, [*names, *last_columns(problem)], rows, texts=names)


def _braced(names: Iterable[str]) -> str:
    return "{" + ", ".join(names) + "}"
