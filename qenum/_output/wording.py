"""A result in plain words: what is guaranteed, and what is not."""

import math
import textwrap
from collections.abc import Iterator

from qenum._output import encoding_wording, likeness, solutions, tilt_wording
from qenum._output.queue_wording import way_to_collect
from qenum._records.deferred import pieces_of, unbuilt
from qenum._records.result import ResultRecord, counted_tilts, is_cut, untilted_reads, warnings_of
from qenum._records.run import RECORDED
from qenum._rule.kappa import PILOT_HITS
from qenum_calibration.fairness import FAIR_BELOW
from qenum_text import abridged, counted, number, p_value, percent

SHOWN = 10
_FEW_JOBS = 3

_STOPS = {
    "max_reads": "it reached max_reads",
    "max_seconds": "it reached max_seconds",
    "max_qpu_seconds": "another job would pass max_qpu_seconds",
    "max_solutions": "it passed max_solutions",
    "interrupted": "it was interrupted",
    "backend_error": "sampling could not go on",
}


def summary(result: ResultRecord) -> str:
    remarks, texts = likeness.excerpt(result, SHOWN)
    lines = [*_opening(result), *map(filled, remarks)]
    lines += [f"  {abridged(text)}" for text in _with_objectives(result, texts, 0)]
    if (listed := len(unbuilt(result, "solutions"))) > SHOWN:
        lines.append(f"  ... and {listed - SHOWN:,} more")
    return "\n".join(lines)


def in_full(result: ResultRecord) -> Iterator[str]:
    """The summary with every solution whole, in pieces."""
    yield "\n".join([*_opening(result), *map(filled, likeness.remarks(result))])
    start = 0
    for piece in pieces_of(result, "solutions"):
        texts = _with_objectives(result, solutions.as_text(result.problem, piece), start)
        yield "".join(f"\n  {text}" for text in texts)
        start += len(piece)


def _with_objectives(result: ResultRecord, texts: list[str], start: int) -> list[str]:
    """The texts, and for the n best each one's objective before it."""
    if result.best == 1 or not result.optimize:
        return texts
    values = result.objectives[start : start + len(texts)]
    return [f"{value:.12g}: {text}" for value, text in zip(values, texts, strict=True)]


def _opening(result: ResultRecord) -> list[str]:
    paragraphs = [
        headline(result),
        guarantee(result),
        *reach(result),
        fairness(result),
        *encoding_wording.paragraphs(result),
        *result.backend.notes,
        *warnings_of(result),
        *result.notes,
        effort(result),
    ]
    return _wrapped(paragraphs, result)


def count_summary(result: ResultRecord) -> str:
    """The whole set, with no word of a list."""
    paragraphs = [headline(result), guarantee_of_set(result), *reach(result), *result.backend.notes]
    paragraphs += [*encoding_wording.paragraphs(result), *warnings_of(result), *result.notes]
    if result.solution_set.count > 1:
        paragraphs.append(likeness.agreement(result))
    return "\n".join(
        _wrapped([*paragraphs, effort(result)] if result.reads else paragraphs, result)
    )


def headline(result: ResultRecord) -> str:
    found = result.solution_set
    if found.objective is None:
        what = "No solution exists" if found.basis == "proved" else "No solution found"
        what += " yet" * (result.stop_reason == "waiting" and found.basis != "proved")
    elif not result.optimize:
        what = counted(found.count, "solution")
    elif result.best > 1:
        what = f"{_the_best(result)}, with {objectives(found.objective, result.last_objective)}"
    else:
        values = objectives(found.objective, result.last_objective)
        are_optimal = found.basis != "none" and not _has_levels(result)
        noun = "optimal solution" if are_optimal else "solution"
        what = f"{counted(found.count, noun)} with {values}"
    return f"{what} among {result.among}." if result.among else f"{what}."


def objectives(best: float, last: float | None) -> str:
    if not differ(best, last):
        return f"objective {best:.12g}"
    return f"objectives from {best:.12g} to {last:.12g}"


