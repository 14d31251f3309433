"""The guarantee's assumptions, each tested and put in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qenum_calibration import batches, dependence, fairness
from qenum_calibration.fairness import FAIR_BELOW, LEVEL, Findings
from qenum_calibration.leaning import Leaning
from qenum_calibration.quantities import Share
from qenum_text import counted, number, p_value, percent, rough

_AT_LEVEL = f"Flagged at p < {LEVEL}."

Status = Literal["passed", "flagged", "undecided", "skipped"]


@dataclass(frozen=True)
class Check:
    """One finding.

    Attributes:
        name: What was checked.
        status: ``passed``, ``flagged``, ``undecided``, or ``skipped`` if it could not run.
        measurement: What was seen, or why nothing could be.
        threshold: What would be flagged.
        consequence: What the outcome means for enumeration.
        next_step: What to do about it.
        p_value: Where there is one.
    """

    name: str
    status: Status
    measurement: str
    threshold: str = ""
    consequence: str = ""
    next_step: str = ""
    p_value: Share | None = None


def evenness(findings: Findings, more_reads: int | None) -> Check:
    name = "fairness"
    if findings.verdict == "single":
        return Check(name, "skipped", "There is one optimum, so there is nothing to compare.")
    if not findings.hits:
        return Check(name, "skipped", "No read was optimal.")
    low, high = map(number, findings.ratio_interval)
    status: Status
    if findings.verdict == "unfair":
        status, step = "flagged", "Enumerate with the ratio unset, or with one that covers this."
        consequence = "A rule that assumes even odds can stop before the rarer optima appear."
    elif findings.verdict == "fair":
        status, step = "passed", "None."
        consequence = f"No optimum tested is more than {high} times as likely as another."
    elif findings.method == "two-jobs":
        status, step = (
            "undecided",
            "Add at least one job, or merge a simulator's two batches into one.",
        )
        consequence = "Two jobs of a fair sampler lean the same way half the time."
    else:
        status, amount = "undecided", f"about {rough(more_reads)} more" if more_reads else "more"
        step = f"Draw {amount} reads{', in jobs no larger' if findings.design_effect else ''}."
        consequence = "No bias shows, but these reads are too few to rule one out."
    return Check(
        name,
        status,
        f"{_chi_squared(findings)} p_max/p_min = {number(findings.ratio)}, "
        f"95% interval {low} to {high}.",
        f"Unfair at p < {LEVEL}; otherwise fair if the interval ends below {FAIR_BELOW:g}.",
        consequence,
        step,
        findings.p_value,
    )


def evenness_among_many(findings: Findings, leaning: Leaning) -> Check:
    tests = ", ".join(f"{name} {p_value(p)}" for name, p in leaning.p_values.items())
    if "couplings" not in leaning.p_values:
        tests += "; no coupling varies"
    is_unfair = findings.verdict == "unfair"
    return Check(
        "fairness",
        "flagged" if is_unfair else "undecided",
        f"Against uniform draws of the optima: {tests}. Together, {p_value(findings.p_value)}. "
        f"{_chi_squared(findings, alone=True)}",
        f"Unfair at p < {LEVEL}, after allowing for four tests.",
        "Averages over these reads are not averages over the optima."
        if is_unfair
        else "No bias shows. With fewer hits than optima, none can be ruled out for any one.",
        "For even draws, use qenum.count_optima(problem).sample(n)." if is_unfair else "None.",
        findings.p_value,
    )


def cost_order(
    counts: NDArray[np.int64],
    commonest_worse: int,
    distinct_worse: int,
    unlisted: int = 0,
    alike: int = 1,
) -> Check:
    """Is a worse solution drawn more often than an optimum, beyond what so many pairs allow?

    Up to ``alike`` reads may be worth only one.
    """
    name = "cost order"
    if not len(counts) + unlisted:
        return Check(name, "skipped", "No optimum is known to compare with.")
    if not (counts.any() or commonest_worse):
        return Check(name, "skipped", "No read was feasible.")
    rarest = 0 if unlisted else int(counts.min())
    pairs = min(len(counts) + unlisted, fairness.COUNTLESS) * max(distinct_worse, 1)
    worse = commonest_worse // alike
    p = min(1.0, pairs * fairness.at_least(worse, worse + math.ceil(rarest / alike), 0.5))
    return _judged(
        name,
        p,
        f"The commonest worse solution has {counted(commonest_worse, 'read')} and the rarest "
        f"optimum {rarest:,} ({p_value(p)}, allowing for every such pair)."
        if commonest_worse
        else "No worse solution was drawn.",
        passed="No worse solution is significantly likelier than an optimum.",
        flagged="A run can stop on worse solutions before it sees the optimum.",
        remedy="Keep the exact check on, or use a ratio that covers this pair.",
    )


def drift(table: NDArray[np.int64]) -> Check:
    """Check whether the odds change as the run goes on.

    ``table`` has a row per batch: its reads on each optimum, then all its other reads.
    """
    name = "drift"
    if np.count_nonzero(table.any(axis=1)) < 2:
        return Check(name, "skipped", "It needs two batches or more.")
    if (comparison := batches.compare(table)) is None:
        return Check(name, "skipped", "Too few reads differ from the rest to compare batches.")
    p, passed = comparison.p_value, "The batches look like draws from one distribution."
    seen = "The batches do not differ by more than chance"
    flagged = "The odds change between batches, so one ratio does not describe them all."
    if p < LEVEL and comparison.periods < batches.FEWEST_FOR_A_TREND:
        seen = (
            f"The {comparison.periods} periods differ, and are too few to tell drift from scatter"
        )
    elif p < LEVEL:
        p = max(p, batches.trend_p_value(comparison))
        how = "more alike than" if p < LEVEL else "no more alike than"
        seen = f"Periods that are close in time are {how} those far apart"
        passed = "The batches differ, but not with time."
        flagged = "The odds move over time, so a later run may meet other odds than these."
    remedy = "Audit the early and the late batches apart, and go by the larger ratio."
    return _judged(
        name, p, f"{seen} ({p_value(p)}).", passed=passed, flagged=flagged, remedy=remedy
    )


def scatter(table: NDArray[np.int64]) -> Check | None:
    """Do batches differ in a way that drift does not explain? None if they cannot be compared."""
    if (comparison := batches.compare(table)) is None:
        return None
    p, passed = comparison.p_value, "No batch has odds of its own, as far as these reads show."
    seen = (
        f"Compared across {comparison.periods} periods, the reads "
        f"give {_statistic(comparison.chi2, comparison.dof)}, {p_value(p)}."
    )
    remedy = "For a narrower interval, add jobs rather than reads to each."
    if p < LEVEL and comparison.periods < batches.FEWEST_FOR_A_TREND:
        unclear = "The batches differ, by their gauges or by a drift over time."
        return Check("scatter", "undecided", seen, _AT_LEVEL, unclear, remedy, p)
    if p < LEVEL and batches.trend_p_value(comparison) < LEVEL:
        p = max(p, batches.neighbours_p_value(comparison))
        seen += f" Between neighbours in time, {p_value(p)}."
        passed = "The drift is enough to explain why the batches differ."
    flagged = "Each batch has odds of its own, as jobs with different gauges do."
    return _judged("scatter", p, seen, passed=passed, flagged=flagged, remedy=remedy)


def serial_correlation(each: Sequence[dependence.Repeats], remedy: str = "") -> Check:
    name = "serial correlation"
    if not each:
        reason = "The order of reads is unknown: they are aggregated or sorted, or none recurs."
        return Check(name, "skipped", reason)
    repeats = dependence.total(each)
    p = dependence.excess_p_value(repeats)
    return _judged(
        name,
        p,
        f"{counted(repeats.observed, 'read repeats', 'reads repeat')} the one before, where "
        f"independent reads would give {number(repeats.mean)} ({p_value(p)}).",
        passed="A read does not seem to remember the one before.",
        flagged="Hits are worth less than they count for, so a run can stop too early.",
        remedy=remedy or "Have the sampler start each read afresh.",
    )


def replays(drawn: int, flaw: str | None) -> Check:
    name = "replays"
    threshold = f"Flagged when chance would repeat so at p < {dependence.REPLAY_LEVEL:g}."
    if flaw is not None:
        return Check(
            name,
            "flagged",
            f"{flaw[0].upper()}{flaw[1:]}.",
            threshold,
            "These are not independent reads, so no other finding here can be trusted.",
            "Use a sampler that draws fresh randomness for every batch.",
        )
    if drawn < 2:
        return Check(name, "skipped", "It needs two batches or more.")
    measurement = f"None of the {drawn:,} batches repeats another beyond chance."
    return Check(name, "passed", measurement, threshold, "Each batch is new evidence.", "None.")


def signal(reads: int, feasible: int, hits: int, guessing: tuple[float, float] | None) -> Check:
    """Check whether the sampler beats guessing.

    ``guessing`` holds the feasible and optimal shares of uniformly random states.
    """
    name = "better than guessing"
    if guessing is None:
        return Check(name, "skipped", "Random states cannot be scored without the problem itself.")
    if not reads or not 0 < guessing[1] < 1:
        reason = (
            "Every state is optimal." if guessing[1] >= 1 else "There is no optimum or no read."
        )
        return Check(name, "skipped", reason)
    p = fairness.at_least(hits, reads, guessing[1])
    better = p < LEVEL
    return Check(
        name,
        "passed" if better else "flagged",
        f"{percent(hits / reads)} of reads are optimal and {percent(feasible / reads)} feasible; "
        f"uniform guessing gives {percent(guessing[1])} and {percent(guessing[0])} ({p_value(p)}).",
        f"Flagged unless the optimal share beats guessing at p < {LEVEL}.",
        "The sampler does favour the optima."
        if better
        else "These reads do no better than noise, and noise is perfectly fair.",
        "None." if better else "Anneal for longer, lower the noise, or draw more reads.",
        p,
    )


def _judged(name: str, p: float, seen: str, *, passed: str, flagged: str, remedy: str) -> Check:
    if p < LEVEL:
        return Check(name, "flagged", seen, _AT_LEVEL, flagged, remedy, p)
    return Check(name, "passed", seen, _AT_LEVEL, passed, "None.", p)


def _chi_squared(findings: Findings, *, alone: bool = False) -> str:
    p = findings.p_value if findings.pearson_p_value is None else findings.pearson_p_value
    pearson = f"Pearson's {_statistic(findings.chi2, findings.dof)}, {p_value(p)}"
    if alone:
        return f"{pearson}."
    if findings.method not in ("jobs", "two-jobs"):
        return f"{pearson} ({findings.method})."
    return (
        f"With the job as the unit, {p_value(findings.p_value)}; the design effect is "
        f"{number(findings.inflation)}. Taking every read as independent, {pearson}."
    )


def _statistic(chi2: float, dof: int) -> str:
    return f"χ² = {number(chi2)} on {counted(dof, 'degree')} of freedom"
