"""The audit, from its sources to its findings."""

import contextlib
import dataclasses
import functools
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from qenum._arguments import checked_flag, explaining_keywords, real_number, whole_number
from qenum._audit import truth
from qenum._audit.analysis import analysed
from qenum._audit.evidence import Evidence
from qenum._audit.result import Audit
from qenum._audit.validation import validate
from qenum._backends.contract import Backend
from qenum._backends.registry import as_backend
from qenum._encoding.api import Requested
from qenum._errors import InputError, InputTypeError, RunError, warn
from qenum._journal.opening import SUFFIX, as_path, check_same_problem, open_existing
from qenum._output.queue_wording import of_pending, way_to_collect
from qenum._problems.base import Problem
from qenum._problems.views import best_of
from qenum._provenance import versions
from qenum._readers.samples import Conventions, Recording, by_name
from qenum._readers.source import reading_within
from qenum._records.deferred import Deferred
from qenum._repair.repairer import checked_repair
from qenum._rule.deadlines import checked_epsilon
from qenum._run import stages
from qenum._run.budget import Budget, Limits
from qenum._run.feeds import JournalFeed, RecordedFeed
from qenum._run.live import LiveFeed
from qenum._run.scoring import Scorer
from qenum._run.seeds import chosen_seed
from qenum._schedule.policy import PAUSE_SECONDS
from qenum._sets.listing import Listing
from qenum._sets.solution_set import SolutionSet


