"""Tilts through Ocean's client, on the stand-in's quantum physics and its thermal one."""

import json
import sqlite3

import dimod
import numpy as np
import pytest
from scipy import stats

import qenum
from helpers import as_set, assert_each_job_counted_once, dwave, ground_states, ring, sampled
from hiding import boixo, quantum, suppressing
from qenum._arithmetic.quadratic import from_terms
from qenum._tilts.problem import Tilted
from qenum.plugin import Setup
from qenum.testing import LoopbackDWave

pytestmark = pytest.mark.slow

GLASS = suppressing()


@pytest.fixture
def ideal():
    with LoopbackDWave(physics="quantum") as service:
        yield service


def copies_in(journal):
    db = sqlite3.connect(journal)
    (value,) = db.execute("SELECT value FROM run WHERE name = 'tilter'").fetchone()
    db.close()
    return json.loads(value)["embeddings"][0]


def cut_off_a_tilted_job(service, journal, *, is_lost):
    """The sixth job is paid for, and either its answer or its very id never arrives."""
    service.inject("submit", "drop" if is_lost else "hang", after=5)
    if is_lost:
        service.inject("poll", 503, times=99, after=5)
    with pytest.raises(qenum.BackendError):
        sampled(ring(5), dwave(timeout=0, retries=0), journal=journal)
    service.release()


def test_the_quantum_stand_in_has_the_odds_of_the_ideal_anneal(ideal):
    model = dimod.BQM.from_ising({0: 0.5}, {(0, 1): 1, (1, 2): 1, (0, 2): 1})
    settings = {"annealing_time": 0.5, "parameters": {"auto_scale": False}}
    sources = [dwave(sampler=ideal.sampler(), **settings), quantum(time=2.5), quantum(time=100)]
    counts = [
        [*source.counts, source.reads - sum(source.counts)]
        for source in qenum.audit(model, sources, reads=1500, seed=1).sources
    ]
    assert stats.chi2_contingency(counts[:2]).pvalue > 0.01
    assert stats.chi2_contingency(counts[::2]).pvalue < 1e-6


def test_it_refuses_what_it_cannot_simulate(ideal):
    with pytest.raises(qenum.BackendError, match=r"part of \d+ qubits.*physics='thermal'"):
        sampled(ring(30), dwave(sampler=ideal.sampler()))
    schedule = {"anneal_schedule": [[0, 1], [5, 0.5], [10, 1]]}
    reverse = dwave(sampler=ideal.sampler(), parameters=schedule, initial_state="random")
    with pytest.raises(qenum.BackendError, match="no quantum reverse anneal"):
        sampled(ring(3), reverse)
    with pytest.raises(ValueError, match="unknown physics"):
        LoopbackDWave(physics="quantam")


@pytest.mark.parametrize("has_chain", [False, True])
def test_tilts_cure_the_wrong_list_within_the_default_budget(ideal, has_chain):
    qpu, options = ideal.sampler(), {}
    if has_chain:
        chains = dwave(sampler=qpu).prepare(qenum.from_model(GLASS)).settings["chains"]
        spare = set(qpu.adjacency[chains[1][0]]) - {qubit for (qubit,) in chains}
        chains[1].append(min(spare))
        options["embedding"] = dict(zip(qenum.from_model(GLASS).variables, chains, strict=True))
    else:
        plain = sampled(GLASS, dwave(sampler=qpu, tilt=0))
        assert (len(plain.solutions), plain.basis) == (4, "measured")
        assert "no random tilts" in plain.notes[-1]
    result = sampled(GLASS, dwave(sampler=qpu, **options))
    assert (as_set(result.solutions), result.basis) == (as_set(ground_states(GLASS)), "measured")
    assert (result.chain_breaks is not None, result.spending.qpu_seconds < 1) == (has_chain, True)


def test_each_copy_gets_its_own_tilt_at_the_runs_scale_and_within_range(service):
    problem = qenum.from_model(
        dimod.generators.ran_r(1, 6, seed=1) + dimod.BQM({0: 3}, {}, 0, "SPIN")
    )
    sampler = dwave(gauges=False, copies=3).prepare(problem, Setup(seed=1))
    layout, scale = sampler._layout, sampler.settings["scale"]
    assert sampler.footprint.longest_chain > 1
    tilts = [
        from_terms(6, [1, 4], [1, 4], [0.25, -0.125], spin=True),
        from_terms(6, [2], [3], [-0.3 * problem.qubo.couplings()[2, 3]], spin=True),
        from_terms(6, [0, 0], [0, 1], [100, 5 * problem.qubo.couplings()[0, 1]], spin=True),
    ]
    tilted = [Tilted(problem, tilt) for tilt in tilts]
    chains, sent = layout.embeddings.of(7), layout.gauged(7, tilted)
    rows = np.random.default_rng(0).integers(2, size=(20, 6), dtype=np.uint8)
    for copy in (0, 1):
        states = np.zeros((20, 3, 6), dtype=np.uint8)
        states[:, copy] = rows
        spins = [2 * chains.spread(state.ravel()).astype(int) - 1 for state in states]
        energies = sent.energies((spins, chains.qubits))
        assert np.ptp(energies - scale * tilted[copy].qubo.evaluate(rows)[0]) < 1e-9
    drawing = sampler.tilter(Setup()).under(tilted)  # The service refuses what is out of range.
    assert drawing.draw(6, 7).tilts.tolist() == [0, 1, 2, 0, 1, 2]
    sampler.close()


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_tilted_job_that_was_cut_off_is_fetched_and_the_tilts_repeat(service, is_lost, tmp_path):
    with LoopbackDWave() as healthy:
        whole = sampled(ring(5), dwave(sampler=healthy.sampler()))
    cut_off_a_tilted_job(service, tmp_path / "run", is_lost=is_lost)
    result = sampled(ring(5), dwave(), journal=tmp_path / "run")
    assert (result.tilts, result.history) == (whole.tilts, whole.history)
    assert_each_job_counted_once(result, service)


