"""The best solutions known, whoever found them."""

import itertools

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.ties import under
from qenum._problems.base import Problem
from qenum._problems.states import pack, unpack
from qenum._rule.draws import Draws
from qenum._rule.kappa import KappaRule
from qenum._rule.status import DifferenceDraws, Status
from qenum._rule.streak import Streak
from qenum._rule.tally import Arrivals, Tally
from qenum._rule.tilts import TiltRule
from qenum._sets.diagram import Diagram
from qenum._solutions.solved import MOST_LISTED, SolveResult
from qenum._solutions.tilts import TiltCounts
from qenum._summary import BatchSummary


class SolutionPool:
    """Solutions held one by one, and perhaps more in a diagram. At one best cost it only grows.

    Attributes:
        tally: Those that are held one by one, with the sampler's hits on each.
        diagram: Some of one cost, if they are many. The tally may have some of them too.
        unlisted: How many only the diagram has.
        streak: The hits since a read last changed the pool.
        tilts: What tilts have shown of these solutions.
    """

    def __init__(self, problem: Problem, tally: Tally[bytes] | None = None) -> None:
        self._problem = problem
        self.tally = Tally[bytes](problem.cutoff) if tally is None else tally
        self.diagram: Diagram | None = None
        self.unlisted, self.streak, self.tilts = 0, Streak(), TiltCounts()

    @property
    def count(self) -> int:
        return len(self.tally) + self.unlisted

    @property
    def draws(self) -> Draws:
        return Draws.of(self.tally, self.unlisted)

    def status(self, rule: KappaRule, reads: int) -> Status:
        """By the rule on whole solutions. ``reads`` are those that gave its draws."""
        status = Status.of(rule, self.draws, self.tally.best, self.streak, reads)
        if not rule.counts_tilts:
            return status
        draws = self.tilts.draws(self.tally.solutions, self.unlisted)
        return status.with_tilts(DifferenceDraws(TiltRule.of(rule), draws, reads))

    def add_batch(self, batch: BatchSummary, *, gives_hits: bool) -> Arrivals:
        """Keep a batch's solutions. Those of other settings, or under a tilt, may be no hits."""
        counts = batch.counts if gives_hits else np.zeros_like(batch.counts)
        arrivals = self.tally.add(batch.states, batch.costs, batch.errors, counts)
        on_new = self.tally.counts[arrivals.first_new :]
        on_new = on_new[self._reconcile(arrivals)]
        if batch.is_tuning:
            self.streak = Streak(min(len(self.tally), 1))
        elif gives_hits:
            self.streak = batch.extending(self.streak, arrivals, on_new)
        elif arrivals.restarted and len(self.tally):
            self.streak = self.streak.broken()
        if batch.by_tilt is not None:
            self.tilts.add(batch, self.tally.ceiling)
        return arrivals

    def add_found(self, found: Tally[bytes]) -> Arrivals:
        """Keep solutions that a search has found. They are no hits."""
        no_hits = np.zeros(len(found), dtype=np.int64)
        arrivals = self.tally.add(found.solutions, found.costs, found.errors, no_hits)
        self._reconcile(arrivals)
        if arrivals.restarted and len(found):
            self.streak = self.streak.broken()
        return arrivals

    def replace_diagram(self, diagram: Diagram) -> None:
        """Hold this diagram, which must have all that the old one did."""
        self.diagram = diagram
        self._check_diagram()
        if self.diagram is not None:
            self.unlisted = diagram.count - int(self._in_diagram(self.tally.solutions).sum())

    def beside_diagram(self) -> list[bytes]:
        """The solutions that only the tally has."""
        states = self.tally.solutions
        return list(itertools.compress(states, ~self._in_diagram(states)))

    def without_hits(self) -> SolveResult:
        """Its solutions, as the result of a search that proves nothing."""
        copy = SolutionPool(self._problem)
        copy.add_found(self.tally)
        return SolveResult(copy.tally, diagram=self.diagram)

    def _reconcile(self, arrivals: Arrivals) -> NDArray[np.bool_] | slice:
        """Bring the diagram up to date. Returns which of the tally's new solutions it lacks."""
        if arrivals.restarted:
            self.tilts.restart()
        is_unchanged = len(self.tally) == arrivals.first_new and not arrivals.restarted
        if self.diagram is None or is_unchanged:
            return slice(None)
        new = self.tally.solutions_from(arrivals.first_new)
        self._check_diagram()
        inside = self._in_diagram(new)
        self.unlisted -= int(inside.sum())
        return ~inside

    def _check_diagram(self) -> None:
        """Drop a diagram that is beaten. List one that ties only within a tolerance."""
        problem, tally, diagram = self._problem, self.tally, self.diagram
        assert diagram is not None
        _, costs, errors = problem.assess(diagram.at([0]))
        is_wanted = len(tally) and under(tally.ceiling, costs, errors).all()
        if is_wanted and (tally.costs == costs[0]).all():
            return
        self.diagram, self.unlisted = None, 0
        for rows in diagram.pieces() if is_wanted else ():
            _, costs, errors = problem.assess(rows)
            tally.add(pack(problem.canonical(rows)), costs, errors, np.zeros(len(rows), np.int64))
            if len(tally) > MOST_LISTED:
                break

    def _in_diagram(self, states: list[bytes]) -> NDArray[np.bool_]:
        if self.diagram is None:
            return np.zeros(len(states), dtype=bool)
        return self.diagram.holds(unpack(states, len(self._problem.variables)))
