"""The four questions that qenum answers, from a problem to a result."""

from typing import Any, Unpack

from qenum._enumeration.options import Options, spelling_out, with_defaults
from qenum._enumeration.result import Result
from qenum._enumeration.running import enumerated, warn_about
from qenum._errors import warn
from qenum._output.queue_wording import of_pending, way_to_collect
from qenum._problems.convert import as_problem
from qenum._problems.views import best_of, feasibility_of
from qenum._sets.solution_set import SolutionSet


@spelling_out
def enumerate_optima(problem: Any, backend: Any = "anneal", **options: Unpack[Options]) -> Result:
    """List every optimal solution of a problem, and say what their being all rests on.

    A sampler draws reads, each of which is one candidate solution. The run ends when an exact
    search proves the list, or when the optimal reads have repeated it so often that a missing
    solution is unlikely. The result's ``basis`` says which. A budget or Ctrl-C returns what was
    found, with ``complete=False`` and a warning. If the problem has no objective, as a formula
    has none, every feasible solution is optimal.

    How often is often enough depends on p_max/p_min: how many times likelier the sampler is to
    draw one optimum than another.

    Args:
        problem: A :class:`Problem`, or any model that :func:`from_model` takes.
        backend: A name, a :func:`get_backend` result, or any dimod sampler.
        **options: Those of ``Options``.

    Raises:
        BackendError: The sampler failed. The error's ``result`` holds what was found.
        StorageError: The journal could not be written. Likewise.

    >>> result = enumerate_optima({("a", "a"): -1, ("b", "b"): -1, ("a", "b"): 2})
    >>> result.solutions, result.basis
    ([{'a': 0, 'b': 1}, {'a': 1, 'b': 0}], 'proved')
    """
    given = with_defaults(options, "problem", "backend")
    result = enumerated(problem, backend, given, with_pilot=True)
    warn_about(result, result.complete)
    return result


def enumerate_feasible(problem: Any, backend: Any = "anneal", **options: Unpack[Options]) -> Result:
    """List every solution that meets the problem's constraints.

    Any objective is ignored, so of a bare QUBO every state is feasible. The options are those of
    :func:`enumerate_optima`.
    """
    return enumerate_optima(feasibility_of(as_problem(problem)), backend, **options)


def enumerate_best(
    problem: Any, n: int, backend: Any = "anneal", **options: Unpack[Options]
) -> Result:
    """List the n best solutions, with all that tie with the last.

    They are listed best first. The options are those of :func:`enumerate_optima`, and ``ratio``
    bounds how much likelier any feasible solution is than the rarest that belongs on the list.

    >>> result = enumerate_best({("a", "a"): -3, ("b", "b"): -2, ("a", "b"): 4}, 3)
    >>> result.objectives, result.solutions[1]
    ([-3, -2, -1], {'a': 0, 'b': 1})
    """
    return enumerate_optima(best_of(as_problem(problem), n), backend, **options)


def count_optima(problem: Any, backend: Any = "anneal", **options: Unpack[Options]) -> SolutionSet:
    """Count the optimal solutions, and hold them all without a list.

    The options are those of :func:`enumerate_optima`. A proof ends the run at once, so where an
    exact engine is quick, nothing is drawn or paid for.

    >>> found = count_optima({(i, i): 0 for i in range(40)})
    >>> found.count, found.basis
    (1099511627776, 'proved')
    """
    result = enumerated(problem, backend, with_defaults(options), with_pilot=False)
    warn_about(result, result.solution_set.basis != "none")
    if result.stop_reason == "waiting":  # A set has no other way to say so.
        warn(f"{of_pending(result.spending)} {way_to_collect(str(result.journal))}")
    return result.solution_set
