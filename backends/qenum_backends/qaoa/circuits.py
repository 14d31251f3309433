"""QAOA circuits, built with their angles already in place.

They have no parameters on purpose: Aer ignores the angle of a multi-controlled phase that is bound
at run time, and the Grover mixer then does nothing, with no warning.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from qenum.plugin import Quadratic

Angles = NDArray[np.float64]
"""Two rows: the gammas, then the betas."""


def qaoa_circuit(qubo: Quadratic, angles: Angles, start: Any | None) -> Any:
    """With a ``start`` circuit, the Grover mixer about it; otherwise the X mixer."""
    qubits = range(qubo.size)
    circuit = QuantumCircuit(qubo.size)
    if start is None:
        circuit.h(qubits)
    else:
        circuit.compose(start, inplace=True)
    fields, couplings = pauli_terms(qubo)
    for gamma, beta in angles.T.tolist():
        for qubit in np.flatnonzero(fields).tolist():
            circuit.rz(2 * gamma * fields[qubit], qubit)
        for head, tail, weight in zip(qubo.heads, qubo.tails, couplings, strict=True):
            circuit.rzz(2 * gamma * weight, int(head), int(tail))
        if start is None:
            circuit.rx(2 * beta, qubits)
        else:
            _grover_mixer(circuit, start, beta)
    circuit.measure_all()  # Before transpiling, so that bit i stays variable i through routing.
    return circuit


def pauli_terms(qubo: Quadratic) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The coefficients of Z and of ZZ, where x = (1 - Z) / 2."""
    binary = qubo.to_binary()
    return -binary.linear / 2 - binary.couplings().sum(axis=1) / 4, binary.weights / 4


def _grover_mixer(circuit: Any, start: Any, beta: float) -> None:
    *controls, target = qubits = range(circuit.num_qubits)
    circuit.compose(start.inverse(), inplace=True)
    circuit.x(qubits)
    if controls:
        circuit.mcp(-beta, controls, target)
    else:
        circuit.p(-beta, target)
    circuit.x(qubits)
    circuit.compose(start, inplace=True)
