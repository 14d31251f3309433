"""The guarantee's assumptions, each tested and put in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qenum_calibration import dependence, fairness
from qenum_calibration.fairness import FAIR_BELOW, LEVEL, Findings
from qenum_text import number, p_value, percent, rough

_SMALLEST_CELL = 5
_RARE_READS_PER_PERIOD = 4 * _SMALLEST_CELL
_MOST_PERIODS = 20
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
    p_value: float | None = None


def evenness(findings: Findings, more_reads: int | None) -> Check:
    name = "fairness"
    if findings.verdict == "single":
        return Check(name, "skipped", "There is one optimum, so there is nothing to compare.")
    if not findings.hits:
        return Check(name, "skipped", "No read was optimal.")
    low, high = map(number, findings.ratio_interval)
    status: Status
    if findings.verdict == "unfair":
        status, step = "flagged", "Let qenum calibrate, or give it a ratio; do not use ratio=1."
        consequence = "The paper's rule can stop before the rarer optima have appeared."
    elif findings.verdict == "fair":
        status, step = "passed", "None."
        consequence = f"No optimum tested is more than {high} times as likely as another."
    else:
        status = "undecided"
        step = (
            f"Draw about {rough(more_reads)} more reads."
            if more_reads
            else "Audit with more reads."
        )
        consequence = "No bias shows, but these reads are too few to rule one out."
    return Check(
        name,
        status,
        f"χ² = {number(findings.chi2)} on {findings.dof:,} degrees of freedom, "
        f"{p_value(findings.p_value)} ({findings.method}). "
        f"p_max/p_min = {number(findings.ratio)}, 95% interval {low} to {high}.",
        f"Unfair at p < {LEVEL}; otherwise fair if the interval ends below {FAIR_BELOW:g}.",
        consequence,
        step,
        findings.p_value,
    )


def cost_order(counts: NDArray[np.int64], commonest_worse: int, distinct_worse: int) -> Check:
    """Is a worse solution drawn more often than an optimum, beyond what so many pairs allow?"""
    name = "cost order"
    if not len(counts):
        return Check(name, "skipped", "No optimum is known to compare with.")
    if not (counts.any() or commonest_worse):
        return Check(name, "skipped", "No read was feasible.")
    rarest = int(counts.min())
    pairs = len(counts) * max(distinct_worse, 1)
    p = min(1.0, pairs * fairness.at_least(commonest_worse, commonest_worse + rarest, 0.5))
    return _judged(
        name,
        p,
        f"The commonest worse solution has {commonest_worse:,} reads and the rarest optimum "
        f"{rarest:,} ({p_value(p)}, allowing for every such pair)."
        if commonest_worse
        else "No worse solution was drawn.",
        passed="No worse solution is significantly likelier than an optimum.",
        flagged="A run can meet its deadline on worse solutions before it sees the optimum.",
        remedy="Anneal longer or deepen the circuit, or use a ratio that covers this pair.",
    )


def drift(table: NDArray[np.int64]) -> Check:
    """``table`` has a row per batch: its reads on each optimum, then all its other reads."""
    name = "drift"
    table = table[table.sum(axis=1) > 0]
    if len(table) < 2:
        return Check(name, "skipped", "It needs two batches or more.")
    pooled = _pooled(table)
    if min(pooled.shape) < 2:
        return Check(name, "skipped", "Too few reads differ from the rest to compare batches.")
    expected = np.outer(pooled.sum(axis=1), pooled.sum(axis=0)) / pooled.sum()
    chi2 = float((np.square(pooled - expected) / expected).sum())
    dof = (pooled.shape[0] - 1) * (pooled.shape[1] - 1)
    p = float(special.chdtrc(dof, chi2))
    return _judged(
        name,
        p,
        f"Across {len(pooled)} periods, the shares of the optima and of all other reads give "
        f"χ² = {number(chi2)} on {dof:,} degrees of freedom, {p_value(p)}.",
        passed="The batches look like draws from one distribution.",
        flagged="The odds change between batches, so one ratio does not describe them all.",
        remedy="Spread a run over many small jobs, and take the ratio from the worst batch.",
    )


def serial_correlation(batches: Sequence[dependence.Repeats]) -> Check:
    name = "serial correlation"
    if not batches:
        reason = "The order of reads is unknown: they are aggregated or sorted, or none recurs."
        return Check(name, "skipped", reason)
    repeats = dependence.total(batches)
    p = dependence.excess_p_value(repeats)
    return _judged(
        name,
        p,
        f"{repeats.observed:,} reads equal the one before, where independent reads would give "
        f"{number(repeats.mean)} ({p_value(p)}).",
        passed="A read does not seem to remember the one before.",
        flagged="Hits are worth less than they count for, so deadlines come too early.",
        remedy="Restart each read afresh; on a QPU, set reduce_intersample_correlation.",
    )


def replays(batches: int, flaw: str | None) -> Check:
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
    if batches < 2:
        return Check(name, "skipped", "It needs two batches or more.")
    measurement = f"None of the {batches:,} batches repeats another beyond chance."
    return Check(name, "passed", measurement, threshold, "Each batch is new evidence.", "None.")


def signal(reads: int, feasible: int, hits: int, guessing: tuple[float, float] | None) -> Check:
    """``guessing`` holds the feasible and optimal shares of uniformly random states."""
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
        else "Pure noise is perfectly fair, so fairness says nothing good about this sampler.",
        "None." if better else "Check the bit order and the noise level, or draw more reads.",
        p,
    )


def _judged(name: str, p: float, seen: str, *, passed: str, flagged: str, remedy: str) -> Check:
    if p < LEVEL:
        return Check(name, "flagged", seen, _AT_LEVEL, flagged, remedy, p)
    return Check(name, "passed", seen, _AT_LEVEL, passed, "None.", p)


def _pooled(table: NDArray[np.int64]) -> NDArray[np.int64]:
    """Merge neighbouring rows and columns until χ² applies. Only the margins decide how."""
    total = int(table.sum())
    rare = total - int(table.sum(axis=0).max())
    periods = int(np.clip(rare // _RARE_READS_PER_PERIOD, 2, _MOST_PERIODS))
    table = _merged(table, total / (2 * periods))
    return _merged(table.T, _SMALLEST_CELL * total / table.sum(axis=1).min()).T


def _merged(table: NDArray[np.int64], least: float) -> NDArray[np.int64]:
    starts, held = [0], 0
    for position, size in enumerate(table.sum(axis=1).tolist(), start=1):
        held += size
        if held >= least:
            starts.append(position)
            held = 0
    return np.add.reduceat(table, starts[:-1] or [0], axis=0)