def differ(best: float | None, last: float | None) -> bool:
    """In the digits that are shown."""
    return best is not None and last is not None and f"{last:.12g}" != f"{best:.12g}"


def _the_best(result: ResultRecord) -> str:
    count, asked = result.solution_set.count, result.best
    found = " found" if result.solution_set.basis == "none" else ""
    if count < asked:
        return f"Only {counted(count, 'solution')}{found}, where the {asked:,} best were asked for"
    is_wider = any(
        differ(nth, result.last_objective) for nth in result.objectives[asked - 1 : asked]
    )
    how = "within the tolerance of" if is_wider else "tied with"
    ties = f", and {count - asked:,} more {how} the last" if count > asked else ""
    return f"The {asked:,} best solutions{found}{ties}"


def filled(paragraph: str) -> str:
    return textwrap.fill(paragraph, 88, break_long_words=False)


def _wrapped(paragraphs: list[str], result: ResultRecord) -> list[str]:
    return [*map(filled, paragraphs), *journal_lines(result)]


def journal_lines(result: ResultRecord) -> list[str]:
    if not result.journal:
        return []
    way_on = [way_to_collect(result.journal)] if result.spending.pending_jobs else []
    return [f"Journal: {result.journal}", *way_on]


def _stopped(result: ResultRecord) -> str:
    if result.stop_reason != "waiting":
        return f"stopped because {_STOPS[result.stop_reason]}"
    jobs = len(result.spending.pending_jobs)
    return f"is waiting for {counted(jobs, 'job')}" if jobs else "has not ended"


def guarantee_of_set(result: ResultRecord) -> str:
    if result.solution_set.basis == "proved":
        return f"That is proved by an exact search{_engine(result)}."
    return _claim(result)


def guarantee(result: ResultRecord) -> str:
    if result.complete or result.solution_set.basis == "none":
        return _claim(result)
    found = counted(result.solution_set.count, "solution")
    whole = f"An exact search{_engine(result)} proves that there are {found}."
    if not result.proved_by:
        whole = f"The set of {found} is {_claim(result)[0].lower()}{_claim(result)[1:]}"
    return (
        f"{whole} The list is not complete: it holds the first "
        f"{len(unbuilt(result, 'solutions')):,}, which is max_solutions. The result's solution_set "
        "holds them all, and qenum count makes no list."
    )


def reach(result: ResultRecord) -> list[str]:
    """What the sampler found by itself, and what more of its reads could find."""
    if result.proved_by:
        return tilt_wording.paragraphs(result)
    sentences = []
    if result.recombination and is_cut(result):
        sentences.append("The reads were recombined, which finds solutions that none of them gave.")
    elif result.recombination and (missed := len(unbuilt(result, "missed_by_sampler"))):
        found = result.solution_set.count
        sentences.append(f"The sampler drew {found - missed:,} of these {found:,} itself.")
    if result.unseen_share is not None and result.unseen_share < 1:
        hits = "untilted hits" if result.tilts else "hits"
        sentences.append(
            f"However unfair the sampler is, at most {percent(result.unseen_share)} of its "
            f"further {hits} would be new or better (at ε = {result.epsilon:g})."
        )
    return [*tilt_wording.paragraphs(result), *([" ".join(sentences)] if sentences else [])]


