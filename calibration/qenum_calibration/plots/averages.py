"""Pictures of the means and the correlations of variables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qenum_calibration.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 100


def means(
    ax: "Axes", values: NDArray[np.float64], names: Sequence[str], *, is_signed: bool
) -> None:
    """As dots, so that a mean of 0 shows too."""
    places, are_few = np.arange(len(values)) + 0.5, len(values) <= _MOST_STEMS
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    if are_few:
        ax.vlines(places, 0, values, color=style.BLUE, linewidth=1)
    ax.plot(places, values, "o", color=style.BLUE, markersize=4 if are_few else 1.5)
    ax.set(ylabel="mean", xlim=(0, len(values)))
    if abs(values).max() <= 1:
        ax.set_ylim(-1.05 if is_signed or values.min() < 0 else -0.03, 1.05)
    style.name_cells(ax, "x", names)
    style.finish(ax)


def means_on_board(
    ax: "Axes", values: NDArray[np.float64], cells: NDArray[Any], *, is_signed: bool
) -> None:
    """``cells`` has each variable's row and column."""
    corner = cells.min(axis=0)
    board = np.full(np.ptp(cells, axis=0) + 1, np.nan)
    board[tuple((cells - corner).T)] = values
    _paint(ax, board, "mean", is_signed=is_signed)
    for axis, first, size in zip("yx", corner, board.shape, strict=True):
        style.name_cells(ax, axis, [str(first + at) for at in range(size)])
    ax.set(xlabel="column", ylabel="row")


def correlations(
    ax: "Axes", table: NDArray[np.float64], names: Sequence[str], *, is_signed: bool
) -> None:
    _paint(ax, table, "mean product", is_signed=is_signed)
    for axis in "xy":
        style.name_cells(ax, axis, names)


def _paint(ax: "Axes", table: NDArray[np.float64], label: str, *, is_signed: bool) -> None:
    from matplotlib import colormaps

    most = max(float(np.nanmax(abs(table))), is_signed) or 1
    is_signed |= bool(np.nanmin(table) < 0)
    colours = colormaps["RdBu" if is_signed else "Blues"].with_extremes(bad=style.GREY)
    extent = 0, table.shape[1], len(table), 0
    image = ax.imshow(
        table, colours, vmin=-most * is_signed, vmax=most, extent=extent, interpolation="nearest"
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), label=label)
