"""The turns of recombination, and how the run stands after each."""

import math
import time
from collections import deque
from functools import cached_property

from qenum._exact.portfolio import GRACE_SECONDS, longest_step
from qenum._exact.span import Ties
from qenum._problems.base import Problem
from qenum._recombination.challenge import Challenger
from qenum._recombination.search import SpanSearch
from qenum._records.run import Settings
from qenum._rule.differences import DifferenceRule
from qenum._rule.kappa import PILOT_HITS, KappaRule
from qenum._rule.status import DifferenceDraws, History, Status
from qenum._rule.tilts import TiltRule
from qenum._run.feeds import Feed
from qenum._run.planning import Round
from qenum._schedule import policy
from qenum._solutions.solved import Snapshot, SolveResult
from qenum._summary import BatchSummary
from qenum._tilts.challenges import Challenges


class SpanTurns:
    """The batches that recombination has yet to see, and the work that they have earned it."""

    def __init__(self, problem: Problem, settings: Settings, feed: Feed) -> None:
        self._problem, self._feed, self._paid = problem, feed, feed.paid
        self._budget = settings.recombine_budget
        self._factor = min(self._budget, policy.LARGEST_FACTOR)
        self._can_challenge = settings.tilt is not None
        self._owed = deque[tuple[BatchSummary, int, float]]()
        self._started: SpanSearch | None = None
        self._reads = self._widened_at = 0
        self._pace = 0.0
        """The hits for a unit of effort, as the pilot left it. Larger batches would flatter it."""
        self._counted_reads = 0
        """Those that gave the rule its draws."""
        self._effort = self._tuning_effort = self._credit = self._group_work = 0.0
        self._next_widening, self.is_too_wide = policy.PATIENCE, False
        self._history = History()
        self.status: Status | None = None

    @property
    def _search(self) -> SpanSearch:
        """Set up when first needed, which in a run that is proved early is never."""
        self._started = self._started or SpanSearch(self._problem)
        return self._started

    @cached_property
    def _challenger(self) -> Challenger:
        return Challenger(self._search)

    @property
    def ceiling(self) -> float:
        return self._started.pool.tally.ceiling if self._started else math.inf

    @property
    def group_size(self) -> int:
        return self._search.groups.size

    def note(self, batch: BatchSummary) -> None:
        state = self._feed.state
        self._owed.append((batch, state.all_reads, policy.earned(state, paid=self._paid)))

    def run(self, rule: KappaRule, until: float) -> Status:
        """Take the turns that are owed. Once the clock passes ``until``, they only count."""
        while self._owed:
            (batch, reads, effort), self.status = self._owed.popleft(), None
            is_in_pilot = self._search.pool.tally.hits < PILOT_HITS
            self._add(batch, rule, until)
            if batch.is_tuning:
                self._tuning_effort = effort
                continue
            gained, self._effort, self._reads = effort - self._effort, effort, reads
            if is_in_pilot or self._search.pool.tally.hits < PILOT_HITS:
                self._pace = self._search.pool.tally.hits / (effort - self._tuning_effort)
            self._take_turn(gained, rule, until)
            self.status = self._judged(rule)
            self._history.add(reads, self.status)
        self.status = self.status or self._judged(rule)
        return self.status

    def finish(self, rule: KappaRule) -> None:
        """Take a last turn, if the rule is not met and there is something new to try."""
        until = self._feed.budget.expiry
        if not self.run(rule, until).met and (not self._reads or self._widened_at < self._reads):
            grace = GRACE_SECONDS * policy.GRACE_SHARE - longest_step(self._problem)
            self.status = None
            self._widen(self._budget, max(until, time.monotonic() + grace))
            self.status = self._judged(rule)

    def snapshot(self, rule: KappaRule) -> Snapshot:
        """What it has found, with any batches that Ctrl-C left uncounted."""
        status = self.run(rule, -math.inf)
        return Snapshot(self._search.pool.without_hits(), status, self._history.steps)

    def closed(self) -> tuple[Ties, SolveResult] | None:
        """A span that has been searched to its end, and its best states."""
        return self._started.closed() if self._started else None

    @property
    def is_unchallenged(self) -> bool:
        """Whether the list as it stands would need a challenge, once it has met its rule."""
        has_challenge = self.status is not None and self.status.challenge is not None
        has_list = has_challenge and self._search.is_closed
        return has_list and not self._challenger.record(is_due=True).passed

    def challenge(self, reads: int) -> Round:
        """The next fields, once the status awaits them, with these reads under each."""
        shared, step = self._search.shared(), self._feed.scorer.posed.cost_step
        done = self._challenger.withstood
        recipe = Challenges(shared, self._problem.cost.form, step, done)
        return Round(reads, 1, "challenge", recipe, len(shared.plans) - done)

    def _add(self, batch: BatchSummary, rule: KappaRule, until: float) -> None:
        if batch.origin != "challenge":
            self._search.add(batch)
            is_counted = not batch.is_tuning and (batch.origin == "tilted") == rule.counts_tilts
            self._counted_reads += batch.reads * is_counted
            return
        work = self._factor * max(policy.CHALLENGE, policy.CHALLENGE_SHARE * self._effort)
        if self._challenger.add(batch, work if self._problem.scorable else 0, until):
            self._counted_reads = self._widened_at = 0
        elif self._widened_at == self._reads:  # There is nothing new to search.
            self._widened_at += batch.reads

    def _take_turn(self, gained: float, rule: KappaRule, until: float) -> None:
        if self._effort >= self._next_widening:
            self._widen(self._factor, until)
        if self._wants_groups(rule):
            hits, groups = self._hits(rule), self._groups(rule)
            earnest = self._paid or groups.reads_to_go < hits.reads_to_go or not hits.draws.total
            share = policy.GROUPS_IN_EARNEST if earnest else policy.GROUPS_ON_TRIAL
            self._credit += self._factor * share * gained
            self._try_groups(rule, until)
        if self._counts_suffice(rule) and self._widened_at < self._reads:
            self._widen(self._factor, until)

    def _widen(self, factor: float, until: float) -> None:
        essential = factor * max(policy.ESSENTIAL, policy.ESSENTIAL_SHARE * self._effort)
        optional = self._factor * max(policy.OPTIONAL, policy.OPTIONAL_SHARE * self._effort)
        self._search.widen(essential, optional, until)
        if time.monotonic() <= until:
            self._widened_at = self._reads
            self._next_widening = max(2 * self._effort, policy.PATIENCE)
            self.is_too_wide = bool(self._search.pool.count) and not self._search.is_closed

    def _wants_groups(self, rule: KappaRule) -> bool:
        """Whether the hits alone would keep the run going for long."""
        if not (self._counts_differences(rule) and self._problem.scorable):
            return False
        if rule.counts_tilts != self._search.has_tilts:  # Such groups could not be counted.
            return False
        hits = self._hits(rule)
        if self._paid:
            return not hits.met
        is_long = self._effort >= policy.PATIENCE and hits.deadline > 2 * hits.draws.total
        return is_long and hits.draws.total >= self._cheap_hits(rule)

    def _try_groups(self, rule: KappaRule, until: float) -> None:
        while self._credit > 0 and self._search.groups.ready and time.monotonic() <= until:
            if self._groups(rule).met:
                return
            self._group_work = self._search.try_group(self._factor * policy.GROUP, until)
            self._credit, self._widened_at = self._credit - self._group_work, 0
        self._credit = min(self._credit, self._factor * policy.GROUP)

    def _counts_differences(self, rule: KappaRule) -> bool:
        return rule.ratio is None and not self.is_too_wide

    def _counts_suffice(self, rule: KappaRule) -> bool:
        if self._counts_differences(rule):
            return self._hits(rule).met or self._groups(rule).met
        return self._search.pool.status(rule, self._counted_reads).met

    def _judged(self, rule: KappaRule) -> Status:
        search = self._search
        groups = self._groups(rule) if self._counts_differences(rule) else None
        status = search.pool.status(rule, self._counted_reads).with_differences(
            self._hits(rule), groups, search.groups.tried, is_closed=search.is_closed
        )
        if not self._can_challenge or rule.ratio is not None:
            return status
        return status.with_challenge(self._challenger.record(is_due=status.met))

    def _hits(self, rule: KappaRule) -> DifferenceDraws:
        differences, reads = self._search.differences, self._counted_reads
        if rule.counts_tilts:
            return DifferenceDraws(TiltRule.of(rule), differences.among_tilts(), reads)
        on_hits = DifferenceRule.for_hits(rule, self._cheap_hits(rule))
        return DifferenceDraws(on_hits, differences.among_hits(), reads)

    def _groups(self, rule: KappaRule) -> DifferenceDraws:
        """A group takes its own reads, or those that earn the work on it if they are more."""
        groups, each = self._search.groups, float(self._search.groups.size)
        if self._group_work and not self._paid:
            earning = self._factor * policy.GROUPS_IN_EARNEST * self._effort / max(self._reads, 1)
            each = max(each, self._group_work / earning)
        on_groups = TiltRule.of(rule) if rule.counts_tilts else DifferenceRule.for_groups(rule)
        return DifferenceDraws(on_groups, self._search.among_groups(), groups.tried * each)

    def _cheap_hits(self, rule: KappaRule) -> int:
        """The paper's deadline for the whole pool, if it costs little.

        A difference that one optimum alone has is so rare that fewer hits may well miss it. A
        deadline that is too dear gets what can be spared, less its excess, and so tapers off.
        """
        pool, is_dear = self._search.pool, self._paid or rule.counts_tilts
        affordable = 0 if is_dear else self._pace * policy.CHEAP_SAMPLING
        if pool.count >= affordable or not self._search.is_closed:
            return 0
        hits = rule.hits_for(pool.count, 1)
        return min(hits, max(math.floor(2 * affordable - hits), 0))
