"""Bring the sampler's solutions and the engines' together, without building a long list."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from qenum._precision import doubts, sharpened
from qenum._problems.base import Problem
from qenum._problems.states import listing_of, pack, unpack
from qenum._records.deferred import Deferred
from qenum._rule.tally import Tally
from qenum._sets.diagram import Diagram
from qenum._sets.layout import Layout
from qenum._sets.listing import Listing
from qenum._sets.solution_set import Basis, SolutionSet
from qenum._verdict import Verdict, rescorer


class Roster(NamedTuple):
    """All the solutions known.

    Attributes:
        tally: Those that are listed one by one. With a diagram, that is only a few.
        drawn: The reads on each one that the sampler found, in tuning too.
        consistent: False if the engines claim a whole list that lacks some of those.
    """

    problem: Problem
    states: Listing | Diagram
    tally: Tally[bytes]
    costs: NDArray[Any] | None
    drawn: dict[bytes, int]
    consistent: bool

    @classmethod
    def of(cls, problem: Problem, sampled: Tally[bytes], verdict: Verdict | None) -> "Roster":
        both = sampled if verdict is None else sampled.merged(verdict.tally)
        width, consistent = len(problem.variables), True
        if verdict is not None and verdict.diagram is not None:
            consistent = bool(verdict.diagram.holds(unpack(both.solutions, width)).all())
            if consistent:
                return cls(problem, verdict.diagram, both, None, _drawn(sampled, both), True)
        elif verdict is not None and verdict.engine is not None:
            consistent = all(state in verdict.tally for state in both.solutions)
        both = sharpened(problem, both)
        listing, order = listing_of(problem, both.solutions)
        return cls(problem, listing, both, both.costs[order], _drawn(sampled, both), consistent)

    @property
    def objective(self) -> float | None:
        return None if self.tally.best is None else self.problem.objective(self.tally.best)

    @property
    def missed(self) -> int:
        return self.states.count - len(self.drawn)

    def warnings(self) -> list[str]:
        return doubts(self.problem, self.tally)

    def solution_set(self, basis: Basis) -> SolutionSet:
        rescore = rescorer(self.problem, self.tally.best) if self.costs is None else None
        return SolutionSet(self.states, self.problem.layout, self.objective, basis, rescore)

    def lists(self, found: SolutionSet, length: int) -> dict[str, Any]:
        """The lists of a result, for the first ``length`` solutions."""
        reads = functools.partial(_reads, self.states, self.problem.layout, self.drawn, length)
        objectives = [self.objective] * length
        if self.costs is not None:
            objectives = list(map(functools.cache(self.problem.objective), self.costs[:length]))
        return {
            "solutions": Deferred(functools.partial(itertools.islice, found, length), length),
            "counts": Deferred(functools.partial(_counts, reads), length),
            "objectives": objectives,
            "missed_by_sampler": Deferred(
                functools.partial(_missed, found, reads),
                self.missed if length == found.count else None,
            ),
        }


def _drawn(sampled: Tally[bytes], final: Tally[bytes]) -> dict[bytes, int]:
    pairs = zip(final.solutions, final.counts.tolist(), strict=True)
    return {state: count for state, count in pairs if state in sampled}


def _reads(
    states: Listing | Diagram, layout: Layout, drawn: dict[bytes, int], length: int
) -> Iterator[int | None]:
    """For each solution in order; None if the sampler never found it."""
    each = (state for rows in states.pieces() for state in pack(rows & layout.shown))
    return map(drawn.get, itertools.islice(each, length))


def _counts(reads: Any) -> Iterator[int]:
    return (count or 0 for count in reads())


def _missed(found: SolutionSet, reads: Any) -> Iterator[Any]:
    return (solution for count, solution in zip(reads(), found, strict=False) if count is None)
