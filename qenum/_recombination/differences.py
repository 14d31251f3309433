"""The terms in which the known solutions differ, and how often the hits have shown each."""

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._problems.base import Problem
from qenum._problems.states import unpack
from qenum._recombination.solving import SolvedSpan
from qenum._recombination.terms import Terms, Variety
from qenum._rule.draws import Draws
from qenum._rule.tally import Arrivals
from qenum._sets.diagram import Diagram
from qenum._solutions.pool import SolutionPool
from qenum._solutions.tilts import hits_by_tilt
from qenum._summary import BatchSummary


class Differences:
    """Fills a pool, and keeps count of the differences among its solutions.

    Attributes:
        variety: That of all the solutions met at this cost, even by a group that kept only a few.
        restarts: How often a better cost has overturned the pool.
        counted: The terms that the rule counts: all but those that a challenge revealed, which
            the sampler may never show by itself.
    """

    def __init__(self, problem: Problem, terms: Terms, pool: SolutionPool) -> None:
        self._problem, self._terms, self._pool = problem, terms, pool
        self.variety: Variety | None = None
        self._of_diagram: Variety | None = None
        self.restarts = 0
        self.counted = np.ones(len(terms), dtype=bool)
        self.count_afresh()

    @property
    def variety_of_diagram(self) -> Variety | None:
        return None if self._pool.diagram is None else self._of_diagram

    def among_hits(self) -> Draws:
        """For each term that varies among the hits, the hits with its rarer value.

        A sampler may never leave the lowest level, so for the n best it is each that varies in
        the pool.
        """
        hits = self._pool.tally.hits - self._hits_before
        return self._draws(hits, np.minimum(self._ones, hits - self._ones))

    def among_tilts(self) -> Draws:
        """Likewise, with each tilt that has a hit as one draw."""
        return self._draws(self._pool.tilts.total, self._by_tilts.min(axis=0))

    def count_afresh(self) -> None:
        """Start the rule's counts again."""
        self._hits_before, self._ones = self._pool.tally.hits, np.zeros(len(self._terms), np.int64)
        self._by_tilts = np.zeros((2, len(self._terms)), dtype=np.int64)
        self._pool.tilts.restart()

    def add_batch(self, batch: BatchSummary) -> None:
        gives_hits = batch.origin in ("sampling", "recording")
        self._follow(arrivals := self._pool.add_batch(batch, gives_hits=gives_hits))
        if batch.origin == "tilted":
            tilts = hits_by_tilt(batch, self._pool.tally.ceiling)
            self._by_tilts += self._terms.showing(self._rows(batch.states), tilts)
        if arrivals.hits and not arrivals.restarted:
            tied = np.flatnonzero(under(self._pool.tally.ceiling, batch.costs, batch.errors))
            rows = self._rows([batch.states[i] for i in tied.tolist()])
            self._ones += self._terms.ones(rows, batch.counts[tied])

    def add_found(self, solved: SolvedSpan) -> Variety | None:
        """Keep what a span has listed. Returns the variety of its optima, if they are the best."""
        found = solved.result
        self._follow(self._pool.add_found(found.tally))
        if not (best := [state for state in found.tally.solutions if state in self._pool.tally]):
            return None
        variety = self._terms.variety(self._rows(best))
        if found.diagram is not None:
            variety = self._terms.variety_of_diagram(found.diagram, solved.within)
        self.variety = variety.joined(self.variety)
        return variety

    def add_diagram(self, diagram: Diagram, optima: Variety) -> None:
        """Keep the diagram of a span that takes in the last one."""
        self._of_diagram = optima
        self._pool.replace_diagram(diagram)

    def _draws(self, total: int, rarer: NDArray[np.int64]) -> Draws:
        varying = rarer > 0
        if self._problem.n_best > 1 and self.variety is not None:
            varying = self._terms.shown(self.variety.varying)
        return Draws(total, rarer[varying & self.counted])

    def _follow(self, arrivals: Arrivals) -> None:
        tally = self._pool.tally
        if arrivals.restarted and len(tally):
            rows = self._rows(tally.solutions)
            self.variety = self._terms.variety(rows).joined(self.variety_of_diagram)
            self._ones = self._terms.ones(rows, tally.counts)
            self._hits_before, self._by_tilts[:], self.counted[:] = 0, 0, True
            self.restarts += 1
        elif new := tally.solutions_from(arrivals.first_new):
            self.variety = self._terms.variety(self._rows(new)).joined(self.variety)

    def _rows(self, states: list[bytes]) -> NDArray[np.uint8]:
        return unpack(states, len(self._problem.variables))
