"""The result of an enumeration, from its journal alone."""

from typing import Any

from qenum._enumeration.conclusion import Run, conclude, rule_for
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.result import Result
from qenum._errors import JournalError
from qenum._exact.search import search
from qenum._journal.store import Journal
from qenum._rule.rule import Rule
from qenum._run.ledger import Ledger
from qenum._run.source import counted_again
from qenum._verdict import Verdict


def result_of(journal: Journal) -> Result:
    settings = journal.get("enumeration")
    if settings is None:
        raise JournalError(f"{journal.path} holds an audit; open it with audit(journal=...)")
    problem, backend = journal.problem(), journal.backend
    rule = Rule(settings["epsilon"], settings["ratio"], problem.optimize)
    goal = Enumeration(rule, settings["max_solutions"], settings["verify_budget"])
    ledger, applied = Ledger(problem), rule_for(rule, backend)
    for _ in counted_again(journal, ledger):
        goal.add_step(ledger, applied)

    # An ending holds only for the batches and the rule that it was recorded with.
    reason, *circumstances = journal.get("ending") or [None]
    # The reads of an older format are scored anew, and may then fall short of the deadline.
    overturned = reason == "deadline" and not applied.met(ledger.tally)
    if overturned or circumstances != [ledger.batches, settings]:
        reason = "interrupted"
    run = Run(
        problem,
        rule,
        ledger,
        backend,
        journal.seed,
        reason,
        goal.history,
        ledger.spending(journal.seconds),
        str(journal.path),
        journal.has_unfetched_job(ledger.batches),
        settings["max_solutions"],
    )
    return conclude(run, _verdict(journal, ledger, settings) if settings["verify_budget"] else None)


def _verdict(journal: Journal, ledger: Ledger, settings: dict[str, Any]) -> Verdict:
    """The one on record. A run that was killed, or is of format 1, has left none."""
    if (stored := journal.verdict(ledger.problem)) is not None and (
        stored.verdict.engine is not None or stored.circumstances == [ledger.batches, settings]
    ):
        return stored.verdict
    most = settings["max_solutions"]
    return search(ledger.problem, settings["verify_budget"], most, ledger.tally.ceiling)
