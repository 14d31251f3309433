"""The report of an enumeration, and the parts that an audit's report shares with it."""

import dataclasses
import json
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from qenum._output import averages, encoding_wording, likeness, wording
from qenum._records.deferred import unbuilt
from qenum._records.result import ResultRecord, counted_tilts, is_cut, warnings_of
from qenum._records.run import BackendInfo, ProblemInfo, Spending
from qenum_calibration import checks, plots
from qenum_calibration.report import Figure, Report, Section, Table, Tone
from qenum_text import abridged, number

LISTED, _LONGEST_SOLUTION = 30, 600
COUNTS_CAPTION = "Reads on each optimum. A fair sampler keeps them all in the band 19 times in 20."


def result_report(result: ResultRecord, *, brief: bool) -> Report:
    tone: Tone = "good" if result.basis in ("proved", "theorem") else "caution"
    paragraphs = [wording.guarantee(result), *wording.reach(result), *result.backend.notes]
    paragraphs += [*encoding_wording.paragraphs(result), *warnings_of(result), *result.notes]
    sections = [_solutions(result, brief=brief)] if unbuilt(result, "solutions") else []
    if brief:
        paragraphs += [wording.fairness(result), wording.effort(result)]
        paragraphs += wording.journal_lines(result)
    else:
        facts = [
            ("rule", _rule_of(result)),
            *source_facts(result.backend, result.seed, result.spending),
            *problem_facts(result.problem, result.versions),
        ]
        if result.solution_set.count > LISTED:
            sections.append(averages.means_section(result.solution_set))
        sections += [_sampling(result), Section("For the record", facts=facts)]
    return Report(
        f"Enumeration: {result.problem.description}",
        wording.headline(result),
        tone if result.complete else "bad",
        paragraphs,
        sections,
    )


def source_facts(
    backend: BackendInfo, seed: int | None, spending: Spending
) -> list[tuple[str, str]]:
    facts = {
        "backend": backend.name,
        "options": _listed(backend.options),
        "settings": _listed(backend.settings),
        "seed": "" if seed is None else str(seed),
        "tuning reads": f"{spending.tuning_reads:,}" if spending.tuning_reads else "",
        "QPU time": f"{number(spending.qpu_seconds)} s" if spending.qpu_seconds else "",
        "job ids": abridged(", ".join(spending.job_ids), 400),
        "pending jobs": f"{len(spending.pending_jobs):,}" if spending.pending_jobs else "",
    }
    return [(name, value) for name, value in facts.items() if value]


def problem_facts(problem: ProblemInfo, versions: dict[str, str]) -> Sequence[tuple[str, str]]:
    return [
        ("problem hash", f"SHA-256 {problem.fingerprint}"),
        ("versions", ", ".join(f"{name} {version}" for name, version in versions.items())),
        (
            "method",
            "The stopping rule and χ² follow Mizuno, Ali and Komatsuzaki, arXiv:2412.00284.",
        ),
    ]


def levels_figure(levels: Sequence[tuple[float, int]], best: float | None) -> list[Figure]:
    """The figure of the best levels, unless it would have one bar."""
    is_missed = levels and best is not None and not math.isclose(levels[0][0], best, rel_tol=1e-11)
    if len(levels) < 2 and not is_missed:
        return []
    draw = partial(plots.levels, levels=levels, best=best)
    return [Figure("Feasible reads at the best objectives.", draw)]


def _solutions(result: ResultRecord, *, brief: bool) -> Section:
    most, found = wording.SHOWN if brief else LISTED, len(unbuilt(result, "solutions"))
    remarks, texts = likeness.excerpt(result, most)
    columns = {
        "no.": map(str, range(1, most + 1)),
        "solution": (abridged(text, _LONGEST_SOLUTION) for text in texts),
        "reads": (f"{count:,}" for count in unbuilt(result, "counts")[:most]),
        "objective": (f"{value:.12g}" for value in result.objectives),
    }
    if result.last_objective == result.objective:
        del columns["objective"]
    table = Table(list(columns), list(zip(*columns.values(), strict=False)))
    notes = [f"The table has the first {most} of {found:,}."] if found > most else []
    picture = None if brief else likeness.picture(result)
    return Section("Solutions", notes + remarks, [picture] if picture else [], table)


def draw_progress(ax: Any, result: ResultRecord) -> None:
    plots.progress(ax, result.history, "tilts" if counted_tilts(result) else "hits")


def _sampling(result: ResultRecord) -> Section:
    caption = "The run stops once it has the hits needed, which grow with what is found."
    if counted_tilts(result):
        caption = "The rule counts the tilts that gave a solution of the list."
    if result.recombination is not None and result.recombination.rule == "groups":
        caption = "The sampler's own hits are too few, so groups of reads stand in."
    figures = []
    # Hits on a cost that was later beaten say nothing of the way to this list.
    if len(result.history) > 1 and (result.hits or not result.proved_by):
        figures.append(Figure(caption, partial(draw_progress, result=result)))
    if result.hits and result.solution_set.count > 1 and not is_cut(result):
        effect = result.fairness.inflation
        draw = partial(plots.counts, weights=result.counts, design_effect=effect)
        figures.append(Figure(COUNTS_CAPTION, draw))
    figures += levels_figure(result.levels, result.objective)
    return Section(
        "Sampling", [wording.effort(result)], figures=figures, checks=[_evenness(result)]
    )


def _evenness(result: ResultRecord) -> checks.Check:
    """What it means for this run, which may have allowed for it already."""
    check = checks.evenness(result.fairness, None)
    if check.status not in ("flagged", "undecided"):
        return check
    step = "To measure the sampler itself, run qenum.audit."
    if result.proved_by:
        consequence = "The list is proved, so it does not rest on the sampler's odds."
    elif result.calibrated:
        consequence = "This run measured the odds, and did not assume that they are even."
    else:
        return check if check.status == "flagged" else dataclasses.replace(check, next_step=step)
    return dataclasses.replace(check, consequence=consequence, next_step=step)


def _rule_of(result: ResultRecord) -> str:
    ratio = f"{'measured' if result.calibrated else 'fixed'} ratio {number(result.ratio)}"
    if result.recombination is not None and result.recombination.rule != "solutions":
        among = "groups" if result.recombination.rule == "groups" else "hits"
        ratio = f"the rarest difference among {among}"
    ratio += ", counting tilts" if counted_tilts(result) else ""
    wanted = "all optima (Algorithm 2)" if result.optimize else "all solutions (Algorithm 1)"
    wanted = wanted if result.best == 1 else "the n best"
    return f"{wanted}, ε = {result.epsilon:g}, {ratio}; stopped by {result.stop_reason}"


def _listed(values: dict[str, Any]) -> str:
    shown = {name: value for name, value in values.items() if value not in (None, [], {})}
    return "; ".join(
        f"{name} = {abridged(json.dumps(value, ensure_ascii=False), 240)}"
        for name, value in shown.items()
    )
