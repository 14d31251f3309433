"""Each exact engine by itself against brute force, and against the others beyond that."""

import functools
import itertools
import math
import operator
import random
from fractions import Fraction
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import differential
import qenum
from differential import GENERAL, ON_OPTIMA
from helpers import (
    all_cliques,
    as_set,
    assignments,
    best_of,
    graphs,
    holds,
    lattice,
    literals,
    maximum_cliques,
    maxsat,
    n_best,
    places,
    polynomials,
    queens,
    soft_clauses,
    tenths,
    three_sat,
    value,
    weight_of,
    weighted_graphs,
)
from qenum._exact import searches
from qenum._exact.elimination import dense, search
from qenum._exact.elimination.orders import best_plan, graph_of
from qenum._exact.engine import SECOND, Engine
from qenum._exact.portfolio import Portfolio
from qenum._exact.solvers import driving
from qenum._problems import blocks, views
from qenum._problems.states import unpack

each_engine = pytest.mark.parametrize("name", GENERAL)


def verdict_of(name, problem, *, ceiling=math.inf, diagram=False):
    verdict = differential.verdict_of(name, problem, ceiling=ceiling, diagram=diagram)
    assert verdict.engine == name
    return verdict


def solutions(name, problem, n=1, **options):
    problem = views.best_of(problem, n)
    verdict = verdict_of(name, problem, **options)
    pieces = [unpack(verdict.tally.solutions, len(problem.variables))]
    pieces = verdict.diagram.pieces() if verdict.diagram else pieces
    found = [solution for rows in pieces for solution in problem.decode(rows)]
    assert len(found) == verdict.count
    return as_set(found)


def optima(states, cost, tolerance=0, variables=None, n=1):
    """A solution costs the least of the states that show as it."""
    costs = {}
    for state in sorted(states, key=cost, reverse=True):
        shown = (pair for pair in state.items() if variables is None or pair[0] in variables)
        costs[frozenset(shown)] = cost(state)
    return set(n_best(costs, costs.get, n, tolerance))


def sums(labels, weights, most=8):
    keys = [(v,) for v in labels] + list(itertools.combinations(labels, 2))
    return st.dictionaries(st.sampled_from(keys), weights, max_size=most)


any_scale = st.builds(operator.mul, tenths, st.sampled_from([1, 1, 1, 10**12, 10**24]))
SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


@pytest.mark.slow
@each_engine
@settings(max_examples=150)
@given(
    terms=sums(range(7), any_scale, 14) | polynomials(7, any_scale),
    vartype=st.sampled_from([dimod.SPIN, dimod.BINARY]),
    maximize=st.booleans(),
    tolerance=st.sampled_from([0, 0, Fraction(1, 10), Fraction(7, 10)]),
    variables=st.none() | st.sets(st.integers(0, 6), min_size=1),
    picky=st.booleans(),
    diagram=st.booleans(),
    n=places,
)
def test_models(name, terms, vartype, maximize, tolerance, variables, picky, diagram, n):
    terms = {(v,): Fraction(0) for v in range(7)} | terms
    model = dimod.BinaryPolynomial(terms, vartype)
    feasible = (lambda x: (x[0] + x[3] + x[4] + x[6]) % 3 == 1) if picky else None
    problem = qenum.from_model(
        model, maximize=maximize, tolerance=float(tolerance), variables=variables, feasible=feasible
    )
    states = list(filter(feasible, assignments(range(7), sorted(vartype.value))))
    sign = -1 if maximize else 1
    expected = optima(states, lambda x: sign * value(terms, x), tolerance, variables, n)
    assert solutions(name, problem, n, diagram=diagram) == expected


