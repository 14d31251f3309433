"""The annealer's searches on plain QUBOs and graphs, and its tuning."""

import itertools
import math
import pickle
import random

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qenum
from helpers import as_set, ground_states, lattice, maximum_cliques, queens, ring, sampled
from qenum.plugin import Setup
from qenum_backends.anneal.choice import searches_for
from qenum_backends.anneal.integers import as_integers
from qenum_backends.anneal.search import SearchSampler
from qenum_backends.vectors import LANES

WAYS = {
    "lanes": {"search": "lanes"},
    "tempering": {"search": "lanes", "replicas": 8},
    "dense": {"search": "dense"},
}
each_way = pytest.mark.parametrize("way", WAYS)


def sampler_for(model, way, sweeps=200, threads=1):
    problem = qenum.from_model(model)
    search = searches_for(problem, WAYS[way]["search"])[0]
    assert search.name == WAYS[way]["search"]

    def trial(settings, reads):
        return SearchSampler(search, settings, 1).draw(reads, 0).rows

    return SearchSampler(search, {**search.fit(trial)[0], **WAYS[way], "sweeps": sweeps}, threads)


def bits_of(states):
    return {tuple(int(state[label] > 0) for label in sorted(state)) for state in states}


def frustrated(scale, seed, spins=10):
    rng, graph = random.Random(seed), nx.gnm_random_graph(spins, 2 * spins, seed=seed)
    couplings = {edge: rng.choice((-1, 1)) * rng.choice(scale) for edge in graph.edges}
    return dimod.BQM.from_ising(dict.fromkeys(graph, 0), couplings)


def integers_of(model):
    return as_integers(qenum.from_model(model).qubo.to_binary())


@pytest.mark.parametrize(
    ("biases", "dtype"),
    [
        ((1, 125), np.int8),
        ((1, 126), np.int16),
        ((1000, 125_000), np.int8),
        ((0.01, 1.25), np.int8),
        ((1, 2**15), np.int32),
        ((1, 2**31), np.int64),
        ((1, math.pi), np.int32),
    ],
)
def test_the_narrowest_type_is_chosen(biases, dtype):
    assert integers_of(dict(zip([(0, 0), (0, 1)], biases, strict=True))).dtype == dtype


@given(st.lists(st.integers(-300, 300), min_size=16, max_size=16), st.sampled_from([1, 250, 10**7]))
def test_integers_keep_the_order_of_costs_and_hold_every_field(biases, largest):
    matrix = np.triu(np.reshape(biases, (4, 4)))
    matrix[0, 1] *= largest
    form, dtype, tie, _ = integers_of(matrix)
    states = np.array(list(itertools.product((0, 1), repeat=4)))
    fields = form.linear + states @ form.couplings()
    costs = (states * (form.linear + fields)).sum(axis=1)
    assert np.array_equal(*map(stats.rankdata, (costs, (states @ matrix * states).sum(axis=1))))
    assert abs(fields).max() < np.iinfo(dtype).max
    assert tie == 0


@pytest.mark.slow
@each_way
@pytest.mark.parametrize("scale", [(1,), (100, 101), (10**5, 10**5 + 1), (2**40, 2**40 + 1)])
def test_reads_fall_on_every_ground_state_at_each_width(way, scale):
    for seed in range(3):
        model = frustrated(scale, seed)
        rows = sampler_for(model, way).draw(1000, seed).rows
        expected, reads = bits_of(ground_states(model)), list(map(tuple, rows.tolist()))
        assert expected <= set(reads)
        assert sum(read in expected for read in reads) > 500


@each_way
def test_irrational_ties_are_drawn_evenly(way):
    model = ring(7)
    model.scale(math.pi)
    counts = np.unique(sampler_for(model, way).draw(7000, 1).rows, axis=0, return_counts=True)[1]
    assert len(counts) == 14
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_slight_tie_breaker_is_not_rounded_away():
    model = ring(7)
    model.scale(math.pi)
    model.add_quadratic_from((i, (i + 1) % 7, 1e-10 * math.sqrt(i)) for i in range(7))
    result = sampled(model)
    assert as_set(result.solutions) == as_set(ground_states(model))
    assert result.hits > 0.5 * result.reads


@each_way
@pytest.mark.parametrize("size", [1, 63, 64, 65, 300])
def test_any_number_of_variables_fits_the_vectors(way, size):
    wanted = np.random.default_rng(size).integers(2, size=size)
    model = dimod.BQM(120 - 240 * wanted, {(i, i + 1): 1 for i in range(size - 1)}, 0, "BINARY")
    assert (sampler_for(model, way).draw(70, 1).rows == wanted).all()


