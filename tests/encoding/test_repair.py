"""Repair: where it takes a read, and what is said of its hits."""

import json
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qenum
from constrained_models import FIXED_OPTIMA, dominating_sets, models, with_a_fixed_variable
from helpers import (
    GroundSampler,
    cli,
    dwave,
    graphs,
    kite,
    lattice,
    maxsat,
    polynomials,
    queens,
    ring,
    sampled,
    soft_clauses,
    triangle,
)
from qenum import QenumWarning
from qenum._problems.states import bits_of
from qenum._problems.views import best_of
from qenum._repair.repairer import Repairer
from qenum.testing import ReferenceBackend
from qenum_calibration.control import beats_control

pytestmark = pytest.mark.slow  # Whichever comes first compiles the kernels.


def assert_repairs(problem):
    """Every state is tried. What comes out feasible is a local optimum, and no worse."""
    width = len(problem.variables)
    reads = bits_of(np.arange(2**width), width)
    feasible, costs, _ = problem.assess(reads)
    ends = Repairer(problem).repaired(reads, 1).astype(int) @ (1 << np.arange(width))
    assert feasible[ends].mean() >= 0.9 * feasible.any()
    assert (feasible[ends] & (costs[ends] <= costs))[feasible].all()
    for bit in range(width):
        next_to = ends ^ 1 << bit
        assert not (feasible[ends] & feasible[next_to] & (costs[next_to] < costs[ends])).any()
    optima = np.flatnonzero(feasible & (costs == costs[feasible].min(initial=costs.max())))
    assert (ends[optima] == optima).all()


@given(models(most_rows=3).filter(lambda model: sum(map(len, model.domains)) < 16))
def test_constrained_models(model):
    assert_repairs(qenum.from_model(model.cqm()))


@given(soft_clauses, polynomials(6), st.sampled_from(["binary", "spin"]), graphs)
def test_formulas_polynomials_and_graphs(clauses, terms, vartype, graph):
    polynomial = qenum.from_model(terms, vartype=vartype)
    for problem in (maxsat(clauses)[0], polynomial, qenum.max_clique(graph), qenum.max_cut(graph)):
        assert_repairs(problem)


def test_it_gets_out_of_states_that_no_single_flip_improves():
    problem = qenum.from_model(queens(6))
    reads = np.random.default_rng(1).integers(2, size=(200, 36), dtype=np.uint8)
    assert problem.assess(Repairer(problem).repaired(reads, 1)).feasible.mean() > 0.9


def test_a_state_that_may_be_on_a_longer_list_is_left_alone():
    terms, reads = {(0, 0): 1, (1, 1): 3}, bits_of(np.arange(4), 2)
    assert (Repairer(best_of(qenum.from_model(terms), 2)).repaired(reads, 1) == reads).all()
    within = Repairer(qenum.from_model(terms, tolerance=1)).repaired(reads, 1)
    assert within.tolist() == [[0, 0], [1, 0], [0, 0], [1, 0]]


@pytest.mark.parametrize(
    "model",
    [
        dominating_sets(nx.complete_graph(5)),
        {(u, v): 2 - 3 * (u == v) for u in range(5) for v in range(u + 1)},
    ],
)
def test_ties_fall_evenly_and_each_read_by_itself(model):
    ends = Repairer(qenum.from_model(model)).repaired(np.zeros((200_000, 5), np.uint8), 1).argmax(1)
    assert stats.chisquare(np.bincount(5 * ends[::2] + ends[1::2], minlength=25)).pvalue > 0.001


def test_noise_is_said_to_be_no_better_than_its_control():
    result = sampled(dominating_sets(), dimod.RandomSampler(), repair=True)
    raw, repaired, control, beats = vars(result.repair).values()
    assert (len(result.solutions), raw, repaired, beats) == (9, 0, result.hits, False)
    assert control == pytest.approx(repaired, rel=0.3)
    assert "does no better than random states" in " ".join(repr(result).split())


def test_a_sampler_that_helps_beats_its_control_and_its_raw_hits_are_those_without_repair():
    backend, glass = qenum.get_backend("neal", num_sweeps=10), lattice(5, seed=1)
    raw, repaired = (
        qenum.audit(glass, backend, reads=500, seed=1, repair=r) for r in (False, True)
    )
    info = repaired.sources[0].repair
    assert raw.hits == info.raw_hits <= info.repaired_hits == repaired.hits
    assert (info.beats_control, raw.sources[0].repair) == (True, None)
    assert "after repair, and not the sampler alone" in " ".join(repr(repaired).split())


