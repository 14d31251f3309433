"""From the reads that a sampler gave to their summary, in the problem's own terms."""

import dataclasses
from collections import Counter

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._arithmetic.ties import under
from qenum._backends.contract import Batch
from qenum._encoding.encoded import Encoded, Encoding
from qenum._problems.base import Problem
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

    def summary(
        self, batch: Batch, seed: int, *, dear: bool = False, as_drawn: bool = False
    ) -> BatchSummary:
        """``as_drawn`` leaves out repair, as for a trial, which gives no hits."""
        whole = batch
        if self.encoding is not None:
            whole = dataclasses.replace(batch, rows=self._restored(batch.rows))
        summary = summarize(whole, self.problem, dear=dear)
        if self.repair and not as_drawn:
            summary = self._repaired(whole, summary, seed, dear)
        if batch.broken is None:
            return summary
        breaks = Breaks(int(batch.broken.any(axis=1).sum()), batch.broken.sum(axis=0).tolist())
        return dataclasses.replace(summary, breaks=breaks)

    def _repaired(self, batch: Batch, raw: BatchSummary, seed: int, dear: bool) -> BatchSummary:
        problem, rng = self.problem, np.random.default_rng([seed, 3])
        reads = batch.rows[:, : len(problem.variables)]
        reads = reads if batch.counts is None else np.repeat(reads, batch.counts, axis=0)
        noise = rng.integers(2, size=(raw.reads, len(self.posed.variables)), dtype=np.uint8)
        repaired, control = (
            self._repairer.repaired(rows, int(rng.integers(2**31)))
            for rows in (reads, self._restored(noise))
        )
        summary = summarize(Batch(repaired, None, batch.usage, flaw=batch.flaw), problem, dear=dear)
        feasible, costs, errors = problem.assess(repaired)
        ceiling = problem.ceiling_among(repaired[feasible], (costs + errors)[feasible])
        low = [self._low(rows, ceiling) for rows in (reads, repaired, control)]
        repairs = Repairs(low[0][0], low[1][0], low[2][0], low[2][1][:_CONTROL_STATES_KEPT])
        # Repair is random, and would hide a sampler that replays its reads or remembers them.
        return dataclasses.replace(
            summary, repairs=repairs, repeats=raw.repeats, signatures=raw.signatures
        )

    def _low(self, rows: Rows, ceiling: float) -> tuple[list[tuple[int, int]], list[bytes]]:
        """Of the reads that may still prove to be hits: their levels, and their states in order."""
        feasible, costs, errors = self.problem.assess(rows)
        low = np.flatnonzero(feasible & under(ceiling, costs, errors))
        low = low[np.argsort(costs[low], kind="stable")]
        levels = Counter((costs - errors)[low].tolist())
        return list(levels.items()), list(dict.fromkeys(pack(rows[low])))

    def _restored(self, rows: Rows) -> Rows:
        return rows if self.encoding is None else self.encoding.substitution.restored(rows)
