"""From the reads that a sampler gave to their summary, in the problem's own terms."""

import dataclasses
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._backends.contract import Batch
from qenum._encoding.encoded import Encoded, Encoding
from qenum._problems.base import Problem, Scores
from qenum._problems.states import pack
from qenum._repair.repairer import Repairer
from qenum._summary import BatchSummary, Breaks, Repairs, summarize

_CONTROL_STATES_KEPT = 16


class Scorer:
    """Restores the variables that an encoding left out, repairs if asked to, and scores.

    Attributes:
        posed: The problem as the sampler gets it.
    """

    def __init__(
        self, problem: Problem, encoding: Encoding | None = None, *, repair: bool = False
    ) -> None:
        self.problem, self.encoding, self.repair = problem, encoding, repair
        self.posed = problem if encoding is None else Encoded(problem, encoding)
        self._repairer = Repairer(problem)

    def summary(self, batch: Batch, seed: int, *, dear: bool = False) -> BatchSummary:
        """The batch as the run counts it."""
        raw = self.as_drawn(batch, dear=dear)
        return self.repaired(batch, raw, seed, dear=dear) if self.repair else raw

    def as_drawn(self, batch: Batch, *, dear: bool = False) -> BatchSummary:
        whole = batch
        if self.encoding is not None:
            whole = dataclasses.replace(batch, rows=self._restored(batch.rows))
        summary = summarize(whole, self.problem, dear=dear)
        if batch.broken is None:
            return summary
        breaks = Breaks(int(batch.broken.any(axis=1).sum()), batch.broken.sum(axis=0).tolist())
        return dataclasses.replace(summary, breaks=breaks)

    def repaired(self, batch: Batch, raw: BatchSummary, seed: int, *, dear: bool) -> BatchSummary:
        """The batch after repair, with its control. ``raw`` is its summary as drawn."""
        problem, rng = self.problem, np.random.default_rng([seed, 3])
        reads = self._restored(batch.rows)[:, : len(problem.variables)]
        reads = reads if batch.counts is None else np.repeat(reads, batch.counts, axis=0)
        noise = rng.integers(2, size=(raw.reads, len(self.posed.variables)), dtype=np.uint8)
        repaired, control = (
            self._repairer.repaired(rows, int(rng.integers(2**31)))
            for rows in (reads, self._restored(noise))
        )
        mended = Batch(repaired, None, batch.usage, flaw=batch.flaw, tilts=batch.tilts)
        summary = summarize(mended, problem, dear=dear)
        # Repair is random, and would hide a sampler that replays its reads or remembers them.
        return dataclasses.replace(
            summary,
            repeats=raw.repeats,
            signatures=raw.signatures,
            breaks=raw.breaks,
            repairs=_repairs(problem, reads, repaired, control),
        )

    def _restored(self, rows: Rows) -> Rows:
        return rows if self.encoding is None else self.encoding.substitution.restored(rows)


def _repairs(problem: Problem, reads: Rows, repaired: Rows, control: Rows) -> Repairs:
    """Of each, only the reads that the repaired ones leave a chance of being hits."""
    of_reads, of_repaired, of_control = map(problem.assess, (reads, repaired, control))
    feasible, costs, errors = of_repaired
    ceiling = problem.ceiling_among(repaired[feasible], (costs + errors)[feasible])

    def cheapest_first(scores: Scores) -> NDArray[np.intp]:
        low = np.flatnonzero(scores.feasible & under(ceiling, scores.costs, scores.slacks))
        return low[np.argsort(scores.costs[low], kind="stable")]

    def levels(scores: Scores) -> list[tuple[int, int]]:
        least_costs = (scores.costs - scores.slacks)[cheapest_first(scores)]
        return list(Counter(least_costs.tolist()).items())

    best = list(dict.fromkeys(pack(control[cheapest_first(of_control)])))[:_CONTROL_STATES_KEPT]
    return Repairs(levels(of_reads), levels(of_repaired), levels(of_control), best)
