"""Small inputs of the kinds that have broken other samplers and enumerators."""

import dimod
import networkx as nx
import pytest

import qenum
from helpers import GroundSampler, Scripted, as_set, ground_states, ring, sampled, triangle
from qenum import QenumWarning


@pytest.mark.parametrize("scale", [1, 1e-30, 3e-9, 1e12 + 0.5, 1e17, 1e40])
def test_float_ties_at_any_scale(scale):
    qubo = {"aa": -0.1, "bb": -0.2, "cc": -0.3, "ac": 1, "bc": 1}
    result = sampled({tuple(pair): scale * bias for pair, bias in qubo.items()})
    assert result.solutions == [{"a": 0, "b": 0, "c": 1}, {"a": 1, "b": 1, "c": 0}]


@pytest.mark.parametrize(("bias", "offset"), [(1, 1e6), (1e-9, 0), (1e-9, 1e18)])
def test_an_offset_or_a_tiny_bias_makes_no_tie(bias, offset):
    assert sampled(dimod.BQM({"a": bias}, {}, offset, "BINARY")).solutions == [{"a": 0}]


def test_a_large_unused_penalty_makes_no_tie():
    qubo = {("a", "a"): -1e-9, ("b", "b"): -2e-9, ("a", "b"): 1e9 + 0.5}
    assert sampled(qubo).solutions == [{"a": 0, "b": 1}]


def test_integers_beyond_floats_stay_exact():
    big = 2**58
    result = qenum.enumerate_optima({(0, 0): -big, (1, 1): -big - 1, (0, 1): 3 * big}, seed=1)
    assert (result.solutions, result.objective) == ([{0: 0, 1: 1}], -big - 1)


def test_a_variable_in_no_term_still_counts():
    assert sampled({("a", "a"): -1, ("b", "b"): 0}).solutions == [
        {"a": 1, "b": 0},
        {"a": 1, "b": 1},
    ]


@pytest.mark.slow
@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize("backend", ["anneal", "neal"])
@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        ({}, [{}]),
        ({("x", "x"): -1}, [{"x": 1}]),
        (qenum.max_clique(nx.Graph()), [frozenset()]),
        (qenum.max_cut(nx.Graph()), [(frozenset(), frozenset())]),
        (qenum.sat([]), [{}]),
        (qenum.max_clique(nx.empty_graph(3)), [{0}, {1}, {2}]),
        (qenum.max_clique(nx.Graph([(0, 0), (0, 1), (2, 2)])), [{0, 1}]),
        (qenum.max_independent_set(nx.Graph([(0, 0), (1, 2)])), [{0, 1}, {0, 2}]),
        (
            qenum.max_clique(nx.Graph([((0, 1), "a"), ("a", 1), ("1", "1")])),
            [{(0, 1), "a"}, {"a", 1}],
        ),
    ],
)
def test_degenerate_problems(problem, expected, backend, verify):
    result = sampled(problem, backend, verify=verify)
    assert result.solutions == expected
    assert result.complete


@pytest.mark.parametrize("reads", [1, 51])
def test_reads_are_counted_as_received(reads):
    sampler = GroundSampler(reads=reads)
    result = sampled(triangle(), sampler)
    assert as_set(result.solutions) == as_set(ground_states(triangle()))
    assert result.complete
    assert result.reads == result.hits == sampler.served


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [None, 1])
@pytest.mark.parametrize("reads", [None, 1, 2, 3, 51, 1000])
@pytest.mark.parametrize("distort", [lambda answer: answer, dimod.SampleSet.aggregate])
def test_replayed_batches_never_complete(reads, distort, ratio):
    with pytest.warns(QenumWarning, match="fixed seed"):
        result = sampled(triangle(), GroundSampler(reads, 5, distort), ratio=ratio)
    assert (result.complete, result.basis, result.failure_bound) == (False, "none", 1)


def test_identical_batches_are_innocent_when_one_state_has_all_the_weight():
    result = sampled({("a", "a"): -1, ("b", "b"): 1}, GroundSampler())
    assert (result.solutions, result.basis) == ([{"a": 1, "b": 0}], "measured")


@pytest.mark.parametrize(
    "distort",
    [
        dimod.SampleSet.aggregate,
        lambda s: dimod.SampleSet(
            s.record[s.record.sample.dot([1, 2, 4]).argsort()], s.variables, {}, s.vartype
        ),
        lambda s: dimod.SampleSet.from_samples(
            (s.record.sample[:, ::-1], list(s.variables)[::-1]), "SPIN", 0, sort_labels=False
        ),
    ],
    ids=["aggregated", "sorted", "columns reversed"],
)
def test_order_within_a_batch_does_not_matter(distort):
    bqm = triangle()
    assert len(sampled(bqm, GroundSampler(distort=distort), ratio=1).solutions) == 6
    bqm.add_linear("a", 1)  # The triangle alone would hide swapped columns.
    result = sampled(bqm, GroundSampler(distort=distort), ratio=1)
    assert as_set(result.solutions) == as_set(ground_states(bqm))


