"""Take a model in whichever form the user has it."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import dimod
from scipy import sparse

from qenum._arguments import real_number
from qenum._errors import InputError, InputTypeError
from qenum._problems import toolkits, unconstrained
from qenum._problems.base import Problem
from qenum._problems.constrained import Constrained, ConstrainedModel
from qenum._problems.cqm import from_cqm, from_quadratic_model
from qenum._problems.models import FeasibilityTest, Model
from qenum._problems.unconstrained import Terms, cost_of
from qenum._problems.views import Projection


def from_model(
    model: Any,
    *,
    maximize: bool = False,
    tolerance: float = 0,
    feasible: FeasibilityTest | None = None,
    variables: Iterable[Hashable] | None = None,
) -> Problem:
    """Make a problem of a model. Needed only for these options: a bare model is taken as it is.

    Args:
        model: A dimod model or polynomial; a dict of terms such as ``{(u, v): bias}``, with keys of
            any length; ``(qubo, offset)``, ``(h, J)`` or ``(h, J, offset)``; a square matrix Q
            for x'Qx; a diagonal Pauli operator; or a model of docplex, qiskit-optimization or
            qiskit-addon-opt-mapper, which states its own sense.
        maximize: Seek the largest objective instead of the smallest.
        tolerance: Objectives this close to the best tie with it. Ties within rounding error
            need none.
        feasible: Your own test of a dict of label → value. Not for a CQM.
        variables: The variables of interest. Optima that agree on them are one solution.
    """
    tolerance = real_number("tolerance", tolerance)
    if feasible is not None and not callable(feasible):
        raise InputTypeError(f"feasible must be a function of one solution; got {feasible!r}")
    maximize = bool(maximize)
    if (stated := toolkits.restated(model)) is not None:
        if maximize and not stated.maximize:
            raise InputError("the model says minimize; change that, rather than pass maximize")
        model, maximize = stated.model, stated.maximize
        variables = stated.shown if variables is None else variables
    elif isinstance(model, dimod.ConstrainedQuadraticModel):
        model = from_cqm(model)
    elif isinstance(model, dimod.QuadraticModel):
        model = toolkits.simplest(from_quadratic_model(model))
    problem: Problem
    if isinstance(model, ConstrainedModel):
        if feasible is not None:
            raise InputError("feasible is for unconstrained models; add a constraint to the CQM")
        problem = Constrained.of(model, maximize=maximize, tolerance=tolerance)
    else:
        terms = _terms_of(model)
        cost = cost_of(terms, -1 if maximize else 1)
        problem = Model(
            terms.labels, cost, maximize=maximize, tolerance=tolerance, feasible=feasible
        )
    return problem if variables is None else Projection(problem, variables)


def as_problem(given: Any) -> Problem:
    return given if isinstance(given, Problem) else from_model(given)


def _terms_of(model: Any) -> Terms:
    if isinstance(model, Terms):
        return model
    if isinstance(model, dimod.BinaryQuadraticModel):
        return unconstrained.from_bqm(model)
    if hasattr(model, "to_sparse_list"):
        return unconstrained.from_pauli(model)
    if hasattr(model, "to_label") and hasattr(model, "phase"):
        raise InputTypeError("a Pauli is not yet a model: pass SparsePauliOp(pauli)")
    if isinstance(model, Problem):
        raise InputTypeError(
            "from_model takes a model, and this is a problem already. For more of its solutions "
            "than the optima, use enumerate_best"
        )
    if isinstance(model, Mapping):
        return unconstrained.from_dict(model)
    if unconstrained.is_dict_with_more(model):
        return unconstrained.from_parts(model)
    if hasattr(model, "adj") and hasattr(model, "edges"):
        raise InputTypeError(
            "a graph is not yet a problem: "
            "pass qenum.max_clique(graph), max_independent_set(graph) or max_cut(graph)"
        )
    if isinstance(model, str | os.PathLike):
        raise InputTypeError(f"to read a file, pass qenum.read_problem({os.fspath(model)!r})")
    if isinstance(model, tuple) and len(model) == 2 and hasattr(model[0], "to_sparse_list"):
        return unconstrained.with_offset(unconstrained.from_pauli(model[0]), model[1])
    if sparse.issparse(model) or isinstance(model, list | tuple) or hasattr(model, "__array__"):
        return unconstrained.from_matrix(model)
    if hasattr(model, "to_bqm"):
        raise InputTypeError(f"a {type(model).__name__} is not yet a model: pass its to_bqm()")
    raise InputTypeError(
        f"cannot make a problem of a {type(model).__name__}. Pass a qenum problem, a dimod model, "
        "a dict of terms, a square matrix, a SparsePauliOp, or a docplex or Qiskit program"
    )
