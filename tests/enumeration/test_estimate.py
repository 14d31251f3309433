"""An estimate spends nothing, and a run bears it out."""

import json
import os
from pathlib import Path

import dimod
import networkx as nx
import pytest

import qenum
from helpers import ROOT, cli, dwave, kite, ring, sampled

PROBLEM = qenum.max_clique(kite())


@pytest.mark.slow
def test_it_spends_nothing_and_gives_the_layout_and_price_of_the_run(service, tmp_path):
    model, backend = dimod.generators.ran_r(1, 8, seed=1), dwave(copies=3, annealing_time=100)
    estimate = qenum.estimate(model, backend, seed=1, journal=tmp_path / "run")
    assert (service.jobs, list(tmp_path.iterdir())) == ({}, [])
    assert not Path(os.environ["QENUM_DATA_DIR"]).exists()
    result = sampled(model, backend)
    lengths = list(map(len, result.backend.settings["chains"]))
    assert (estimate.qubits, estimate.copies, estimate.depth) == (sum(lengths), 3, None)
    assert estimate.longest_chain >= max(lengths) > 1
    first = next(iter(service._answers.values()))["timing"]["qpu_access_time"] / 1e6
    assert first <= estimate.qpu_seconds_per_job <= 1.2 * first
    assert (estimate.solutions, estimate.solutions_basis) == (len(result.solutions), "proved")
    assert "answers this for free" in str(estimate)


def test_the_forecast_for_a_sampler_that_always_hits_is_what_a_run_takes(service):
    options = {"ratio": 20, "epsilon": 1e-6}
    estimate = qenum.estimate(ring(5), dwave(), seed=1, **options)
    result, forecast = sampled(ring(5), dwave(), **options), estimate.forecasts[0]
    assert (estimate.hits, forecast.hit_rate) == (result.deadline, 1)
    assert forecast.reads == pytest.approx(result.reads, rel=0.05)
    assert forecast.jobs == pytest.approx(len(service.jobs), abs=1)
    assert service.qpu_seconds <= forecast.qpu_seconds <= 1.2 * service.qpu_seconds
    assert str(estimate).count("over max_qpu_seconds=5") == 4


def test_a_problem_beyond_the_engines_is_not_called_free():
    estimate = qenum.estimate(dimod.generators.ran_r(1, 60, seed=1), "neal", seed=1)
    assert (estimate.proved_by, estimate.solutions_basis, estimate.qubits) == (None, "seen", None)
    assert ("for free" in str(estimate), "no QPU time" in str(estimate)) == (False, True)


def test_a_sampler_known_to_be_fair_gets_the_papers_deadline():
    problem = qenum.max_clique(nx.cycle_graph(4))
    estimate = qenum.estimate(problem, "gm-qaoa", seed=1)
    assert (estimate.qubits, estimate.ratio) == (4, 1)
    assert estimate.hits == sampled(problem, "gm-qaoa").deadline


@pytest.mark.parametrize(
    ("problem", "options", "words"),
    [
        (PROBLEM, {"solutions": 500}, "With 500 solutions, as you gave"),
        (qenum.sat([[1], [-1]]), {}, "There is no solution."),
        ({(i, i): 0 for i in range(1100)}, {}, "at least 1e30 solutions"),
    ],
)
def test_the_number_of_solutions(problem, options, words):
    estimate = qenum.estimate(problem, "neal", seed=1, **options)
    assert words in str(estimate)
    assert json.loads(estimate.to_json())["solutions"] == estimate.solutions


def test_a_backends_option_is_pointed_to_its_place():
    with pytest.raises(TypeError, match="get_backend"):
        qenum.estimate(PROBLEM, "dwave", copies=3)


@pytest.mark.slow
def test_the_command(service):
    arguments = ["estimate", ROOT / "examples" / "friends.clq", "--backend", "dwave", "--seed", 1]
    arguments += ["--option", "copies=1"]  # The search for more would take all its time.
    outcome = cli(*arguments, "--option", "annealing_time=100", "--best", 3, "--json")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["format"], service.jobs) == (0, "qenum-estimate", {})
    assert document["qubits"] > 40
    assert document["solutions"] >= 3
    assert cli(*arguments, "--option", "annealing_time=1e9").exit_code == 2
