"""An audit in plain words: the verdict, how it squares with the plots, and what to do."""

import math
from collections.abc import Iterator, Sequence

from qenum._output import encoding_wording, solutions, tilt_wording
from qenum._output.audit_figures import shows_counts
from qenum._output.queue_wording import of_pending, way_to_collect
from qenum._output.wording import differ, objectives
from qenum._records.audit import AuditRecord, SourceAudit
from qenum._records.deferred import picked, unbuilt
from qenum._records.run import RECORDED
from qenum_calibration.fairness import FAIR_BELOW, LEVEL, fair_band
from qenum_calibration.terms import TESTS
from qenum_text import counted, number, p_value, percent, rough

_NAMED, _LONGEST_NAME = 3, 60
_NOTABLE_EFFECT, _TELLING_RATIO = 1.5, 1.2
_SMALL_SPREAD = 0.25
"""The variance of the odds, relative to their mean squared."""
_ONLY_ONE = "Only one optimum is known, so there is none to favour."


def verdict(source: SourceAudit) -> str:
    findings, name = source.fairness, source.name
    low, high = map(number, findings.ratio_interval)
    if findings.method == "probabilities":
        ratio = number(findings.ratio)
        return f"Not tested: there are no counts in {name}. As given, p_max/p_min = {ratio}."
    if source.spending.pending_jobs and not source.reads:
        return f"Not tested yet: no reads from {name} are in."
    if not findings.hits:
        return f"Inconclusive: {name} gave no optimum in {counted(source.reads, 'read')}."
    if findings.verdict == "single":
        return _ONLY_ONE
    if findings.verdict == "fair":
        return f"Fair: from {name}, the optima come evenly (p_max/p_min is below {high})."
    if _is_slight(source):
        return f"Unfair: the bias of {name} is real but small (p_max/p_min is {low} to {high})."
    if findings.verdict == "unfair" and findings.ratio_interval[0] >= _TELLING_RATIO:
        return f"Unfair: from {name}, some optima come at least {low} times as often as others."
    if findings.verdict == "unfair":
        span = f" (p_max/p_min is {low} to {high})" if high != "∞" else ""
        return f"Unfair: from {name}, some optima come more often than others{span}."
    if findings.method == "two-jobs":
        return (
            f"Inconclusive: the hits of {name} are in only two jobs, which cannot tell a shared "
            "bias from chance. More are needed, three at least."
        )
    hits = counted(findings.hits, "hit")
    if findings.method == "leaning":
        return f"Inconclusive: no bias shows in {hits} from {name}, but the optima outnumber them."
    if findings.inflation >= _NOTABLE_EFFECT:
        return f"Inconclusive: the batches of {name} differ too much to tell. More are needed."
    more = source.more_reads and f" About {rough(source.more_reads)} more reads would decide."
    return f"Inconclusive: {name} gave only {hits}, too few to tell.{more or ''}"


def verdicts(sources: Sequence[SourceAudit]) -> str:
    if any(source.fairness.verdict == "single" for source in sources):
        return _ONLY_ONE
    slight = "unfair, with a bias that is real but small"
    kinds = "fair", slight, "unfair", "inconclusive", "not tested"
    groups: dict[str, list[str]] = {kind: [] for kind in kinds}
    for source in sources:
        groups[slight if _is_slight(source) else verdict_name(source)].append(source.name)
    return " ".join(f"{k.capitalize()}: {', '.join(who)}." for k, who in groups.items() if who)


def verdict_name(source: SourceAudit) -> str:
    return "not tested" if source.probabilities is not None else source.fairness.verdict


