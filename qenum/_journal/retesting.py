"""A user's feasibility test is code, which no journal holds. Its stored answers are asked again."""

import math

from qenum._arithmetic.ties import under
from qenum._journal.store import Journal
from qenum._problems.base import Problem
from qenum._problems.states import pack, unpack
from qenum._summary import BatchSummary


def answers_otherwise(journal: Journal, problem: Problem) -> bool:
    """Whether the test now refuses a stored solution, or accepts a read that was passed over."""
    summaries = [summary for _, summary in journal.batches(problem)]
    accepted = {state for d in summaries if d.parents for state in d.parents.lowest}
    if problem.layout.shown.all():  # Otherwise a solution is not a whole state.
        accepted.update(*(summary.states for summary in summaries))
        if recorded := journal.verdict(problem):
            accepted.update(recorded.solved.tally.solutions)
        if recombined := journal.recombined(problem):
            accepted.update(recombined[0].found.tally.solutions)
    if not problem.conditions.hold(unpack(list(accepted), len(problem.variables))).all():
        return True
    return any(_passed_over(summary, problem) for summary in summaries)


def _passed_over(summary: BatchSummary, problem: Problem) -> bool:
    if summary.parents is None:
        return False
    rows = unpack(list(set(summary.parents.sample)), len(problem.variables))
    feasible, costs, errors = problem.assess(rows)
    good = feasible & under(min(summary.costs.tolist(), default=math.inf), costs, errors)
    return not set(pack(problem.canonical(rows[good]))) <= set(summary.states)
