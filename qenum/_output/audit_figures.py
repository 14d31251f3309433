"""An audit's plots. A report has only those with something to compare."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from qenum._output import reports, solutions
from qenum._output.sweeps import Sweep
from qenum._records.audit import AuditRecord, SourceAudit
from qenum_calibration import plots
from qenum_calibration.report import Figure

_LEANS_DRAWN, _MOST_LINES = 12, 20


def of_source(audit: AuditRecord, source: SourceAudit) -> Iterator[Figure]:
    if source.leaning is not None and source.leaning.leans:
        caption = (
            "The variables and couplings furthest from their share among all the optima. A fair "
            "sampler keeps every bar across its mark 19 times in 20."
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
        caption = "Each optimum's share of the hits, with the optima's numbers at the right."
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
    effect = source.fairness.design_effect or 1
    plots.counts(ax, source.weights, effect, are_reads=source.probabilities is None)


def draw_leans(ax: Any, audit: AuditRecord, source: SourceAudit) -> None:
    leans = source.leaning.leans[:_LEANS_DRAWN] if source.leaning else []
    plots.leans(ax, [solutions.condition(audit.problem, lean.variables) for lean in leans], leans)


def draw_batches(ax: Any, source: SourceAudit) -> None:
    series = {"any optimum": [period.hits for period in source.periods]}
    if len(source.counts) > 1 and source.fairness.method != "leaning":
        commonest, rarest = (1 + source.counts.index(pick(source.counts)) for pick in (max, min))
        series[f"no. {commonest}, commonest"] = [period.commonest for period in source.periods]
        series[f"no. {rarest}, rarest"] = [period.rarest for period in source.periods]
    plots.batches(ax, [period.reads for period in source.periods], series)


def draw_ratios(ax: Any, sources: Sequence[SourceAudit]) -> None:
    plots.ratios(ax, {source.name: source.fairness for source in sources})


def draw_shares(ax: Any, sources: Sequence[SourceAudit]) -> None:
    plots.shares(ax, {source.name: source.weights for source in sources})


def draw_sweep(ax: Any, sweep: Sweep) -> None:
    _along(plots.ratios_along, sweep, [source.fairness for source in sweep.sources], ax)


def _along(plot: Any, sweep: Sweep, series: Sequence[Any], ax: Any) -> None:
    plot(ax, sweep.option, sweep.values, series)
