"""Whether a sampler has more hits than a control with as many reads."""

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]

_LEVEL, _LEVEL_AMONG_JOBS, _FEWEST_JOBS = 0.01, 0.05, 3


def beats_control(hits: Counts, control: Counts, reads: Counts, *, jobs: bool) -> bool:
    """By Fisher's exact test, one-sided. Each array has an entry for each batch.

    One lucky job can carry the total, so jobs must also pass a t-test with the job as the unit.
    """
    from scipy import stats

    ours, both, each = int(hits.sum()), int(hits.sum() + control.sum()), int(reads.sum())
    if not ours or stats.hypergeom.sf(ours - 1, 2 * each, both, each) >= _LEVEL:
        return False
    leads = (hits - control)[reads > 0] / reads[reads > 0]
    if not jobs or len(leads) < _FEWEST_JOBS:
        return True
    error = leads.std(ddof=1) / np.sqrt(len(leads))
    return bool(leads.mean() > error * stats.t.isf(_LEVEL_AMONG_JOBS, len(leads) - 1))
