"""Take in batches, and solve spans of their reads when asked to."""

import math
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._exact.span import Ties
from qenum._interrupts import uninterrupted
from qenum._problems.base import Problem
from qenum._problems.states import unpack
from qenum._recombination.differences import Differences
from qenum._recombination.groups import Groups, best_first
from qenum._recombination.solving import SolvedSpan, solve
from qenum._recombination.terms import Terms, Variety
from qenum._rule.draws import Draws
from qenum._solutions.pool import SolutionPool
from qenum._solutions.solved import SolveResult
from qenum._summary import BatchSummary, lowest_of
from qenum._tilts.challenges import Shared

_RUNGS = (2, 8, 32, 128, 512)
"""The numbers of lowest reads to try."""

_CHALLENGERS = 3


class SpanSearch:
    """Adds to a pool the best states that its solutions and the low reads span.

    What it finds depends only on the batches and the work that it is given, in their order.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._terms, self.pool = problem, Terms(problem), SolutionPool(problem)
        self.differences = Differences(problem, self._terms, self.pool)
        self.groups = Groups(problem, len(self._terms))
        self._lowest, self._restarts = dict[bytes, Any](), 0
        self._searched: Variety | None = None
        self.has_tilts = False
        self._failures: list[tuple[Variety, float]] = []

    @property
    def is_closed(self) -> bool:
        """Whether the pool holds every best state that the known solutions span."""
        wanted = self._wanted()
        return wanted is not None and self._searched is not None and self._searched.covers(wanted)

    def closed(self) -> tuple[Ties, SolveResult] | None:
        """The ties of the span that was searched, and the pool, if that is all its best states."""
        is_plain = self._problem.n_best == 1 and not (
            self.pool.diagram and self.pool.beside_diagram()
        )
        if self._searched is None or not (self.is_closed and is_plain):
            return None
        return self._terms.ties(self._searched), self.pool.without_hits()

    def among_groups(self) -> Draws:
        """For each term that varies among the known solutions, the groups with its rarer value."""
        variety, rarer = self.differences.variety, self.groups.showing.min(axis=0)
        if variety is None:
            return Draws(self.groups.reached, rarer[:0])
        counted = self._terms.shown(variety.varying) & self.differences.counted
        return Draws(self.groups.reached, rarer[counted])

    def shared(self) -> Shared:
        """What all the known solutions share, of which there must be one."""
        assert self.differences.variety is not None
        return self._terms.shared(self.differences.variety)

    @property
    def has_searched_all(self) -> bool:
        """Whether one of its spans has tied no term, so that no optimum can be missing."""
        return self._searched is not None and bool(self._searched.taken.all())

    def add(self, batch: BatchSummary) -> None:
        with uninterrupted():
            self.differences.add_batch(batch)
            self._notice_better_cost()
            if batch.parents is not None:
                self._keep_lowest(batch.parents.lowest, batch.parents.costs)
                self._queue(batch)
            elif self._problem.layout.shown.all():
                self._keep_lowest(batch.states, batch.costs)

    def widen(self, essential: float, optional: float, until: float = math.inf) -> None:
        """Solve the span of the known solutions, and then with more and more low reads.

        The first may take ``essential`` work, and each of the others ``optional``.
        """
        if not self.is_closed and (wanted := self._wanted()) is not None:
            self._search(wanted, essential, until)
        closed, states = self.is_closed, list(self._lowest)
        solved, rungs = 0, sorted({min(rung, len(states)) for rung in _RUNGS} - {0})
        for rung in rungs:
            if not self._search_with(states[:rung], closed, optional, until):
                if 0 < solved < rung // 2:
                    self._search_with(states[: rung // 2], closed, optional, until)
                return
            solved = rung

    def try_group(self, work: float, until: float) -> float:
        """Recombine the next group that is ready. Returns the work that it took."""
        scoring = self.groups.size * self._problem.scoring_work
        solved = self._solve(self._terms.variety(self.groups.next()), work, until)
        with uninterrupted():
            optima = self._keep(solved)
            self.groups.note(optima, solved=solved.result.engine is not None)
        return scoring + solved.work

    def try_challenge(self, reads: list[bytes], work: float, until: float) -> None:
        """Recombine the best reads of a challenge with one known optimum.

        A field may have led them to something new in one place, and astray in all the others.
        """
        if (known := self.differences.variety) is None or not reads or time.monotonic() > until:
            return
        rows = unpack(list(dict.fromkeys(reads)), len(self._problem.variables))
        rows = np.vstack([known.example, best_first(self._problem, rows)[:_CHALLENGERS]])
        variety = self._terms.with_hidden_free(self._terms.variety(rows))
        if not (self._searched or known).covers(variety):
            solved = self._solve(variety, work, until)
            with uninterrupted():
                self._keep(solved)

    def count_afresh(self) -> None:
        self.differences.count_afresh()
        self.groups.restart()

    def _queue(self, batch: BatchSummary) -> None:
        if batch.origin == "tilted":
            if not self.has_tilts:  # From here on, only groups of tilts count.
                self.has_tilts = True
                self.groups.discard_waiting()
                self.groups.restart()
            self.groups.add(batch.each_tilt())
        elif batch.parents and not (batch.is_tuning or batch.by_tilt or self.has_tilts):
            self.groups.add([[read] for read in batch.parents.sample])

    def _wanted(self) -> Variety | None:
        variety = self.differences.variety
        return None if variety is None else self._terms.with_hidden_free(variety)

    def _search_with(self, reads: list[bytes], closed: bool, work: float, until: float) -> bool:
        """Solve the span of these reads and of what the last span found, so that none is lost."""
        variety = self._terms.variety(unpack(reads, len(self._problem.variables)))
        variety = variety.joined(self._wanted() if closed else self.differences.variety_of_diagram)
        if self._searched is not None and self._searched.covers(variety):
            return True
        return self._search(variety, work, until)

    def _search(self, variety: Variety, work: float, until: float) -> bool:
        if time.monotonic() > until or self._is_too_hard(variety, work):
            return False
        solved = self._solve(variety, work, until)
        with uninterrupted():
            if solved.result.engine is None and time.monotonic() <= until:  # It had all its work.
                self._failures.append((variety, work))
            optima, diagram = self._keep(solved), solved.result.diagram
            if solved.result.engine is None:
                return False
            if optima is not None and diagram is not None:
                self.differences.add_diagram(diagram, optima)
            if optima is not None and self.pool.count < solved.result.count:
                return False  # Too many to list, at costs that differ within a tolerance.
            self._searched = variety.joined(optima)
        return True

    def _is_too_hard(self, variety: Variety, work: float) -> bool:
        """Whether as much work has failed on this span, or on a part of it."""
        return any(work <= spent and variety.covers(failed) for failed, spent in self._failures)

    def _solve(self, variety: Variety, work: float, until: float) -> SolvedSpan:
        return solve(self._problem, self._terms, variety, self.pool.tally.ceiling, work, until)

    def _keep(self, solved: SolvedSpan) -> Variety | None:
        optima, found = self.differences.add_found(solved), solved.result.tally
        self._notice_better_cost()
        if self._problem.layout.shown.all():  # One recombined state is a low read like any other.
            self._keep_lowest(found.solutions[:1], found.costs[:1])
        return optima

    def _keep_lowest(self, states: list[bytes], costs: NDArray[Any]) -> None:
        """Keep the lowest whole reads so far, with the cheapest first."""
        both = list((self._lowest | dict(zip(states, costs.tolist(), strict=True))).items())
        kept = lowest_of(np.array([cost for _, cost in both], dtype=object), max(_RUNGS))
        self._lowest = dict(both[i] for i in kept.tolist())

    def _notice_better_cost(self) -> None:
        if self.differences.restarts > self._restarts:
            self._restarts, self._searched = self.differences.restarts, None
            self._failures.clear()  # A lower ceiling prunes more.
            self.groups.restart()