@pytest.mark.parametrize("way", ["lanes", "tempering"])
def test_lanes_are_independent(way):
    """Reads that shared their luck would hit together, or end on like states."""
    model, blocks = lattice(6, 3), 600
    rows = sampler_for(model, way, sweeps=6).draw(blocks * LANES, 1).rows
    energies = model.energies((2 * rows.astype(int) - 1, qenum.from_model(model).variables))
    assert 0.05 < np.mean(energies == energies.min()) < 0.95
    for feature in (energies == energies.min(), rows[:, 0], rows[:, 0] ^ rows[:, 1]):
        table = feature.reshape(blocks, LANES).astype(float)
        pairs = np.corrcoef(table.T)[np.triu_indices(LANES, 1)] * math.sqrt(blocks)
        assert abs(pairs).max() < stats.norm.isf(0.0005 / len(pairs))
        assert stats.f_oneway(*table).pvalue > 0.001  # No block is luckier than another,
        assert stats.f_oneway(*table.T).pvalue > 0.001  # and no lane.


@each_way
def test_an_audit_finds_no_dependence_between_reads(way):
    class Fixed(qenum.plugin.Backend):
        name = "fixed"

        def prepare(self, problem, setup):
            return sampler_for(frustrated((1,), 2, spins=16), way, sweeps=8)

    (source,) = qenum.audit(frustrated((1,), 2, spins=16), Fixed(), reads=20_000, seed=1).sources
    checks = {check.name: check for check in source.checks}
    assert checks["drift"].status == checks["serial correlation"].status == "passed"


def hidden_clique(nodes=150, size=16, seed=1):
    """A planted clique whose members have fewer neighbours than the other nodes."""
    rng, graph = random.Random(seed), nx.gnp_random_graph(nodes, 0.6, seed=seed)
    graph.remove_edges_from([e for e in graph.edges(range(size)) if rng.random() < 0.35])
    graph.add_edges_from(itertools.combinations(range(size), 2))
    return graph


@pytest.mark.slow
@pytest.mark.parametrize("way", [*WAYS, "cliques", "exchanges"])
def test_reads_do_not_depend_on_threads_workers_or_the_size_of_a_batch(way):
    if way in WAYS:
        sampler = sampler_for(lattice(12, 1), way)
    else:
        model = queens(6)
        model.set_objective([((0, 0), 1)])
        problem = qenum.max_clique(hidden_clique()) if way == "cliques" else qenum.from_model(model)
        search = searches_for(problem)[-1]
        settings = {"sweeps": 20, "penalised_percent": 50, "temperature": 1, "penalty": 2}
        sampler = SearchSampler(search, settings, 1)
    threaded = pickle.loads(pickle.dumps(sampler))
    threaded._threads = 3
    rows = sampler.draw(1500, 5).rows
    assert np.array_equal(threaded.draw(1500, 5).rows, rows)
    assert np.array_equal(threaded.draw(70, 5).rows, rows[:70])
    assert not np.array_equal(threaded.draw(1500, 6).rows, rows)


@pytest.mark.slow
@pytest.mark.parametrize("percent", [0, 100])
@pytest.mark.parametrize(("nodes", "density"), [(1, 0), (9, 1), (40, 0.5), (65, 0.5), (600, 0.2)])
def test_each_walk_gives_only_cliques_and_every_largest(percent, nodes, density):
    graph = nx.gnp_random_graph(nodes, density, seed=nodes)
    (search,) = searches_for(problem := qenum.max_clique(graph))
    rows = SearchSampler(search, {"penalised_percent": percent, "sweeps": 20}, 1).draw(600, 1).rows
    cliques = {frozenset(itertools.compress(problem.variables, row)) for row in rows}
    assert all(graph.subgraph(clique).size() == math.comb(len(clique), 2) for clique in cliques)
    assert set(maximum_cliques(graph)) <= cliques


@pytest.mark.parametrize(
    "parts",
    [
        [nx.star_graph(4), nx.path_graph(2)],
        [nx.complete_graph(3), nx.wheel_graph(8), nx.windmill_graph(3, 3)],
    ],
)
def test_the_cliques_of_a_small_part_get_no_more_than_their_share(parts):
    audit = qenum.audit(
        qenum.max_clique(nx.disjoint_union_all(parts)), "anneal", reads=40_000, seed=1
    )
    assert stats.chisquare(audit.sources[0].counts).pvalue > 1e-3


@pytest.mark.slow
def test_a_hidden_clique_is_found_and_given_more_penalised_walks():
    hiding = sampled(qenum.max_clique(hidden_clique()))
    plain = sampled(qenum.max_clique(nx.gnp_random_graph(150, 0.6, seed=1)))
    assert hiding.solutions == maximum_cliques(hidden_clique()) == [frozenset(range(16))]
    shares = [result.backend.settings["penalised_percent"] for result in (plain, hiding)]
    assert 0 < shares[0] < 50 < shares[1] < 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        dimod.generators.ran_r(7, nx.grid_graph([12] * 3, periodic=True), seed=1),
        dimod.generators.ran_r(1, 700, seed=1),
    ],
    ids=["sparse", "dense"],
)
def test_a_hard_problem_spends_little_on_tuning(problem):
    estimated = []

    def trial(sampler, reads):
        estimated.append(reads * sampler.read_seconds)
        return sampler.draw(reads, len(estimated))

    qenum.get_backend("anneal").prepare(qenum.from_model(problem), Setup(1, trial=trial))
    assert sum(estimated) < 1
