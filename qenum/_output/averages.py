"""The means and correlations of a set of solutions, as a table and as pictures."""

import itertools
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from qenum._errors import InputError
from qenum._output import likeness, solutions
from qenum._sets.solution_set import SolutionSet, parts_of
from qenum_calibration import plots
from qenum_calibration.report import Figure, Section, Table
from qenum_text import abridged, counted

_ACROSS, _MOST_LISTED, _LONGEST_NAME = 6, 1200, 40


def means_section(found: SolutionSet) -> Section:
    means, shape = found.means, parts_of(found)[1].shape
    if len(distinct := set(means.values())) == 1:  # As for spins with no fields.
        mean, over = distinct.pop(), counted(found.count, "solution")
        return Section(
            "Means", [f"Every {solutions.noun(shape)} has the mean {mean:.4g} over the {over}."]
        )
    names = solutions.names_of(parts_of(found)[1])[:_MOST_LISTED]
    pairs = [
        (abridged(n, _LONGEST_NAME), f"{mean:.4g}")
        for n, mean in zip(names, means.values(), strict=False)
    ]
    across = min(_ACROSS, len(pairs))
    pairs += [("", "")] * (-len(pairs) % across)
    rows = [list(itertools.chain(*pairs[at : at + across])) for at in range(0, len(pairs), across)]
    caption = {
        "set": "The share of the solutions that hold each node",
        "cut": "The share of the solutions in which each node is on the first node's side",
    }.get(shape, "Each variable's mean over the solutions")
    caption += ", among those found." if found.basis == "none" else ", counted exactly."
    notes = [f"The table has the first {len(names):,}. solution_set.means has all."]
    return Section(
        "Means",
        notes if len(names) < len(means) else [],
        [Figure(caption, partial(draw_means, found=found), is_wide=True)],
        Table([solutions.noun(shape), "mean"] * across, rows),
    )


def draw_means(ax: Any, found: SolutionSet) -> None:
    layout, means = parts_of(found)[1], np.array(list(found.means.values()))
    is_signed = layout.shape == "spins"
    if (cells := likeness.cells_of(layout.labels)) is None:
        plots.means(ax, means, solutions.names_of(layout), is_signed=is_signed)
    else:
        plots.means_on_board(ax, means, cells, is_signed=is_signed)


def draw_correlations(ax: Any, found: SolutionSet, labels: Iterable[Hashable] | None) -> None:
    layout = parts_of(found)[1]
    labels = list(labels) if isinstance(labels, Iterator) else labels  # It is read twice.
    table = found.correlations(labels)
    if not table.size:
        raise InputError("there are no labels to plot; name some, or leave labels out for all")
    names = solutions.names_of(layout, None if labels is None else list(labels))
    plots.correlations(ax, table, names, is_signed=layout.shape == "spins")
