"""Presolve keeps every wanted state, and removes what it says that it does."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qenum
from constrained_models import Model, models
from helpers import as_set, maxsat, n_best, soft_clauses
from qenum._presolve.reduction import presolved
from qenum._problems.views import best_of


def left_by_presolve(problem):
    """The solutions that meet the rows, and those of them that reach each row's least sum."""
    reduced = presolved(problem)
    bits = (np.arange(2**reduced.size)[:, None] >> np.arange(reduced.size) & 1).astype(np.uint8)
    meets, reaches = np.ones((2, len(bits)), dtype=bool)
    for row in reduced.rows:
        total = sum(w * (bits[:, x >> 1] != x & 1) for x, w in row.weights.items())
        meets, reaches = meets & (total <= row.most), reaches & (total >= row.least)
    restored = reduced.substitution.restored
    return [as_set(problem.decode(restored(bits[kept]))) for kept in (meets, meets & reaches)]


@settings(max_examples=150)
@given(models(), st.sampled_from([1, 1, 1, 3]), st.sampled_from([0, 0, Fraction(1, 10), 1, 2]))
def test_every_wanted_state_is_kept_once_and_no_infeasible_one_is_let_in(model, n, tolerance):
    problem = best_of(qenum.from_model(model.cqm(), tolerance=float(tolerance)), n)
    feasible, (left, promised) = model.feasible(), left_by_presolve(problem)
    assert as_set(n_best(feasible, model.cost, n, tolerance)) <= promised <= left
    assert left <= as_set(feasible)
    assert n == 1 or left == as_set(feasible)


@given(soft_clauses)
def test_the_optima_of_a_formula_are_kept(clauses):
    problem, feasible, cost = maxsat(clauses)
    left, promised = left_by_presolve(problem)
    assert as_set(n_best(feasible, cost, 1)) <= promised <= left <= as_set(feasible)


def bits(objective, *rows, size=4):
    listed = [({(v,): w for v, w in terms.items()}, *rest) for terms, *rest in rows]
    return Model([(0, 1)] * size, {(v,): w for v, w in objective.items()}, listed).cqm()


@pytest.mark.parametrize(
    ("model", "left"),
    [
        pytest.param(
            bits({}, ({0: 1}, ">=", 1), ({0: 1, 1: 1}, "<=", 1)), (2, 3), id="propagation"
        ),
        pytest.param(
            bits({}, ({0: 1, 1: -1}, "<=", 0), ({0: 1, 2: -1}, "<=", 0), ({1: 1, 2: 1}, "<=", 1)),
            (1, 2, 3),
            id="probing",
        ),
        pytest.param(
            bits({}, *(({v: 1, (v + 1) % 3: -1}, "<=", 0) for v in range(3))), (0, 3), id="a cycle"
        ),
        pytest.param(bits({0: -1, 3: 2}, ({0: 1, 1: 1, 2: 1}, ">=", 1)), (1, 2), id="dominance"),
        pytest.param(bits({}, ({0: 1, 1: 1, 2: 1}, ">=", 1)), (0, 1, 2, 3), id="ties stay"),
    ],
)
def test_what_is_decided_takes_no_qubit(model, left):
    problem = qenum.encode(model)
    assert problem.variables == left
    assert not {0, 1, 2, 3}.difference(left) & set(problem.bqm().variables)


def test_a_gain_within_the_tolerance_decides_nothing():
    model = bits({0: 1, 1: 3}, ({2: 1, 3: 1}, "<=", 1))
    assert qenum.encode(qenum.from_model(model, tolerance=1)).variables == (0, 2, 3)


def test_costs_that_tie_but_for_rounding_decide_nothing():
    third = 1 / 3
    terms = {(0,): 1 - 3 * np.float32(third).item(), (1,): third, (0, 1, 2): third}
    wanted = qenum.exact_search(terms).solutions
    assert as_set(wanted) <= left_by_presolve(qenum.from_model(terms))[1]


def test_rows_that_others_imply_are_dropped():
    rows = [({0: 1, 1: 1}, ">=", 1), ({0: 1, 1: 1, 2: 1}, ">=", 1), ({0: 2, 1: 2}, ">=", 1)]
    (row,) = presolved(qenum.from_model(bits({}, *rows))).rows
    assert (len(row.weights), row.owners) == (2, {0, 1, 2})


def test_a_contradiction_is_reported_and_leaves_the_variables():
    problem = qenum.encode(qenum.sat([[1, 2], [-1, 2], [1, -2], [-1, -2]]))
    assert problem.variables == (1, 2)
    with pytest.warns(qenum.QenumWarning, match="Not complete"):
        result = qenum.enumerate_optima(problem, "neal", verify=False, max_reads=20, seed=1)
    assert "no state meets all the constraints" in " ".join(repr(result).split())
