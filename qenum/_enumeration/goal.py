"""The goal of an enumeration, and the one place that decides when it is reached."""

from qenum._backends.contract import Sampler
from qenum._enumeration.jobs import lacking_jobs
from qenum._enumeration.progress_text import ProgressText
from qenum._enumeration.tilting import Tilting, pilot_batches
from qenum._problems.base import Problem
from qenum._records.run import Settings, StopReason
from qenum._rule.kappa import KappaRule
from qenum._rule.status import History, Status
from qenum._run.feeds import Feed
from qenum._run.loop import Goal
from qenum._run.planning import (
    Round,
    has_queue,
    jobs_for,
    reads_per_tilt,
    smallest_batch,
    toward_deadline,
    wave_size,
)
from qenum._run.progress import Progress
from qenum._schedule import policy
from qenum._schedule.scheduler import Scheduler
from qenum._summary import BatchSummary

_READS_PER_CHALLENGER = 64
"""Each field of a challenge gets at most one read for so many of the run's."""

_PATIENT_WAVES = 2
"""After so many, a challenge goes out with the wave that should be last, and saves a wait. Until
then it is held back, since the list may yet make it needless."""


class Enumeration(Goal):
    """The goal of meeting a rule or getting a proof. ``with_pilot`` samples on after a proof."""

    def __init__(
        self, problem: Problem, settings: Settings, feed: Feed, bar: Progress, *, with_pilot: bool
    ) -> None:
        self.problem, self.settings, self.feed = problem, settings, feed
        self._with_pilot = with_pilot and feed.is_live
        self.scheduler, self.history = Scheduler(problem, settings, feed, bar), History()
        self._text = ProgressText(problem, feed, bar)
        self._unaided: Status | None = None
        self.tilting = Tilting(feed, settings.tilt or 0)

    @property
    def rule(self) -> KappaRule:
        return rule_for(self.problem, self.settings, fair=self.feed.is_fair)

    @property
    def status(self) -> Status:
        snapshot = self.scheduler.snapshot
        return snapshot.status if snapshot else self._latest

    @property
    def unaided(self) -> Status:
        """By the sampler's own reads, with no recombination."""
        state, rule = self.feed.state, self.rule
        reads = state.reads_of["tilted"] if rule.counts_tilts else state.reads
        self._unaided = self._unaided or state.drawn.status(rule, reads)
        return self._unaided

    def note(self, batch: BatchSummary) -> None:
        self._unaided = None
        self.scheduler.note(batch)
        if not batch.is_tuning:
            self.history.add(self.feed.state.all_reads, self.unaided)
            self.tilting.note(batch)

    def work(self) -> None:
        scheduler, feed = self.scheduler, self.feed
        if not feed.is_live:  # No more batches will come.
            scheduler.finish(self.rule)
            return
        # A run that would end just as its journal says has no need to search again.
        is_on_record = scheduler.snapshot or (scheduler.solved and not scheduler.spans)
        if not (is_on_record and (self.stop_reason() or feed.budget.exhausted(feed.state))):
            scheduler.run(self.rule)
        self._text.update(self.status, self.rule, proved=scheduler.proof is not None)

    def stop_reason(self) -> StopReason | None:
        state, feed, proof = self.feed.state, self.feed, self.scheduler.proof
        if state.flaw is not None:
            return "backend_error"
        if self.status.met and self._draws_count():
            return "deadline"
        if feed.is_live and state.batches and state.drawn.count > self.settings.max_solutions:
            return "max_solutions"
        if proof is not None and (
            not self._with_pilot
            or (self.rule.counts_tilts and self.tilting.has_pilot)
            or policy.pilot_is_over(state, proof.count, paid=feed.paid)
        ):
            return "exact_check"
        return None

    def plan(self, sampler: Sampler) -> list[Round]:
        if self._latest.awaits_challenge and self._draws_count():
            return [self._challenge()]
        if has_queue(sampler, paid=self.feed.paid):
            return self._wave(sampler)
        if self.rule.counts_tilts:
            return [self.tilting.plan(sampler, self._reads_per_tilt)]
        return [toward_deadline(self._latest.to_deadline, self.feed.state, sampler)]

    def finish(self) -> None:
        if self.feed.is_live:
            self.scheduler.finish(self.rule)

    def pause(self) -> None:
        if self.feed.is_live:
            self.scheduler.pause(self.rule)

    def _wave(self, sampler: Sampler) -> list[Round]:
        """The jobs that the run cannot end without, and then those that its deadline asks for."""
        state, status, spans = self.feed.state, self._latest, self.scheduler.spans
        rule = self.rule
        fewest = self.feed.min_jobs if rule.ratio is None else 1
        if self.scheduler.proof is not None:
            size = smallest_batch(sampler)
            return [Round(size, policy.pilot_jobs(state, size) if rule.ratio is None else 1)]
        if self.scheduler.exact and not state.batches:  # The turns that they earn may be a proof.
            fewest = min(fewest, pilot_batches(fewest))
        fewest -= state.batches - state.batches_of["challenge"]
        needed, drawn = status.to_deadline, state.reads
        if rule.counts_tilts:
            drawn = state.reads_of["tilted"]
            rounds = self.tilting.wave(sampler, rule, self._reads_per_tilt, needed, fewest)
        else:
            if not needed and fewest <= 0:  # It has its hits, but its jobs are too unlike.
                needed = drawn / 2
            rounds = [jobs_for(wave_size(needed, drawn, rule), fewest, drawn, sampler)]
        may_be_last = needed <= wave_size(needed, drawn, rule)
        # It comes first, so that it is counted against the list at which it was aimed.
        if spans and state.waves >= _PATIENT_WAVES and may_be_last and spans.is_unchallenged:
            rounds.insert(0, self._challenge())
        return rounds

    def _challenge(self) -> Round:
        state, spans = self.feed.state, self.scheduler.spans
        assert spans is not None
        most = state.all_reads // _READS_PER_CHALLENGER
        return spans.challenge(min(reads_per_tilt(state.hit_rate), most))

    @property
    def _reads_per_tilt(self) -> int:
        reads, spans = reads_per_tilt(self.feed.state.hit_rate), self.scheduler.spans
        # A tilt needs no hits if it makes a group.
        return min(reads, spans.group_size) if spans and not spans.is_too_wide else reads

    @property
    def _latest(self) -> Status:
        spans = self.scheduler.spans
        return spans.status if spans and spans.status else self.unaided

    def _draws_count(self) -> bool:
        """Whether the draws that meet the deadline can be taken as independent, and as read."""
        state, feed = self.feed.state, self.feed
        if (ending := feed.last_ending) and ending[:2] == ("deadline", state.batches):
            return True  # A run that has ended on these batches is not made to pay for more.
        # One batch cannot show a replay. Only where another is free is it worth drawing for that.
        fewest = max(feed.min_batches, 1 if feed.paid or feed.is_fair else 2)
        if state.batches < fewest or state.watch.repeating:
            return False
        if self.rule.counts_tilts and not self.tilting.has_pilot:
            return False
        if (doubt := feed.doubt(self.scheduler.ceiling)) and not doubt.overruled:
            return False
        return lacking_jobs(state, self.status, self.rule, feed.min_jobs) is None


def rule_for(problem: Problem, settings: Settings, *, fair: bool) -> KappaRule:
    """The rule that applies. A sampler that is known to be fair needs no calibration."""
    ratio = 1 if fair and settings.ratio is None else settings.ratio
    tilts = bool(settings.tilt) and not fair
    return KappaRule(settings.epsilon, ratio, problem.optimize, problem.n_best, tilts)
