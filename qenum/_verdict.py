"""What the exact engines have to say about a problem."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._problems.base import Problem
from qenum._problems.states import pack
from qenum._rule.tally import Tally
from qenum._sets.diagram import Diagram

CutShort = Literal["interrupted", "max_seconds", "skipped"]

MOST_LISTED = 1_000_000
"""Engines may hold this many however few are wanted, since a lower cost may yet replace them."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """With an ``engine``, these are all the optima. Without, they are the best that were met.

    Attributes:
        tally: The solutions; or, where there is a ``diagram`` of them, a few.
        cut_short: Why the engines did not get all the work that was theirs, if they did not.
    """

    tally: Tally[bytes]
    engine: str | None = None
    diagram: Diagram | None = None
    cut_short: CutShort | None = None

    @property
    def count(self) -> int:
        return len(self.tally) if self.diagram is None else self.diagram.count


def with_reads(problem: Problem, tally: Tally[bytes], diagram: Diagram | None) -> Verdict:
    """A tally, and a diagram that may lie beside it only if they have one cost.

    A diagram that is beaten goes. One that ties within a tolerance is listed, up to a limit.
    """
    if diagram is None or not len(tally):
        return Verdict(tally)
    _, (cost,), (slack,) = problem.assess(diagram.at([0]))
    if cost - slack > tally.ceiling:
        return Verdict(tally)
    if (tally.costs == cost).all():
        return Verdict(tally, diagram=diagram)
    for rows in diagram.pieces():
        _, costs, slacks = problem.assess(rows)
        tally.add(pack(problem.canonical(rows)), costs, slacks, np.zeros(len(rows), np.int64))
        if len(tally) > MOST_LISTED:
            break
    return Verdict(tally)


def rescorer(problem: Problem, cost: int) -> Callable[[Rows], None]:
    """Checks a diagram's states as they are taken out of it."""
    return functools.partial(_rescore, problem, cost)


def _rescore(problem: Problem, cost: int, rows: Rows) -> None:
    feasible, costs, _ = problem.assess(rows)
    if not (feasible & (costs == cost)).all():
        raise RuntimeError("an exact engine gave a state that is not optimal; please report this")
