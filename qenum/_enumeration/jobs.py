"""What an enumeration must allow for when its reads come in jobs, which are not alike."""

import numpy as np

from qenum._rule.rule import Rule
from qenum._run.ledger import Ledger
from qenum._standing import Standing
from qenum_calibration import fairness, scatter
from qenum_text import counted


def lacking_jobs(ledger: Ledger, standing: Standing, rule: Rule, fewest: float = 1) -> str | None:
    """Why hits that meet a measured deadline do not yet count, if they do not."""
    if rule.ratio is not None:
        return None
    jobs, effect = ledger.batches, 1.0
    by_groups = standing.recombination is not None and standing.recombination.rule == "groups"
    if ledger.apart and not by_groups:
        table = ledger.apart.tabulate(ledger.tally.solutions, ledger.tally.ceiling)
        jobs, differing = table.with_hits, scatter.Scatter.of(table.hits)
        effect = differing.design_effect if differing.is_proved else 1
    needed = min(standing.deadline, _without_pilot(standing, rule))
    if effect > 1 and standing.hits < effect * needed:
        return (
            f"Its {counted(jobs, 'job')} differ so much that {standing.hits:,} hits count as only "
            f"{standing.hits / effect:,.0f}. It needs more jobs, rather than larger ones."
        )
    if jobs < fewest:
        return (
            f"It has enough hits, but from only {counted(jobs, 'job')}. Each job has a bias of its "
            "own, so it needs a few more."
        )
    return None


def fairness_of(
    ledger: Ledger, drawn: dict[bytes, int], ceiling: float, optima: int
) -> fairness.Findings:
    """``drawn`` has the hits on each solution, and the rest of the ``optima`` have none."""
    if not ledger.apart:
        return fairness.measure_among(np.fromiter(drawn.values(), dtype=np.int64), optima)
    table = ledger.apart.tabulate(list(drawn), ceiling)
    return scatter.measure(table.hits, table.reads, optima, jobs=True)


def _without_pilot(standing: Standing, rule: Rule) -> float:
    return rule.hits_for(standing.found, standing.ratio) if np.isfinite(standing.ratio) else np.inf
