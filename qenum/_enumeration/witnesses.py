"""What states from outside the sampler show about a list: those of the pilot and of the control.

They never join the list, which is the sampler's. They can only refute it.
"""

from collections.abc import Iterator

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._problems.states import unpack
from qenum._run.feeds import Feed
from qenum._solutions.listed import Listed
from qenum_text import counted


def beating(best: int | None, feed: Feed) -> str | None:
    """A warning, if a witness is better than the run's best cost."""
    problem = feed.scorer.problem
    for source, rows in _witnesses(feed):
        _, costs, errors = problem.assess(rows)
        if best is None:
            return f"No read was feasible, but {source} found a solution. {remedy(feed)}"
        if (costs + errors).min() < best - problem.cost.most_error:
            return (
                f"This run's best objective is {problem.objective(best):.12g}, but {source} "
                f"reached {problem.objective(int(costs.min())):.12g}. {remedy(feed)}"
            )
    return None


def lacking(listed: Listed, feed: Feed) -> str | None:
    """A warning, if witnesses belong on the list and are not on it."""
    problem = feed.scorer.problem
    for source, rows in _witnesses(feed):
        _, costs, errors = problem.assess(rows)
        # Where rounding alone might put a state on the list, it refutes nothing.
        rows = problem.canonical(rows[under(listed.tally.ceiling, costs + errors)])
        if len(rows := rows[~listed.states.holds(rows)]):
            return (
                f"The list lacks {counted(len(np.unique(rows, axis=0)), 'solution')} that "
                f"{source} found. Do not trust this sampler alone on problems like this one."
            )
    return None


def undercutting(best: int | None, feed: Feed) -> str | None:
    """A warning, if an infeasible state is known to lie below the list in the sampler's QUBO."""
    decoy = feed.scorer.encoding.decoy if feed.scorer.encoding else None
    if best is None or decoy is None or decoy >= best / feed.scorer.problem.cost.denominator:
        return None
    return (
        "With these penalties the lowest states are infeasible, so the sampler is not drawn toward "
        "the optima, and its counts cannot show that it has them. Raise penalty."
    )


def might_repair(feed: Feed) -> bool:
    """Whether repair is off, and could help. The reads of ``anneal`` are local optima already."""
    scorer = feed.scorer
    return not (
        scorer.repair or scorer.problem.conditions.has_predicate or feed.info.name == "anneal"
    )


def remedy(feed: Feed) -> str:
    """For a sampler that misses the best cost."""
    if feed.encoding is not None and feed.encoding.warning:
        return "See what is said of the encoding."
    if not might_repair(feed):
        return "Try longer anneals, or another backend."
    reuse = " With the same journal, that reuses these reads." if feed.paid and feed.journal else ""
    return f"Try repair=True, which takes each read down to a feasible local optimum.{reuse}"


def _witnesses(feed: Feed) -> Iterator[tuple[str, Rows]]:
    """Feasible states, by what found them."""
    problem, encoding = feed.scorer.problem, feed.scorer.encoding
    control = {state: None for _, each in feed.state.repairs for state in each.control_states}
    found = {} if encoding is None else {"the encoding's pilot": encoding.pilot_states}
    found["repairing random states"] = unpack(list(control), len(problem.variables))
    for source, rows in found.items():
        if len(rows) and len(feasible := rows[problem.assess(rows).feasible]):
            yield source, feasible
