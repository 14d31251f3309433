"""What the plots share."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#8a8f98",
)
BAND: dict[str, Any] = {"color": GREEN, "alpha": 0.18, "linewidth": 0}

SERIES = BLUE, ORANGE, GREEN, PURPLE, RED, "#56b4e9", "#000000", GREY

_LETTER = 0.56
"""A letter's mean width, as a share of its size."""

_MARGIN_LETTERS = 5


def shortened(name: str, most: int = 26) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def blank(ax: "Axes", reason: str) -> None:
    ax.text(0.5, 0.5, reason, ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def letters_across(ax: "Axes", size: str = "medium", axis: str = "x") -> float:
    """About how many letters fit along an axis, so that a journal's column gets fewer labels."""
    from matplotlib.font_manager import FontProperties

    inches = (ax.bbox.width if axis == "x" else ax.bbox.height) / ax.figure.dpi
    return float(72 * inches / (_LETTER * FontProperties(size=size).get_size_in_points()))


def number_along_x(ax: "Axes", count: int, room: float = 1) -> None:
    """From 1, with every number shown while they fit in ``room``, a share of the axes."""
    from matplotlib.ticker import MaxNLocator

    fit = int(room * letters_across(ax) / (len(f"{count:,}") + 1.5))
    if count <= fit:
        ax.set_xticks(range(1, count + 1))
    else:
        bins = min(max(fit - 1, 2), 6)
        ax.xaxis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter("{x:,.0f}")


def name_cells(ax: "Axes", axis: str, names: Sequence[str]) -> None:
    """Name cells of width 1, or as many of them as fit."""
    ax.apply_aspect()
    names, letters = [shortened(name, 14) for name in names], letters_across(ax, "x-small", axis)
    longest = max(map(len, names))
    is_upright = axis == "x" and longest > 3 and (longest + 2) * len(names) > letters
    each = longest + 2 if axis == "x" and not is_upright else 3
    named = range(0, len(names), math.ceil(0.9 * len(names) * each / letters))
    (ax.xaxis if axis == "x" else ax.yaxis).set_ticks(
        [at + 0.5 for at in named],
        [names[at] for at in named],
        parse_math=False,
        size="x-small",
        rotation=90 * is_upright,
    )


def name_rows(ax: "Axes", names: Sequence[str], below: Sequence[str] = ()) -> float:
    """Name each row from the top, with any text ``below``. Returns the share of the width left."""
    letters = letters_across(ax, "small")
    names = [shortened(name, min(26, int(letters / 2))) for name in names]
    left = 1 - max(max(map(len, [*names, *below])) - _MARGIN_LETTERS, 0) / letters
    if below and letters_across(ax, "small", "y") > 5 * len(names):
        names = [f"{name}\n{text}" for name, text in zip(names, below, strict=True)]
    ax.set_yticks(range(len(names)), names, parse_math=False, size="small")
    ax.set_ylim(len(names) - 0.5, -0.5)
    return left


def finish(ax: "Axes", room: float = 1) -> None:
    """The legend goes above the axes, in as many columns as fit in ``room``, a share of them."""
    ax.spines[["top", "right"]].set_visible(False)
    if not (labels := ax.get_legend_handles_labels()[1]):
        return
    widths = sorted((len(label) + _MARGIN_LETTERS for label in labels), reverse=True)
    letters = room * letters_across(ax, "small")
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max([1, *(n for n in (2, 3, 4) if sum(widths[:n]) <= letters)]),
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0.2,
        columnspacing=1,
        handlelength=1.4,
        handletextpad=0.5,
        labelspacing=0.25,
    )
