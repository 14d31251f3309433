"""What a result's solutions share and where they differ, in words and as a picture."""

import itertools
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qenum._output import solutions
from qenum._records.deferred import unbuilt
from qenum._records.result import ResultRecord
from qenum_calibration import plots
from qenum_calibration.report import Figure
from qenum_text import abridged, counted

_LINE = 84
_MANY_SOLUTIONS, _MANY_LABELS = 4, 8
_MOST_ROWS, _MOST_COLUMNS = 40, 200
_MOST_BOARDS, _LONGEST_SIDE = 12, 40
_BLUE = {
    "set": " Blue nodes are in the set.",
    "cut": " Blue nodes are on the first side.",
    "spins": " Blue is +1.",
    "values": " Blue is 1.",
}


class Excerpt(NamedTuple):
    """The first solutions as text, and what to know in order to read them."""

    remarks: list[str]
    lines: list[str]


def excerpt(result: ResultRecord, most: int) -> Excerpt:
    """Where the lines would be long, what they share is written only once."""
    problem, firsts = result.problem, unbuilt(result, "solutions")[:most]
    lines, said = solutions.as_text(problem, firsts), remarks(result)
    if len(firsts) < 2 or max(map(len, lines)) <= _LINE:
        return Excerpt(said, lines)
    differs = np.ptp(solutions.as_table(problem, firsts), axis=0) > 0
    differing = set(itertools.compress(problem.labels, differs))
    shorter = solutions.as_text(problem, firsts, hidden=set(problem.labels) - differing)
    if shorter == lines:
        return Excerpt(said, lines)
    (shared,) = solutions.as_text(problem, firsts[:1], hidden=differing)
    which = "They" if len(firsts) == result.solution_set.count else f"The first {len(firsts)}"
    common = f"{which} all have {abridged(shared, 600)}. The list below shows only the rest."
    return Excerpt([*said, common], shorter)


def remarks(result: ResultRecord) -> list[str]:
    if not unbuilt(result, "solutions"):
        return []
    said = [solutions.key_to(result.problem)]
    if result.solution_set.count > _MANY_SOLUTIONS and len(result.problem.labels) > _MANY_LABELS:
        said.insert(0, agreement(result))
    return [" ".join(filter(None, said))] if any(said) else []


def agreement(result: ResultRecord) -> str:
    problem, varying = result.problem, _varying(result)
    which = "Those found" if result.solution_set.basis == "none" else "They all"
    if len(varying) == len(problem.labels):
        return f"No {solutions.noun(problem.shape)} has the same value in all that were found."
    whole = counted(len(problem.labels), solutions.noun(problem.shape))
    text = f"{which} agree on {len(problem.labels) - len(varying):,} of {whole}"
    names = ", ".join(solutions.names_of(problem, varying))
    return f"{text}, and differ in {names}." if len(names) <= _LINE else f"{text}."


def picture(result: ResultRecord) -> Figure | None:
    """Boards, if the labels are the cells of one. Otherwise a row for each solution."""
    problem, count = result.problem, result.solution_set.count
    if not count or not problem.labels:
        return None
    cells = cells_of(problem.labels)
    most = _MOST_ROWS if cells is None else _MOST_BOARDS
    if numbered := count <= most or result.best > 1:
        table = solutions.as_table(problem, unbuilt(result, "solutions")[:most])
        which = f"the first {len(table)} solutions" if len(table) < count else "the solutions"
    else:  # The first of very many would differ only in their last few variables.
        table = np.unique(solutions.as_table(problem, result.solution_set.sample(most, 0)), axis=0)
        which = f"{len(table)} solutions drawn at random"
    blue = _BLUE[problem.shape] if np.isin(table, (0, 1)).all() or problem.shape == "spins" else ""
    if cells is not None:
        draw = partial(
            plots.boards, table=table, cells=cells - cells.min(axis=0), numbered=numbered
        )
        return Figure(f"A board for each of {which}, by row and column.{blue}", draw, is_wide=True)

    varying = set(_varying(result) if count > 1 else problem.labels)
    columns = [at for at, label in enumerate(problem.labels) if label in varying][:_MOST_COLUMNS]
    across = (
        f"first {_MOST_COLUMNS} " * (len(varying) > _MOST_COLUMNS)
        + f"{solutions.noun(problem.shape)}s"
    )
    across += " that vary" if count > 1 else ""
    names = solutions.names_of(problem, [problem.labels[at] for at in columns])
    draw = partial(plots.grid, table=table[:, columns], names=names, numbered=numbered)
    return Figure(f"A row for each of {which}, across the {across}.{blue}", draw, is_wide=True)


def _varying(result: ResultRecord) -> list[Hashable]:
    fixed = result.solution_set.fixed
    return [label for label in result.problem.labels if label not in fixed]


def cells_of(labels: Sequence[Any]) -> Any:
    """The row and column of each, if they are pairs of whole numbers that mostly fill a board."""
    if not all(type(each) is tuple and list(map(type, each)) == [int, int] for each in labels):
        return None
    lowest, highest = (list(map(pick, zip(*labels, strict=True))) for pick in (min, max))
    rows, columns = (high - low + 1 for low, high in zip(lowest, highest, strict=True))
    fits = max(rows, columns) <= _LONGEST_SIDE and rows * columns <= 2 * len(labels)
    return np.array(labels) if fits else None
