"""The goal of an enumeration: meet the rule, with recombination or without."""

import contextlib
from typing import Any

from qenum._backends.contract import Sampler
from qenum._enumeration.checking import Check
from qenum._enumeration.commentary import Commentary
from qenum._enumeration.deadline import History, rule_for, standing_of
from qenum._enumeration.jobs import lacking_jobs
from qenum._enumeration.recombining import Recombining
from qenum._enumeration.settings import Settings
from qenum._errors import StorageError
from qenum._records.run import StopReason
from qenum._rule.rule import Rule
from qenum._run.planning import toward_deadline
from qenum._run.progress import Progress
from qenum._run.source import Round, Source
from qenum._standing import Recombined, Standing


class Enumeration:
    """A proof ends recombination. The sampler is then on its own, for the sake of its fairness."""

    def __init__(
        self, settings: Settings, source: Source, check: Check | None, bar: Progress
    ) -> None:
        self._settings, self._source, self._check, self._bar = settings, source, check, bar
        self.history, self._commentary = History(), Commentary(source, bar)
        self._recombining: Recombining | None = None
        self._stored: tuple[Recombined, Any] | None = None
        self._alone = self._standing_alone()
        source.observers.append(lambda _: self._record())
        if settings.recombine_budget:
            ledger, budget = source.ledger, settings.recombine_budget
            self._recombining = Recombining(ledger, budget, paid=source.backend.paid)
            ledger.watchers.append(self._recombining.note)
            self._stored = source.journal.recombined(source.problem) if source.journal else None

    @property
    def circumstances(self) -> list[Any]:
        """What a stored ending or search holds for."""
        return [self._source.ledger.batches, self._settings.record()]

    def plan(self, source: Source, sampler: Sampler) -> Round:
        return toward_deadline(self._standing().to_deadline, source.ledger, sampler)

    def reached(self, source: Source) -> StopReason | None:
        ledger = source.ledger
        if ledger.flaw is not None:
            return "backend_error"
        on_record = self._on_record()
        standing = self._standing() if on_record is None else on_record.standing
        proved = self._check is not None and self._check.is_proved
        self._commentary.tell(standing, self._rule, proved=proved)
        # One batch cannot show a replay. Only where another is free is it worth drawing for that.
        enough = ledger.batches >= (1 if source.backend.paid or source.info.fair else 2)
        if enough and standing.met and not ledger.watch.repeating and self._jobs_suffice(standing):
            return "deadline"
        return "max_solutions" if len(ledger.tally) > self._settings.max_solutions else None

    def recombined(self, *, go_on: bool) -> Recombined | None:
        """After sampling. Unless ``go_on``, as after Ctrl-C, there is no more searching."""
        if (on_record := self._on_record()) is not None:
            return on_record
        if self._recombining is None or (self._check is not None and self._check.is_proved):
            return None
        if go_on:
            with contextlib.suppress(KeyboardInterrupt), self._bar.busy("recombining"):
                return self._store(self._recombining.finish(self._rule, self._source.budget.expiry))
        return self._store(self._recombining.finish(self._rule, None))

    @property
    def _rule(self) -> Rule:
        return rule_for(self._settings.rule, self._source.info)

    def _jobs_suffice(self, standing: Standing) -> bool:
        """A run that has already ended on these batches is not made to pay for more."""
        source = self._source
        ending = source.journal.get("ending") if source.journal else None
        if ending is not None and list(ending[:2]) == ["deadline", source.ledger.batches]:
            return True
        return lacking_jobs(source.ledger, standing, self._rule, source.backend.min_jobs) is None

    def _standing(self) -> Standing:
        recombining, source = self._recombining, self._source
        if recombining is not None and self._check is not None and self._check.catch_up():
            source.ledger.watchers.remove(recombining.note)
            recombining = self._recombining = None
        if recombining is None:
            return self._alone
        with self._bar.busy("recombining"):
            return recombining.standing(self._rule, source.budget.expiry)

    def _standing_alone(self) -> Standing:
        ledger = self._source.ledger
        return standing_of(self._rule, ledger.tally, ledger.streak, ledger.reads)

    def _record(self) -> None:
        self._alone = self._standing_alone()
        self.history.add(self._source.ledger.reads, self._alone)

    def _on_record(self) -> Recombined | None:
        return self._stored[0] if self._stored and self._stored[1] == self.circumstances else None

    def _store(self, recombined: Recombined) -> Recombined:
        if self._source.journal is not None:
            with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
                self._source.journal.put_recombined(recombined, self.circumstances)
        return recombined
