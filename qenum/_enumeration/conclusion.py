"""Build a run's result. This alone decides its basis, its failure bound and if it is complete."""

import math

from qenum._enumeration import caveats, witnesses
from qenum._enumeration.forecast import forecast_of
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.jobs import fairness_of, lacking_jobs
from qenum._enumeration.merging import Merged
from qenum._enumeration.result import Result
from qenum._problems.views import Restriction
from qenum._provenance import versions
from qenum._records.result import Challenge
from qenum._records.run import StopReason
from qenum._rule.kappa import KappaRule
from qenum._rule.status import Status
from qenum._run import reports
from qenum._run.feeds import Feed
from qenum._sets.solution_set import Basis

_ACCIDENTS = ("interrupted", "backend_error", "waiting")
"""These stay the reason even if the list is cut, since programs look out for them."""


def conclude(goal: Enumeration, reason: StopReason) -> Result:
    problem, feed, rule = goal.problem, goal.feed, goal.rule
    state, journal = feed.state, feed.journal
    solved, snapshot = goal.scheduler.solved, goal.scheduler.snapshot
    status = snapshot.status if snapshot else goal.unaided
    merged = Merged.of(problem, state.drawn, solved, snapshot)
    listed, tally = merged.listed, merged.listed.tally
    findings = fairness_of(state, merged.drawn, tally.ceiling, listed.states.count)

    engine = None if solved is None or merged.refutes_proof else solved.engine
    beaten = None if engine else witnesses.beating(tally.best, feed)
    refutation = None if engine else beaten or witnesses.lacking(listed, feed)
    if rule.ratio is None and not (engine or refutation):  # Any other ratio is no measurement.
        refutation = witnesses.undercutting(tally.best, feed)
    refuted = any((merged.unexpected, merged.refutes_proof, state.flaw, refutation))
    basis, bound = _claim(feed, reason, rule, status, proved=bool(engine), refuted=refuted)
    found = listed.solution_set(basis)
    # What the sampler alone has found is all listed, since it is all in memory anyway.
    length = min(found.count, goal.settings.max_solutions) if merged.missed else found.count
    whole = length == found.count

    doubt = feed.doubt(tally.ceiling)
    overtaken = tally.best != status.best or state.flaw is not None or beaten is not None
    more_reads, outlook, hopeless = None, feed.first_job if basis == "none" else None, False
    if (
        basis == "none"
        and reason != "deadline"
        and not (overtaken or doubt or feed.has_pending_job)
    ):
        if rule.counts_tilts and state.reads and not state.tilts_of["tilted"]:
            outlook = "It has yet to draw under tilts, which are what its rule counts."
        elif status.awaits_challenge:
            outlook = "It has met its rule, but the list has yet to pass its challenge."
        elif status.met and not state.watch.repeating:  # Then the jobs held it back.
            outlook = lacking_jobs(state, status, rule, math.inf if state.bills.job_ids else 1)
        elif forecast := forecast_of(status, state, rule):
            more_reads, outlook, hopeless = forecast.reads, str(forecast), forecast.is_hopeless
    if not whole and basis == "none" and reason.startswith("max_"):
        # The reason given is the cut, and the one that ended sampling must not be lost.
        outlook = f"Sampling ended at {reason}. {outlook or ''}".strip()

    warnings = list(caveats.warnings(problem, feed, reason, merged, solved))
    if refutation and state.reads and (beaten or reason == "deadline"):
        warnings.append(refutation)
    if not (refuted or rule.counts_tilts):  # A ratio for tilts says nothing of these counts.
        warnings += caveats.contradictions(merged, findings, rule.ratio)
    notes = list(caveats.notes(problem, feed, solved))
    if not beaten and (found.count or not engine):
        notes += caveats.misses(listed, feed)
    if basis == "measured":
        notes += caveats.blind_spot(feed, goal.settings.tilt)
    return Result(
        **merged.lists(found, length),
        solution_set=found,
        objective=found.objective,
        complete=whole and basis != "none",
        basis=basis if whole else "none",
        proved_by=engine,
        failure_bound=bound if whole else 1.0,
        stop_reason=reason if whole or reason in _ACCIDENTS else "max_solutions",
        reads=state.all_reads,
        hits=tally.hits,
        seed=feed.seed or 0,
        fairness=findings,
        epsilon=float(rule.epsilon),
        optimize=rule.optimize,
        ratio=status.ratio,
        calibrated=rule.ratio is None,
        deadline=status.deadline,
        warnings=warnings,
        notes=notes,
        levels=state.levels,
        history=snapshot.history if snapshot else goal.history.steps,
        problem=problem.info,
        backend=feed.info,
        spending=feed.spending,
        versions=versions(),
        journal=str(journal.path) if journal and journal.in_use else None,
        unseen_share=0.0 if engine else None if overtaken else status.unseen_share,
        recombination=status.recombination,
        more_reads=more_reads,
        outlook=outlook,
        hopeless=hopeless,
        best=problem.n_best,
        last_objective=listed.last_objective,
        among=problem.subspace.description if isinstance(problem, Restriction) else None,
        encoding=feed.encoding,
        chain_breaks=reports.chain_breaks(feed),
        repair=reports.repair_info(feed, tally.ceiling),
        tilts=goal.tilting.record(status.hits if rule.counts_tilts else None),
        challenge=status.challenge or _unjudged_challenge(feed),
        only_under_tilt=merged.only_under_tilt(state.drawn.tilts.met),
    )


def _unjudged_challenge(feed: Feed) -> Challenge | None:
    """The reads of challenges in a run that no longer recombines, as after a proof."""
    fields, reads = feed.state.tilts_of["challenge"], feed.state.reads_of["challenge"]
    return Challenge(fields, reads, 0, False) if reads else None


def _claim(
    feed: Feed, reason: StopReason, rule: KappaRule, status: Status, *, proved: bool, refuted: bool
) -> tuple[Basis, float]:
    """What the whole set rests on, and the chance that it is wrong."""
    if proved:
        return "proved", 0.0
    if refuted:
        return "none", 1.0
    if reason != "deadline":
        # With the deadline met, the run was held back for replays or for too few jobs.
        return "none", 1.0 if status.met or feed.state.watch.repeating else status.failure_bound
    if feed.is_fair:
        return "theorem", float(rule.epsilon)
    return "measured" if rule.ratio is None else "assumed", float(rule.epsilon)
