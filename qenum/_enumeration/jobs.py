"""What an enumeration must allow for when its reads come in jobs, which are not alike."""

import numpy as np

from qenum._rule.kappa import KappaRule
from qenum._rule.status import Status
from qenum._run.state import RunState
from qenum_calibration import fairness, scatter
from qenum_text import counted


def lacking_jobs(state: RunState, status: Status, rule: KappaRule, fewest: float = 1) -> str | None:
    """Why hits that meet a measured deadline do not yet count, if they do not."""
    if rule.ratio is not None:
        return None
    jobs, effect = state.batches - state.batches_of["challenge"], 1.0
    # Groups and tilts are draws of their own, which the hits of a job do not make up.
    if state.apart and not (status.rests_on_groups or rule.counts_tilts):
        table = state.apart.tabulate(state.drawn.tally.solutions, state.drawn.tally.ceiling)
        jobs, differing = table.with_hits, scatter.Scatter.of(table.hits)
        effect = differing.design_effect if differing.is_proved else 1
    needed = min(status.deadline, _without_pilot(status, rule))
    if effect > 1 and status.hits < effect * needed:
        return (
            f"Its {counted(jobs, 'job')} differ so much that {status.hits:,} hits count as only "
            f"{status.hits / effect:,.0f}. It needs more jobs, rather than larger ones."
        )
    if jobs < fewest:
        return (
            f"It has enough hits, but from only {counted(jobs, 'job')}. Each job has a bias of its "
            "own, so it needs a few more."
        )
    return None


def fairness_of(
    state: RunState, drawn: dict[bytes, int], ceiling: float, optima: int
) -> fairness.Findings:
    """How evenly the hits fell. Those ``optima`` that are not in ``drawn`` have none."""
    if not state.apart:
        return fairness.measure_among(np.fromiter(drawn.values(), dtype=np.int64), optima)
    table = state.apart.tabulate(list(drawn), ceiling)
    return scatter.measure(table.hits, table.reads, optima, jobs=True)


def _without_pilot(status: Status, rule: KappaRule) -> float:
    return rule.hits_for(status.found, status.ratio) if np.isfinite(status.ratio) else np.inf
