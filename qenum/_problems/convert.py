"""Take a model in whichever form the user has it."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import dimod
import numpy as np
from scipy import sparse

from qenum import _labels
from qenum._arguments import real_number
from qenum._arithmetic import numbers
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.terms import ONE, Encoding
from qenum._errors import InputError, InputTypeError
from qenum._problems.base import Problem
from qenum._problems.constrained import Constrained, ConstrainedModel
from qenum._problems.cqm import from_cqm
from qenum._problems.models import FeasibilityTest, Model
from qenum._problems.views import Projection


class Terms(NamedTuple):
    """A model as listed. A term whose head is its tail is linear.

    With ``pauli``, the terms are in Z = 1 - 2x, and a solution gives the bits x.
    """

    labels: Sequence[Hashable]
    heads: Any
    tails: Any
    weights: Any
    spin: bool = False
    offset: Any = 0
    pauli: bool = False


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
        model: A dimod BQM or CQM, a QUBO dict ``{(u, v): bias}``, a square matrix Q for x'Qx
            (dense or sparse), or a diagonal Qiskit ``SparsePauliOp`` of degree two or less.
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
    problem: Problem
    if isinstance(model, dimod.ConstrainedQuadraticModel | ConstrainedModel):
        if feasible is not None:
            raise InputError("feasible is for unconstrained models; add a constraint to the CQM")
        model = model if isinstance(model, ConstrainedModel) else from_cqm(model)
        problem = Constrained.of(model, maximize=maximize, tolerance=tolerance)
    else:
        terms = _terms_of(model)
        cost = _cost_of(terms, -1 if maximize else 1)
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
        return _from_bqm(model)
    if hasattr(model, "to_sparse_list"):
        return _from_pauli(model)
    if isinstance(model, Mapping):
        return _from_dict(model)
    if hasattr(model, "adj") and hasattr(model, "edges"):
        raise InputTypeError(
            "a graph is not yet a problem: "
            "pass qenum.max_clique(graph), max_independent_set(graph) or max_cut(graph)"
        )
    if isinstance(model, str | os.PathLike):
        raise InputTypeError(f"to read a file, pass qenum.read_problem({os.fspath(model)!r})")
    if sparse.issparse(model) or isinstance(model, list | tuple) or hasattr(model, "__array__"):
        return _from_matrix(model)
    raise InputTypeError(
        f"cannot make a problem of a {type(model).__name__}. Pass a qenum problem, "
        "a dimod BQM or CQM, a QUBO dict, a square matrix or a SparsePauliOp"
    )


def _cost_of(terms: Terms, sign: int) -> Cost:
    _check_finite(terms)
    numbers.check_integers(terms.weights)
    size = len(terms.labels)
    encoding = Encoding.of(size)
    if terms.pauli:
        encoding = Encoding.of(size, lowest=1, step=-2)
    elif terms.spin:
        encoding = Encoding.of(size, lowest=-1, step=2, spin=True)
    heads = np.where(np.equal(terms.heads, terms.tails), ONE, terms.heads)
    return Cost.of(encoding, heads, terms.tails, terms.weights, terms.offset, sign)


def _check_finite(terms: Terms) -> None:
    weights = np.asarray(terms.weights)
    with np.errstate(invalid="ignore"):
        bad = np.flatnonzero((weights != weights) | (np.abs(weights) == math.inf))
    if len(bad):
        pair = terms.labels[terms.heads[bad[0]]], terms.labels[terms.tails[bad[0]]]
        raise InputError(f"the coefficient of {pair!r} is {weights[bad[0]]}; it must be finite")
    if terms.offset != terms.offset or abs(terms.offset) == math.inf:
        raise InputError(f"the offset is {terms.offset}; it must be finite")


def _from_bqm(bqm: Any) -> Terms:
    labels = _labels.ordered(bqm.variables)
    linear, (heads, tails, weights), offset = bqm.to_numpy_vectors(labels)
    own = np.arange(len(labels))
    return Terms(
        labels,
        np.concatenate([own, heads]),
        np.concatenate([own, tails]),
        np.concatenate([linear, weights]),
        bqm.vartype is dimod.SPIN,
        offset,
    )


def _from_dict(qubo: Mapping[Any, Any]) -> Terms:
    for pair, bias in qubo.items():
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise InputError(
                f"the keys of a QUBO dict are pairs; got {pair!r}. "
                f"Write a linear term as {(pair, pair)!r}"
            )
        if not isinstance(bias, Real):
            raise InputTypeError(
                f"the coefficient of {pair!r} is {bias!r}; it must be a real number"
            )
    labels = _labels.ordered(label for pair in qubo for label in pair)
    index = {label: i for i, label in enumerate(labels)}
    heads, tails = ([index[pair[end]] for pair in qubo] for end in (0, 1))
    return Terms(labels, heads, tails, list(qubo.values()))


def _from_matrix(given: Any) -> Terms:
    try:
        matrix = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError(
            "the rows of a QUBO matrix must be equally long. For clauses, use qenum.sat"
        ) from None
    if matrix.shape == (0,):
        return Terms((), [], [], [])
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a QUBO matrix must be square; got the shape {matrix.shape}")
    if matrix.dtype.kind not in "biuf":
        raise InputTypeError(f"a QUBO matrix must hold real numbers; got {matrix.dtype}")
    labels = tuple(getattr(given, "columns", range(matrix.shape[0])))
    if hasattr(given, "columns") and set(given.index) == set(labels):
        matrix = np.asarray(given.loc[list(labels)])
    entries = sparse.coo_array(matrix)
    return Terms(labels, entries.row, entries.col, entries.data)


def _from_pauli(operator: Any) -> Terms:
    """Qubit i is variable i, and its value is the measured bit."""
    heads, tails, weights, offsets = [], [], [], []
    for paulis, qubits, coefficient in operator.to_sparse_list():
        name = f"the term {paulis or 'I'} on qubits {qubits}"
        if set(paulis) - {"Z"}:
            raise InputError(f"{name} is not diagonal; a cost operator holds only I and Z")
        if len(qubits) > 2:
            raise InputError(f"{name} has degree {len(qubits)}; reduce it to degree two or less")
        if not isinstance(coefficient, complex) or coefficient.imag:
            raise InputError(f"{name} has the coefficient {coefficient}; it must be a real number")
        if not math.isfinite(coefficient.real):
            raise InputError(f"{name} has the coefficient {coefficient.real}; it must be finite")
        if qubits:
            heads.append(qubits[0])
            tails.append(qubits[-1])
            weights.append(coefficient.real)
        else:
            offsets.append(numbers.read_one(coefficient.real)[0])
    labels = tuple(range(operator.num_qubits))
    return Terms(labels, heads, tails, weights, offset=sum(offsets), pauli=True)
