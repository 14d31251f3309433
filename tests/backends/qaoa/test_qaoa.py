import functools
import itertools
import math

import dimod
import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime import Batch
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy import linalg, stats

import qenum
from circuit_checks import ANGLES, assert_gradient_is_exact, odds_of
from helpers import KITE_CLIQUES, as_set, assignments, best_of, kite, sampled, triangle
from qenum_backends.qaoa import circuits, devices, starts
from qenum_backends.qaoa.simulation import Simulation
from qenum_backends.qaoa.spaces import Space

PROBLEM = qenum.max_clique(kite())
LOPSIDED = dimod.BQM(
    {0: -1, 1: 0.5, 2: -0.3, 3: 0.8}, {(0, 1): 1, (1, 3): -0.7, (0, 2): 0.4}, 0, "SPIN"
)


def energies_of(bqm):
    values = sorted(bqm.vartype.value)
    states = range(2 ** len(bqm.variables))
    return np.array([bqm.energy({v: values[s >> v & 1] for v in bqm.variables}) for s in states])


def exact_odds(bqm, name):
    """By dense matrix exponentials, sharing nothing with the circuits or the fast simulation."""
    states = range(2 ** len(bqm.variables))
    state = start = np.full(len(states), len(states) ** -0.5)
    flips = np.array([[(a ^ b).bit_count() == 1 for a in states] for b in states])
    mixer = flips if name == "qaoa" else np.outer(start, start)
    for gamma, beta in zip(*ANGLES.values(), strict=True):
        state = linalg.expm(-1j * beta * mixer) @ (np.exp(-1j * gamma * energies_of(bqm)) * state)
    return np.abs(state) ** 2


def p_value_against_exact(name):
    sampler = qenum.get_backend(name, **ANGLES).prepare(qenum.from_model(LOPSIDED))
    counts = np.bincount(sampler.draw(50_000, 1).rows @ [1, 2, 4, 8], minlength=16)
    return stats.chisquare(counts, 50_000 * exact_odds(LOPSIDED, name)).pvalue


@pytest.mark.slow
@pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
def test_aer_matches_the_exact_distribution_and_would_not_without_the_mixer(name, monkeypatch):
    assert p_value_against_exact(name) > 0.001
    monkeypatch.setattr(circuits, "_grover_mixer", lambda *_: None)
    monkeypatch.setattr(QuantumCircuit, "rx", lambda *_: None)
    assert p_value_against_exact(name) < 1e-12


@pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
def test_the_fast_simulations_and_their_gradients_are_exact(name):
    bqm = dimod.generators.gnp_random_bqm(6, 0.6, "BINARY", random_state=1)
    energies, angles = energies_of(bqm), np.array(list(ANGLES.values()))
    fast = Simulation.local(energies, Space(6))
    if name == "gm-qaoa":
        fast = Simulation.grover(energies, np.full(64, 1 / 64))
    np.testing.assert_allclose(fast.odds(angles), exact_odds(bqm, name), atol=1e-12)
    assert_gradient_is_exact(fast, angles)


@pytest.mark.slow
@pytest.mark.parametrize(
    "start",
    [{}, {"start": "dicke", "weight": 3}, {"start": "one-hot", "groups": [[0, 3], [2, 4, 5]]}],
)
def test_noiseless_grover_mixing_is_fair_within_each_level(start):
    sampler = qenum.get_backend("gm-qaoa", reps=3, **start).prepare(PROBLEM)
    odds, energies = odds_of(sampler), energies_of(PROBLEM.bqm())
    rows = np.arange(64)[:, None] >> np.arange(6) & 1
    groups = start.get("groups", [range(6)] if start else [])
    inside = np.array([all(row[g].sum() == start.get("weight", 1) for g in groups) for row in rows])
    assert odds[~inside].sum() < 1e-20
    for level in np.unique(energies[inside]):
        same = odds[inside & (energies == level)]
        assert (
            np.ptp(same) <= 1e-10 * same.max() + 1e-20
        )  # All-but-empty levels hold only rounding.
    assert sampler.fair
    assert odds[inside & (energies == energies[inside].min())].min() > 1.5 / inside.sum()


