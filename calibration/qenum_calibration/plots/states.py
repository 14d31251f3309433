"""Pictures of solutions. A table has a row for each, and a column for each variable."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qenum_calibration.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSET = "#e9edf1"
_MOST_OUTLINED = 80


def grid(ax: "Axes", table: NDArray[np.int64], names: Sequence[str], *, numbered: bool) -> None:
    rows, columns = table.shape
    _paint(ax, table, outlined=columns <= _MOST_OUTLINED)
    room = ax.bbox.height / ax.bbox.width
    ax.set(ylabel="solution", yticks=[])
    ax.set_box_aspect(float(np.clip(rows / min(columns, 60), 0.03, 0.95 * room)))
    style.name_cells(ax, "x", names)
    if numbered:
        style.name_cells(ax, "y", [str(row + 1) for row in range(rows)])


def boards(ax: "Axes", table: NDArray[np.int64], cells: NDArray[Any], *, numbered: bool) -> None:
    """Draw each solution on a grid. ``cells`` has each variable's row and column."""
    height, width = cells.max(axis=0) + 1
    down, across = height + math.ceil(height / 4), width + math.ceil(width / 6)
    abreast = math.sqrt(len(table) * ax.bbox.width / ax.bbox.height * down / across)
    rows = math.ceil(len(table) / max(round(abreast), 1))
    columns = math.ceil(len(table) / rows)
    canvas = np.full((down * rows, across * columns), np.nan)
    for place, values in enumerate(table):
        row, column = divmod(place, columns)
        top, left = row * down + down - height, column * across
        canvas[top + cells[:, 0], left + cells[:, 1]] = values
        if numbered:
            ax.text(left, top, str(place + 1), va="bottom", size="small")
    _paint(ax, canvas, outlined=True)
    ax.set(xticks=[], yticks=[], aspect="equal", ylim=(len(canvas), down - height))


def _paint(ax: "Axes", values: NDArray[Any], *, outlined: bool) -> None:
    from matplotlib.colors import LinearSegmentedColormap
    from matplotlib.ticker import MaxNLocator

    low, high = min(np.nanmin(values), 0), max(np.nanmax(values), 1)
    colours = LinearSegmentedColormap.from_list("values", [_UNSET, style.BLUE])
    edges = "white" if outlined else "face"
    mesh = ax.pcolormesh(
        values, cmap=colours, vmin=low, vmax=high, edgecolors=edges, linewidth=0.4, rasterized=True
    )
    is_two_valued = high == 1 and low >= -1 and not (low and (values == 0).any())
    if not is_two_valued:
        ax.figure.colorbar(mesh, ax=ax, label="value", ticks=MaxNLocator(integer=True))
    ax.invert_yaxis()
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