@pytest.mark.slow
@each_engine
@settings(max_examples=80)
@given(
    objective=sums("abcmn", tenths),
    rows=st.lists(
        st.tuples(sums("abcmn", tenths, 4), st.sampled_from(list(SENSES)), tenths), max_size=3
    ),
    variables=st.none() | st.sets(st.sampled_from("abcmn"), min_size=1),
    tolerance=st.sampled_from([0, 0, Fraction(3, 10)]),
    diagram=st.booleans(),
    n=places,
)
def test_constrained_models(name, objective, rows, variables, tolerance, diagram, n):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", "abc")
    cqm.add_variable("INTEGER", "m", lower_bound=-2, upper_bound=2)
    cqm.add_variable("INTEGER", "n", lower_bound=1, upper_bound=3)
    cqm.set_objective([(*key, float(weight)) for key, weight in objective.items()])
    for terms, sense, bound in rows:
        cqm.add_constraint([(*key, float(w)) for key, w in terms.items()], sense, float(bound))
    every = itertools.product(assignments("abc"), range(-2, 3), range(1, 4))
    states = [{**bits, "m": m, "n": n} for bits, m, n in every]
    for terms, sense, bound in rows:
        states = [x for x in states if SENSES[sense](value(terms, x), bound)]
    problem = qenum.from_model(cqm, variables=variables, tolerance=float(tolerance))
    expected = optima(states, lambda x: value(objective, x), tolerance, variables, n)
    assert solutions(name, problem, n, diagram=diagram) == expected


@pytest.mark.slow
@each_engine
@given(
    objective=sums(range(6), st.integers(-2, 2), 12),
    row=st.lists(st.integers(0, 3), min_size=6, max_size=6),
    room=st.integers(0, 6),
    n=places,
)
def test_rounded_models_keep_their_ties(name, objective, row, room, n):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(6))
    cqm.set_objective([(*key, weight * math.pi) for key, weight in objective.items()])
    cqm.add_constraint([(v, weight * math.e) for v, weight in enumerate(row)], "<=", room * math.e)
    states = [x for x in assignments(range(6)) if np.dot(row, list(x.values())) <= room]
    expected = optima(states, lambda x: value(objective, x), n=n)
    assert solutions(name, qenum.from_model(cqm), n) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GENERAL, "busiest", "given"])
@given(st.lists(st.lists(literals, min_size=1, max_size=4), max_size=16), st.booleans())
def test_formulas(name, clauses, diagram):
    states = assignments(range(1, 9))
    models = [x for x in states if all(holds(clause, x) for clause in clauses)]
    assert solutions(name, qenum.sat(clauses, variables=8), diagram=diagram) == as_set(models)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GENERAL, "cores"])
@given(soft_clauses, places, st.booleans())
def test_weighted_formulas(name, clauses, n, diagram):
    problem, models, cost = maxsat([*clauses, ([1, 2], 1)])
    n = 1 if name == "cores" else n
    assert solutions(name, problem, n, diagram=diagram) == as_set(n_best(models, cost, n))


@pytest.mark.slow
@settings(max_examples=100)
@given(
    objective=sums(range(7), tenths, 14),
    clauses=st.lists(st.sets(st.integers(0, 6), min_size=1, max_size=3), max_size=4),
    most=st.integers(0, 5),
    variables=st.none() | st.sets(st.integers(0, 6), min_size=1),
)
def test_cores(objective, clauses, most, variables):
    cqm, objective = dimod.CQM(), objective | {(0,): Fraction(1, 10)}
    cqm.add_variables("BINARY", range(7))
    cqm.set_objective([(*key, float(weight)) for key, weight in objective.items()])
    cqm.add_constraint([(v, 1) for v in range(7)], "<=", most)
    for clause in clauses:
        cqm.add_constraint([(v, 1) for v in clause], ">=", 1)
    states = [x for x in assignments(range(7)) if sum(x.values()) <= most]
    states = [x for x in states if all(any(map(x.get, clause)) for clause in clauses)]
    expected = optima(states, lambda x: value(objective, x), 0, variables)
    assert solutions("cores", qenum.from_model(cqm, variables=variables)) == expected


def test_cores_leave_a_tolerance_to_the_others():
    problem = qenum.from_model(lattice(3, seed=1), tolerance=2)
    portfolio = Portfolio(problem, 100, [Engine("cores", searches.core_guided)])
    portfolio.advance(math.inf)
    assert portfolio.result.engine is None


