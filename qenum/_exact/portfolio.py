"""Share work among the engines until one of them has the answer."""

import math
import random
import threading
import time
from dataclasses import dataclass

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._exact.choice import engines_for, engines_within
from qenum._exact.engine import (
    CHECKPOINT,
    Engine,
    Graded,
    Incumbents,
    Narrowed,
    Outcome,
    Step,
    Steps,
    size_of,
)
from qenum._exact.span import Span, Ties
from qenum._problems.base import Problem
from qenum._sets.diagram import MANY, Diagram, Nodes
from qenum._sets.listing import BITS_AT_ONCE
from qenum._solutions.listed import rescorer
from qenum._solutions.solved import MOST_LISTED, SolveResult

GRACE_SECONDS = 2
"""A run that has used up its time still gets a last search, which ends about this much later."""

_STEP_SECONDS_FOR_A_TERM = 1e-5

_PLAIN_LIST = 2**14
"""Up to this many solutions are listed and scored at once. More stay in their diagram."""

_SPOT_CHECKS = 64


def longest_step(problem: Problem) -> float:
    """The seconds for which an engine may be deaf to the clock, as while it restates a problem."""
    return _STEP_SECONDS_FOR_A_TERM * size_of(problem)


@dataclass
class _Runner:
    engine: Engine
    steps: Steps[Outcome]
    span: Span | None
    next: Step = CHECKPOINT
    spent: float = 0
    has_just_offered: bool = False

    def is_ready(self, incumbents: Incumbents) -> bool:
        """Whether it may go on. If it filled the list, it waits for a lower ceiling."""
        wanted = len(incumbents.tally) >= self.engine.fewest_incumbents or incumbents.full
        return wanted and not (self.has_just_offered and incumbents.full)


class Portfolio:
    """The exact engines that suit a problem, which take turns until one of them has the answer.

    What it finds depends only on the work and the ceilings that it is given, in their order. With
    a ``span``, its result is about those states alone, and with ``outside`` about those that break
    one of these ties.

    Attributes:
        used: All the work so far, decisive steps too.
    """

    def __init__(
        self,
        problem: Problem,
        most: int,
        engines: list[Engine] | None = None,
        span: Span | None = None,
        outside: Ties | None = None,
    ) -> None:
        self._problem = problem
        self._incumbents = Incumbents(problem, max(most, MOST_LISTED), span, outside)
        if engines is None:
            engines = engines_for(problem) if span is None else engines_within(problem, span)
        self._runners = [_Runner(e, e.search(problem, self._incumbents), span) for e in engines]
        self._spent = self.used = 0.0
        self.result = SolveResult(self._incumbents.tally)

    def advance(
        self,
        work: float,
        ceiling: float = math.inf,
        *,
        decisive: float = 0,
        until: float = math.inf,
        halt: threading.Event | None = None,
    ) -> bool:
        """Search until ``work`` has been spent in all. False if the clock passed ``until`` first.

        A step that is sure to end the search is taken if it needs no more than ``work`` or
        ``decisive``, whatever has been spent. Another thread may ``halt`` it as the clock would.
        """
        if self.result.engine is None:
            self._incumbents.lower(ceiling)
        while (runner := self._next_runner(work, max(work, decisive))) is not None:
            if time.monotonic() > until or (halt is not None and halt.is_set()):
                return False
            self.used += runner.next.work
            if not runner.next.decisive:
                runner.spent += runner.next.work
                self._spent += runner.next.work
            for other in self._runners:
                if other is not runner and other.next is runner.next:  # It waits for a shared step.
                    other.next = CHECKPOINT
            offers = self._incumbents.offers
            try:
                runner.next = next(runner.steps)
                runner.has_just_offered = self._incumbents.offers > offers
            except StopIteration as ending:
                self._runners.remove(runner)
                if isinstance(ending.value, Narrowed):
                    self._narrow(runner.engine, ending.value)
                elif ending.value:
                    self._conclude(runner.engine.name, ending.value, runner.span)
        return True

    def close(self) -> None:
        """Stops any solver that is still running, and frees the tables."""
        for runner in self._runners:
            runner.steps.close()
        self._incumbents.close()
        self._runners = []

    def _next_runner(self, work: float, decisive: float) -> _Runner | None:
        ready = [runner for runner in self._runners if runner.is_ready(self._incumbents)]
        for runner in ready:
            if not runner.next.work:
                return runner
        if sure := [r for r in ready if r.next.decisive and r.next.work <= decisive]:
            return min(sure, key=lambda r: r.next.work)
        others = [r for r in ready if not r.next.decisive]
        due = min(others, key=lambda r: (r.spent + r.next.work) * r.engine.handicap, default=None)
        return due if due is not None and self._spent + due.next.work <= work else None

    def _narrow(self, engine: Engine, narrowed: Narrowed) -> None:
        """Its searches take the engine's place and share. They have spent nothing, so go first."""
        if not (span := narrowed.ties.span({})).width:
            self._incumbents.offer(narrowed.ties.example[None])
            self._conclude(engine.name, True, None)
            return
        heir = engine._replace(handicap=engine.handicap * len(narrowed.searches))
        part = self._incumbents.within(span)
        self._runners += [_Runner(heir, s(self._problem, part), span) for s in narrowed.searches]

    def _conclude(self, engine: str, outcome: Nodes | Graded | bool, span: Span | None) -> None:
        self.close()
        if isinstance(outcome, bool):
            self.result = SolveResult(self._incumbents.tally, engine)
            return
        problem = self._problem
        nodes = outcome.nodes if isinstance(outcome, Graded) else outcome
        diagram = Diagram(nodes if span is None else span.nodes(nodes), problem.layout)
        incumbents, plain = (
            Incumbents(problem, _PLAIN_LIST),
            _PLAIN_LIST if self._incumbents.span is None else _SPOT_CHECKS,
        )
        short = diagram.count <= min(plain, 4 * BITS_AT_ONCE // len(problem.variables))
        rows = diagram.at(range(diagram.count)) if short else _spots_in(diagram)
        if isinstance(outcome, Graded):
            incumbents.offer(outcome.landmarks)
        elif problem.n_best > 1:
            incumbents.offer(diagram.at(range(min(problem.n_best, diagram.count))))
        else:
            incumbents.offer(rows[:1])
        rescorer(problem, incumbents.tally, diagram)(rows)
        incumbents.offer(rows)
        self.result = SolveResult(incumbents.tally, engine, None if short else diagram)


def _spots_in(diagram: Diagram) -> Rows:
    if diagram.count >= MANY:  # Ranks this long are slow to divide.
        return diagram.wandering(_SPOT_CHECKS, np.random.default_rng(0))
    draws = random.Random(0)
    return diagram.at([draws.randrange(diagram.count) for _ in range(_SPOT_CHECKS)])