@pytest.mark.parametrize(("qubits", "ones"), [(1, 1), (4, 0), (5, 2), (6, 5), (4, 4)])
@pytest.mark.parametrize("is_short", [False, True])
def test_dicke_states(qubits, ones, is_short):
    expected = [(s.bit_count() == ones) / math.comb(qubits, ones) for s in range(2**qubits)]
    np.testing.assert_allclose(
        Statevector(starts._dicke(qubits, ones, is_short=is_short)).probabilities(),
        expected,
        atol=1e-12,
    )


@pytest.mark.slow
def test_the_x_mixer_is_flagged_where_it_is_unfair():
    problem = qenum.max_clique(nx.Graph([(0, 1), (1, 2), (1, 3), (1, 4), (5, 6)]))
    audit = qenum.audit(problem, ["qaoa", "gm-qaoa"], reads=100_000, seed=1)
    assert [source.fairness.verdict for source in audit.sources] == ["unfair", "fair"]
    odds = odds_of(qenum.get_backend("qaoa").prepare(problem))
    low, high = audit.sources[0].fairness.ratio_interval
    assert low < max(odds[0b11], odds[0b1100000]) / min(odds[0b11], odds[0b1100000]) < high


def warm_start():
    circuit = QuantumCircuit(6)
    circuit.ry(1.2, range(6))
    return circuit


def noise(rate=0.001):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), ["cx"])
    return model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "obstacle"),
    [
        ({}, None),
        ({"search": "ramp"}, None),
        ({"noise_model": noise(), "reps": 1}, "only without noise"),
        ({"start": warm_start()}, "amplitudes are unequal"),
        ({"gammas": [0.15], "betas": [1.0]}, "likelier than an optimum"),
    ],
)
def test_the_theorem_is_claimed_only_where_it_applies(options, obstacle):
    result = sampled(PROBLEM, qenum.get_backend("gm-qaoa", **options))
    assert result.solutions == KITE_CLIQUES
    assert result.basis == ("theorem" if obstacle is None else "measured")
    assert obstacle is None or obstacle in result.backend.notes[-1]


@pytest.mark.parametrize("verify", [False, True])
def test_all_means_all_within_the_subspace_and_says_so(verify):
    backend = qenum.get_backend("gm-qaoa", start="dicke", weight=2)
    result = sampled(PROBLEM, backend, verify=verify)
    assert as_set(result.solutions) == set(map(frozenset, kite().edges))
    assert "all among the states with 2 of the variables set" in " ".join(str(result).split())


def test_a_users_start_circuit_sets_the_subspace(tmp_path):
    start = QuantumCircuit(4)
    start.h([0, 2, 3])
    start.cx(0, 1)
    backend = qenum.get_backend("gm-qaoa", start=start)
    result = sampled(LOPSIDED, backend, verify=True, journal=tmp_path / "run")
    paired = [state for state in assignments(range(4), (-1, 1)) if state[0] == state[1]]
    assert result.solutions == best_of(paired, LOPSIDED.energy)
    assert result.backend.fair
    assert qenum.load(tmp_path / "run") == result


def test_a_start_made_by_prepare_state():
    start = QuantumCircuit(4)
    start.prepare_state(np.isin(range(16), [1, 2, 7, 8, 13]) / math.sqrt(5))
    result = sampled(LOPSIDED, qenum.get_backend("gm-qaoa", start=start))
    assert "among the 5 states" in result.problem.description
    assert (result.basis, result.objective) == (
        "theorem",
        pytest.approx(energies_of(LOPSIDED)[[1, 2, 7, 8, 13]].min()),
    )


def test_a_start_is_judged_as_it_runs_not_by_its_matrix():
    start = QuantumCircuit(1)
    # The matrix is a Hadamard gate's, but the transpiler's one Trotter step is not.
    start.append(PauliEvolutionGate(SparsePauliOp(["X", "Z"]), math.pi / 8**0.5), [0])
    assert not qenum.get_backend("gm-qaoa", start=start).prepare(qenum.from_model({(0, 0): 0})).fair


