"""What an exact engine is: a generator that asks for work, step by step, and hands over states."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._exact.span import Span, Ties
from qenum._interrupts import uninterrupted
from qenum._problems.base import Problem
from qenum._problems.states import pack
from qenum._rule.tally import Tally
from qenum._sets.diagram import Nodes

MILLISECOND, SECOND = 1e6, 1e9
"""Work is counted in the nanoseconds that one core would roughly take."""

_TALLY_NANOSECONDS = 800
_SCORED_AT_ONCE, _TESTED_AT_ONCE = 2**16, 256
_BITS_AT_ONCE = 2**25


class Step(NamedTuple):
    """Work to be granted before an engine goes on. It is ``decisive`` if it ends the search."""

    work: float
    decisive: bool = False


CHECKPOINT = Step(0)
"""Within work that has been granted, a chance for the clock to stop the engine."""

Answer = TypeVar("Answer")
Steps = Generator[Step, None, Answer]


class _Task(Generic[Answer]):
    def __init__(self, steps: Steps[Answer]) -> None:
        self.steps, self._owed, self._taken, self._answers = steps, CHECKPOINT, 0, list[Answer]()

    def joined(self) -> Steps[Answer]:
        while not self._answers:
            taken = self._taken
            yield self._owed
            if taken == self._taken:  # Otherwise another engine has taken that step meanwhile.
                self._taken += 1
                try:
                    self._owed = next(self.steps)
                except StopIteration as ending:
                    self._answers.append(ending.value)
        return self._answers[0]


class Incumbents:
    """The best states that the engines have offered, each scored by the problem itself.

    With a ``span``, they need search no other states, and may offer settings of its clusters. With
    ties to be ``outside`` of, they need search only the states that break one.
    """

    def __init__(
        self, problem: Problem, most: int, span: Span | None = None, outside: Ties | None = None
    ) -> None:
        self.problem, self.most, self.span, self.outside = problem, most, span, outside
        self.tally, self._whole = Tally[bytes](problem.cutoff), self
        self.offers, self._parts = 0, list[Incumbents]()
        self._tasks: dict[object, _Task[Any]] = {}

    @property
    def ceiling(self) -> float:
        """No optimum costs more. It also falls with what the sampler finds."""
        return self.tally.ceiling

    @property
    def full(self) -> bool:
        return len(self.tally) > self.most

    @property
    def at_once(self) -> int:
        """The most states to offer in one step. A user's own test may be slow."""
        most = _TESTED_AT_ONCE if self.problem.conditions.has_predicate else _SCORED_AT_ONCE
        return min(most, 1 + _BITS_AT_ONCE // (len(self.problem.variables) + 1))

    def offering(self, rows: Rows) -> Steps[float]:
        """As ``offer``, in pieces between which the clock may stop it."""
        work = 0.0
        for start in range(0, len(rows), self.at_once):
            yield CHECKPOINT
            work += self.offer(rows[start : start + self.at_once])
        return work

    def within(self, span: Span) -> "Incumbents":
        """For a search of one span, whose offers count as made to these."""
        part = Incumbents(self.problem, self.most, span)
        part.tally, part._whole = self.tally, self
        self._parts.append(part)
        return part

    def shared(self, task: Callable[["Incumbents"], Steps[Answer]]) -> Steps[Answer]:
        """The answer of a task that several engines need. Each takes it further in its own turn."""
        if task not in self._tasks:
            self._tasks[task] = _Task(task(self))
        return self._tasks[task].joined()

    def close(self) -> None:
        while self._parts:
            self._parts.pop().close()
        while self._tasks:
            self._tasks.popitem()[1].steps.close()

    def lower(self, ceiling: float) -> None:
        with uninterrupted():
            self.tally.lower(ceiling)

    def offer(self, rows: Rows) -> float:
        """Returns the work that it took."""
        self._whole.offers += 1
        if self.span is not None and rows.shape[1] == self.span.width:
            rows = self.span.rows(rows)
        feasible, costs, errors = self.problem.assess(rows)
        states = pack(self.problem.canonical(rows[feasible]))
        with uninterrupted():
            self.tally.add(states, costs[feasible], errors[feasible], np.zeros(len(states), int))
        return (self.problem.scoring_work + _TALLY_NANOSECONDS) * len(rows)


class Graded(NamedTuple):
    """A diagram of several costs, with some of its states: the n best, and one of the dearest."""

    nodes: Nodes
    landmarks: Rows


class Narrowed(NamedTuple):
    """Ties that all the optima keep, and the searches that are to go on within their span."""

    ties: Ties
    searches: "Sequence[Search]"


Outcome = Nodes | Graded | Narrowed | bool
Search = Callable[[Problem, Incumbents], Steps[Outcome]]


class Engine(NamedTuple):
    """An exact search, by name.

    ``search`` returns the diagram of all optima, True if it has offered them all, or False; or
    it hands a narrower task on. Engines share the work in inverse proportion to their
    ``handicap``. One takes part only once ``fewest_incumbents`` solutions are known.
    """

    name: str
    search: Search
    handicap: float = 1
    fewest_incumbents: int = 0


def size_of(problem: Problem) -> int:
    """Its columns, terms and conditions, for the price of restating it."""
    conditions = sum(each.size for each in problem.conditions.constraints)
    return len(problem.variables) + problem.cost.size + conditions


def unmetered(steps: Steps[Answer]) -> Answer:
    """Take all the steps at once."""
    while True:
        try:
            next(steps)
        except StopIteration as ending:
            answer: Answer = ending.value
            return answer
