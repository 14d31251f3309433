"""What a run's batches say of its chains and of repair, as a result or an audit records it."""

import numpy as np

from qenum._records.encoding import ChainBreaks, RepairInfo, WeakChain
from qenum._run.feeds import Feed
from qenum_calibration.control import beats_control

_WORST_CHAINS = 5


def chain_breaks(feed: Feed) -> ChainBreaks | None:
    """None unless the sampler has chains and reports on them."""
    batches = feed.state.breaks
    if not (reads := sum(size for size, _ in batches)):
        return None
    shares = np.sum([breaks.by_variable for _, breaks in batches], axis=0) / reads
    worst = np.argsort(-shares, kind="stable")[:_WORST_CHAINS].tolist()
    label_at = feed.scorer.posed.label_at
    return ChainBreaks(
        share=float(shares.mean()),
        reads=sum(breaks.reads for _, breaks in batches) / reads,
        worst=[WeakChain(label_at(at), float(shares[at])) for at in worst if shares[at]],
    )


def repair_info(feed: Feed, ceiling: float) -> RepairInfo | None:
    """The hits under a ceiling. None unless reads were repaired."""
    if not (batches := feed.state.repairs):
        return None

    def hits_in(levels: list[tuple[int, int]]) -> int:
        return sum(reads for cost, reads in levels if cost <= ceiling)

    reads = np.array([size for size, _ in batches])
    levels = ((each.raw, each.repaired, each.control) for _, each in batches)
    raw, repaired, control = np.array([list(map(hits_in, each)) for each in levels]).T
    is_better = beats_control(repaired, control, reads, jobs=feed.state.in_jobs)
    return RepairInfo(int(raw.sum()), int(repaired.sum()), int(control.sum()), is_better)
