"""The compact QUBO has each optimum as exactly one ground state, and few helpers."""

import itertools
import math
import tracemalloc
from fractions import Fraction

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize

import qenum
from constrained_models import (
    Model,
    all_states,
    dominating_sets,
    ground_solutions,
    helpers_for,
    models,
)
from helpers import (
    as_set,
    assignments,
    best_of,
    kite,
    maxsat,
    polynomials,
    soft_clauses,
    three_sat,
    value,
)
from qenum._encoding.api import Requested
from qenum._problems.views import feasibility_of

MOST_BITS = 18


def assert_grounds_are(problem, wanted):
    assume(wanted and problem.qubo.size <= MOST_BITS)
    assert as_set(ground_solutions(problem)) == as_set(wanted)


@settings(max_examples=100)
@given(models(), st.booleans())
def test_with_safe_weights_the_ground_states_are_the_optima(model, presolve):
    problem = Requested(qenum.from_model(model.cqm()), 1000, presolve=presolve)
    assert_grounds_are(problem, best_of(model.feasible(), model.cost))


@pytest.mark.slow
@settings(max_examples=100)
@given(models())
def test_with_tuned_weights_too(model):
    assert_grounds_are(qenum.encode(model.cqm()), best_of(model.feasible(), model.cost))


@settings(max_examples=100)
@given(models(most_rows=2), st.booleans())
def test_a_feasible_state_has_one_setting_of_the_helpers_and_any_other_pays(model, presolve):
    problem = Requested(feasibility_of(qenum.from_model(model.cqm())), presolve=presolve)
    assert_grounds_are(problem, model.feasible())
    levels = np.unique(problem.qubo.table())
    assert (np.diff(levels) >= 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("size", range(2, 9))
def test_every_range_of_a_count(size):
    states, terms = assignments(range(size)), {(v,): 1 for v in range(size)}
    for low, high in itertools.combinations_with_replacement(range(size + 1), 2):
        model = Model([(0, 1)] * size, {}, [(terms, ">=", low), (terms, "<=", high)])
        wanted = [x for x in states if low <= sum(x.values()) <= high]
        assert as_set(ground_solutions(qenum.encode(model.cqm()))) == as_set(wanted)


@given(soft_clauses)
def test_formulas_with_soft_clauses(clauses):
    problem, feasible, cost = maxsat(clauses)
    assert_grounds_are(qenum.encode(problem, penalty=10), best_of(feasible, cost))


@given(st.integers(0, 999), st.floats(0.5, 3))
def test_clauses_that_share_their_helpers(seed, density):
    problem = three_sat(5, seed, density)
    assert_grounds_are(qenum.encode(problem), qenum.exact_search(problem).solutions)


@settings(max_examples=60)
@given(polynomials(6), st.sampled_from(["binary", "spin"]))
def test_each_state_of_a_polynomial_keeps_its_cost_at_one_setting(terms, vartype):
    problem = Requested(qenum.from_model(terms, vartype=vartype), presolve=False)
    assume(problem.qubo.size <= MOST_BITS and not problem.is_released)
    solutions, energies = all_states(problem)
    lowest = energies.min(axis=0)
    assert np.ptp(lowest - [float(value(terms, x)) for x in solutions]) < 1e-9
    assert ((energies < lowest + 1e-9).sum(axis=0) == 1).all()


@given(polynomials(6), st.sampled_from(["binary", "spin"]))
def test_a_presolved_polynomial_keeps_its_optima(terms, vartype):
    states = assignments(range(6), (0, 1) if vartype == "binary" else (-1, 1))
    problem = qenum.encode(qenum.from_model(terms, vartype=vartype))
    assume(not problem.is_released)
    assert_grounds_are(problem, best_of(states, lambda x: value(terms, x)))


@pytest.mark.parametrize("seed", range(4))
def test_a_discrete_model(seed):
    rng, dqm = np.random.default_rng(seed), dimod.DQM()
    for variable, cases in enumerate((3, 4, 3)):
        dqm.add_variable(cases, variable)
    for u, v in ((0, 1), (1, 2)):
        dqm.set_quadratic(u, v, rng.integers(-1, 2, (dqm.num_cases(u), dqm.num_cases(v))))
    states = [dict(enumerate(x)) for x in itertools.product(range(3), range(4), range(3))]
    problem = qenum.encode(dqm)
    assert as_set(ground_solutions(problem)) == as_set(best_of(states, dqm.energy))
    assert problem.qubo.size < qenum.from_model(dqm).qubo.size


def has_a_quadratic_penalty(weights, bound):
    """By linear programming: some QUBO is 0 within the bound, and 1 or more beyond it."""
    bits = np.array(list(itertools.product((0, 1), repeat=len(weights))))
    pairs = itertools.combinations_with_replacement(range(len(weights)), 2)
    terms = np.column_stack([np.ones(len(bits)), *(bits[:, u] * bits[:, v] for u, v in pairs)])
    met = bits @ weights <= bound
    limits = (-terms[~met], -np.ones((~met).sum()), terms[met], np.zeros(met.sum()))
    return optimize.linprog(np.zeros(terms.shape[1]), *limits, bounds=(None, None)).success


@given(st.lists(st.integers(-6, 6).filter(bool), min_size=3, max_size=5), st.integers(0, 8))
def test_an_inequality_has_slack_only_if_no_penalty_can_do_without(weights, bound):
    helpers = helpers_for((weights, "<=", bound), size=len(weights))
    assert (helpers == 0) == has_a_quadratic_penalty(weights, bound)


@pytest.mark.parametrize(
    ("rows", "helpers"),
    [
        pytest.param([([1] * 9, "<=", 1)], 0, id="at most one"),
        pytest.param([([1] * 8 + [-8], "<=", 0)], 0, id="a big M"),
        pytest.param([([1] * 9, ">=", 3), ([1] * 9, "<=", 4)], 0, id="two neighbouring values"),
        pytest.param([([1] * 9, ">=", 2), ([1] * 9, "<=", 5)], 1, id="four values"),
        pytest.param([([1, 1, -1], "<=", 1), ([-1, 0, 1], "<=", 0)], 0, id="a conjunction"),
        pytest.param([([30, 31, 33, 37], "<=", 75)], 1, id="weights that only count"),
        *(([([1] * k, ">=", 1)], math.ceil(math.log2(k)) - 1) for k in (3, 4, 5, 8, 9)),
    ],
)
def test_the_number_of_helpers(rows, helpers):
    assert helpers_for(*rows, size=9) == helpers


def test_a_product_that_an_equation_names_needs_no_helper():
    model = Model([(0, 1)] * 3, {}, [({(0, 1): 1, (2,): -1}, "==", 0)])
    assert qenum.encode(model.cqm()).qubo.size == 3


def test_a_knapsack_that_optima_fill_needs_slack_only_for_one_item():
    sizes = {(v,): size for v, size in enumerate([3, 4, 5, 7] * 4)}
    model = Model([(0, 1)] * 16, {v: -1 - size for v, size in sizes.items()}, [(sizes, "<=", 50)])
    assert qenum.encode(model.cqm(), penalty=100).qubo.size == 16 + 2


@pytest.mark.parametrize("scale", [math.pi, 10**9 + Fraction(7)])
def test_long_weights_spare_every_feasible_state_and_say_so(scale):
    weights = {(v,): (v + 1) * scale + (v == 2) for v in range(4)}
    model = Model([(0, 1)] * 4, {}, [(weights, "<=", 5.5 * scale)])
    problem = qenum.encode(model.cqm())
    assert as_set(model.feasible()) <= as_set(ground_solutions(problem))
    assert "'c0', are too long for an exact penalty" in problem.encoding.info.notes[0]


def test_a_projection_says_that_its_solutions_may_differ_in_states():
    problem = qenum.encode(qenum.from_model(dominating_sets(kite()), variables=[0, 4]))
    assert "more ground states than another" in problem.encoding.info.notes[0]


def test_the_compact_form_is_smaller_than_the_slack_form():
    labs = {(0, i, j, i + j): 1 for i in range(1, 6) for j in range(i + 1, 7)}
    problems = [three_sat(20, 1), qenum.from_model(labs, vartype="spin")]
    assert all(qenum.encode(each).qubo.size < each.qubo.size for each in problems)
    assert qenum.encode(dominating_sets(), penalty=2).qubo.size < 124 / 2


@pytest.mark.slow
def test_memory_follows_the_terms():
    def peak(nodes):
        problem = qenum.from_model(dominating_sets(nx.random_regular_graph(3, nodes, seed=1)))
        tracemalloc.start()
        qenum.encode(problem, penalty=2)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(300)  # It loads the kernels.
    assert peak(1200) < 6 * peak(300)


def test_a_qubo_that_would_not_fit_is_refused_at_once():
    model = Model([(0, 1)] * 12_000, {}, [({(v,): 1 for v in range(12_000)}, "==", 6000)])
    with pytest.raises(ValueError, match=r"millions of couplings.*'anneal'"):
        qenum.encode(model.cqm())