def _claim(result: ResultRecord) -> str:
    risk, ratio = f"{result.epsilon:g}", number(result.ratio)
    wanted, one = ("any optimal one", "An optimum")
    if _has_levels(result):
        wanted, one = "any that belongs on the list", "A solution"
    assumption = f"no feasible solution is more than {ratio} times as likely as {wanted}"
    if result.ratio == 1:
        assumption = f"no feasible solution is likelier than {wanted}"
    match result.solution_set.basis:
        case "proved":
            proof = f"Complete, and proved so by an exact search{_engine(result)}."
            return proof + _samplers_part(result)
        case "theorem":
            return (
                f"Complete, with a chance below {risk} of being wrong. That is a theorem: "
                "this sampler is known to be fair on this problem."
            )
        case "assumed" if counted_tilts(result):
            return (
                f"Complete on your assumption, with a chance below {risk} of being wrong if no "
                f"feasible solution is more than {ratio} times as likely to show under a tilt "
                f"as {wanted}."
            )
        case "assumed":
            return (
                f"Complete on your assumption, with a chance below {risk} of being wrong if reads "
                f"are independent and {assumption}."
            )
        case "measured" if result.recombination and result.recombination.rule != "solutions":
            return f"Complete by measurement, not by proof. {_by_differences(result)}"
        case "measured" if counted_tilts(result):
            return (
                f"Complete by measurement, not by proof: the run has hits from the "
                f"{result.deadline:,.0f} tilts that it needs at ε = {risk}. {one} that tilts bring "
                "out much more seldom than those seen could still be missing."
            )
        case "measured":
            return (
                f"Complete by measurement, not by proof: the run has the {result.deadline:,.0f} "
                f"hits that it needs at ε = {risk} and the measured p_max/p_min of {ratio}. {one} "
                "much rarer than those seen could still be missing."
            )
    return f"Not complete: {_shortfall(result, assumption)}{_way_on(result)}"


def _by_differences(result: ResultRecord) -> str:
    record = result.recombination
    assert record is not None
    noun = _draws_of(result)
    draws = counted(record.draws, noun.removesuffix("s"))
    kind, one, several, reached = "optimum", "an optimum", "optima", "reached the best cost"
    if _has_levels(result):
        kind, one, several, reached = "such solution", "one", "solutions", "made the list"
    start = (
        f"Recombination has listed every {kind} that can be put together from parts of the reads."
    )
    if record.rule == "groups":
        draws, noun = f"{record.draws:,} of {record.groups:,} groups", "groups"
        start += (
            " The sampler's own hits were too few, so this rests on separate groups of "
            f"{'tilts' if counted_tilts(result) else 'reads'}, each recombined alone."
        )
    evidence = f"{draws} {reached}, and agree in every term"
    if record.differences:
        evidence = (
            f"{draws} {reached}, and the rarest difference between {several} showed in "
            f"{record.rarest:,} {noun}, where ε = {result.epsilon:g} asks for {record.needed:,}"
        )
    return (
        f"{start} In all, {evidence}. {one.capitalize()} that differs in some much rarer way could "
        "still be missing, and so could a better solution."
    )


def _draws_of(result: ResultRecord) -> str:
    """What its rule counted."""
    return "tilts" if counted_tilts(result) else "hits"


def _has_levels(result: ResultRecord) -> bool:
    """Whether the list is of more than the optima."""
    return result.best > 1 or differ(result.objective, result.last_objective)


def _engine(result: ResultRecord) -> str:
    return f" ({result.proved_by})" if result.proved_by else ""


def _samplers_part(result: ResultRecord) -> str:
    """A proved list must not be credited to a sampler that fell short of it."""
    sentences = ""
    if result.stop_reason == "waiting":
        sentences += f" To measure the sampler, the run {_stopped(result)}."
    elif result.stop_reason in _STOPS:
        sentences += f" Sampling stopped early because {_STOPS[result.stop_reason]}."
    awaits_reads = result.spending.pending_jobs and not result.reads
    if not awaits_reads and (missed := len(unbuilt(result, "missed_by_sampler"))):
        found = result.solution_set.count
        sentences += f" The sampler found {found - missed:,} of {found:,}."
    return sentences


def _way_on(result: ResultRecord) -> str:
    outlook = f" {result.outlook}" if result.outlook else ""
    is_cut_short = is_cut(result) and result.stop_reason == "max_solutions"
    if result.backend.name == RECORDED or result.hopeless or is_cut_short:
        return outlook
    return outlook + _way_to_resume(result)


