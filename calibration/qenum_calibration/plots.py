"""Plots of counts, drawn on the caller's axes."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from qenum_calibration.fairness import FAIR_BELOW, LEVEL, Findings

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
_VERDICT_COLOURS = {"fair": GREEN, "unfair": RED, "inconclusive": ORANGE, "single": GREY}
_MOST_BARS = 60
_MOST_POINTS = 400


def counts(ax: "Axes", counts: Sequence[int]) -> None:
    ax.set(xlabel="optima, commonest first", ylabel="reads")
    ordered = np.sort(counts)[::-1]
    if not ordered.any():
        _blank(ax, "no read was optimal")
        return
    ranks = np.arange(1, len(ordered) + 1)
    low, high = _fair_band(int(ordered.sum()), len(ordered))
    ax.axhspan(low, high, color=GREEN, alpha=0.18, linewidth=0, label="fair band")
    if len(ordered) <= _MOST_BARS:
        outside = (ordered < low) | (ordered > high)
        bars = ax.bar(ranks, ordered, color=np.where(outside, RED, BLUE))
        if outside.any():
            bars[int(outside.argmax())].set_label("outside it")
    else:
        shown = np.unique(np.linspace(0, len(ordered) - 1, _MOST_POINTS).astype(int))
        ax.plot(ranks[shown], ordered[shown], color=BLUE)
    if len(never := ranks[ordered == 0]):
        marked = never[:: 1 + len(never) // _MOST_BARS]
        ax.plot(marked, 0 * marked, "x", color=RED, clip_on=False, label="never drawn")
    ax.set_ylim(0, 1.05 * max(high, ordered[0]))
    ax.set_xlim(0.3, 1.01 * len(ordered) + 0.7)
    _finish(ax, whole_x=True)


def levels(ax: "Axes", levels: Sequence[tuple[float, int]], best: float | None) -> None:
    ax.set(xlabel="objective, best first", ylabel="reads")
    if not levels:
        _blank(ax, "no read was feasible")
        return
    shown = list(levels[:12])
    if best is not None and not math.isclose(shown[0][0], best, rel_tol=1e-11):
        shown.insert(0, (best, 0))
    reads = [count for _, count in shown]
    ax.bar(0, reads[0], color=BLUE, label="best known")
    if len(shown) > 1:
        ax.bar(range(1, len(shown)), reads[1:], color=GREY, label="worse")
    names = [f"{objective:.6g}" for objective, _ in shown]
    ax.set_xticks(range(len(shown)), names, rotation=60 if len("".join(names)) > 36 else 0)
    ax.set_xlim(-0.6, max(len(shown), 4) - 0.4)
    _finish(ax)


def progress(ax: "Axes", history: Sequence[tuple[int, int, int, float]]) -> None:
    """``history`` holds reads, hits, solutions found and the deadline."""
    ax.set(xlabel="reads", ylabel="count")
    if not any(hits for _, hits, _, _ in history):
        _blank(ax, "no read was optimal")
        return
    reads, hits, found, deadlines = np.array(history, dtype=float).T
    ax.plot(reads, deadlines, ".--", color=RED, markersize=3, label="deadline")
    ax.plot(reads, hits, ".-", color=BLUE, markersize=3, label="hits")
    ax.step(reads, found, where="post", color=GREEN, label="solutions found")
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    ax.yaxis.set_minor_formatter("")
    ax.set_ylim(bottom=0.8)
    _finish(ax)


def batches(ax: "Axes", reads: Sequence[int], series: dict[str, list[int]]) -> None:
    ax.set(xlabel="batch" if len(reads) < 20 else "period", ylabel="share of reads (%)")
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
            markersize=4,
            label=name,
        )
    ax.set_ylim(bottom=0)
    _finish(ax, whole_x=True)


def ratios(ax: "Axes", findings: dict[str, Findings]) -> None:
    finite = [x for each in findings.values() for x in (each.ratio, *each.ratio_interval)]
    edge = 1.5 * max(FAIR_BELOW, *(x for x in finite if math.isfinite(x)))
    ax.axvspan(
        1, FAIR_BELOW, color=GREEN, alpha=0.18, linewidth=0, label=f"within {FAIR_BELOW:g} to 1"
    )
    for row, each in enumerate(findings.values()):
        colour, (low, high) = _VERDICT_COLOURS[each.verdict], each.ratio_interval
        ax.plot([low, min(high, edge)], [row, row], color=colour, linewidth=2)
        if math.isfinite(each.ratio):
            ax.plot(each.ratio, row, "o", color=colour)
        if math.isinf(high):
            ax.plot(edge, row, ">", color=colour)
    ax.set_xscale("log")
    ticks = [t * 10**e for e in range(12) for t in ((1, 2, 5) if edge < 300 else (1,))]
    ax.set_xticks([t for t in ticks if t <= edge], [f"{t:,}" for t in ticks if t <= edge])
    ax.minorticks_off()
    ax.set(xlabel="p_max/p_min, with 95% interval", xlim=(0.93, 1.1 * edge))
    names = [f"{_shortened(name)}\n({each.verdict})" for name, each in findings.items()]
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    _finish(ax)


def _fair_band(hits: int, optima: int) -> tuple[float, float]:
    """A fair sampler keeps every count inside this, 19 times in 20."""
    if optima == 1:
        return hits, hits
    tail = LEVEL / (2 * optima)
    low, high = np.ceil(special.bdtrik([tail, 1 - tail], hits, 1 / optima))
    return float(np.nan_to_num(low)), float(np.nan_to_num(high, nan=hits))


def _shortened(name: str) -> str:
    return name if len(name) <= 24 else f"{name[:11]}…{name[-12:]}"


def _blank(ax: "Axes", reason: str) -> None:
    ax.text(0.5, 0.5, reason, ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _finish(ax: "Axes", *, whole_x: bool = False) -> None:
    from matplotlib.ticker import MaxNLocator

    if whole_x:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.4,
    )
