"""From one source's batches and the true optima to its findings."""

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from qenum._audit import leans
from qenum._audit.advice import NO_ADVICE, advised
from qenum._audit.evidence import Evidence
from qenum._audit.probabilities import of_probabilities
from qenum._audit.truth import Truth
from qenum._errors import warn
from qenum._problems.base import Problem
from qenum._records.audit import Period, SourceAudit
from qenum._records.run import BackendInfo
from qenum._rule.kappa import KappaRule
from qenum._run import reports
from qenum._run.batches import Tabulation
from qenum_calibration import checks, fairness, forecast, leaning, measures, scatter
from qenum_calibration.fairness import Findings


def analysed(
    evidence: Evidence,
    problem: Problem,
    truth: Truth,
    guessing: tuple[float, float] | None,
    epsilon: float,
) -> SourceAudit:
    state, feed = evidence.state, evidence.feed
    table = state.apart.tabulate(truth.states, truth.ceiling)
    notes = [*feed.info.notes, *state.bills.caveats()]
    if doubt := feed.doubt(truth.ceiling):
        warn(doubt.message)
        notes.append(doubt.message)
    backend = dataclasses.replace(feed.info, notes=notes)
    if not evidence.has_reads:
        return of_probabilities(evidence, table, truth, backend)

    counts = table.hits.sum(axis=0)
    findings = scatter.measure(table.hits, table.reads, truth.size, jobs=state.in_jobs)
    can_tell = findings.method != "two-jobs"
    leaned = leans.measured(problem, truth, table.hits, findings) if can_tell else None
    more_reads, advice, kinds = None, NO_ADVICE, table.hits
    if leaned is not None and (findings.hits < truth.size or truth.unlisted):
        findings = leaning.joined(findings, leaned)
        evenness = checks.evenness_among_many(findings, leaned.leaning)
        kinds = kinds if leaned.telling is None else leaned.telling
    else:
        more_reads = _more_reads(findings, len(counts), state.reads) if can_tell else None
        evenness = checks.evenness(findings, more_reads)
    if not (truth.unlisted or state.of_tilts):  # The advice is for a rule that counts reads.
        rule = KappaRule(epsilon, 1, problem.optimize, problem.n_best)
        advice = advised(state, counts, findings, table.commonest_other, rule)

    figures = None
    if truth.is_all:
        figures = measures.of_hits(table.hits, state.reads, truth.size, findings)
    return SourceAudit(
        name=evidence.name,
        reads=state.reads,
        feasible=state.feasible,
        counts=counts.tolist(),
        fairness=findings,
        checks=[evenness, *_other_checks(evidence, table, kinds, truth, guessing)],
        more_reads=more_reads,
        unseen_share=None if truth.is_all else forecast.unseen_share(counts),
        advice=advice,
        validation=None,
        levels=state.levels,
        periods=_periods(table),
        backend=backend,
        seed=feed.seed,
        spending=evidence.spending,
        stopped_early=evidence.stopped_early,
        journal=evidence.journal if evidence.stopped_early else None,
        measures=figures,
        leaning=None if leaned is None else leaned.leaning,
        encoding=feed.encoding,
        chain_breaks=reports.chain_breaks(feed),
        repair=reports.repair_info(feed, truth.ceiling),
        tilts=state.tilts_of["tilted"] if state.of_tilts else None,
    )


def _other_checks(
    evidence: Evidence,
    table: Tabulation,
    kinds: NDArray[np.int64],
    truth: Truth,
    guessing: tuple[float, float] | None,
) -> list[checks.Check]:
    """The checks beside evenness. ``kinds`` has each period's hits, by how periods might differ."""
    state, counts = evidence.state, table.hits.sum(axis=0)
    with_others = np.column_stack([kinds, table.reads - kinds.sum(axis=1)])
    worse = evidence.distinct - table.entries
    # At worst a tilt's reads are all one state, and then say no more than one read does.
    each = state.reads // state.tilts_of["tilted"] if state.of_tilts and state.reads else 1
    signal = checks.signal(state.reads, state.feasible, int(counts.sum()), guessing)
    scattering = None if state.of_tilts else checks.scatter(with_others)  # Tilts differ by design.
    return [
        *([] if state.repairs else [signal]),  # Repaired reads have their control instead.
        checks.cost_order(counts, table.commonest_other, worse, truth.unlisted, each),
        checks.drift(with_others),
        checks.serial_correlation(evidence.repeats, _against_memory(evidence.feed.info)),
        checks.replays(
            state.batches_of["tilted"] if state.of_tilts else len(state.apart), state.flaw
        ),
        *([scattering] if scattering else []),
    ]


def _against_memory(backend: BackendInfo) -> str:
    if backend.name != "dwave":
        return ""
    if (backend.options.get("parameters") or {}).get("reduce_intersample_correlation", True):
        return "Raise the solver's readout_thermalization, to leave more time between reads."
    return "Turn reduce_intersample_correlation on again."


def _more_reads(findings: Findings, optima: int, reads: int) -> int | None:
    if findings.verdict != "inconclusive" or not findings.hits:
        return None
    needed = fairness.hits_to_decide(optima) * findings.inflation
    return math.ceil(max(needed - findings.hits, findings.hits // 2) * reads / findings.hits)


def _periods(table: Tabulation) -> list[Period]:
    counts = table.hits.sum(axis=0)
    telling = np.zeros((len(table.reads), 2), dtype=np.int64)
    if len(counts):
        telling = table.hits[:, [counts.argmax(), counts.argmin()]]
    rows = np.column_stack([table.reads, table.hits.sum(axis=1), telling])
    return [Period(*map(int, row)) for row in rows]
