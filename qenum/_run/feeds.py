"""Where a run's batches come from. These feeds draw nothing; ``live.py`` has the one that does."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from qenum._backends.contract import Sampler, Usage
from qenum._errors import InputError
from qenum._journal.jobs import Slot
from qenum._journal.store import Journal
from qenum._problems.base import Problem
from qenum._readers.samples import Doubt, Recording
from qenum._records.encoding import EncodingInfo
from qenum._records.run import BackendInfo, Spending, StopReason
from qenum._run.budget import Budget, Limits
from qenum._run.planning import Round
from qenum._run.progress import Progress
from qenum._run.scoring import Scorer
from qenum._run.seeds import Seeds, chosen_seed
from qenum._run.state import RunState
from qenum._summary import BatchSummary

Arrivals = Generator[Iterable[BatchSummary], None, None]
Plan = Callable[[Sampler], list[Round]]
Step = Callable[[Iterable[BatchSummary]], StopReason | None]


class Feed(ABC):
    """Gives a run its batches, and says what is known of where they came from.

    Attributes:
        paid: Whether reads are dear, so that other work may take long for each batch.
        min_batches: The fewest on which a deadline counts.
        min_jobs: The fewest on which a measured ratio counts.
        first_job: What one job would have cost, in words, if the budget allowed none.
    """

    is_live, paid = False, True
    min_batches: float = 1
    min_jobs = 1
    seed: int | None = None
    journal: Journal | None = None
    first_job: str | None = None

    def __init__(self, scorer: Scorer, info: BackendInfo, budget: Budget, state: RunState) -> None:
        self.scorer, self.info, self.budget, self.state = scorer, info, budget, state

    @abstractmethod
    def arrivals(self, plan: Plan, step: Step) -> Arrivals:
        """First all the batches that are at hand, even if none, and then each new one as it comes.

        A backend asks for its tuning batches by a callback, so those are handed to ``step``.
        """

    @abstractmethod
    def stop_reason(self, decided: StopReason | None) -> StopReason:
        """Why the run has ended, given what its goal last decided."""

    @property
    def is_fair(self) -> bool:
        """Whether the theorem's assumption is known to hold. Repair favours some solutions."""
        return self.info.fair and not self.scorer.repair

    @property
    def encoding(self) -> EncodingInfo | None:
        return None if self.scorer.encoding is None else self.scorer.encoding.info

    @property
    def has_pending_job(self) -> bool:
        """Whether a job is paid for, or may be, and has yet to be fetched."""
        return bool(self.journal and self.journal.jobs.are_outstanding)

    @property
    def last_ending(self) -> tuple[StopReason, int, dict[str, Any]] | None:
        """The reason, the batches and the settings with which its journal's run last ended."""
        ending = self.journal.get("ending") if self.journal else None
        return ending and tuple(ending)

    @property
    def spending(self) -> Spending:
        pending = [job.id for job in self.journal.jobs.pending()] if self.journal else []
        return dataclasses.replace(self.state.spending(self.budget.seconds), pending_jobs=pending)

    def report_to(self, bar: Progress) -> None:  # noqa: B027
        """Show on this bar how its jobs stand."""

    def doubt(self, ceiling: float) -> Doubt | None:
        """A sign that the reads were taken the wrong way, given the best cost known."""
        return None

    def settle(self) -> None:  # noqa: B027
        """Ask for the bills that are still open."""


class RecordedFeed(Feed):
    """Reads that were drawn elsewhere. Each batch counts as a job."""

    def __init__(
        self, scorer: Scorer, recording: Recording, budget: Budget, seed: int | None, *, dear: bool
    ) -> None:
        super().__init__(scorer, recording.backend, budget, RunState(scorer.problem))
        if scorer.repair and not recording.has_reads:
            raise InputError("these samples are probabilities, and repair needs reads; pass counts")
        self._recording, self._dear = recording, dear
        self.seed = chosen_seed(seed or 0) if scorer.repair else None
        self._doubts: dict[float, Doubt | None] = {}

    def arrivals(self, plan: Plan, step: Step) -> Arrivals:
        seeds = Seeds(self.seed or 0)
        scored = (
            self.scorer.summary(batch, seeds.of("sampling", number), dear=self._dear)
            for number, batch in enumerate(self._recording.batches)
        )
        yield (dataclasses.replace(batch, origin="recording") for batch in scored)

    def stop_reason(self, decided: StopReason | None) -> StopReason:
        return decided or "max_reads"

    def doubt(self, ceiling: float) -> Doubt | None:
        if ceiling not in self._doubts:
            self._doubts[ceiling] = self._recording.doubt(ceiling)
        return self._doubts[ceiling]


class JournalFeed(Feed):
    """The batches of a journal, with no backend. It confirms a stored deadline, and earns none."""

    journal: Journal
    min_batches = math.inf

    def __init__(
        self, problem: Problem, journal: Journal, *, repair: bool, for_audit: bool = False
    ) -> None:
        journal.check_repair(repair)
        scorer = Scorer(problem, journal.encoding(), repair=repair)
        budget = Budget(Limits.of_time(None), paid=False)
        of_tilts = for_audit and journal.is_all_tilted
        state = RunState(problem, for_audit=for_audit, of_tilts=of_tilts)
        super().__init__(scorer, journal.backend, budget, state)
        self.journal, self.seed, self.paid = journal, journal.seed, journal.has_paid_reads

    def arrivals(self, plan: Plan, step: Step) -> Arrivals:
        yield stored_batches(self.journal, self.scorer, self.state)

    def stop_reason(self, decided: StopReason | None) -> StopReason:
        if self.journal.is_of_live_run:
            return "waiting"
        reason = self.journal.stop_reason
        # Old reads are scored anew and a proof may be withdrawn, so these two must be confirmed.
        is_undone = reason in ("deadline", "exact_check") and decided != reason
        return "interrupted" if is_undone else reason

    @property
    def spending(self) -> Spending:
        return dataclasses.replace(super().spending, seconds=self.journal.seconds)


def stored_batches(
    journal: Journal, scorer: Scorer, state: RunState, *, tuning: bool = True
) -> Iterator[BatchSummary]:
    """A journal's batches. Its jobs and bills go straight to the state.

    Leave ``tuning`` out if it is to start over, and so will meet its stored batches on the way.
    """
    state.bills.job_ids.update(dict.fromkeys(journal.jobs.ids()))
    for slot, batch in journal.batches(scorer.problem):
        if not batch.is_tuning:
            yield _as_wanted(batch, slot, journal, scorer)
        elif tuning:
            yield batch
    for job_id in journal.jobs.ids(failed=True):
        state.bills.charge(Usage(job_id=job_id), 0)
    for job_id, (seconds, is_final) in journal.jobs.bills().items():
        state.bills.restate(job_id, seconds, is_final)


def _as_wanted(batch: BatchSummary, slot: Slot, journal: Journal, scorer: Scorer) -> BatchSummary:
    """A paid batch is scored again if repair has been switched on or off since."""
    if (batch.repairs is not None) == scorer.repair or (paid := journal.paid_batch(slot)) is None:
        return batch
    scored = scorer.summary(paid, Seeds(journal.seed).of(*slot[:2]), dear=True)
    kept = {
        name: getattr(batch, name)
        for name in ("effort", "flaw", "breaks", "origin", "wave", "place")
    }
    return dataclasses.replace(scored, **kept)
