"""One enumeration, from its options to its result."""

import contextlib
import time
from typing import Any

from qenum._arguments import checked_flag
from qenum._backends.registry import as_backend
from qenum._enumeration.conclusion import conclude
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.options import (
    Options,
    as_begun,
    conventions_in,
    limits_in,
    settings_in,
    sparing,
)
from qenum._enumeration.result import Result
from qenum._errors import InputError, JournalError, RunError, StorageError, warn
from qenum._journal.store import Journal
from qenum._output.queue_wording import way_to_collect
from qenum._output.wording import guarantee
from qenum._problems.base import Problem
from qenum._readers.samples import Recording
from qenum._readers.source import reading_within
from qenum._records.run import Settings
from qenum._repair.repairer import checked_repair
from qenum._run import stages
from qenum._run.budget import Budget, Limits
from qenum._run.feeds import Feed, JournalFeed, RecordedFeed
from qenum._run.live import LiveFeed
from qenum._run.loop import run
from qenum._run.progress import Progress
from qenum._run.scoring import Scorer


def enumerated(model: Any, backend: Any, options: Options, *, with_pilot: bool) -> Result:
    """The result of a call. ``with_pilot`` goes on sampling for a while after a proof."""
    if options["samples"] is not None:
        return _of_samples(model, backend, options)
    conventions_in(options).refuse_without_samples()
    started, journal, seed = time.monotonic(), options["journal"], options["seed"]
    problem, backend = stages.stated(model, journal), as_backend(backend)
    settings = settings_in(options, problem, backend)
    budget = Budget(limits_in(options, backend), paid=backend.paid)
    budget.carry_over(time.monotonic() - started)
    problem = stages.for_backend(problem, backend)
    repair, executor = checked_repair(options["repair"], problem), options["executor"]
    wait = checked_flag("wait", options["wait"])
    feed = LiveFeed(
        problem, backend, budget, seed, journal, executor, model=model, repair=repair, wait=wait
    )
    with contextlib.closing(feed):
        _ = problem.info  # A large problem's fingerprint must not wait until time is up.
        if feed.journal:
            feed.journal.put_repair(repair)
            settings = as_begun(settings, feed.journal.get("enumeration"))
        if options["recombine"] is None:
            settings = sparing(settings, feed.last_ending)
        return _result_of(problem, settings, feed, options["progress"], with_pilot)


def of_journal(journal: Journal) -> Result:
    """The result of an enumeration, from its journal alone."""
    from qenum._records.schema import restored

    if (record := journal.get("enumeration")) is None:
        raise JournalError(f"{journal.path} holds an audit; open it with audit(journal=...)")
    problem = journal.problem()
    feed = JournalFeed(problem, journal, repair=journal.repair)
    return _result_of(problem, restored(Settings, record), feed, False)


def warn_about(result: Result, complete: bool) -> None:
    """A list that is not complete only because the user chose not to wait needs no warning."""
    messages, complete = list(result.warnings), complete or result.stop_reason == "waiting"
    if not complete and not messages:
        messages.append(guarantee(result))
    elif not complete:
        messages[0] += " The list is not known to be complete."
    if result.spending.pending_jobs and result.stop_reason != "waiting":
        messages[0] += f" {way_to_collect(str(result.journal))}"
    for message in messages:
        warn(message)


def _of_samples(model: Any, backend: object, options: Options) -> Result:
    problem = stages.stated(model)
    names = ("journal", "executor", "max_reads", "max_qpu_seconds")
    given = [name for name in names if options.get(name) is not None]
    if not (isinstance(backend, str) and backend == "anneal"):
        given.append("backend")
    if given:
        raise InputError(f"with samples nothing is drawn, so {given[0]} has no use; leave it out")
    settings = settings_in(options, problem, None)
    budget = Budget(Limits.of_time(options["max_seconds"]), paid=False)
    repair = checked_repair(options["repair"], problem)
    scorer = Scorer(problem, stages.encoding_for(problem, None, model), repair=repair)
    with reading_within(budget.seconds_left):
        recording = Recording(options["samples"], scorer.posed, conventions_in(options))
    if not recording.has_reads:
        raise InputError(
            "these samples are probabilities, and the rule counts reads. Pass the counts, or "
            "a QuasiDistribution with its shots"
        )
    feed = RecordedFeed(scorer, recording, budget, options["seed"], dear=True)
    return _result_of(problem, settings, feed, options["progress"])


def _result_of(
    problem: Problem, settings: Settings, feed: Feed, progress: bool | None, pilot: bool = False
) -> Result:
    journal = feed.journal if feed.is_live else None
    with contextlib.closing(Progress(progress)) as bar:
        goal = Enumeration(problem, settings, feed, bar, with_pilot=pilot)
        feed.report_to(bar)
        if journal:
            journal.put(enumeration=settings.record())
        with contextlib.closing(goal.scheduler):
            reason, error = run(goal, feed)
        if error is not None and isinstance(feed, JournalFeed):
            raise error  # Nothing is lost, and half a result would misstate the run.
        goal.scheduler.wind_up(goal.rule)
        # The last turn may have met the rule.
        is_open = error is None and not (feed.is_live and feed.has_pending_job)
        if is_open and reason != "deadline" and goal.stop_reason() == "deadline":
            reason = feed.stop_reason("deadline")
        with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
            if journal:
                journal.put(ending=[reason, *goal.scheduler.circumstances])
        result = conclude(goal, reason)
    if isinstance(error, RunError):
        error.result = result
        if result.journal is not None:
            error.add_note(f"The reads so far are in the journal {result.journal}")
        raise error
    return result