def test_a_wide_model_with_little_frustration_is_proved():
    couplings = dict.fromkeys(nx.grid_graph([7, 7, 7]).edges, -1)
    result = qenum.enumerate_optima(dimod.BQM.from_ising({}, couplings), seed=1)
    assert (len(result.solutions), result.proved_by) == (2, "clingo with elimination")


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GENERAL, "cliques", "cores"])
@given(graphs, st.booleans())
def test_cliques_and_independent_sets(name, graph, diagram):
    expected = set(maximum_cliques(graph))
    assert solutions(name, qenum.max_clique(graph), diagram=diagram) == expected
    assert solutions(name, qenum.max_independent_set(nx.complement(graph))) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", [*GENERAL, "cliques"])
@settings(max_examples=60)
@given(weighted_graphs(), st.sampled_from(["w", None]), places, st.booleans())
def test_the_heaviest_and_the_n_best_cliques(name, graph, weight, n, diagram):
    size = functools.partial(weight_of, graph) if weight else len
    expected = set(n_best(all_cliques(graph), lambda clique: -size(clique), n))
    assert solutions(name, qenum.max_clique(graph, weight=weight), n, diagram=diagram) == expected


@pytest.mark.slow
@each_engine
@given(graphs, st.booleans())
def test_each_cut_counts_once(name, graph, diagram):
    sides = [frozenset(v for v in graph if x[v]) for x in assignments(list(graph)) if x[0]]
    best = best_of(sides, lambda side: -nx.cut_size(graph, side))
    expected = {(side, frozenset(graph) - side) for side in best}
    assert solutions(name, qenum.max_cut(graph), diagram=diagram) == expected


@each_engine
def test_the_samplers_best_cost_cuts_off_no_optimum(name):
    problem = qenum.max_independent_set(nx.grid_2d_graph(3, 5))
    free = verdict_of(name, problem).tally
    for ceiling in (free.best, free.best + 1):
        assert set(verdict_of(name, problem, ceiling=ceiling).tally.solutions) == set(
            free.solutions
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "names"),
    [
        (
            qenum.from_model(lattice(5, seed=3)),
            ["dense", "exhaustive", "clingo", "cpsat", *ON_OPTIMA],
        ),
        (qenum.from_model(queens(6)), ["sparse", "clingo", "cpsat", "bounding", "busiest"]),
        (three_sat(36, seed=2), ["sparse", "clingo", "cpsat", "bounding", "busiest"]),
        (
            qenum.max_independent_set(nx.strong_product(nx.path_graph(5), nx.path_graph(6))),
            ["dense", "sparse", "cliques", "clingo", "cpsat", "bounding", "cores", "busiest"],
        ),
    ],
    ids=["lattice", "queens", "formula", "graph"],
)
def test_the_engines_agree_on_larger_problems(problem, names):
    with mock.patch.object(driving, "FIRST_STATES", 2):  # So that the solvers start over.
        first, *others = (solutions(name, problem) for name in names)
    assert len(first) > 2
    assert others == [first] * len(others)


@pytest.mark.slow
def test_a_formula_too_wide_to_eliminate_is_counted_in_parts():
    problem = three_sat(150, seed=6, density=4.26)
    result, listed = qenum.enumerate_optima(problem, seed=1), verdict_of("clingo", problem).tally
    assert (result.proved_by, result.solution_set.count) == ("component search", len(listed))
    means = unpack(listed.solutions, 150).mean(axis=0)
    assert list(result.solution_set.means.values()) == pytest.approx(means)


def test_tables_wider_than_one_block():
    complete = dimod.generators.ran_r(1, 18, seed=2)
    expected = list(map(dict, dimod.ExactSolver().sample(complete).lowest().samples()))
    assert solutions("dense", qenum.from_model(complete)) == as_set(expected)


@pytest.mark.parametrize(("size", "count"), [(3, 0), (8, 92), (10, 724)])
def test_the_known_numbers_of_queens(size, count):
    found = qenum.count_optima(queens(size), seed=1)
    assert (found.count, found.basis) == (count, "proved")


def test_kings_match_a_count_row_by_row():
    side, rows = 12, [row for row in range(2**12) if not row & row << 1]
    best = {0: (0, 1)}
    for _ in range(side):
        above, best = best, {}
        for row in rows:
            fits = [pair for last, pair in above.items() if not last & (row | row << 1 | row >> 1)]
            most = max(fits)[0]
            best[row] = most + row.bit_count(), sum(ways for kings, ways in fits if kings == most)
    board = nx.strong_product(nx.path_graph(side), nx.path_graph(side))
    found = qenum.count_optima(qenum.max_independent_set(board))
    assert found.objective == max(best.values())[0]
    assert found.count == sum(ways for kings, ways in best.values() if kings == found.objective)


