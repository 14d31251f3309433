"""An audit's plots. A report has only those with something to compare."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from qenum._output import reports, solutions
from qenum._output.sweeps import Sweep
from qenum._records.audit import AuditRecord, SourceAudit
from qenum_calibration import plots
from qenum_calibration.report import Figure
from qenum_calibration.terms import Lean

_LEANS_SHOWN, _MOST_LINES, _SAME_DIGITS = 10, 20, 12


def of_source(audit: AuditRecord, source: SourceAudit) -> Iterator[Figure]:
    if source.leaning is not None and source.leaning.leans:
        caption = (
            "The variables and couplings furthest from their share among all the optima. A fair "
            "sampler keeps every bar across its mark 19 times in 20. A number in brackets "
            "counts others that move with it."
        )
        yield Figure(caption, partial(draw_leans, audit=audit, source=source))
    if source.leaning is not None and len(source.leaning.distances) > 1:
        caption = "How far apart two hits lie, and two uniform draws of the optima."
        yield Figure(caption, partial(plots.distances, shares=source.leaning.distances))
    if shows_counts(audit, source):
        caption = reports.COUNTS_CAPTION if source.reads else "The probability of each optimum."
        if source.fairness.design_effect:
            caption += " The band allows for the scatter between batches."
        yield Figure(caption, partial(draw_counts, source=source))
    yield from reports.levels_figure(source.levels, audit.objective)
    if len(source.periods) > 1 and source.fairness.hits:
        caption = "Shares in each batch. The bars are what chance alone gives 19 times in 20."
        yield Figure(caption, partial(draw_batches, source=source))


def shows_counts(audit: AuditRecord, source: SourceAudit) -> bool:
    is_sparse = source.fairness.method == "leaning" or audit.unlisted
    return len(source.weights) > 1 and any(source.weights) and not is_sparse


def side_by_side(
    audit: AuditRecord, sources: Sequence[SourceAudit], sweep: Sweep | None
) -> Iterator[Figure]:
    optima = 0 if audit.unlisted else len(sources[0].counts)
    can_compare = optima > 1 or audit.unlisted
    open_ends = "An arrow marks an interval with no upper end."
    if can_compare and sweep is not None:
        caption = f"Lower is fairer. The bars are 95% intervals. {open_ends}"
        yield Figure(caption, partial(draw_sweep, sweep=sweep))
    elif can_compare:
        yield Figure(f"Further left is fairer. {open_ends}", partial(draw_ratios, sources=sources))
    if sweep is not None and 1 < optima <= _MOST_LINES:
        caption = "Each optimum's share of the hits, marked with its number."
        weights = [source.weights for source in sweep.sources]
        yield Figure(caption, partial(_along, plots.shares_along, sweep, weights))
    elif 1 < optima <= plots.MOST_NUMBERED:
        caption = "Red optima are suppressed, and blue ones favoured. Each keeps its number."
        yield Figure(caption, partial(draw_shares, sources=sources))
    if sweep is not None:
        rates = [source.hit_rate for source in sweep.sources]
        caption = "The share of reads that reach any optimum."
        yield Figure(caption, partial(_along, plots.hit_rates, sweep, rates))


def draw_counts(ax: Any, source: SourceAudit) -> None:
    effect = source.fairness.inflation
    plots.counts(ax, source.weights, effect, are_reads=source.probabilities is None)


def draw_all_counts(ax: Any, sources: Sequence[SourceAudit]) -> None:
    weights = {source.name: source.weights for source in sources}
    plots.counts_of_several(ax, weights, [source.fairness for source in sources])


def named_leans(audit: AuditRecord, source: SourceAudit) -> list[tuple[str, Lean]]:
    """The surest. Variables that flip as a cluster have one lean, which is shown once."""
    alike = defaultdict(list)
    for lean in source.leaning.leans if source.leaning else ():
        alike[round(abs(lean.share - lean.fair_share), _SAME_DIGITS)].append(lean)
    named = []
    for first, *others in list(alike.values())[:_LEANS_SHOWN]:
        name = solutions.condition(audit.problem, first.variables)
        named.append((f"{name} (+{len(others)})" if others else name, first))
    return named


def draw_leans(ax: Any, audit: AuditRecord, source: SourceAudit) -> None:
    plots.leans(ax, named_leans(audit, source))


def draw_batches(ax: Any, source: SourceAudit) -> None:
    series = {"all optima": [period.hits for period in source.periods]}
    if 1 < len(source.counts) <= plots.MOST_BARS and source.leaning is None:
        commonest, rarest = (1 + source.counts.index(pick(source.counts)) for pick in (max, min))
        series[f"commonest ({commonest})"] = [period.commonest for period in source.periods]
        series[f"rarest ({rarest})"] = [period.rarest for period in source.periods]
    plots.batches(ax, [period.reads for period in source.periods], series)


def draw_ratios(ax: Any, sources: Sequence[SourceAudit]) -> None:
    plots.ratios(ax, {source.name: source.fairness for source in sources})


def draw_shares(ax: Any, sources: Sequence[SourceAudit]) -> None:
    plots.shares(ax, {source.name: source.weights for source in sources})


def draw_sweep(ax: Any, sweep: Sweep) -> None:
    _along(plots.ratios_along, sweep, [source.fairness for source in sweep.sources], ax)


def _along(plot: Any, sweep: Sweep, series: Sequence[Any], ax: Any) -> None:
    plot(ax, sweep.option, sweep.values, series)
