"""Models, and exact answers about circuits, that the tests of QAOA share."""

import itertools

import dimod
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy import stats

from qenum_backends.qaoa.tuning import Hits

ANGLES = {"gammas": [0.4, 0.9], "betas": [-1.1, -0.4]}


def grouped(*counts, free=0, seed=1):
    """A dense CQM on the variables from 0. Each (size, ones) takes the next so many of them."""
    rng, size = np.random.default_rng(seed), sum(size for size, _ in counts) + free
    pairs = {pair: int(rng.integers(-4, 5)) for pair in itertools.combinations(range(size), 2)}
    objective = dimod.BQM("BINARY")
    objective.add_linear_from_array(rng.integers(1, 9, size))
    objective.add_quadratic_from(pairs)
    model, variables = dimod.CQM.from_bqm(objective), iter(range(size))
    for label, (members, ones) in enumerate(counts):
        model.add_constraint(
            [(next(variables), 1) for _ in range(members)], "==", ones, label=label
        )
    return model


def odds_of(sampler):
    """Of each read, by Qiskit's own state vector of the circuit as it runs."""
    circuit = sampler.circuit
    used = list(dict.fromkeys(qubit for gate in circuit.data for qubit in gate.qubits))
    plain, measured = QuantumCircuit(used), {}
    for gate in circuit.data:
        if gate.name == "measure":
            measured[circuit.find_bit(gate.clbits[0]).index] = used.index(gate.qubits[0])
        else:
            plain.append(gate.operation, gate.qubits)
    return Statevector(plain).probabilities([measured[bit] for bit in sorted(measured)])


def p_value_of_draws(sampler, odds, reads=40_000):
    rows = sampler.draw(reads, 1).rows
    counts = np.bincount(rows @ (1 << np.arange(rows.shape[1])), minlength=len(odds))
    assert not counts[odds < 1e-20].any()
    cells = np.where(reads * odds < 5, odds.argmax(), range(len(odds)))
    observed, expected = np.bincount(cells, counts), np.bincount(cells, reads * odds)
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


def assert_gradient_is_exact(simulation, angles):
    loss = Hits(np.array([1, 4, 7]), np.array([1, 0.5, 1]), np.array([0, 0, 1])).loss
    gradient = simulation.loss_and_gradient(angles, loss)[1]
    for step in 1e-6 * np.eye(4).reshape(4, 2, 2):
        above, below = (loss(simulation.odds(angles + each))[0] for each in (step, -step))
        assert (above - below) / 2 == pytest.approx((gradient * step).sum(), abs=1e-12)