def test_copies_that_lose_a_qubit_are_laid_anew_and_their_job_is_kept(service, tmp_path):
    cut_off_a_tilted_job(service, tmp_path / "run", is_lost=False)
    dead = copies_in(tmp_path / "run")[1][0][0]
    service.recalibrate([dead])
    result = sampled(ring(5), dwave(), journal=tmp_path / "run")
    assert (len(result.solutions), result.spending.job_ids) == (10, list(service.jobs))
    assert result.tilts.draws > 0.8 * result.tilts.count  # A misread job would have few hits.
    assert dead not in np.ravel(copies_in(tmp_path / "run"))


def test_tilted_reads_can_be_repaired_afterwards(service, tmp_path):
    first = sampled(ring(5), dwave(), journal=tmp_path / "run")
    options = {"repair": True, "max_reads": first.reads, "epsilon": 1e-30}
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        again = sampled(ring(5), dwave(), journal=tmp_path / "run", **options)
    assert (again.tilts.count, again.tilts.draws) == (first.tilts.count, first.tilts.count)


def test_an_estimate_prices_the_tilts(service):
    estimate = qenum.estimate(ring(5), dwave(), seed=1)
    assert (estimate.tilts_per_job, service.jobs) == (32, {})
    assert "tilts with hits, at 32 to a job" in " ".join(str(estimate).split())
    result = sampled(ring(5), dwave())
    assert 0.5 < estimate.forecasts[0].qpu_seconds / result.spending.qpu_seconds < 2
    alone = qenum.estimate(ring(5), dwave(copies=1), seed=1)
    assert alone.forecasts[0].qpu_seconds > 10 * estimate.forecasts[0].qpu_seconds
    assert "room for few tilts" in alone.notes[-1]
    assert qenum.estimate(ring(5), dwave(tilt=0), seed=1).tilts == 0


def test_a_qpu_is_challenged(service):
    found = qenum.count_optima(boixo(20), dwave(tilt=0), verify=False, recombine=True, seed=1)
    assert (found.count, found.basis) == (2**20 + 1, "measured")


def test_a_fast_anneal_takes_no_tilt(service):
    fast = {"parameters": {"fast_anneal": True}, "annealing_time": 0.01}
    result = sampled(ring(3), dwave(**fast), recombine=True)
    assert (result.tilts, result.challenge) == (None, None)
    assert result.notes[-1].endswith("which no count can show.")
    with pytest.raises(ValueError, match="allows no fields"):
        dwave(**fast, tilt=0.3)


def test_a_lost_tilted_job_is_found_by_a_run_that_no_longer_tilts(service, tmp_path):
    cut_off_a_tilted_job(service, tmp_path / "run", is_lost=True)
    assert_each_job_counted_once(sampled(ring(5), dwave(tilt=0), journal=tmp_path / "run"), service)


def test_a_lost_tilted_job_keeps_its_copies_until_it_is_fetched(service, tmp_path):
    cut_off_a_tilted_job(service, tmp_path / "run", is_lost=True)
    copies = copies_in(tmp_path / "run")
    service.recalibrate([copies[1][0][0]])
    service.inject("answer", 503, times=99)
    with pytest.raises(qenum.BackendError, match="fetching"):
        sampled(ring(5), dwave(retries=0), journal=tmp_path / "run")
    assert copies_in(tmp_path / "run") == copies


def test_a_solver_that_is_offline_decides_nothing_about_copies(service, tmp_path):
    with pytest.warns(qenum.QenumWarning, match="yet to draw under tilts"):
        sampled(ring(5), dwave(), journal=tmp_path / "run", max_reads=400)
    service.online = False
    with pytest.raises(qenum.BackendError):
        sampled(ring(5), dwave(), journal=tmp_path / "run")
    service.online = True
    assert sampled(ring(5), dwave(), journal=tmp_path / "run").complete
    assert len(copies_in(tmp_path / "run")) == 32


def test_no_field_is_sent_where_it_could_be_out_of_range(service):
    from dwave.system import EmbeddingComposite

    composite, unscaled = EmbeddingComposite(service.sampler()), {"auto_scale": False}
    assert qenum.from_sampler(composite, **unscaled).tilt_size is None
    with pytest.raises(ValueError, match="could refuse a tilt"):
        qenum.from_sampler(composite, tilt="auto", fast_anneal=True)
    strong = (ring(4) * -2).change_vartype("BINARY", inplace=False)
    backend = dwave(gauges=False, parameters=unscaled, tilt=0)
    assert sampled(strong, backend, recombine=True).challenge.passed
