"""One enumeration, from its options to its result."""

import contextlib
import os
from typing import Any, TypedDict

from qenum._arguments import real_number, whole_number
from qenum._backends.registry import as_backend
from qenum._enumeration.checking import Check
from qenum._enumeration.conclusion import Run, conclude
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.result import Result
from qenum._enumeration.turns import Turns
from qenum._errors import StorageError, warn
from qenum._journal.opening import as_journalled
from qenum._output.wording import guarantee
from qenum._problems.convert import as_problem
from qenum._rule.rule import Rule
from qenum._run import session
from qenum._run.budget import Budget, Limits
from qenum._run.progress import Progress


class Options(TypedDict, total=False):
    """As ``enumerate_optima`` takes them."""

    epsilon: float
    ratio: float | None
    seed: int | None
    max_reads: int | None
    max_seconds: float | None
    max_qpu_seconds: float | None
    max_solutions: int
    verify: bool
    verify_budget: float
    journal: str | os.PathLike[str] | None
    executor: Any
    progress: bool | None


def enumerated(problem: Any, backend: Any, options: Options, *, with_pilot: bool) -> Result:
    """``with_pilot`` goes on sampling for a while after a proof."""
    problem, backend = as_journalled(as_problem(problem), options["journal"]), as_backend(backend)
    rule = Rule(options["epsilon"], options["ratio"], problem.optimize)
    limits = Limits.of(
        backend, options["max_reads"], options["max_seconds"], options["max_qpu_seconds"]
    )
    budget = Budget(limits, paid=backend.paid)
    most = whole_number("max_solutions", options["max_solutions"])
    work: float = 0
    if options["verify"]:
        work = real_number("verify_budget", options["verify_budget"], infinite=True)
    goal = Enumeration(rule, most, work)
    where = {
        "seed": options["seed"],
        "journal": options["journal"],
        "executor": options["executor"],
    }
    with (
        session.opened(problem, backend, budget, **where) as source,
        contextlib.closing(Progress(options["progress"])) as bar,
        contextlib.closing(Turns(source.problem, work, most, paid=backend.paid)) as turns,
    ):
        ledger, journal = source.ledger, source.journal
        source.observers.append(lambda _: goal.record(source, bar))
        check = Check(source, turns, bar, with_pilot=with_pilot) if work else None
        if journal is not None:
            journal.put(enumeration=goal.settings())
        reason, error = session.pursue(goal, source)
        circumstances = [ledger.batches, goal.settings()]
        go_on = reason != "interrupted" and error is None
        verdict = None if check is None else check.verdict(circumstances, go_on=go_on)
        path = str(journal.path) if journal and journal.in_use else None
        run = Run(
            source.problem,
            rule,
            ledger,
            source.info,
            source.seed,
            reason,
            goal.history,
            ledger.spending(budget.seconds),
            path,
            source.has_unfetched_job,
            most,
        )
        if journal is not None:
            with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
                journal.put(ending=[reason, *circumstances])
        result = conclude(run, verdict)

    if error is not None:
        error.result = result
        if path is not None:
            error.add_note(f"The reads so far are in the journal {path}")
        raise error
    return result


def warn_about(result: Result, complete: bool) -> None:
    messages = list(result.warnings)
    if not complete and not messages:
        messages.append(guarantee(result))
    elif not complete:
        messages[0] += " The list is not known to be complete."
    for message in messages:
        warn(message)
