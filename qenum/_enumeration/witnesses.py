"""What states from outside the sampler show about a list: those of the pilot and of the control.

They never join the list, which is the sampler's. They can only refute it.
"""

from typing import NamedTuple

import numpy as np

from qenum._arithmetic.ties import under
from qenum._problems.base import Problem
from qenum._problems.states import unpack
from qenum._run.feeds import Feed
from qenum._solutions.listed import Listed


class Refutation(NamedTuple):
    """Feasible states that belong on a list, and that it lacks.

    Attributes:
        source: What found them, in words.
        better: The best of their objectives, if that beats all of the list.
    """

    source: str
    lacking: int
    better: float | None


def refutation_of(listed: Listed, problem: Problem, feed: Feed) -> Refutation | None:
    encoding, tally, width = feed.scorer.encoding, listed.tally, len(problem.variables)
    control = {state: None for _, each in feed.state.repairs for state in each.control_states}
    witnesses = {"repairing random states": unpack(list(control), width)}
    if encoding is not None:
        witnesses = {"the encoding's pilot": encoding.pilot_states} | witnesses
    for source, rows in witnesses.items():
        if not len(rows):
            continue
        feasible, costs, errors = problem.assess(rows)
        # Where rounding alone might put a state on the list, it refutes nothing.
        lacking = feasible & under(tally.ceiling, costs + errors)
        lacking[lacking] = ~listed.states.holds(problem.canonical(rows[lacking]))
        if lacking.any():
            count = len(np.unique(problem.canonical(rows[lacking]), axis=0))
            best = min((costs + errors)[lacking].tolist())
            is_better = tally.best is None or best < tally.best
            objective = problem.objective(min(costs[lacking].tolist()))
            return Refutation(source, count, objective if is_better else None)
    return None
