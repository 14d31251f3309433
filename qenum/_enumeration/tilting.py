"""When an enumeration turns to tilts, and what it then asks for."""

import math
from functools import cached_property

from qenum._arithmetic.ties import under
from qenum._backends.contract import Sampler
from qenum._records.result import Tilts
from qenum._rule.kappa import PILOT_HITS, KappaRule
from qenum._rule.tilts import PILOT_TILTS
from qenum._run.feeds import Feed
from qenum._run.planning import Round, jobs_for, toward_deadline, wave_size
from qenum._summary import BatchSummary
from qenum._tilts.random import RandomTilts, Strength, step_of

PILOT_READS = 1000
"""Where hits are rare, the untilted reads end here. The rule has no use for more."""


class Tilting:
    """Plans a run that tilts. Untilted batches come first, to show the sampler as it is."""

    def __init__(self, feed: Feed, size: float | str) -> None:
        self._feed, self._size = feed, size
        self._wave: int | None = None
        """That of the latest tilted batch."""

    @cached_property
    def _strength(self) -> Strength:
        return Strength(self._feed.scorer.problem)

    @property
    def has_pilot(self) -> bool:
        state = self._feed.state
        is_short = state.batches_of["sampling"] < pilot_batches(self._feed.min_jobs)
        if is_short or state.watch.repeating:  # Only another untilted batch can clear that up.
            return False
        is_ample = state.drawn.tally.hits >= PILOT_HITS or state.reads >= PILOT_READS
        # The tilts of the first wave were sent before the pilot had said anything.
        return is_ample or bool(self._wave)

    def note(self, batch: BatchSummary) -> None:
        state = self._feed.state
        if batch.origin != "tilted" or batch.by_tilt is None:
            return
        if batch.wave != self._wave:
            self._wave = batch.wave
            self._strength.begin()
        is_hit = under(state.drawn.tally.ceiling, batch.costs, batch.errors)
        hits, expected = int(batch.counts[is_hit].sum()), batch.reads * state.hit_rate
        self._strength.adjust(len(batch.by_tilt.reads), hits, expected)

    def plan(self, sampler: Sampler, reads_each: int) -> Round:
        if self.has_pilot:
            return Round(reads_each, 1, "tilted", self._recipe)
        return toward_deadline(self._pilot_reads_left, self._feed.state, sampler)

    def wave(
        self, sampler: Sampler, rule: KappaRule, reads_each: int, needed: float, fewest: int
    ) -> list[Round]:
        """The pilot's rest, and tilts for the ``needed`` reads, in ``fewest`` jobs or more."""
        state, rounds = self._feed.state, []
        if not self.has_pilot:
            lacking = pilot_batches(self._feed.min_jobs) - state.batches_of["sampling"]
            reads = self._pilot_reads_left if state.reads else 0
            rounds.append(jobs_for(reads, lacking, state.reads, sampler))
        fewest -= sum(each.batches for each in rounds)
        if not state.reads:  # With no hit rate to size them by, they are few and small.
            return [*rounds, Round(1, fewest, "tilted", self._recipe)] if fewest > 0 else rounds
        if not needed and fewest <= 0 and state.watch.repeating:
            return rounds
        drawn = state.tilts_of["tilted"]
        tilts = float((PILOT_TILTS if rule.ratio is None else 1) - drawn)
        if drawn:
            lacking_tilts = needed / max(state.reads_of["tilted"] / drawn, reads_each)
            # Only a deadline beyond the fewest tilts can move, and so needs a margin.
            if lacking_tilts > max(tilts + 0.5, 0):
                tilts = max(wave_size(lacking_tilts, drawn, rule), tilts)
        tilted = Round(reads_each, max(fewest, 1), "tilted", self._recipe, max(math.ceil(tilts), 1))
        return [*rounds, tilted]

    def record(self, draws: int | None) -> Tilts | None:
        """None until a tilt has been drawn."""
        state = self._feed.state
        if not (count := state.tilts_of["tilted"]):
            return None
        recipe = self._recipe
        return Tilts(count, state.reads_of["tilted"], draws, recipe.size, recipe.share, recipe.step)

    @property
    def _pilot_reads_left(self) -> float:
        state = self._feed.state
        reads = min(PILOT_HITS / state.hit_rate if state.hit_rate else math.inf, PILOT_READS)
        return max(reads - state.reads, 0)

    @property
    def _recipe(self) -> RandomTilts:
        """A run with a size of 0 can hold only tilts that "auto" drew before it resumed."""
        scorer = self._feed.scorer
        if isinstance(self._size, str) or not self._size:
            return self._strength.tilts(step_of(scorer.posed))
        return RandomTilts(len(scorer.problem.variables), step_of(scorer.posed), self._size)


def pilot_batches(min_jobs: int) -> int:
    """Two can show a replay. Of the jobs that a QPU needs, the tilted ones make up half."""
    return max(2, min_jobs // 2)