def test_noise_on_another_two_qubit_gate_is_applied():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.5, 2), ["cz"])
    sampler = qenum.get_backend("qaoa", noise_model=model).prepare(PROBLEM)
    assert sampler.circuit.count_ops()["cz"] == sampler.two_qubit_gates


@pytest.mark.slow
def test_a_search_by_shots_spends_tuning_reads_and_improves_on_guessing():
    result = sampled(PROBLEM, qenum.get_backend("qaoa", search="shots"))
    assert result.solutions == KITE_CLIQUES
    assert result.spending.tuning_reads >= 3 * 512
    assert result.hits / result.reads > 2 * 2 / 64


def test_noisy_batches_do_not_overlap():
    backend = qenum.get_backend("qaoa", noise_model=noise(0.05), search="ramp")
    sampler = backend.prepare(qenum.from_model(dimod.generators.ran_r(1, 9, seed=1)))
    first, second = (sampler.draw(60, seed).rows for seed in (1, 2))
    assert second[:10].tobytes() not in first.tobytes()


def test_a_changed_noise_model_is_another_run(tmp_path):
    run = functools.partial(sampled, triangle(), journal=tmp_path / "run")
    assert run(qenum.get_backend("qaoa", noise_model=noise())) == run(
        qenum.get_backend("qaoa", noise_model=noise())
    )
    with pytest.raises(qenum.JournalError, match="noise_model was"):
        run(qenum.get_backend("qaoa", noise_model=noise(0.002)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
def test_too_large_to_simulate_is_refused_with_the_memory(name):
    with pytest.raises(ValueError, match=r"40 qubits would need 16,384 GiB.*Set max_bond"):
        sampled(qenum.max_clique(nx.path_graph(40)), qenum.get_backend(name, search="ramp"))
    with pytest.raises(ValueError, match=r"20,000 qubits would need 10\^"):
        sampled(qenum.max_clique(nx.path_graph(20_000)), name)


def test_a_matrix_product_simulator_takes_more_qubits():
    backend = qenum.get_backend(
        "qaoa", search="ramp", device=AerSimulator(method="matrix_product_state")
    )
    chain = dimod.BQM.from_ising({}, dict.fromkeys(itertools.pairwise(range(40)), -1))
    rows = backend.prepare(qenum.from_model(chain)).draw(20, 1).rows
    assert (rows[:, 1:] == rows[:, :-1]).mean() > 0.65


@pytest.mark.slow
@pytest.mark.parametrize(
    "device", ["fake_manila", GenericBackendV2(5, seed=1), Batch(FakeManilaV2())]
)
def test_a_fake_device_runs_an_isa_circuit_with_its_bits_in_order(device):
    backend = qenum.get_backend("qaoa", device=device)
    result = sampled(LOPSIDED, backend)
    assert result.solutions == qenum.exact_search(LOPSIDED).solutions
    assert (len(result.spending.job_ids), result.reads, result.journal) == (2, 8192, None)
    assert result.hits / result.reads > 0.15

    sampler = backend.prepare(qenum.from_model(LOPSIDED))
    target, circuit = devices.backend_of(devices.resolved(device)).target, sampler.circuit
    for gate in circuit.data:
        assert target.instruction_supported(
            gate.name, tuple(circuit.find_bit(q).index for q in gate.qubits)
        )
    assert (sampler.depth, sampler.two_qubit_gates) == (circuit.depth(), circuit.count_ops()["cx"])
    assert np.array_equal(sampler.draw(99, 1).rows, sampler.draw(99, 1).rows)
    assert not np.array_equal(sampler.draw(99, 1).rows, sampler.draw(99, 2).rows)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_products_of_any_length_get_their_exact_phases(name, vartype):
    terms = {(0,): 0.3, (1, 3): -0.7, (0, 1, 2): 1.1, (0, 1, 2, 3): -0.6}
    model = dimod.BinaryPolynomial(terms, vartype)
    sampler = qenum.get_backend(name, **ANGLES).prepare(qenum.from_model(model))
    assert odds_of(sampler) == pytest.approx(exact_odds(model, name))