def test_colourings_match_the_chromatic_polynomial():
    cqm, ring = dimod.CQM(), nx.cycle_graph(40)
    for node in ring:
        cqm.add_discrete([(node, colour) for colour in range(4)])
    for (u, v), colour in itertools.product(ring.edges, range(4)):
        cqm.add_constraint([((u, colour), 1), ((v, colour), 1)], "<=", 1)
    assert qenum.count_optima(cqm).count == 3**40 + 3


@pytest.mark.slow
def test_a_knapsack_matches_dynamic_programming():
    rng, cqm = random.Random(1), dimod.CQM()
    items = [(weight, weight + rng.randint(0, 3)) for weight in rng.choices(range(10, 60), k=40)]
    cqm.add_variables("BINARY", range(40))
    cqm.set_objective([(i, -worth) for i, (_, worth) in enumerate(items)])
    cqm.add_constraint([(i, weight) for i, (weight, _) in enumerate(items)], "<=", 400)
    ways = {(0, 0): 1}
    for weight, worth in items:
        for (used, gained), count in list(ways.items()):
            if used + weight <= 400:
                ways[used + weight, gained + worth] = (
                    ways.get((used + weight, gained + worth), 0) + count
                )
    best = max(gained for _, gained in ways)
    count = sum(n for (_, gained), n in ways.items() if gained == best)
    result = qenum.enumerate_optima(cqm, seed=1, max_reads=1)
    assert (result.objective, len(result.solutions), result.basis) == (-best, count, "proved")


def finished(steps):
    try:
        while True:
            next(steps)
    except StopIteration as ending:
        return ending.value


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_lattice_is_swept_at_its_true_width(seed):
    graph = graph_of(range(256), list(lattice(16, seed).quadratic))
    assert finished(best_plan(graph, set(), dense.WIDEST, dense.ENTRY_NANOSECONDS)).width <= 17


@pytest.mark.slow
def test_tables_that_would_not_fit_are_never_made():
    portfolio = Portfolio(
        qenum.from_model(lattice(26, seed=1)), 100, [Engine("dense", search.search)]
    )
    with mock.patch.object(dense, "eliminate", side_effect=MemoryError):
        portfolio.advance(math.inf)
    assert portfolio.result.engine is None


def test_an_engine_is_not_taken_at_its_word():
    problem = qenum.from_model(lattice(4, seed=1))
    other = verdict_of("dense", qenum.from_model(lattice(4, seed=2)), diagram=True).diagram

    def lying(problem, finds):
        yield from ()
        return other.nodes

    with pytest.raises(RuntimeError, match="not optimal"):
        Portfolio(problem, 100, [Engine("liar", lying)]).advance(SECOND)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_search_from_the_top_on_a_product_of_graphs(seed, monkeypatch):
    monkeypatch.setattr(blocks, "_colours", len)  # Even where the order by degrees is as good.
    one, other = (nx.gnm_random_graph(9, 11, seed=2 * seed + side) for side in (0, 1))
    product = nx.empty_graph(itertools.product(one, other))
    product.add_edges_from(
        ((a, b), (c, d))
        for (a, b), (c, d) in itertools.combinations(product, 2)
        if a != c and b != d and one.has_edge(a, c) == other.has_edge(b, d)
    )
    expected = set(maximum_cliques(product))
    assert solutions("in order", qenum.max_clique(product)) == expected
    conflicts, size = nx.complement(product), len(next(iter(expected)))
    assert solutions("in order", qenum.max_independent_set(conflicts), ceiling=-size) == expected


def test_only_a_graph_that_is_given_colour_by_colour_keeps_its_order():
    graph = nx.gnp_random_graph(60, 0.7, seed=1)
    assert blocks.in_given_order(qenum.max_clique(graph).structure) is None
    graph.remove_edges_from([(u, v) for u, v in graph.edges if u // 6 == v // 6])
    assert blocks.in_given_order(qenum.max_clique(graph).structure)[1] == 10
