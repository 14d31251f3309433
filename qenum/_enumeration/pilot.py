"""How long sampling goes on once the answer is proved, so that its fairness can be reported."""

from qenum._exact.engine import SECOND
from qenum._rule.rule import PILOT_HITS
from qenum._run.ledger import Ledger

_MOST_PAID_JOBS = 3
_SHORT, _LONG = 0.25 * SECOND, 2.5 * SECOND
_HITS_PER_SOLUTION = 30
"""A calibrated deadline seldom asks for fewer."""


def is_over(ledger: Ledger, solutions: int, *, paid: bool) -> bool:
    """A free run that will soon meet its deadline is left to do so."""
    hits, sampling = ledger.tally.hits, ledger.effort - ledger.tuning_effort
    if paid:
        return not solutions or hits >= PILOT_HITS or ledger.batches >= _MOST_PAID_JOBS
    if not ledger.batches:
        return ledger.effort >= (_LONG if solutions else _SHORT)
    if ledger.batches >= 2 and not len(ledger.tally):
        return True
    within_reach = _HITS_PER_SOLUTION * solutions <= hits * _LONG / sampling
    return sampling >= _SHORT and (ledger.effort >= _LONG or not within_reach)