@explaining_keywords
def audit(
    problem: Any = None,
    backend: Any = None,
    *,
    reads: int = 10_000,
    seed: int | None = None,
    samples: Any = None,
    journal: str | os.PathLike[str] | None = None,
    optima: Iterable[Any] | None = None,
    epsilon: float = 0.01,
    runs: int = 0,
    max_seconds: float | None = 600,
    max_qpu_seconds: float | None = None,
    verify_budget: float = 1,
    executor: Any = None,
    progress: bool | None = None,
    best: int = 1,
    bit_order: str | None = None,
    embedding: Any = None,
    invert_bits: bool | None = None,
    repair: bool = False,
    wait: bool = True,
) -> Audit:
    """Does a sampler draw the optima evenly, how sure is that, and what follows for enumeration?

    Args:
        problem: As for :func:`enumerate_optima`. A journal holds its own.
        backend: One backend, a list of them, or a dict of them by name. With no ``samples`` or
            ``journal`` either, ``neal``.
        reads: The reads to draw from each backend.
        samples: Recorded reads: a dimod SampleSet, Qiskit's counts or result, a DataFrame, an
            array, or the path of a file. A list of them counts as batches, and a dict of them by
            name as several sources.
        journal: Alone, a journal to audit. With one backend, where to keep its reads. With several,
            a folder in which to keep a journal for each.
        optima: All the optima, if you know them: a :class:`SolutionSet`, or a list. For a model,
            give every variable's value.
        epsilon: The ε that the advice is for.
        runs: Also enumerate this many times on each backend with ``ratio=1``, as
            :func:`validate` does. That has a budget of its own, as large again.
        max_seconds: A budget for each backend, as is ``max_qpu_seconds``.
        verify_budget: The work allowed for finding the true optima. See :func:`exact_search`.
        best: Test this many of the best solutions, as :func:`enumerate_best` would list them.
        bit_order: Whether bitstrings have the first variable on the ``left`` or the ``right``. By
            default it is on the right for Qiskit, and on the left in a CSV file or an array.
        embedding: For samples of a QPU's qubits, the chain of each variable.
        invert_bits: Whether the samples have 0 for a variable at 1, and 1 for one at 0.
        repair: Audit the reads as repair leaves them, beside random states repaired alike.
        wait: False leaves a QPU's jobs in its queue, and ``stop_reason`` is then ``waiting``.
            To go on, repeat the call with the source's ``journal``.

    Raises:
        BackendError: A sampler failed. The error's ``result`` is the audit of the reads so far.
    """
    reads, runs = whole_number("reads", reads), whole_number("runs", runs, minimum=0)
    verify_budget = real_number("verify_budget", verify_budget, infinite=True)
    unsourced = backend is None and samples is None and journal is None
    backends = _named("neal" if unsourced else backend)
    journals = _journals_for(backends, journal)
    if runs and not backends:
        raise InputError("runs repeats an enumeration, so it needs a backend to draw from")
    leaves_jobs = not checked_flag("wait", wait) and any(each.paid for each in backends.values())
    if leaves_jobs and runs:
        raise InputError("runs must wait for their jobs; leave out runs, or wait")
    if leaves_jobs and len(backends) > 1 and journal is None:
        raise InputError("to go on later, several backends need a folder; name one as journal")

    given = None
    if problem is not None:
        given = best_of(
            stages.stated(problem, next(iter(journals.values()), journal)), best, "best"
        )
    elif best != 1:
        raise InputError("a journal says itself how many of the best it holds; leave out best")
    gathered = []
    if journal is not None and not backends:
        with contextlib.closing(open_existing(journal)) as store:
            given = store.problem(given)
            if problem is not None:
                check_same_problem(store, given)
            # Free reads are not kept as they were drawn.
            wanted = checked_repair(repair, given) or (store.repair and not store.has_paid_reads)
            stored = JournalFeed(given, store, repair=wanted, for_audit=True)
            gathered.append(Evidence(stored.info.name, stored).gather())
    if given is None:
        raise InputTypeError("audit needs a problem, unless it reads one from a journal")
    tested = _shared_problem(given, backends)
    epsilon = checked_epsilon(epsilon, optimize=tested.optimize)
    repair = checked_repair(repair, tested)
    supplied = None if optima is None else truth.supplied_optima(tested, optima)
    clock = Budget(Limits.of_time(max_seconds), paid=False)
    conventions = Conventions(bit_order, invert_bits, embedding)
    if samples is None:
        conventions.refuse_without_samples()
    else:
        scorer = Scorer(tested, stages.encoding_for(tested, None, problem), repair=repair)
        for label, held in (by_name(samples) or {"": samples}).items():
            with reading_within(clock.seconds_left):
                recording = Recording(held, scorer.posed, conventions)
            feed = RecordedFeed(scorer, recording, clock, seed, dear=False)
            name, has_reads = label or recording.name, recording.has_reads
            gathered.append(Evidence(name, feed, has_reads=has_reads).gather())

    search_seconds = clock.seconds_left  # Each backend has a budget of its own.
    if twice := backends.keys() & {each.name for each in gathered}:
        raise InputError(f"a backend and some samples are both named {min(twice)!r}; rename one")

    seed = seed if journal is not None else chosen_seed(seed)
    for name, each in backends.items():
        budget = Budget(Limits.of(each, reads, max_seconds, max_qpu_seconds), paid=each.paid)
        reachable = stages.for_backend(given, each)
        live = LiveFeed(
            reachable,
            each,
            budget,
            seed,
            journals[name],
            executor,
            model=problem,
            repair=repair,
            for_audit=True,
            wait=wait,
        )
        with contextlib.closing(live):
            gathered.append(Evidence(name, live).gather(reads, progress, each.tilt_size))
        if journals[name] is not journal:  # The call goes on from the folder.
            gathered[-1].journal = os.fspath(journal or "")
        if gathered[-1].error or gathered[-1].stopped_early == "interrupted":
            runs = 0
            break

    if any(each.stopped_early == "waiting" for each in gathered):
        search_seconds = min(search_seconds, PAUSE_SECONDS)
    tallies = [each.state.drawn.tally for each in gathered]
    known = truth.establish(tested, tallies, supplied, verify_budget, search_seconds)
    guessing = functools.cache(functools.partial(truth.guessing, truth=known))
    listing = Listing.of(known.states, len(tested.variables))
    listed: Any = Deferred(
        SolutionSet(listing, tested.layout, None, "none").__iter__, listing.count
    )
    result = Audit(
        optima=listed,
        objective=None if known.best is None else tested.objective(known.best),
        ground_truth=known.kind,
        sources=[
            analysed(each, tested, known, guessing(each.feed.scorer.posed), epsilon)
            for each in gathered
        ],
        epsilon=epsilon,
        problem=tested.info,
        versions=versions(),
        notes=list(known.notes),
        unlisted=known.unlisted,
        best=tested.n_best,
        last_objective=None if known.worst is None else tested.objective(known.worst),
    )
    if (error := gathered[-1].error) is not None:
        error.result = result
        raise error
    if skipped := [name for name in backends if name not in {each.name for each in gathered}]:
        warn(f"The audit ended before it drew from {', '.join(skipped)}.")
    for source, drawn in zip(result.sources, gathered, strict=True):
        if source.stopped_early not in (None, "waiting"):
            said = [
                f"{source.name} gave {source.reads:,} of {reads:,} reads: {source.stopped_early}."
            ]
            if source.spending.pending_jobs:
                said += [of_pending(source.spending), way_to_collect(str(source.journal))]
            warn(" ".join(filter(None, [*said, drawn.feed.first_job])))
    if runs and (known.kind == "seen" or not known.states):
        warn("No runs were made, as they need all the optima; pass optima or raise verify_budget.")
    elif runs:
        budgets = {"max_seconds": max_seconds, "max_qpu_seconds": max_qpu_seconds}
        try:
            asked = problem.applied_to(given) if isinstance(problem, Requested) else given
            _add_validation(result, asked, backends, runs=runs, repair=repair, **budgets)
        except RunError as failure:
            failure.result = result  # Not the one run that failed.
            raise
    return result