def test_weighted_rows_count_as_their_reads():
    bqm = dimod.BQM.from_ising({}, {(0, 1): -1})
    rows = dimod.SampleSet.from_samples_bqm([[1, 1]] * 90 + [[-1, -1]] * 10, bqm)
    for samples in (rows, rows.aggregate()):
        audit = qenum.audit(bqm, samples=samples)
        assert (audit.chi2, audit.ratio) == (64, 9)


def test_a_spin_model_answered_in_bits():
    sampler = GroundSampler(distort=lambda answer: answer.change_vartype("BINARY"))
    result = sampled(dimod.BQM.from_ising({0: 1}, {}), sampler)
    assert (result.solutions, result.objective) == ([{0: -1}], -1)


def test_qiskit_counts_have_bit_zero_rightmost():
    qubo = {(0, 0): -1, (1, 1): -1, (2, 2): -1, (0, 1): 2}
    audit = qenum.audit(qubo, samples={"101": 50, "110": 50})
    assert [tuple(optimum.values()) for optimum in audit.optima] == [(0, 1, 1), (1, 0, 1)]
    assert audit.sources[0].counts == [50, 50]


def test_a_larger_clique_restarts_the_count():
    graph = nx.Graph([(0, 1), (1, 2), (0, 2), (3, 4)])
    edge, clique = {0: 0, 1: 0, 2: 0, 3: 1, 4: 1}, {0: 1, 1: 1, 2: 1, 3: 0, 4: 0}
    sampler = Scripted([edge] * 6, [edge, clique], [clique])
    result = sampled(qenum.max_clique(graph), sampler, ratio=1)
    assert (result.solutions, result.hits, result.reads) == ([{0, 1, 2}], 13, 20)


def test_an_auxiliary_variable_left_out_does_not_multiply_solutions():
    qubo = {("x", "x"): -1, ("y", "y"): -1, ("x", "y"): 2, ("z", "z"): 0}
    result = sampled(qenum.from_model(qubo, variables=["x", "y"]))
    assert result.solutions == [{"x": 0, "y": 1}, {"x": 1, "y": 0}]


@pytest.mark.parametrize("backend", ["anneal", "neal", "gm-qaoa"])
def test_slack_is_hidden_and_forbids_the_theorem(backend):
    a, b, c = dimod.Binaries("abc")
    cqm = dimod.CQM()
    cqm.set_objective(-(a + b + c))
    cqm.add_constraint(3 * a + 4 * b + 5 * c <= 5)
    result = sampled(cqm if backend == "anneal" else qenum.encode(cqm, form="slack"), backend)
    assert [tuple(s.items()) for s in result.solutions] == [
        tuple(zip("abc", bits, strict=True)) for bits in ((0, 0, 1), (0, 1, 0), (1, 0, 0))
    ]
    assert result.basis == "measured"


@pytest.mark.slow
def test_the_odd_ring_is_drawn_fairly_except_by_the_sdks_own_update():
    sdk = qenum.get_backend(
        "neal", proposal_acceptance_criteria="Metropolis", randomize_order=False
    )
    audit = qenum.audit(ring(7), ["anneal", "neal", sdk], reads=6000, seed=1)
    assert len(audit.optima) == 14
    ours, neal, theirs = (source.fairness for source in audit.sources)
    assert ours.ratio_interval[1] < 1.5
    assert neal.ratio_interval[1] < 1.5
    assert theirs.ratio_interval[0] > 2


def test_an_unsatisfiable_formula_is_none_found_unless_proved():
    formula = qenum.sat([[1, 2], [1, -2], [-1, 2], [-1, -2]])
    with pytest.warns(QenumWarning, match="max_reads"):
        unproved = qenum.enumerate_feasible(formula, verify=False, max_reads=500, seed=1)
    assert (unproved.solutions, unproved.objective, unproved.reads) == ([], None, 500)
    assert str(unproved).startswith("No solution found")
    proved = qenum.enumerate_feasible(formula, seed=1)
    assert (proved.solutions, proved.basis, proved.stop_reason) == ([], "proved", "exact_check")
    assert str(proved).startswith("No solution exists")