def _way_to_resume(result: ResultRecord) -> str:
    reason = result.stop_reason
    if reason.startswith("max_") and result.journal:
        return f" To go on, raise {reason}, which counts across resumes, and name this journal."
    if reason.startswith("max_"):
        return f" Raise {reason} to get further."
    if reason == "interrupted" and result.journal and not result.spending.pending_jobs:
        return " To go on, run again with this journal."
    return ""


def _shortfall(result: ResultRecord, assumption: str) -> str:
    if result.stop_reason not in (*_STOPS, "waiting"):
        return "the sampler had enough hits to stop, but its list is wrong or cannot be trusted."
    stopped = f"the run {_stopped(result)}"
    if result.backend.name == RECORDED and result.stop_reason == "max_reads":
        stopped = "the samples ran out"
    if is_cut(result) and result.stop_reason == "max_solutions":
        stopped = "the list is cut at max_solutions, and sampling had not finished"
    if not result.solution_set and result.stop_reason == "waiting":
        return f"{stopped}."
    if not result.solution_set:
        return f"{stopped}. That does not show that there is none."
    by_groups = result.recombination is not None and result.recombination.rule == "groups"
    draws = result.hits if not result.tilts or result.tilts.draws is None else result.tilts.draws
    if draws < result.deadline < math.inf and not by_groups:
        stopped += f", with {draws:,} of the {result.deadline:,} {_draws_of(result)} needed so far"
    if result.failure_bound >= 1:
        unpiloted = (
            result.calibrated
            and result.hits < PILOT_HITS
            and not (by_groups or counted_tilts(result))
        )
        cause = f", as calibration needs {PILOT_HITS} hits" if unpiloted else ""
        return f"{stopped}. Nothing is guaranteed{cause}: there may be more or better solutions."
    return (
        f"{stopped}. The chance of a wrong list is at most {result.failure_bound:.2g} if "
        f"{assumption}{', which is only an estimate' if result.calibrated else ''}."
    )


def fairness(result: ResultRecord) -> str:
    findings, spending = result.fairness, result.spending
    jobs = len(spending.job_ids) - len(spending.pending_jobs)
    if findings.verdict == "single":
        return "Fairness: there is one solution, so nothing to compare."
    if not findings.hits:
        return "Fairness: inconclusive (no hits)."
    low, high = map(number, findings.ratio_interval)
    p = p_value(findings.p_value)
    test = f"{p} with the job as the unit" if findings.design_effect else f"χ² {p}"
    verdict: str = findings.verdict
    if verdict == "inconclusive" and findings.method == "two-jobs":
        verdict += ", since two jobs are too few"
    elif verdict == "unfair" and 0 < jobs < _FEW_JOBS:
        verdict += f" in {counted(jobs, 'job')}, and other jobs may lean other ways"
    elif verdict == "unfair" and findings.ratio_interval[1] < FAIR_BELOW:
        verdict += ", though the bias is small"
    return (
        f"Fairness{' with no tilt' * bool(result.tilts)}: {verdict} ({test}; "
        f"p_max/p_min {number(findings.ratio)}, 95% interval {low} to {high})."
    )


def effort(result: ResultRecord) -> str:
    spending, reads = result.spending, untilted_reads(result)
    parts = [f"{counted(result.hits, 'hit')} in {counted(reads, 'read')}"]
    if spending.tuning_reads and not result.reads:
        parts = [
            f"The run ended during tuning, after {counted(spending.tuning_reads, 'trial read')}"
        ]
    if reads < result.reads:
        parts.append(f"{result.reads:,} reads with the tilted ones")
    if spending.discarded:
        parts.append(f"{spending.discarded / result.reads:.1%} of them discarded as broken")
    if spending.qpu_seconds:
        parts.append(f"{number(spending.qpu_seconds)} s of QPU time")
    if result.backend.name == RECORDED:
        return f"{', '.join(parts)}; {RECORDED}."
    return f"{', '.join(parts)}; backend {result.backend.name}, seed {result.seed}."
