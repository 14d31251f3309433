"""Plots of one source of reads."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qenum_calibration.batches import MOST_PERIODS
from qenum_calibration.fairness import fair_band
from qenum_calibration.plots import style
from qenum_calibration.plots.style import BAND, BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from qenum_calibration.terms import Lean

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS, MOST_NUMBERED = 60, 400
_DWARFED = 20


def counts(
    ax: "Axes", weights: Sequence[float], design_effect: float = 1, *, are_reads: bool = True
) -> None:
    """Each optimum stands at its own number, unless they are too many to tell apart."""
    heights, numbers = np.array(weights), np.arange(1, len(weights) + 1)
    ax.set(xlabel="optimum", ylabel="reads" if are_reads else "probability")
    if not heights.any():
        style.blank(ax, "no read was optimal")
        return
    if are_reads:
        low, high = fair_band(int(heights.sum()), len(heights), design_effect)
        ax.axhspan(low, high, label="fair band", **BAND)
    else:
        low, high = 0, heights.max()
        ax.axhline(heights.mean(), color=GREEN, linestyle="--", label="fair share")
    if len(heights) > MOST_NUMBERED:
        heights = np.sort(heights)[::-1]
        shown = np.unique(np.linspace(0, len(heights) - 1, MOST_NUMBERED).astype(int))
        ax.plot(numbers[shown], heights[shown], color=BLUE)
        ax.set_xlabel("optima, commonest first")
    else:
        _each_count(ax, heights, (heights < low) | (heights > high))
    if len(never := numbers[heights == 0]):
        marked, colour = (
            never[:: 1 + len(never) // MOST_BARS],
            RED if low or not are_reads else GREY,
        )
        ax.plot(marked, 0 * marked, "x", color=colour, clip_on=False, label="never drawn")
    ax.set_ylim(0, 1.05 * max(high, heights.max()))
    ax.set_xlim(0.3, 1.01 * len(heights) + 0.7)
    if are_reads:
        ax.yaxis.set_major_formatter("{x:,.12g}")
    style.number_along_x(ax, len(heights))
    style.finish(ax)


def leans(ax: "Axes", named: Sequence[tuple[str, Lean]]) -> None:
    names, leans = [name for name, _ in named], [lean for _, lean in named]
    for row, lean in enumerate(leans):
        colour = RED if lean.is_real else BLUE
        ax.plot(100 * np.array(lean.interval), [row, row], color=colour)
        ax.plot(100 * lean.share, row, "o", color=colour, markersize=4)
    ax.plot([], [], "o-", color=BLUE, markersize=4, label="hits")
    if any(lean.is_real for lean in leans):
        ax.plot([], [], "o-", color=RED, markersize=4, label="leaning")
    fair, rows = [100 * lean.fair_share for lean in leans], range(len(leans))
    ax.plot(fair, rows, "|", color=GREEN, markersize=9, markeredgewidth=2, label="all optima")
    ax.set(xlabel="share in which it holds (%)")
    style.finish(ax, room=style.name_rows(ax, names))


def distances(ax: "Axes", shares: Sequence[tuple[int, float, float]]) -> None:
    apart, own, fair = np.array(shares).T
    ax.bar(apart, 100 * fair, width=1, label="uniform draws", **{**BAND, "alpha": 0.3})
    ax.plot(apart, 100 * own, ".", color=BLUE, markersize=4, label="hits")
    ax.set(xlabel="variables in which two differ", ylabel="share of pairs (%)")
    ax.locator_params("x", integer=True)
    style.finish(ax)


def levels(ax: "Axes", levels: Sequence[tuple[float, int]], best: float | None) -> None:
    ax.set(xlabel="objective, best first", ylabel="reads")
    if not levels:
        style.blank(ax, "no read was feasible")
        return
    shown = list(levels[:12])
    if best is not None and not math.isclose(shown[0][0], best, rel_tol=1e-11):
        shown.insert(0, (best, 0))
    reads = [count for _, count in shown]
    ax.bar(0, reads[0], color=BLUE, label="best known")
    if len(shown) > 1:
        ax.bar(range(1, len(shown)), reads[1:], color=GREY, label="worse")
    names = [f"{objective:.6g}".replace("-", "\N{MINUS SIGN}") for objective, _ in shown]
    if 0 < sum(reads) - max(reads) < max(reads) / _DWARFED:
        ax.set(yscale="log", ylim=(0.7, None))
        ax.set_yticks([], minor=True)
    ax.yaxis.set_major_formatter("{x:,.12g}")
    is_crowded = (max(map(len, names)) + 1.5) * max(len(names), 4) > style.letters_across(ax)
    ax.set_xticks(range(len(shown)), names, rotation=90 * is_crowded)
    ax.set_xlim(-0.6, max(len(shown), 4) - 0.4)
    style.finish(ax)


def progress(ax: "Axes", history: Sequence[tuple[int, int, int, float]], draws: str) -> None:
    """Plot a run's way to its deadline.

    ``history`` holds reads, hits, solutions found and the deadline. ``draws`` names the hits.
    """
    ax.set(xlabel="reads", ylabel="count")
    if not any(hits for _, hits, _, _ in history):
        style.blank(ax, "no read was optimal")
        return
    reads, hits, found, deadlines = np.array(history, dtype=float).T
    ax.plot(reads, deadlines, ".--", color=RED, markersize=3, label=f"{draws} needed")
    ax.plot(reads, hits, ".-", color=BLUE, markersize=3, label=draws)
    ax.step(reads, found, where="post", color=GREEN, label="solutions found")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    ax.yaxis.set_minor_formatter("")
    ax.set_ylim(bottom=0.8)
    ax.locator_params(
        "x", nbins=int(min(5, style.letters_across(ax) / len(f"{reads[-1]:,.0f}    ")))
    )
    ax.xaxis.set_major_formatter("{x:,.0f}")
    style.finish(ax)


def batches(ax: "Axes", reads: Sequence[int], series: dict[str, list[int]]) -> None:
    ax.set(
        xlabel="batch" if len(reads) < MOST_PERIODS else "period, in the order drawn",
        ylabel="share of reads (%)",
    )
    positions, sizes = np.arange(1, len(reads) + 1), np.maximum(reads, 1)
    for (name, counts), colour, marker in zip(
        series.items(), (BLUE, ORANGE, PURPLE), "os^", strict=False
    ):
        shares = np.divide(counts, sizes)
        errors = 1.96 * np.sqrt(shares * (1 - shares) / sizes)
        ax.errorbar(
            positions,
            100 * shares,
            100 * errors,
            color=colour,
            marker=marker,
            markersize=3,
            linewidth=1,
            elinewidth=0.7,
            label=name,
        )
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    style.number_along_x(ax, len(reads))
    style.finish(ax)


def _each_count(ax: "Axes", heights: NDArray[Any], outside: NDArray[np.bool_]) -> None:
    numbers, colours = np.arange(1, len(heights) + 1), np.where(outside, RED, BLUE)
    if len(heights) <= MOST_BARS:
        ax.bar(numbers, heights, color=colours)
    else:
        ax.scatter(numbers, heights, s=8, c=colours, linewidths=0)
    if outside.any():
        ax.plot([], [], "s", color=RED, label="outside it")
