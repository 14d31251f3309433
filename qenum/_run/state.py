"""The running totals of all batches so far."""

from collections import Counter

from qenum._problems.base import Problem
from qenum._records.run import Spending
from qenum._run.batches import Batches
from qenum._run.bills import Bills
from qenum._solutions.pool import SolutionPool
from qenum._summary import LEVELS_KEPT, BatchSummary, Breaks, Repairs
from qenum_calibration.dependence import ReplayWatch

_BATCH_NANOSECONDS, _TERM_NANOSECONDS = 1e6, 2000
"""For a sampler that gives no estimate, a read is taken to be a thousand sweeps."""

_REPLAY = (
    "the sampler gave the same batch again and again, most likely because it has a fixed seed "
    "or is deterministic. Remove the seed, or let it take the one that qenum passes"
)


class RunState:
    """What the sampler has given and cost. Every batch of every run is counted by ``add``.

    Attributes:
        reads: Those that can be hits. They are the untilted ones, or with ``of_tilts`` those under
            random tilts. ``feasible`` and ``levels`` are about these too.
        batches: All those after tuning, tilted or not.
        waves: The waves that those came in. A batch that was drawn by itself is one.
        batches_of: The same by role, as are ``reads_of`` and ``tilts_of``.
        drawn: The best solutions among the sampler's own reads.
        effort: The nanoseconds that one core would roughly have taken, ``tuning_effort`` included.
        in_jobs: Whether the batches are jobs, which may each have a bias of their own.
        apart: Each batch's own counts, if they are jobs or it is ``for_audit``.
        flaw: Why the reads are not independent, once that is known.
        breaks: The reads of each batch that reports on its chains, with that report. Only those
            that give hits count, since the copies that are added for tilts have other chains.
        repairs: Likewise for repair.
    """

    def __init__(
        self, problem: Problem, *, for_audit: bool = False, of_tilts: bool = False
    ) -> None:
        self._problem, self._for_audit, self._keeps_apart = problem, for_audit, for_audit
        self.drawn, self.bills, self.of_tilts = SolutionPool(problem), Bills(), of_tilts
        self.batches_of, self.reads_of, self.tilts_of = (Counter[str]() for _ in range(3))
        self.watch, self.apart = ReplayWatch(), Batches()
        self.batches = self.reads = self.feasible = self.discarded = self.tuning_reads = 0
        self.effort = self.tuning_effort = 0.0
        self.waves = 0
        self.has_begun = self.in_jobs = False
        self.flaw: str | None = None
        self.breaks: list[tuple[int, Breaks]] = []
        self.repairs: list[tuple[int, Repairs]] = []
        self._levels = Counter[int]()

    def add(self, batch: BatchSummary) -> None:
        problem, self.has_begun = self._problem, True
        size = len(problem.variables) + problem.cost.size
        drawing = batch.effort or _TERM_NANOSECONDS * size * batch.reads
        self.effort += _BATCH_NANOSECONDS + drawing + problem.scoring_work * batch.reads
        self.bills.charge(batch.usage, batch.reads)
        self.drawn.add_batch(batch, gives_hits=self.gives_hits(batch))
        self.in_jobs |= batch.is_job or self.of_tilts
        if batch.is_tuning:
            self.tuning_reads, self.tuning_effort = self.tuning_reads + batch.reads, self.effort
            return
        self._keeps_apart |= batch.is_job and not self.batches
        self.batches += 1
        self.waves += not batch.place
        self.batches_of[batch.origin] += 1
        self.reads_of[batch.origin] += batch.reads
        self.tilts_of[batch.origin] += len(batch.by_tilt.reads) if batch.by_tilt else 0
        if self.gives_hits(batch) or not self._for_audit:  # An audit reports on no other reads.
            self.discarded += batch.usage.discarded
        if not self.gives_hits(batch):
            return
        self.breaks += [(batch.reads, batch.breaks)] if batch.breaks else []
        if self._keeps_apart:
            self.apart.add(batch)
        self.reads += batch.reads
        self.feasible += batch.feasible
        self.watch.observe(batch.signatures)
        self.flaw = self.flaw or batch.flaw or (_REPLAY if self.watch.replayed else None)
        self._add_levels(batch.levels)
        self.repairs += [(batch.reads, batch.repairs)] if batch.repairs else []

    def gives_hits(self, batch: BatchSummary) -> bool:
        return batch.origin in (["tilted"] if self.of_tilts else ["sampling", "recording"])

    @property
    def all_reads(self) -> int:
        """After tuning."""
        return self.reads_of.total()

    @property
    def own_reads(self) -> int:
        """Those that its budget counts. An audit leaves out what it does not look at."""
        return self.reads if self._for_audit else self.all_reads

    @property
    def hit_rate(self) -> float:
        return self.drawn.tally.hits / max(self.reads, 1)

    @property
    def qpu_seconds_per_read(self) -> float:
        return self.bills.total / max(self.all_reads + self.tuning_reads, 1)

    @property
    def levels(self) -> list[tuple[float, int]]:
        """The best objectives drawn, each with its reads."""
        return [(self._problem.objective(cost), reads) for cost, reads in self._levels.items()]

    def spending(self, seconds: float) -> Spending:
        jobs = list(self.bills.job_ids)
        return Spending(seconds, self.bills.total, jobs, self.discarded, self.tuning_reads)

    def _add_levels(self, levels: list[tuple[int, int]]) -> None:
        merged, last = Counter[int](), None
        for cost, reads in sorted([*self._levels.items(), *levels]):
            if last is None or not self._problem.cost.same_level(last, cost):
                if len(merged) == LEVELS_KEPT:
                    break
                last = cost
            merged[last] += reads
        self._levels = merged
