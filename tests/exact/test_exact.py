import math
import random

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from helpers import as_set, maximum_cliques, sampled, too_wide, triangle
from qenum import QenumWarning
from qenum.testing import ReferenceBackend


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "density"), [(63, 0.6), (64, 0.5), (65, 0.3), (130, 0.4), (900, 0.02), (700, 0)]
)
def test_cliques_agree_with_networkx(nodes, density):
    graph = nx.gnp_random_graph(nodes, density, seed=nodes)
    expected = as_set(maximum_cliques(graph))
    exact = qenum.exact_search(qenum.max_clique(graph))
    assert exact.complete
    assert as_set(exact.solutions) == expected
    assert as_set(sampled(qenum.max_clique(graph)).solutions) == expected
    if nodes < 200:
        independent = qenum.exact_search(qenum.max_independent_set(nx.complement(graph)))
        assert as_set(independent.solutions) == expected


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_states_beyond_one_block_agree_with_dimod(vartype):
    rng = np.random.default_rng(1)
    bqm = dimod.generators.gnp_random_bqm(
        17, 0.3, vartype, random_state=1, bias_generator=lambda n: rng.integers(-1, 2, n) / 10
    )
    expected = list(map(dict, dimod.ExactSolver().sample(bqm).lowest().samples()))
    assert as_set(qenum.exact_search(bqm).solutions) == as_set(expected)


@pytest.mark.slow
def test_the_budget_can_be_raised():
    assert qenum.exact_search(too_wide(25)).complete
    assert not qenum.exact_search(too_wide(28)).complete
    assert qenum.exact_search(too_wide(28), budget=5).complete
    problem = qenum.max_clique(nx.gnp_random_graph(180, 0.8, seed=1))
    assert not qenum.exact_search(problem, budget=0.01).complete
    assert qenum.exact_search(problem, budget=math.inf).complete


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("hard", [0, 70])
def test_soft_clauses_do_not_lose_their_turns_to_a_relaxation_that_bounds_nothing(hard, seed):
    rng = random.Random(seed)
    picks = [rng.sample(range(1, 41), 3) for _ in range(200)]
    clauses = [[rng.choice((v, -v)) for v in pick] for pick in picks]
    weights = [None] * hard + [rng.randint(1, 10) for _ in clauses[hard:]]
    assert qenum.exact_search(qenum.sat(clauses, weights=weights), budget=0.5).complete


def test_too_many_solutions_is_not_complete():
    assert not qenum.exact_search(qenum.sat([], variables=30), max_solutions=100).complete


def test_the_check_reports_what_the_sampler_missed_and_leaves_its_counts():
    blind = ReferenceBackend(weights=[1, 1, 1, 1, 1, 0])
    alone = sampled(triangle(), blind)
    with pytest.warns(QenumWarning, match="without 1 solution"):
        checked = sampled(triangle(), blind, verify=True)
    assert (checked.basis, checked.failure_bound) == ("proved", 0)
    assert checked.missed_by_sampler == checked.solutions[-1:]
    assert (checked.counts, checked.reads) == ([*alone.counts, 0], alone.reads)


def test_a_better_objective_replaces_the_samplers_list():
    with pytest.warns(QenumWarning, match="without 6 solutions"):
        result = sampled(triangle(), ReferenceBackend(hit_rate=0), verify=True)
    assert (result.objective, result.hits, len(result.missed_by_sampler)) == (-1, 0, 6)


@pytest.mark.parametrize("seed", range(3))
def test_the_clique_search_does_not_lose_its_turns_to_cores(seed):
    problem = qenum.max_clique(nx.gnp_random_graph(150, 0.7, seed))
    assert qenum.exact_search(problem, budget=0.07).complete
