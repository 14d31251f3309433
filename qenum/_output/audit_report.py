"""The report of an audit: the verdict first, then the evidence."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from qenum._output import reports, solutions
from qenum._output.wording import abridged, differ, objectives
from qenum._records.audit import AuditRecord, SourceAudit
from qenum._records.deferred import picked, unbuilt
from qenum_calibration import plots
from qenum_calibration.report import Figure, Report, Section, Table, Tone
from qenum_text import counted, number, p_value, percent, rough

_NAMED = 5


def audit_report(audit: AuditRecord) -> Report:
    several = len(audit.sources) > 1
    first = audit.sources[0]
    concerned = defaultdict(list)
    for source in audit.sources:
        for caveat in _caveats(audit, source):
            concerned[caveat].append(source.name)
    caveats = [f"{text} ({', '.join(who)})" if several else text for text, who in concerned.items()]
    sections = [_comparison(audit)] if several else []
    sections += [section for source in audit.sources for section in _about(audit, source, several)]
    facts = [] if several else reports.source_facts(first.backend, first.seed, first.spending)
    facts += reports.problem_facts(audit.problem, audit.versions)
    return Report(
        f"Fairness audit: {audit.problem.description}",
        _verdicts(audit) if several else _verdict(first),
        _tone(audit),
        [*caveats, _ground_truth(audit)],
        [*sections, *_optima(audit), Section("For the record", facts=facts)],
    )


def draw_batches(ax: Any, source: SourceAudit) -> None:
    series = {"any optimum": [period.hits for period in source.periods]}
    if len(source.counts) > 1:
        series["commonest"] = [period.commonest for period in source.periods]
        series["rarest"] = [period.rarest for period in source.periods]
    plots.batches(ax, [period.reads for period in source.periods], series)


def draw_comparison(ax: Any, audit: AuditRecord) -> None:
    plots.ratios(ax, {source.name: source.fairness for source in audit.sources})


def _verdict(source: SourceAudit) -> str:
    findings, name = source.fairness, source.name
    low, high = map(number, findings.ratio_interval)
    if not findings.hits:
        return f"Inconclusive: {name} gave no optimum in {counted(source.reads, 'read')}."
    if findings.verdict == "unfair":
        gap = f"at least {low} times as often as" if low != "1" else "more often than"
        return f"Unfair: from {name}, some optima come {gap} others."
    if findings.verdict == "fair":
        return f"Fair: from {name}, the optima come evenly (p_max/p_min is below {high})."
    if findings.verdict == "single":
        return "Single: only one optimum is known, so there is none to favour."
    more = (
        f" About {rough(source.more_reads)} more reads would decide." if source.more_reads else ""
    )
    return f"Inconclusive: {counted(findings.hits, 'hit')} from {name} are too few to tell.{more}"


def _verdicts(audit: AuditRecord) -> str:
    groups: dict[str, list[str]] = {"fair": [], "unfair": [], "inconclusive": [], "single": []}
    for source in audit.sources:
        groups[source.fairness.verdict].append(source.name)
    return " ".join(
        f"{verdict.capitalize()}: {', '.join(names)}." for verdict, names in groups.items() if names
    )


def _tone(audit: AuditRecord) -> Tone:
    verdicts = {source.fairness.verdict for source in audit.sources}
    statuses = {check.status for source in audit.sources for check in source.checks}
    if verdicts == {"unfair"}:
        return "bad"
    return "caution" if "flagged" in statuses or "inconclusive" in verdicts else "good"


def _caveats(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    yield from source.backend.notes
    never = [place for place, count in enumerate(source.counts) if not count]
    if never and source.fairness.hits and not audit.notes:
        firsts = picked(audit, "optima", never[:_NAMED])
        named = "; ".join(map(abridged, solutions.as_text(audit.problem, firsts)))
        rest = f"; and {len(never) - _NAMED:,} more" if len(never) > _NAMED else ""
        yield f"Never drawn: {counted(len(never), 'optimum', 'optima')} ({named}{rest})."
    for check in source.checks[1:]:
        if check.status == "flagged":
            yield f"The check “{check.name}” is flagged. {check.consequence}"
    if source.stopped_early:
        yield f"Sampling stopped early ({source.stopped_early})."


def _ground_truth(audit: AuditRecord) -> str:
    if audit.objective is None:
        return "No solution exists." if audit.ground_truth == "exact" else "No solution was seen."
    optima = counted(len(unbuilt(audit, "optima")), "optimum", "optima")
    values = objectives(audit.objective, audit.last_objective)
    if audit.best > 1 or differ(audit.objective, audit.last_objective):
        optima = counted(len(unbuilt(audit, "optima")), "best solution")
        values += "; this report calls each an optimum"
    tested = f"{optima} ({values})"
    if audit.notes:
        return " ".join([*audit.notes, f"Only the {tested} seen were tested."])
    if audit.ground_truth == "seen":
        return f"Only the {tested} seen could be tested; there may be more, or better."
    if audit.ground_truth == "supplied":
        return f"Tested on the {tested} that you supplied as all."
    return f"Tested on the {tested} that an exact search proved to be all."


def _comparison(audit: AuditRecord) -> Section:
    rows = [
        (
            source.name,
            source.fairness.verdict,
            " to ".join(map(number, source.fairness.ratio_interval)),
            percent(source.fairness.hits / max(source.reads, 1)),
            "unknown" if source.advice.reads is None else rough(source.advice.reads),
        )
        for source in audit.sources
    ]
    head = ("source", "verdict", "p_max/p_min", "hit rate", "reads to finish")
    caption = "Further left is fairer. An arrow marks an interval with no upper end."
    figure = Figure(caption, partial(draw_comparison, audit=audit))
    return Section("Side by side", table=Table(head, rows), figures=[figure])


def _about(audit: AuditRecord, source: SourceAudit, several: bool) -> list[Section]:
    figures = [
        Figure(reports.COUNTS_CAPTION, partial(plots.counts, counts=source.counts)),
        Figure(
            reports.LEVELS_CAPTION,
            partial(plots.levels, levels=source.levels, best=audit.objective),
        ),
    ]
    if len(source.periods) > 1:
        caption = "Shares over time, with 95% bars. Without drift the lines are level."
        figures.append(Figure(caption, partial(draw_batches, source=source)))
    sample, advice = list(_sample(source)), list(_advice(source, audit.epsilon))
    if not several:
        findings = Section("Findings", sample, figures=figures, checks=source.checks)
        return [Section("What to do", advice), findings]
    facts = reports.source_facts(source.backend, source.seed, source.spending)
    paragraphs = [_verdict(source), *advice, *sample]
    return [Section(source.name, paragraphs, figures=figures, checks=source.checks, facts=facts)]


def _sample(source: SourceAudit) -> Iterator[str]:
    text = f"{source.fairness.hits:,} of {counted(source.reads, 'read')} were optimal."
    if source.spending.discarded:
        text += f" {percent(source.spending.discarded / source.reads)} were discarded as broken."
    if source.unseen_share is not None:
        text += (
            f" Optima not yet seen would take an estimated {percent(source.unseen_share)} of hits "
            "(Good-Turing), which says nothing of how many they are."
        )
    yield text
    if (runs := source.validation) is not None:
        low, high = map(percent, runs.interval)
        yield (
            f"Repeated, the paper's rule listed every optimum in {runs.successes:,} of "
            f"{counted(runs.runs, 'run')} (95% interval {low} to {high}; {p_value(runs.p_value)} "
            f"against {percent(1 - runs.epsilon)}), and found {percent(runs.coverage)} on average."
        )


def _advice(source: SourceAudit, epsilon: float) -> Iterator[str]:
    advice = source.advice
    if advice.paper_failure_rate is None:
        yield "These reads cannot say what an enumeration would take."
        return
    rate = number(100 * advice.paper_failure_rate, 2)
    yield (
        f"On the odds that these counts suggest, the paper's rule (ratio=1, ε = {epsilon:g}) "
        f"misses an optimum in about {rate}% of runs."
    )
    if advice.ratio is None:
        yield "No ratio is safe while an optimum is never drawn: audit with more reads."
        return
    billed = f" and {number(advice.qpu_seconds, 2)} s of QPU time" if advice.qpu_seconds else ""
    yield f"Use ratio={advice.ratio:g}. A run takes about {rough(advice.reads or 0)} reads{billed}."


def _optima(audit: AuditRecord) -> list[Section]:
    totals = [sum(counts) for counts in zip(*(s.counts for s in audit.sources), strict=True)]
    order = sorted(range(len(totals)), key=lambda i: -totals[i])
    half, notes = reports.LISTED // 2, []
    if len(order) > reports.LISTED:
        notes = [f"The {half} commonest and {half} rarest of {len(order):,}. The JSON has all."]
        order = order[:half] + order[-half:]
    texts = solutions.as_text(audit.problem, picked(audit, "optima", order))
    rows = [
        (*(f"{source.counts[i]:,}" for source in audit.sources), abridged(text))
        for i, text in zip(order, texts, strict=True)
    ]
    names = [source.name for source in audit.sources] if len(audit.sources) > 1 else ["reads"]
    return (
        [Section("Reads on each optimum", notes, Table((*names, "optimum"), rows))] if rows else []
    )