def _named(backends: Any) -> dict[str, Backend]:
    if backends is None:
        return {}
    if isinstance(backends, Mapping):
        named = {str(name): as_backend(backend) for name, backend in backends.items()}
    else:
        named, seen = {}, Counter[str]()
        for backend in map(
            as_backend, backends if isinstance(backends, list | tuple) else [backends]
        ):
            name = backend.options()["sampler"] if backend.name == "dimod" else backend.name
            seen[name] += 1
            named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = backend
    if not named:
        raise InputError("backend is empty; name at least one")
    return named


def _journals_for(
    backends: dict[str, Backend], journal: str | os.PathLike[str] | None
) -> dict[str, str | os.PathLike[str] | None]:
    if journal is None or len(backends) < 2:
        return dict.fromkeys(backends, journal)
    if not (folder := as_path(journal)).is_dir():
        raise InputError(
            "a journal holds the reads of one backend; audit them one at a time, "
            "or name a folder that exists"
        )
    numbered = enumerate(backends.items(), 1)
    return {name: folder / f"{at}-{each.name}{SUFFIX}" for at, (name, each) in numbered}


def _shared_problem(problem: Problem, backends: dict[str, Backend]) -> Problem:
    reachable = [stages.for_backend(problem, backend) for backend in backends.values()] or [problem]
    if len({each.info.fingerprint for each in reachable}) > 1:
        raise InputError("these backends search different subspaces; audit them one at a time")
    return reachable[0]


def _add_validation(
    result: Audit, problem: Problem, backends: dict[str, Backend], **options: Any
) -> None:
    optima = result.optima if problem.encodings else None  # A projected optimum cannot be scored.
    for position, source in enumerate(result.sources):
        if source.name in backends:
            outcome = validate(
                problem,
                backends[source.name],
                optima=optima,
                epsilon=result.epsilon,
                ratio=1,
                seed=source.seed,
                **options,
            )
            result.sources[position] = dataclasses.replace(source, validation=outcome)
