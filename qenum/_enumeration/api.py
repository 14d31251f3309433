"""Algorithms 1 and 2, from a problem to a result."""

import contextlib
import os
from typing import Any, TypedDict, Unpack

from qenum._arguments import explaining_keywords, real_number, whole_number
from qenum._backends.registry import as_backend
from qenum._enumeration.conclusion import Exact, Run, conclude
from qenum._enumeration.goal import Enumeration
from qenum._enumeration.result import Result
from qenum._errors import StorageError, warn
from qenum._journal.opening import as_journalled
from qenum._output.wording import guarantee
from qenum._problems.convert import as_problem
from qenum._problems.views import Feasibility
from qenum._rule.rule import Rule
from qenum._rule.tally import Tally
from qenum._run import session
from qenum._run.budget import Budget, Limits
from qenum._run.progress import Progress


@explaining_keywords
def enumerate_optima(
    problem: Any,
    backend: Any = "anneal",
    *,
    epsilon: float = 0.01,
    ratio: float | None = None,
    seed: int | None = None,
    max_reads: int | None = None,
    max_seconds: float | None = 600,
    max_qpu_seconds: float | None = None,
    max_solutions: int = 1_000_000,
    verify: bool = True,
    verify_budget: float = 1,
    journal: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Result:
    """Sample until all optimal solutions have been seen (the paper's Algorithm 2).

    A budget or Ctrl-C returns what was found, with ``complete=False`` and a warning. A problem
    with no objective, such as a formula, gets Algorithm 1.

    Args:
        problem: A :class:`Problem`, or any model that :func:`from_model` takes.
        backend: A name, a :func:`get_backend` result, or any dimod sampler.
        epsilon: The tolerated chance of stopping with a wrong list.
        ratio: A bound on p_max/p_min that you trust; 1 is the paper's rule. None measures it.
        seed: Gives one result on any number of threads or workers. None draws and records one.
        max_reads: A budget of reads. Budgets count across the resumptions of a journal.
        max_seconds: A budget of time, checked between batches.
        max_qpu_seconds: A budget of billed time. A paid backend has a modest one by default.
        max_solutions: Stop on finding more than this many.
        verify: After sampling, spend a small fixed amount of work on an exact search.
        verify_budget: That work, as a multiple of the default. See :func:`exact_search`.
        journal: A file that keeps every batch. Run the same call again to resume.
        executor: A ``concurrent.futures.Executor`` or Dask client to draw on. Paid backends
            ignore it.
        progress: Whether to show a bar. By default, on a terminal or in a notebook.

    Raises:
        BackendError: The sampler failed. The error's ``result`` holds what was found.
        StorageError: The journal could not be written. Likewise.

    >>> result = enumerate_optima({("a", "a"): -1, ("b", "b"): -1, ("a", "b"): 2})
    >>> result.solutions, result.basis
    ([{'a': 0, 'b': 1}, {'a': 1, 'b': 0}], 'proved')
    """
    problem, backend = as_journalled(as_problem(problem), journal), as_backend(backend)
    rule = Rule(epsilon, ratio, problem.optimize)
    budget = Budget(Limits.of(backend, max_reads, max_seconds, max_qpu_seconds), paid=backend.paid)
    goal = Enumeration(
        rule,
        whole_number("max_solutions", max_solutions),
        real_number("verify_budget", verify_budget, infinite=True) if verify else 0,
    )
    with (
        session.opened(
            problem, backend, budget, seed=seed, journal=journal, executor=executor
        ) as source,
        contextlib.closing(Progress(progress)) as bar,
    ):
        source.observers.append(lambda _: goal.record(source, bar))
        if source.journal is not None:
            source.journal.put(enumeration=goal.settings())
        reason, error = session.pursue(goal, source)
        exact = None
        if reason != "interrupted" and error is None:
            bar.show("exact check", 1, 1)
            try:
                exact = goal.verify(source.problem, source.ledger)
            except KeyboardInterrupt:
                exact = Exact(Tally(), finished=False, interrupted=True)
        path = str(source.journal.path) if source.journal and source.journal.in_use else None
        run = Run(
            source.problem,
            rule,
            source.ledger,
            source.info,
            source.seed,
            reason,
            goal.history,
            source.ledger.spending(budget.seconds),
            path,
            source.has_unfetched_job,
        )
        if source.journal is not None:
            with contextlib.suppress(StorageError):  # Every read is stored; this is a courtesy.
                source.journal.put(ending=[reason, source.ledger.batches, goal.settings()])
        result = conclude(run, exact)

    if error is not None:
        error.result = result
        if path is not None:
            error.add_note(f"The reads so far are in the journal {path}")
        raise error
    _warn_about(result)
    return result


class _Options(TypedDict, total=False):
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


def enumerate_feasible(
    problem: Any, backend: Any = "anneal", **options: Unpack[_Options]
) -> Result:
    """Sample until all feasible solutions have been seen (the paper's Algorithm 1).

    Any objective is ignored, so of a bare QUBO every state is feasible. The options are those of
    :func:`enumerate_optima`.
    """
    problem = as_problem(problem)
    return enumerate_optima(
        Feasibility(problem) if problem.optimize else problem, backend, **options
    )


def _warn_about(result: Result) -> None:
    messages = list(result.warnings)
    if not result.complete and not messages:
        messages.append(guarantee(result))
    elif not result.complete:
        messages[0] += " The list is not known to be complete."
    for message in messages:
        warn(message)
