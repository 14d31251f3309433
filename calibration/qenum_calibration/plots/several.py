"""Plots that set several sources side by side, or along the option in which they differ."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from qenum_calibration.fairness import FAIR_BELOW, Findings, fair_band
from qenum_calibration.plots import style
from qenum_calibration.plots.style import BAND, BLUE, GREEN, GREY, ORANGE, RED, SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VERDICT_COLOURS = {"fair": GREEN, "unfair": RED, "inconclusive": ORANGE, "single": GREY}
_RATIO = r"$p_\mathrm{max}\,/\,p_\mathrm{min}$"
_WITHIN = f"within {FAIR_BELOW:g} to 1"
_LABELS_APART, _MOST_IN_A_LABEL = 0.055, 4
_MOST_GROUPED, _MOST_POINTS = 72, 400


def ratios(ax: "Axes", findings: Mapping[str, Findings]) -> None:
    edge = _edge(list(findings.values()))
    ax.axvspan(1, FAIR_BELOW, label=_WITHIN, **BAND)
    for row, each in enumerate(findings.values()):
        for along, marker, colour in _marks(each, edge):
            ax.plot(along, [row] * len(along), marker, color=colour, linewidth=2)
    ax.set_xscale("log")
    ax.set(xlabel=f"{_RATIO}, 95% interval", xlim=(0.93, 1.1 * edge))
    room = style.name_rows(ax, list(findings), [f"({f.verdict})" for f in findings.values()])
    _ratio_ticks(ax.xaxis, edge, room * style.letters_across(ax) / 4)
    style.finish(ax, room)


def counts_of_several(
    ax: "Axes", weights: Mapping[str, Sequence[float]], findings: Sequence[Findings]
) -> None:
    """As shares, since the sources differ in their hits. Each bar has its own fair band."""
    table = np.nan_to_num(100 * _shares(list(weights.values())))
    (sources, optima), numbers = table.shape, np.arange(1, table.shape[1] + 1)
    names = [style.shortened(name, 20).replace("$", r"\$") for name in weights]
    ax.set(xlabel="optimum", ylabel="share of hits (%)")
    for at, (name, own, found) in enumerate(zip(names, table, findings, strict=True)):
        # A legend leaves out any label that starts with an underscore.
        look: Any = {
            "color": SERIES[at % len(SERIES)],
            "label": f" {name}" if name[:1] == "_" else name,
        }
        if table.size > _MOST_GROUPED:
            shown = np.unique(np.linspace(0, optima - 1, _MOST_POINTS).astype(int))
            ax.plot(numbers[shown], np.sort(own)[::-1][shown], **look)
            ax.set_xlabel("optima, commonest first")
            continue
        places = numbers + 0.8 * ((at + 0.5) / sources - 0.5)
        ax.bar(places, own, 0.8 / sources, **look)
        if found.hits:
            band = 100 * np.array(fair_band(found.hits, optima, found.inflation)) / found.hits
            ax.vlines(places, *band, color="black", linewidth=0.8)
    ax.axhline(100 / optima, color="black", linestyle=":", linewidth=0.8, label="fair share")
    if ax.collections:
        ax.plot([], [], "|", color="black", markersize=8, label="fair band")
    ax.set_ylim(bottom=0)
    style.number_along_x(ax, optima)
    style.finish(ax)


def shares(ax: "Axes", weights: Mapping[str, Sequence[float]]) -> None:
    """A row for each source and a column for each optimum."""
    from matplotlib import colormaps
    from matplotlib.colors import TwoSlopeNorm

    table = _shares(list(weights.values()))
    table *= table.shape[1]
    most = max(2.0, math.ceil(np.nanmax(table, initial=0)))
    edges = np.arange(table.shape[1] + 1) + 0.5, np.arange(len(table) + 1) - 0.5
    colours = colormaps["RdBu"].with_extremes(bad=GREY)
    mesh = ax.pcolormesh(*edges, table, cmap=colours, norm=TwoSlopeNorm(1, 0, most))
    ax.hlines(edges[1][1:-1], *edges[0][[0, -1]], color="white", linewidth=3)
    ax.figure.colorbar(mesh, ax=ax, label="share / fair share", ticks=[0, 1, most])
    ax.set_xlabel("optimum")
    style.number_along_x(ax, table.shape[1], style.name_rows(ax, list(weights)))


def ratios_along(
    ax: "Axes", option: str, values: Sequence[float], findings: Sequence[Findings]
) -> None:
    edge = _edge(findings)
    ax.axhspan(1, FAIR_BELOW, label=_WITHIN, **BAND)
    ax.plot(values, [each.ratio for each in findings], color=GREY, linewidth=1)
    for value, each in zip(values, findings, strict=True):
        for along, marker, colour in _marks(each, edge):
            ax.plot([value] * len(along), along, marker.replace(">", "^"), color=colour)
    for verdict in dict.fromkeys(each.verdict for each in findings):
        ax.plot([], [], "o", color=_VERDICT_COLOURS[verdict], label=verdict)
    ax.set_yscale("log")
    _ratio_ticks(ax.yaxis, edge, style.letters_across(ax, axis="y") / 3)
    ax.set(ylabel=_RATIO, ylim=(0.93, 1.1 * edge))
    _along(ax, option, values)


def shares_along(
    ax: "Axes", option: str, values: Sequence[float], weights: Sequence[Sequence[float]]
) -> None:
    """A line for each optimum, with its number at the end where they lie further apart."""
    table = 100 * _shares(weights)
    ax.axhline(100 / table.shape[1], color=GREEN, linestyle="--", label="fair share")
    ax.plot(values, table, "o-", color=BLUE, markersize=3, linewidth=1, alpha=0.7)
    ax.set_ylabel("share of hits (%)")
    end = -1 if np.nan_to_num(table[-1]).std() >= np.nan_to_num(table[0]).std() else 0
    heights, side = np.nan_to_num(table[end]), "left" if end else "right"
    order = np.argsort(heights, kind="stable")
    gaps = np.flatnonzero(np.diff(heights[order]) > _LABELS_APART * np.ptp(ax.get_ylim()))
    for together in np.split(order, gaps + 1):
        numbers = ", ".join(map(str, np.sort(together + 1)))
        ax.annotate(
            numbers if len(together) <= _MOST_IN_A_LABEL else f"{len(together)} optima",
            (values[end], heights[together].mean()),
            (5 if end else -5, 0),
            textcoords="offset points",
            ha=side,
            va="center",
            size="small",
        )
    ax.margins(x=0.22)
    _along(ax, option, values)


def hit_rates(ax: "Axes", option: str, values: Sequence[float], rates: Sequence[float]) -> None:
    ax.plot(values, 100 * np.array(rates), "o-", color=BLUE, clip_on=False)
    ax.set(ylabel="optimal reads (%)", ylim=(0, None))
    _along(ax, option, values)


def _shares(weights: Sequence[Sequence[float]]) -> NDArray[np.float64]:
    table = np.array(weights, dtype=float)
    totals = table.sum(axis=1, keepdims=True)
    return np.asarray(table / np.where(totals, totals, np.nan))


def _edge(findings: Sequence[Findings]) -> float:
    figures = [x for each in findings for x in (each.ratio, *each.ratio_interval)]
    return 1.5 * max(FAIR_BELOW, *filter(math.isfinite, figures))


def _marks(findings: Findings, edge: float) -> list[tuple[list[float], str, str]]:
    """Where its interval, its estimate and an arrow for an open end go, and how to draw each."""
    low, high = findings.ratio_interval
    marks = [([findings.ratio], "o")] if math.isfinite(findings.ratio) else []
    if findings.hits:
        marks.append(([low, min(high, edge)], "-"))
    if math.isinf(high if findings.hits else findings.ratio):
        marks.append(([edge], ">"))
    return [(along, marker, _VERDICT_COLOURS[findings.verdict]) for along, marker in marks]


def _ratio_ticks(axis: Any, edge: float, fit: float) -> None:
    """No more than ``fit``."""
    each_decade = fit / math.log10(edge)
    steps = (1, 1.5, 2, 3, 5) if each_decade > 8 else (1, 2, 5) if each_decade > 3.5 else (1,)
    stride = math.ceil(1.5 / each_decade)
    ticks = [t * 10**e for e in range(0, 15, stride) for t in steps if t * 10**e <= edge]
    axis.set_ticks(ticks, [f"{t:,}" if t < 1e5 else f"$10^{{{math.log10(t):.0f}}}$" for t in ticks])
    axis.set_ticks([], minor=True)


def _along(ax: "Axes", option: str, values: Sequence[float]) -> None:
    if values[0] > 0 and values[-1] >= 10 * values[0]:
        ax.set_xscale("log")
    names, places = [f"{v:,.6g}" for v in values], ax.xaxis.get_transform().transform(values)
    letters = np.diff(places) / (np.ptp(places) or 1) * style.letters_across(ax)
    if 0.7 * letters.min(initial=np.inf) > max(map(len, names)):  # There is room for each value.
        ax.set_xticks(values, names)
        ax.set_xticks([], minor=True)
    ax.set_xlabel(option, parse_math=False)
    style.finish(ax)
