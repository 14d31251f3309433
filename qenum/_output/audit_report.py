"""The report of an audit: the verdict first, then the evidence."""

from collections import defaultdict
from collections.abc import Sequence

from qenum._output import audit_figures as figures
from qenum._output import audit_wording as words
from qenum._output import reports, solutions, sweeps
from qenum._records.audit import AuditRecord, SourceAudit
from qenum._records.deferred import picked
from qenum_calibration.report import Report, Section, Table, Tone
from qenum_text import abridged, number, p_value, percent, rough


def audit_report(audit: AuditRecord) -> Report:
    sources = sweeps.as_shown(audit.sources)
    record = list(reports.problem_facts(audit.problem, audit.versions))
    if len(sources) > 1:
        headline, opening = words.verdicts(sources), _shared_caveats(sources)
        sections = [_comparison(audit, sources), *_optima(audit, sources)]
        sections += [_one_of_several(audit, source) for source in sources]
    else:
        (only,) = sources
        headline = words.verdict(only)
        opening = [*words.reading(audit, only), *words.caveats(only)]
        sections = [*_alone(audit, only), *_optima(audit, sources)]
        record = reports.source_facts(only.backend, only.seed, only.spending) + record
    return Report(
        f"Fairness audit: {audit.problem.description}",
        headline,
        _tone(sources),
        [*opening, words.ground_truth(audit)],
        [*sections, Section("For the record", facts=record)],
    )


def _tone(sources: Sequence[SourceAudit]) -> Tone:
    verdicts = {source.fairness.verdict for source in sources}
    statuses = {check.status for source in sources for check in source.checks}
    if verdicts == {"unfair"}:
        return "bad"
    return "caution" if "flagged" in statuses or "inconclusive" in verdicts else "good"


def _shared_caveats(sources: Sequence[SourceAudit]) -> list[str]:
    concerned = defaultdict(list)
    for source in sources:
        for caveat in words.caveats(source):
            concerned[caveat].append(source.name)
    return [
        text if len(names) == len(sources) else f"{', '.join(names)}: {text}"
        for text, names in concerned.items()
    ]


def _alone(audit: AuditRecord, source: SourceAudit) -> list[Section]:
    drawn = list(figures.of_source(audit, source))
    sections = [Section("Findings", list(words.sample(source)), figures=drawn)]
    if leans := _leans(audit, source):
        sections.append(Section("What the sampler leans on", table=leans))
    if known := [(name, text) for name, text in _measures(source).items() if text]:
        sections.append(Section("Measures of fairness", facts=known))
    if advice := list(words.advice(audit, source)):
        sections.append(Section("For an enumeration", advice))
    return [*sections, Section("Checks", checks=source.checks)]


def _one_of_several(audit: AuditRecord, source: SourceAudit) -> Section:
    paragraphs = [] if source.fairness.verdict == "single" else [words.verdict(source)]
    paragraphs += [*words.reading(audit, source), *words.sample(source)]
    return Section(
        source.name,
        [*paragraphs, *words.advice(audit, source)],
        list(figures.of_source(audit, source)),
        _leans(audit, source),
        source.checks,
        reports.source_facts(source.backend, source.seed, source.spending),
    )


def _comparison(audit: AuditRecord, sources: Sequence[SourceAudit]) -> Section:
    """A column for each source, as in the table of the optima."""
    columns = [{**_main_findings(source), **_measures(source)} for source in sources]
    names = dict.fromkeys(name for column in columns for name in column if column[name])
    rows = [(name, *(column.get(name) or "\N{EN DASH}" for column in columns)) for name in names]
    sweep = sweeps.sweep_in(sources)
    return Section(
        "Side by side" if sweep is None else f"Against {sweep.option}",
        table=Table(("", *(source.name for source in sources)), rows),
        figures=list(figures.side_by_side(audit, sources, sweep)),
    )


def _main_findings(source: SourceAudit) -> dict[str, str]:
    findings, reads = source.fairness, source.advice.reads
    is_tested = bool(findings.hits and findings.dof)
    ratio = " to ".join(map(number, findings.ratio_interval)) if is_tested else ""
    return {
        "verdict": words.verdict_name(source) if findings.dof else "",
        "p-value": p_value(findings.p_value).removeprefix("p ").lstrip("= ") if is_tested else "",
        "p_max/p_min": ratio if source.probabilities is None else number(findings.ratio),
        "optimal reads": percent(source.hit_rate),
        "reads to enumerate": "" if reads is None else rough(reads),
    }


def _measures(source: SourceAudit) -> dict[str, str]:
    if (measures := source.measures) is None or not source.fairness.dof:
        return {}
    entropy, variation = measures.entropy, measures.total_variation
    reads = {
        "reads to reject fairness": measures.reads_to_reject,
        "reads to see every optimum": measures.reads_to_see_all,
        "reads to see all, if fair": measures.fair_reads_to_see_all,
    }
    return {
        "entropy": "" if entropy is None else f"{entropy:.3f} of {measures.max_entropy:.3f} bits",
        "entropy, 95% interval": _between(measures.entropy_interval),
        "total variation": "" if variation is None else f"{variation:.3f}",
        "total variation, 95% interval": _between(measures.total_variation_interval),
        **{name: "" if value is None else rough(value) for name, value in reads.items()},
    }


def _between(interval: tuple[float, float] | None) -> str:
    return "" if interval is None else f"{interval[0]:.3f} to {interval[1]:.3f}"


def _leans(audit: AuditRecord, source: SourceAudit) -> Table | None:
    if source.fairness.verdict != "unfair":
        return None
    rows = [
        (
            name,
            percent(lean.share),
            " to ".join(map(percent, lean.interval)),
            percent(lean.fair_share),
            p_value(lean.p_value),
        )
        for name, lean in figures.named_leans(audit, source)
        if lean.is_real
    ]
    return Table(("condition", "of hits", "interval", "of optima", ""), rows) if rows else None


def _optima(audit: AuditRecord, sources: Sequence[SourceAudit]) -> list[Section]:
    if audit.unlisted or all(source.fairness.method == "leaning" for source in sources):
        return []
    totals = [sum(each) for each in zip(*(source.weights for source in sources), strict=True)]
    places, half, notes = list(range(len(totals))), reports.LISTED // 2, []
    if len(places) > reports.LISTED:
        notes = [f"The {half} commonest and {half} rarest of {len(places):,}. The JSON has all."]
        places.sort(key=lambda place: -totals[place])
        places = places[:half] + places[-half:]
    texts = solutions.as_text(audit.problem, picked(audit, "optima", places))
    rows = [
        (str(place + 1), *(_weight(source, place) for source in sources), abridged(text))
        for place, text in zip(places, texts, strict=True)
    ]
    names = [source.name for source in sources]
    if len(sources) == 1:
        names = ["reads" if sources[0].probabilities is None else "probability"]
    notes += filter(None, [solutions.key_to(audit.problem)])
    table = Table(("no.", *names, "optimum"), rows)
    return [Section("The optima", notes, table=table)] if rows else []


def _weight(source: SourceAudit, place: int) -> str:
    weight = source.weights[place]
    return f"{weight:,}" if source.probabilities is None else percent(weight)
