"""The exact check: pick a search that suits the problem, and keep what it finds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qenum._arguments import real_number, whole_number
from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._errors import warn
from qenum._exact.exhaustive import every_state
from qenum._exact.models import MOST_VARIABLES, every_model
from qenum._precision import doubts, sharpened
from qenum._problems.base import Problem
from qenum._problems.convert import as_problem
from qenum._problems.states import in_stable_order, pack, solutions_of
from qenum._problems.structure import Cliques
from qenum._problems.views import Feasibility
from qenum._rule.tally import Tally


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

    Cliques and independent sets are searched by branch and bound, formulas of up to 64 variables
    by backtracking, and anything else state by state.

    Args:
        problem: As for :func:`enumerate_optima`.
        budget: A multiple of the default work, which is about a second's worth, or 26 variables
            state by state. Each doubling admits one more. ``math.inf`` never gives up.
        optimize: False finds all feasible solutions instead.
        max_solutions: Give up beyond this many.
    """
    problem = as_problem(problem)
    if problem.optimize and not optimize:
        problem = Feasibility(problem)
    budget = real_number("budget", budget, infinite=True)
    tally, finished = search(problem, budget, whole_number("max_solutions", max_solutions))
    tally = sharpened(problem, tally)
    for doubt in doubts(problem, tally):
        warn(doubt)
    states = tally.solutions
    solutions = solutions_of(problem, [states[i] for i in in_stable_order(problem, states)])
    objective = None if tally.best is None else problem.objective(tally.best)
    return ExactResult(solutions, objective, finished)


def search(
    problem: Problem, budget: float, max_solutions: int, ceiling: float = math.inf
) -> tuple[Tally[bytes], bool]:
    """The best solutions that cost no more than ``ceiling``, and whether those are all."""
    tally = Tally[bytes](problem.margin)

    def offer(rows: Rows) -> float | None:
        feasible, costs, slacks = problem.assess(rows)
        kept = feasible & under(ceiling, costs, slacks)
        states = pack(problem.canonical(rows[kept]))
        tally.add(states, costs[kept], slacks[kept], np.zeros(len(states), dtype=np.int64))
        return None if len(tally) > max_solutions else min(ceiling, tally.ceiling)

    if not problem.scorable or not budget:
        return tally, False
    if isinstance(structure := problem.structure, Cliques):
        from qenum._exact.cliques import every_largest_clique

        width = len(problem.variables)
        return tally, every_largest_clique(structure, width, offer, budget, ceiling)
    if problem.clauses is not None and len(problem.variables) <= MOST_VARIABLES:
        return tally, every_model(problem.clauses, len(problem.variables), offer, budget)
    return tally, every_state(problem, offer, budget, ceiling)