def test_one_lucky_job_does_not_beat_the_control():
    reads, control = np.full(8, 100), np.full(8, 10)
    lucky = np.array([90, *[9] * 7])
    assert beats_control(lucky, control, reads, jobs=False)
    assert not beats_control(lucky, control, reads, jobs=True)
    assert beats_control(control + np.arange(7, 15), control, reads, jobs=True)


def test_the_control_refutes_a_list_that_it_can_add_to():
    one_sided = GroundSampler(distort=lambda reads: reads.filter(lambda read: read.sample[0] == 1))
    assert sampled(ring(5), one_sided).complete
    with pytest.warns(QenumWarning, match="5 solutions that repairing random states found"):
        assert not sampled(ring(5), one_sided, repair=True).complete


def test_repair_neither_hides_a_replay_nor_keeps_the_theorem():
    replaying = GroundSampler(reads=200, fixed_seed=1, distort=lambda reads: reads.copy())
    with pytest.warns(QenumWarning, match="same batch again"):
        assert not sampled(ring(7), replaying, repair=True).complete
    assert sampled(triangle(), ReferenceBackend()).basis == "theorem"
    assert sampled(triangle(), ReferenceBackend(), repair=True).basis == "measured"


def test_aggregated_reads_are_each_repaired():
    model = dominating_sets(nx.complete_graph(3))
    result = qenum.enumerate_optima(model, samples={"000": 300}, repair=True, verify=False, ratio=2)
    assert (sum(result.counts), min(result.counts) > 70, result.repair.raw_hits) == (300, True, 0)


def test_paid_reads_can_be_repaired_afterwards_and_none_is_bought_again(service, tmp_path):
    model, path = with_a_fixed_variable(), tmp_path / "run"
    raw = sampled(model, dwave(), journal=path)
    audited, jobs = qenum.audit(journal=path, repair=True), list(service.jobs)
    repaired = sampled(model, dwave(), journal=path, repair=True)
    assert (repaired.solutions, repaired.repair.raw_hits) == (FIXED_OPTIMA, raw.hits)
    assert (audited.sources[0].repair, qenum.load(path)) == (repaired.repair, repaired)
    assert qenum.audit(model, dwave(), journal=path, reads=100).hits == raw.hits
    assert (qenum.audit(journal=path).hits, qenum.load(path)) == (raw.hits, repaired)
    assert sampled(model, dwave(), journal=path) == raw
    assert list(service.jobs) == jobs


def test_a_paid_batch_outlives_a_ctrl_c_during_its_repair(tmp_path):
    backend, path = qenum.from_sampler(sampler := GroundSampler(), paid=True), tmp_path / "run"
    whole = sampled(ring(5), qenum.from_sampler(GroundSampler(), paid=True), repair=True)
    pressed = mock.patch.object(Repairer, "repaired", side_effect=KeyboardInterrupt)
    with pressed, pytest.warns(QenumWarning, match="interrupted"):
        sampled(ring(5), backend, journal=path, repair=True)
    assert qenum.load(path).reads == sampler.served > 0
    resumed = sampled(ring(5), backend, journal=path, repair=True)
    assert (resumed.counts, resumed.reads, qenum.load(path)) == (
        whole.counts,
        sampler.served,
        resumed,
    )


def test_free_reads_stay_as_they_were_counted(tmp_path):
    first = sampled(ring(5), "neal", journal=(path := tmp_path / "run"), repair=True)
    assert qenum.load(path) == first
    assert qenum.audit(journal=path).sources[0].repair == first.repair
    with pytest.raises(qenum.JournalError, match="counted with repair=True"):
        sampled(ring(5), "neal", journal=path)
    first.write_json(tmp_path / "run.json")
    assert qenum.load(tmp_path / "run.json") == first


def test_what_cannot_be_repaired_is_refused():
    with pytest.raises(ValueError, match="feasible function"):
        sampled(qenum.from_model(triangle(), feasible=bool), repair=True)
    with pytest.raises(TypeError, match="repair must be True or False"):
        qenum.audit(triangle(), repair="yes")
    with pytest.raises(ValueError, match="probabilities"):
        qenum.audit(triangle(), samples={"001": 0.5, "010": 0.5}, repair=True)


def test_the_flag(tmp_path):
    nx.write_edgelist(kite(), path := tmp_path / "kite.edges", data=False)
    result = json.loads(cli("enumerate", path, "--repair", "--json").stdout)
    audit = json.loads(cli("audit", path, "--repair", "--reads", 50, "--runs", 1, "--json").stdout)
    assert result["repair"]["repaired_hits"] == result["hits"]
    assert audit["sources"][0]["repair"]["repaired_hits"] == audit["hits"]
