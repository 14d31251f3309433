"""The stages by which a user's model becomes the problem that a backend is given.

A run counts, proves and stores in terms of the problem that ``for_backend`` returns. Only the
sampler sees an encoding of it.
"""

import os
import weakref
from typing import Any

from qenum._backends.contract import Backend, Sampler
from qenum._backends.registry import refusals_of
from qenum._encoding.api import Requested, gains_from_encoding
from qenum._encoding.encoded import Encoding
from qenum._journal.opening import as_journalled
from qenum._problems.base import Problem
from qenum._problems.convert import as_problem
from qenum._problems.views import Restriction

_automatic = weakref.WeakKeyDictionary[Problem, Encoding]()
"""An encoding follows from the problem alone, so a problem that is used again keeps it."""


def stated(model: Any, journal: str | os.PathLike[str] | None = None) -> Problem:
    """The problem as the user states it, with its variables in the order of the journal's reads."""
    return as_journalled(as_problem(model).stated, journal)


def for_backend(problem: Problem, backend: Backend) -> Problem:
    """The problem as this backend is to sample it: within its subspace, if it has one."""
    with refusals_of(backend):
        subspace = backend.subspace(problem)
    return problem if subspace is None else Restriction(problem, subspace)


def encoding_for(problem: Problem, backend: Backend | None, model: Any) -> Encoding | None:
    """The user's, if ``model`` came from ``encode``, or else the one that the backend asks for.

    None stands for the problem's own QUBO.
    """
    # A subspace is stated on all the variables, so presolve must leave them.
    inner = problem.inner if isinstance(problem, Restriction) else problem
    if isinstance(model, Requested):
        is_ready = model.stated is problem
        own = model if is_ready else model.applied_to(inner, presolve=inner is problem)
        return None if own.is_released else own.encoding
    if backend is None or not gains_from_encoding(inner) or not backend.encodes(problem):
        return None
    if problem not in _automatic:
        _automatic[problem] = Requested(inner, presolve=inner is problem).encoding
    return _automatic[problem]


def is_fair(sampler: Sampler, problem: Problem) -> bool:
    """Whether what the sampler promises meets the theorem's assumption on this problem."""
    if not sampler.fair or problem.n_best > 1 or problem.tolerance:
        return False
    return problem.one_to_one if sampler.auxiliary else problem.encodings == 1
