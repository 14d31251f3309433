"""How many reads to ask for next."""

import math

from qenum._backends.contract import Sampler
from qenum._run.ledger import Ledger
from qenum._run.source import Round

_LEAST_ROUND_SHARE, _MOST_BATCH_SHARE = 1 / 32, 1 / 4
"""Of the reads so far."""


def toward_deadline(needed: float, ledger: Ledger, sampler: Sampler) -> Round:
    """Aim at the reads that are ``needed`` at the rate so far.

    A round at most doubles the reads, since the deadline and the rate both move. A batch adds at
    most a quarter, which bounds what is drawn past the deadline.
    """
    smallest = min(sampler.min_reads, sampler.max_reads)
    if ledger.batches < 2:  # Two of one size, so that a replay shows even in aggregated reads.
        return Round(smallest, 2 - ledger.batches)
    reads = ledger.reads
    wanted = min(max(needed, _LEAST_ROUND_SHARE * reads), reads)
    size = min(max(math.ceil(min(wanted, _MOST_BATCH_SHARE * reads)), smallest), sampler.max_reads)
    return Round(size, max(1, round(wanted / size)))
