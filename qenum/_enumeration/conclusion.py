"""Decide what a run's reads and its exact check entitle it to claim."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._enumeration.result import Result
from qenum._precision import doubts, sharpened
from qenum._problems.base import Problem
from qenum._problems.states import in_stable_order, solutions_of
from qenum._provenance import versions
from qenum._records.result import Basis, Step
from qenum._records.run import BackendInfo, Spending, StopReason
from qenum._rule.rule import Rule
from qenum._rule.tally import Tally
from qenum._run.ledger import Ledger
from qenum_calibration import fairness
from qenum_text import counted, number

_CONTRADICTION_LEVEL = 0.01


class Run(NamedTuple):
    """All that is known when sampling ends."""

    problem: Problem
    rule: Rule
    ledger: Ledger
    backend: BackendInfo
    seed: int
    reason: StopReason
    history: list[Step]
    spending: Spending
    journal: str | None
    has_unfetched_job: bool


class Exact(NamedTuple):
    tally: Tally[bytes]
    finished: bool
    interrupted: bool = False


def rule_for(rule: Rule, backend: BackendInfo) -> Rule:
    """A sampler known to be fair needs no calibration."""
    return dataclasses.replace(rule, ratio=1) if backend.fair and rule.ratio is None else rule


def conclude(run: Run, exact: Exact | None) -> Result:
    problem, ledger, sampled = run.problem, run.ledger, run.ledger.tally
    rule = rule_for(run.rule, run.backend)
    final = sharpened(problem, sampled if exact is None else sampled.merged(exact.tally))
    states = final.solutions
    order = in_stable_order(problem, states)
    solutions = solutions_of(problem, [states[i] for i in order])
    seen = set(sampled.solutions)
    missed = [s for s, i in zip(solutions, order, strict=True) if states[i] not in seen]
    counts = final.counts[order]
    findings = fairness.measure(counts)

    proved = exact is not None and exact.finished
    refuted = bool(missed) or ledger.flaw is not None
    basis = "proved" if proved else "none" if refuted else _basis(run, rule)
    warnings = doubts(problem, final)
    if ledger.flaw is not None:
        warnings.append(f"These reads guarantee nothing: {ledger.flaw}.")
    if run.has_unfetched_job:
        warnings.append(
            "A job was submitted and its reads are not in. Resume with this journal to fetch "
            "them without paying again."
        )
    if exact is not None and exact.interrupted:
        warnings.append("The exact check was interrupted, so it adds nothing.")
    if missed and run.reason == "deadline":
        warnings.append(
            f"The sampler met its deadline without {counted(len(missed), 'solution')} that the "
            "exact check found. Do not trust it alone on problems like this one."
        )
    if rule.ratio is not None and not refuted and _contradict(counts, findings, rule.ratio):
        warnings.append(
            f"The counts contradict p_max/p_min ≤ {number(rule.ratio)}, on which the deadline "
            f"rests: they suggest {number(findings.ratio)}. Raise ratio, or leave it unset."
        )

    return Result(
        solutions=solutions,
        counts=counts.tolist(),
        objective=None if final.best is None else problem.objective(final.best),
        objectives=list(map(functools.cache(problem.objective), final.costs[order])),
        complete=basis != "none",
        basis=basis,
        failure_bound=0.0 if proved else 1.0 if refuted else _failure_bound(run, rule),
        stop_reason=run.reason,
        missed_by_sampler=missed,
        reads=ledger.reads,
        hits=final.hits,
        seed=run.seed,
        fairness=findings,
        epsilon=float(rule.epsilon),
        optimize=rule.optimize,
        ratio=rule.ratio_for(sampled),
        calibrated=rule.ratio is None,
        deadline=rule.deadline(sampled),
        warnings=warnings,
        levels=ledger.levels,
        history=run.history,
        problem=problem.info,
        backend=run.backend,
        spending=run.spending,
        versions=versions(),
        journal=run.journal,
    )


def _basis(run: Run, rule: Rule) -> Basis:
    if run.reason != "deadline":
        return "none"
    if run.backend.fair:
        return "theorem"
    return "measured" if rule.ratio is None else "assumed"


def _failure_bound(run: Run, rule: Rule) -> float:
    if run.reason == "deadline":
        return float(rule.epsilon)
    # With the deadline met, the run was held back on suspicion of replays, and never cleared.
    return 1.0 if rule.met(run.ledger.tally) else rule.failure_bound(run.ledger.tally)


def _contradict(counts: NDArray[np.int64], findings: fairness.Findings, ratio: float) -> bool:
    if findings.verdict == "single" or not findings.hits:
        return False
    if math.isclose(ratio, 1):
        return findings.p_value < _CONTRADICTION_LEVEL
    return fairness.ratio_interval(counts, _CONTRADICTION_LEVEL)[0] > ratio