def reading(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    """What a reader needs, to square the verdict with the figures and the plots."""
    findings = source.fairness
    if findings.design_effect and _only_pearson_rejects(source):
        pearson = p_value(findings.pearson_p_value or 0)
        yield (
            f"Pearson's χ² alone would call this unfair ({pearson}), but it takes every read as "
            "independent. With the batch as the unit, the evidence for a common bias falls "
            f"short ({p_value(findings.p_value)})."
        )
    if findings.inflation >= _NOTABLE_EFFECT and findings.method != "two-jobs":
        yield (
            f"The batches differ so much that {rough(findings.inflation)} hits say only "
            "as much as one independent hit. The p-value, interval and verdict allow for that."
        )
    yield from _leans(audit, source)
    if shows_counts(audit, source) and source.reads:
        yield from _against_band(source)
    if not audit.unlisted and findings.method != "leaning":
        yield from _never_drawn(audit, source)
    is_of_jobs = source.backend.name == RECORDED or source.spending.job_ids
    largest = max((period.hits for period in source.periods), default=0)
    if findings.verdict == "unfair" and is_of_jobs and 2 * largest > findings.hits:
        yield (
            f"{'The' if largest == findings.hits else 'Most'} hits are in one batch. On hardware "
            "each job has a bias of its own, and it takes three or more of a like size to tell "
            "that from a bias that they share."
        )


def caveats(source: SourceAudit) -> Iterator[str]:
    yield from source.backend.notes
    yield from tilt_wording.of_audit(source)
    if source.repair is not None:
        yield "These findings are about the reads after repair, and not the sampler alone."
    for check in source.checks[1:]:
        if check.status == "flagged":
            yield f"The check “{check.name}” is flagged. {check.consequence}"
    if source.stopped_early and source.stopped_early != "waiting":
        yield f"Sampling stopped early ({source.stopped_early})."
    if source.spending.pending_jobs:
        way_on = f" {way_to_collect(source.journal)}" if source.journal else ""
        yield of_pending(source.spending) + way_on


def ground_truth(audit: AuditRecord) -> str:
    if audit.objective is None:
        return "No solution exists." if audit.ground_truth == "exact" else "No solution was seen."
    listed = len(unbuilt(audit, "optima"))
    optima = counted(listed, "optimum", "optima")
    values = objectives(audit.objective, audit.last_objective)
    if audit.best > 1 or differ(audit.objective, audit.last_objective):
        optima = counted(listed, "best solution")
        values += "; this report calls each an optimum"
    if audit.unlisted:
        return " ".join(
            [*audit.notes, f"They have {values}, and the hits were tested against them all."]
        )
    if audit.ground_truth == "seen":
        return (
            f"Only the {optima} ({values}) seen could be tested; there may be more, or better. "
            "To test against all, raise verify_budget, or pass optima=qenum.count_optima(problem)."
        )
    if audit.ground_truth == "supplied":
        return f"Tested on the {optima} ({values}) that you supplied as all."
    return f"Tested on the {optima} ({values}) that an exact search proved to be all."


def sample(source: SourceAudit) -> Iterator[str]:
    if source.probabilities is not None:
        yield f"The optima have {percent(source.hit_rate)} of the probability."
        return
    text = f"Of {counted(source.reads, 'read')}, {source.fairness.hits:,} reached an optimum."
    if source.spending.discarded:
        text += f" {percent(source.spending.discarded / source.reads)} were discarded as broken."
    if source.unseen_share is not None:
        text += (
            f" Optima not yet seen would take an estimated {percent(source.unseen_share)} of hits "
            "(Good-Turing), which says nothing of how many they are."
        )
    yield text
    yield from encoding_wording.paragraphs(source)
    if (runs := source.validation) is not None:
        low, high = map(percent, runs.interval)
        yield (
            f"Repeated, the rule for even odds listed every optimum in {runs.successes:,} of "
            f"{counted(runs.runs, 'run')} (95% interval {low} to {high}; {p_value(runs.p_value)} "
            f"against {percent(1 - runs.epsilon)}), and found {percent(runs.coverage)} on average."
        )


def advice(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    advised, findings = source.advice, source.fairness
    yield from tilt_wording.advice(source)
    if advised.paper_failure_rate is None or not findings.shows_odds:
        return
    if len(source.counts) > 1:
        rate = advised.paper_failure_rate
        spread = ", if their reads are spread over many jobs" if findings.design_effect else ""
        often = "under 0.1%" if rate < 0.001 else f"about {number(100 * rate, 2)}%"
        yield (
            f"On the odds that these counts suggest, the rule for even odds (ratio=1, "
            f"ε = {audit.epsilon:g}) misses an optimum in {often} of runs{spread}."
        )
    if advised.ratio is None and findings.verdict == "unfair":
        yield "No ratio is safe while an optimum is never drawn. Keep the exact check on."
    elif advised.ratio is not None:
        billed = advised.qpu_seconds and f" and {number(advised.qpu_seconds, 2)} s of QPU time"
        yield (
            f"To enumerate on a stated assumption, use ratio={advised.ratio:g}. A run then takes "
            f"about {rough(advised.reads or 0)} reads{billed or ''}."
        )


def _is_slight(source: SourceAudit) -> bool:
    return source.fairness.verdict == "unfair" and source.fairness.ratio_interval[1] < FAIR_BELOW


def _only_pearson_rejects(source: SourceAudit) -> bool:
    pearson = source.fairness.pearson_p_value
    return pearson is not None and pearson < LEVEL <= source.fairness.p_value


def _leans(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    leaning = source.leaning
    if leaning is None or source.fairness.verdict != "unfair":
        return
    if leaning.real:
        lean = leaning.leans[0]
        yield (
            f"It leans on {leaning.real:,} of the {leaning.tested:,} variables and couplings that "
            f"vary. Most surely, {solutions.condition(audit.problem, lean.variables)} in "
            f"{percent(lean.share)} of hits, and in {percent(lean.fair_share)} of the optima."
        )
        return
    signs = {
        "repeats": "the same optima recur too often",
        "distances": "the hits are not spread as uniform draws would be",
    }
    shown = [sign for test, sign in signs.items() if leaning.p_values[test] < LEVEL / len(TESTS)]
    if shown:
        yield f"No one variable or coupling leans beyond chance, but {', and '.join(shown)}."


def _against_band(source: SourceAudit) -> Iterator[str]:
    findings = source.fairness
    low, high = fair_band(findings.hits, len(source.counts), findings.inflation)
    outside = sum(not low <= count <= high for count in source.counts)
    if findings.verdict == "unfair" and not outside:
        spread = (findings.chi2 - findings.dof) / findings.hits
        size = "but small" if spread < _SMALL_SPREAD else "but these reads say little of its size"
        yield (
            f"The bias is real {size}: every count lies in the fair band, and only all of them "
            "together show it."
        )
    elif findings.verdict != "unfair" and outside and findings.method != "two-jobs":
        yield (
            f"{counted(outside, 'count lies', 'counts lie')} outside the fair band. The verdict "
            "weighs all of them together, so more reads may yet show a bias there."
        )


def _never_drawn(audit: AuditRecord, source: SourceAudit) -> Iterator[str]:
    never = [place for place, weight in enumerate(source.weights) if not weight]
    if not never or not any(source.weights):
        return
    optima, hits = len(source.weights), source.fairness.hits
    by_chance = (
        optima * math.exp(hits / source.fairness.inflation * math.log1p(-1 / optima)) if hits else 0
    )
    chance = f"about {number(by_chance, 2)}" if by_chance >= 0.05 else "none"
    chance = f", where a fair sampler would miss {chance}" if hits else ""
    if len(never) <= by_chance + 2 * math.sqrt(by_chance):
        yield f"Never drawn: {counted(len(never), 'optimum', 'optima')}{chance}."
        return
    firsts = solutions.as_text(audit.problem, picked(audit, "optima", never[:_NAMED]))
    if max(map(len, firsts)) > _LONGEST_NAME:
        firsts = [f"no. {place + 1}" for place in never[:_NAMED]]
    named = "; ".join(firsts)
    rest = f"; and {len(never) - _NAMED:,} more" if len(never) > _NAMED else ""
    yield f"Never drawn: {counted(len(never), 'optimum', 'optima')} ({named}{rest}){chance}."
