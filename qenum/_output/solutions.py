"""Solutions as text, JSON and tables."""

import csv
import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum import _labels
from qenum._records.run import ProblemInfo

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def as_text(problem: ProblemInfo, solutions: Sequence[Any]) -> list[str]:
    if problem.shape in ("spins", "values"):
        names, style = _names(problem, problem.labels), "+d" if problem.shape == "spins" else "d"
        return [
            " ".join(f"{n}={v:{style}}" for n, v in zip(names, s.values(), strict=True)) or "{}"
            for s in solutions
        ]
    place = {label: i for i, label in enumerate(problem.labels)}

    def braced(nodes: frozenset[Any]) -> str:
        return "{" + ", ".join(map(str, sorted(nodes, key=place.__getitem__))) + "}"

    if problem.shape == "set":
        return [braced(solution) for solution in solutions]
    return [" | ".join(map(braced, sides)) for sides in solutions]


def condition(problem: ProblemInfo, variables: Sequence[Hashable]) -> str:
    """That one variable is 1, or that two differ."""
    first, *second = _names(problem, variables)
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


def write_csv(
    path: str | os.PathLike[str],
    problem: ProblemInfo,
    pieces: Iterable[Sequence[Any]],
    objectives: Sequence[float],
    counts: Sequence[int],
) -> None:
    names = [_inert(name) for name in _labels.as_text(problem.labels)]
    # Without the byte-order mark, Excel misreads labels that are not ASCII.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    with open(path, "w", newline="", encoding=encoding) as file:
        # Quoted, a label cannot be split at a semicolon into a cell that starts a formula.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow([*names, "objective", "count"])
        rows = (row for piece in pieces for row in as_table(problem, piece).tolist())
        for row, *rest in zip(rows, objectives, counts, strict=True):
            writer.writerow([*row, *rest])


def _names(problem: ProblemInfo, labels: Sequence[Hashable]) -> list[str]:
    letter = {"spins": "s", "values": "x"}.get(problem.shape, "node ")
    return [letter + name if name.isdigit() else name for name in _labels.as_text(labels)]


def _inert(text: str) -> str:
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
