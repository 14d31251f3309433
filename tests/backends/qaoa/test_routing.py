"""Circuits on devices, and their estimates."""

import math
from types import SimpleNamespace

import dimod
import networkx as nx
import numpy as np
import pytest
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeManilaV2

import qenum
from circuit_checks import ANGLES, grouped, odds_of
from helpers import triangle
from qenum_backends.qaoa import routing


@pytest.fixture(scope="module")
def fez():
    return FakeFez()


def estimated(problem, **options):
    return qenum.estimate(problem, qenum.get_backend("qaoa", **options), seed=1, max_seconds=0.2)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (dimod.generators.gnp_random_bqm(7, 1, "SPIN", random_state=1), {}),
        (dimod.generators.gnp_random_bqm(8, 0.4, "SPIN", random_state=1), {}),
        (grouped((3, 1), (3, 2), free=1), {"mixer": "xy"}),
    ],
)
def test_every_routing_gives_the_reads_of_the_plain_circuit(model, options, monkeypatch):
    problem, options = qenum.from_model(model), {"gammas": [0.3, 0.5, 0.7], **options}
    options["betas"] = [-0.6, -0.4, -0.2]
    expected = odds_of(qenum.get_backend("qaoa", **options).prepare(problem))
    device, candidates = GenericBackendV2(8, coupling_map=CouplingMap.from_ring(8), seed=1), []

    def remembered(*arguments, own=routing._candidates):
        candidates.extend(own(*arguments))
        return candidates

    monkeypatch.setattr(routing, "_candidates", remembered)
    sampler = qenum.get_backend("qaoa", device=device, **options).prepare(problem)
    assert len(candidates) == 3
    for circuit in (sampler.circuit, *candidates):
        np.testing.assert_allclose(odds_of(SimpleNamespace(circuit=circuit)), expected, atol=1e-9)


@pytest.mark.slow
def test_a_clique_takes_the_swap_strategys_gates_and_depth(fez):
    sampler = qenum.get_backend("qaoa", device=fez, **ANGLES).prepare(
        qenum.max_cut(nx.complete_graph(16))
    )
    assert sampler.depth <= 450
    assert sampler.two_qubit_gates <= 2 * 3 * math.comb(16, 2)


def test_a_coupler_that_is_out_of_order_is_gone_round():
    device = GenericBackendV2(6, coupling_map=CouplingMap.from_ring(6), seed=1)
    for pair in (2, 3), (3, 2):
        device.target.update_instruction_properties("cx", pair, InstructionProperties(1e-7, 1.0))
    backend = qenum.get_backend("qaoa", device=device, **ANGLES)
    gates = backend.prepare(qenum.max_cut(nx.cycle_graph(6))).settings["gates"]
    assert not any(set(qubits) == {2, 3} for _, qubits, _, _ in gates)


def test_a_device_that_takes_any_gate_anywhere_gets_the_plain_ones():
    target = Target.from_configuration(["u", "cx", "cry", "crz", "rzz", "ccx"], num_qubits=4)
    assert set(routing._usable(target, 1)) == {"u", "cx", "rzz"}


def test_a_fake_device_takes_small_batches_of_a_wide_circuit_but_is_priced_for_large_ones():
    problem = qenum.from_model(grouped(*[(3, 1)] * 4))
    backend = qenum.get_backend("qaoa", device="fake_guadalupe", search="ramp")
    assert backend.prepare(problem).max_reads < 1000
    with pytest.warns(qenum.QenumWarning, match="mostly noise"):
        assert qenum.estimate(problem, backend, seed=1).reads_per_job == 4096


def test_a_simulator_that_aer_cannot_model_is_refused():
    with pytest.raises(ValueError, match="Aer cannot simulate basic_simulator"):
        estimated(triangle(), device=BasicSimulator())


def test_an_estimate_has_the_gates_the_fidelity_and_the_real_devices_price():
    backend = qenum.get_backend("qaoa", device="fake_manila")
    estimate = qenum.estimate(triangle(), backend, seed=1)
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        run = qenum.enumerate_optima(triangle(), backend, seed=1, verify=False, max_reads=1)
    gates, properties = run.backend.settings["gates"], FakeManilaV2().properties()
    errors = [
        properties.readout_error(*on) if name == "measure" else properties.gate_error(name, on)
        for name, on, _, _ in gates
    ]
    assert estimate.fidelity == pytest.approx(np.prod(1 - np.array(errors)))
    assert estimate.two_qubit_gates == sum(len(on) == 2 for _, on, _, _ in gates)
    circuit_seconds = (estimate.qpu_seconds_per_job - 2) / 4096 - 0.00035
    assert properties.readout_length(0) < circuit_seconds < 2e-5
    assert (estimate.warnings, run.spending.qpu_seconds) == ([], 0)
    assert "the prices are the real device's" in " ".join(str(estimate).split())


@pytest.mark.slow
@pytest.mark.parametrize(("nodes", "search"), [(60, "shots"), (120, "auto")])
def test_an_estimate_simulates_nothing_and_warns_of_noise(nodes, search, fez, monkeypatch):
    monkeypatch.setattr(AerSimulator, "run", None)
    problem = qenum.max_cut(nx.random_regular_graph(3, nodes, seed=1))
    with pytest.warns(qenum.QenumWarning, match="mostly noise"):
        estimate = estimated(problem, device=fez, search=search, reps=2 - (search == "shots"))
    assert estimate.qubits >= nodes
    assert 0 < estimate.fidelity < 0.05
    assert (estimate.tuning_qpu_seconds > 0) == (search == "shots")
    assert estimate.notes[0].startswith("A run would be refused")
    with pytest.raises(ValueError, match="GiB of memory"):
        qenum.audit(problem, qenum.get_backend("qaoa", device=fez))


def test_with_no_device_there_are_gates_but_no_fidelity_or_price(monkeypatch):
    monkeypatch.setattr(AerSimulator, "run", None)
    estimate = estimated(qenum.max_cut(nx.cycle_graph(60)))
    assert (estimate.two_qubit_gates, estimate.fidelity) == (2 * 2 * 60, None)
    assert estimate.qpu_seconds_per_job == 0
