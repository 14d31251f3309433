"""From one source's batches and the true optima to its findings."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._audit.evidence import Evidence
from qenum._audit.truth import Truth
from qenum._problems.base import Problem
from qenum._records.audit import Advice, Period, SourceAudit
from qenum._rule.rule import Rule
from qenum_calibration import checks, fairness, forecast

_MOST_PERIODS = 20


def analysed(
    evidence: Evidence,
    problem: Problem,
    truth: Truth,
    guessing: tuple[float, float] | None,
    epsilon: float,
) -> SourceAudit:
    ledger = evidence.ledger
    table, worse, optimal_entries = _tabulated(evidence, truth)
    counts = table[:, :-1].sum(axis=0)
    findings = fairness.measure(counts)
    commonest_worse = int(worse.max(initial=0))
    more_reads = None
    if findings.verdict == "inconclusive" and findings.hits and not truth.unlisted:
        more_hits = max(fairness.hits_to_decide(len(counts)) - findings.hits, findings.hits // 2)
        more_reads = math.ceil(more_hits * ledger.reads / findings.hits)

    advice = Advice(None, None, None, None)
    if not truth.unlisted:
        rule = Rule(epsilon, 1, problem.optimize, problem.places)
        advice = _advice(evidence, counts, findings, commonest_worse, rule)

    return SourceAudit(
        name=evidence.name,
        reads=ledger.reads,
        feasible=ledger.feasible,
        counts=counts.tolist(),
        fairness=findings,
        checks=[
            checks.evenness(findings, more_reads),
            checks.signal(ledger.reads, ledger.feasible, findings.hits, guessing),
            checks.cost_order(counts, commonest_worse, evidence.distinct - optimal_entries),
            checks.drift(table),
            checks.serial_correlation(evidence.repeats),
            checks.replays(ledger.batches, ledger.flaw),
        ],
        more_reads=more_reads,
        unseen_share=forecast.unseen_share(counts) if truth.kind == "seen" else None,
        advice=advice,
        validation=None,
        levels=ledger.levels,
        periods=_periods(table, counts),
        backend=dataclasses.replace(
            evidence.backend, notes=[*evidence.backend.notes, *ledger.bills.caveats()]
        ),
        seed=evidence.seed,
        spending=ledger.spending(evidence.seconds),
        stopped_early=evidence.stopped_early,
    )


def _tabulated(
    evidence: Evidence, truth: Truth
) -> tuple[NDArray[np.int64], NDArray[np.int64], int]:
    """Reads by period and optimum, with all others in a last column; reads on each worse solution;
    and how many of the batches' distinct states were optimal."""
    place = {state: column for column, state in enumerate(truth.states)}
    columns = np.array([place.get(state, -1) for state in evidence.numbers], dtype=np.int64)
    periods = min(len(evidence.batches), _MOST_PERIODS)
    table = np.zeros((periods, len(place) + 1), dtype=np.int64)
    worse, optimal_entries = np.zeros(len(columns), dtype=np.int64), 0
    for position, (reads, numbers, costs, slacks, counts) in enumerate(evidence.batches):
        row = table[position * periods // len(evidence.batches)]
        rival = columns[numbers] < 0
        hit = under(truth.ceiling, costs, slacks) & ~rival
        np.add.at(row, columns[numbers[hit]], counts[hit])
        np.add.at(worse, numbers[rival], counts[rival])
        row[-1] += reads - counts[hit].sum()
        optimal_entries += int((counts[hit] > 0).sum())
    return table, worse, optimal_entries


def _periods(table: NDArray[np.int64], counts: NDArray[np.int64]) -> list[Period]:
    if not len(counts):
        return [Period(int(row.sum()), 0, 0, 0) for row in table]
    common, rare = counts.argmax(), counts.argmin()
    return [Period(*map(int, (row.sum(), row[:-1].sum(), row[common], row[rare]))) for row in table]


def _advice(
    evidence: Evidence,
    counts: NDArray[np.int64],
    findings: fairness.Findings,
    worse: int,
    rule: Rule,
) -> Advice:
    ledger, hits = evidence.ledger, int(counts.sum())
    if not hits or ledger.flaw is not None:
        return Advice(None, None, None, None)
    deadlines = [rule.hits_for(found, 1) for found in range(1, len(counts))]
    odds = forecast.likely_odds(counts, findings)
    failures = forecast.failure_rate(odds, deadlines)
    extremes = np.array([max(counts.max(), worse), counts.min()])
    ratio = 1.0 if len(counts) == 1 and worse < hits else fairness.ratio_interval(extremes)[1]
    if math.isinf(ratio):
        return Advice(failures, None, None, None)
    ratio = math.ceil(10 * ratio) / 10
    reads = math.ceil(rule.hits_for(len(counts), ratio) * ledger.reads / hits)
    rate = ledger.qpu_seconds / (ledger.reads + ledger.tuning_reads)
    return Advice(failures, ratio, reads, reads * rate or None)
