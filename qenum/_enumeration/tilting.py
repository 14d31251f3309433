"""When an enumeration turns to tilts, and what it then asks for."""

import math
from functools import cached_property

from qenum._arithmetic.ties import under
from qenum._backends.contract import Sampler
from qenum._records.result import Tilts
from qenum._rule.kappa import PILOT_HITS
from qenum._run.feeds import Feed
from qenum._run.planning import Round, toward_deadline
from qenum._summary import BatchSummary
from qenum._tilts.random import RandomTilts, Strength, step_of

PILOT_READS = 1000
"""Where hits are rare, the untilted reads end here. The rule has no use for more."""


class Tilting:
    """Plans a run that tilts. Untilted batches come first, to show the sampler as it is."""

    def __init__(self, feed: Feed, size: float | str) -> None:
        self._feed, self._size = feed, size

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
        return is_ample or state.batches_of["tilted"] > 0

    def note(self, batch: BatchSummary) -> None:
        if batch.origin == "tilted" and batch.by_tilt is not None:
            is_hit = under(self._feed.state.drawn.tally.ceiling, batch.costs, batch.errors)
            hits, expected = (
                int(batch.counts[is_hit].sum()),
                batch.reads * self._feed.state.hit_rate,
            )
            self._strength.adjust(len(batch.by_tilt.reads), hits, expected)

    def plan(self, sampler: Sampler, reads_each: int) -> Round:
        state = self._feed.state
        if self.has_pilot:
            return Round(reads_each, 1, "tilted", self._recipe)
        reads = min(PILOT_HITS / state.hit_rate if state.hit_rate else math.inf, PILOT_READS)
        return toward_deadline(reads - state.reads, state, sampler)

    def record(self, draws: int | None) -> Tilts | None:
        """None until a tilt has been drawn."""
        state = self._feed.state
        if not (count := state.tilts_of["tilted"]):
            return None
        recipe = self._recipe
        return Tilts(count, state.reads_of["tilted"], draws, recipe.size, recipe.share, recipe.step)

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
