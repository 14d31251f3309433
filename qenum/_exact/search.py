"""The exact engines alone."""

import contextlib
import itertools
import math
import time
from dataclasses import dataclass
from typing import Any

from qenum._arguments import real_number, whole_number
from qenum._errors import warn
from qenum._exact.engine import SECOND
from qenum._exact.portfolio import GRACE_SECONDS, Portfolio, longest_step
from qenum._interrupts import compiling_whole
from qenum._problems.base import Problem
from qenum._problems.convert import as_problem
from qenum._problems.views import feasibility_of
from qenum._solutions.listed import Listed
from qenum._solutions.precision import doubts
from qenum._solutions.solved import SolveResult


@dataclass(frozen=True)
class ExactResult:
    """What an exact search found.

    Attributes:
        solutions: All the optima if ``complete``; otherwise the best that it met.
        objective: Their objective, or None if there are none.
        complete: Whether the search finished.
    """

    solutions: list[Any]
    objective: float | None
    complete: bool


def exact_search(
    problem: Any, *, budget: float = 1, optimize: bool = True, max_solutions: int = 1_000_000
) -> ExactResult:
    """Find all optima without sampling, if that fits the budget.

    The engines are those of the exact check; docs/exact.md describes them.

    Args:
        problem: As for :func:`enumerate_optima`.
        budget: A multiple of the default work, which is about a second's worth. ``math.inf``
            never gives up while some engine could go on.
        optimize: False finds all feasible solutions instead.
        max_solutions: List no more than this many. :func:`count_optima` has no such limit.
    """
    problem = as_problem(problem).stated
    problem = problem if optimize else feasibility_of(problem)
    budget = real_number("budget", budget, infinite=True)
    most = whole_number("max_solutions", max_solutions)
    solved = search(problem, budget * SECOND, most)
    listed = Listed.of(problem, solved.tally, solved.diagram)
    for doubt in doubts(problem, listed.tally):
        warn(doubt)
    found = listed.solution_set("none")
    complete = solved.engine is not None and found.count <= most
    return ExactResult(list(itertools.islice(found, most)), found.objective, complete)


def search(
    problem: Problem,
    work: float,
    most: int,
    ceiling: float = math.inf,
    max_seconds: float | None = None,
) -> SolveResult:
    """Give the engines this work at once. Some state must cost no more than ``ceiling``."""
    with compiling_whole(), contextlib.closing(Portfolio(problem, most)) as portfolio:
        if work:
            grace = GRACE_SECONDS - longest_step(problem)
            seconds = math.inf if max_seconds is None else max(max_seconds, grace)
            portfolio.advance(work, ceiling, until=time.monotonic() + seconds)
        return portfolio.result
