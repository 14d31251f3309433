"""QAOA circuits, built with their angles already in place.

They have no parameters on purpose: Aer ignores the angle of a multi-controlled phase that is bound
at run time, and the Grover mixer then does nothing, with no warning.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate

from qenum.plugin import Polynomial, Quadratic
from qenum_backends.qaoa.costs import Cost, pauli_terms, terms_of
from qenum_backends.qaoa.simulation import Angles
from qenum_backends.qaoa.spaces import Space, ring_of
from qenum_backends.qaoa.starts import Start


@dataclass(frozen=True)
class Ansatz:
    """A QAOA circuit but for its angles.

    Attributes:
        is_grover: Whether it mixes by reflecting about the start. Otherwise it has the XY mixer in
            each of the start's groups, and the X mixer on the other qubits.
    """

    cost: Cost
    start: Start
    is_grover: bool

    @cached_property
    def space(self) -> Space:
        return Space(self.cost.size, self.start.groups)

    def circuit(self, angles: Angles) -> Any:
        start = self.start.circuit(self.space)
        circuit = QuantumCircuit(self.cost.size).compose(start)
        for gamma, beta in angles.T.tolist():
            if isinstance(self.cost, Polynomial):
                _product_phases(circuit, self.cost, gamma)
            else:
                _pair_phases(circuit, self.cost, gamma)
            if self.is_grover:
                _grover_mixer(circuit, start, beta)
            else:
                _local_mixer(circuit, self.space, beta)
        circuit.measure_all()  # Before transpiling, so that bit i stays variable i through routing.
        return circuit


def runs_of(circuit: Any) -> Iterator[tuple[bool, list[Any]]]:
    """Its gates in runs, and whether each is a layer's ZZ gates, which commute."""
    runs = itertools.groupby(circuit.data, lambda gate: gate.name == "rzz")
    return ((are_couplings, list(gates)) for are_couplings, gates in runs)


def with_couplings(circuit: Any, arranged: Callable[[list[Any]], list[Any]]) -> Any:
    """The circuit with each layer's ZZ gates in the order that ``arranged`` gives."""
    result = circuit.copy_empty_like()
    for are_couplings, gates in runs_of(circuit):
        for gate in arranged(gates) if are_couplings else gates:
            result.append(gate)
    return result


def qubits_of(circuit: Any, gate: Any) -> list[int]:
    return [circuit.find_bit(qubit).index for qubit in gate.qubits]


def _pair_phases(circuit: Any, qubo: Quadratic, gamma: float) -> None:
    fields, couplings = pauli_terms(qubo)
    for qubit in np.flatnonzero(fields).tolist():
        circuit.rz(2 * gamma * fields[qubit], qubit)
    for head, tail, weight in zip(qubo.heads, qubo.tails, couplings, strict=True):
        circuit.rzz(2 * gamma * weight, int(head), int(tail))


def _product_phases(circuit: Any, polynomial: Polynomial, gamma: float) -> None:
    for literals, weight in terms_of(polynomial):
        qubits, zeros = [q for q, _ in literals], [q for q, value in literals if not value]
        if polynomial.products.spin:  # A literal that is true at 1 is -Z.
            _parity_phase(circuit, qubits, gamma * weight * (-1) ** (len(qubits) - len(zeros)))
        else:
            _phase_at(circuit, qubits, zeros, gamma * weight)


def _parity_phase(circuit: Any, qubits: list[int], angle: float) -> None:
    """exp(-i · angle · Z...Z), with the parity gathered on the last qubit."""
    ladder = list(itertools.pairwise(qubits))
    for pair in ladder:
        circuit.cx(*pair)
    circuit.rz(2 * angle, qubits[-1])
    for pair in reversed(ladder):
        circuit.cx(*pair)


def _phase_at(circuit: Any, qubits: Sequence[int], zeros: Sequence[int], angle: float) -> None:
    """exp(-i · angle) where those of the qubits among ``zeros`` are 0, and the others 1."""
    *controls, target = qubits
    for qubit in zeros:
        circuit.x(qubit)
    if controls:
        circuit.mcp(-angle, controls, target)
    else:
        circuit.p(-angle, target)
    for qubit in zeros:
        circuit.x(qubit)


def _local_mixer(circuit: Any, space: Space, beta: float) -> None:
    """The XY part is the ring mixer of Wang et al. (arXiv:1904.09314), in one Trotter step."""
    for qubit in space.free:
        circuit.rx(2 * beta, qubit)
    for group, _ in space.groups:
        for one, other in ring_of(len(group)):
            circuit.append(XXPlusYYGate(2 * beta), [group[one], group[other]])


def _grover_mixer(circuit: Any, start: Any, beta: float) -> None:
    qubits = range(circuit.num_qubits)
    circuit.compose(start.inverse(), inplace=True)
    _phase_at(circuit, qubits, qubits, beta)
    circuit.compose(start, inplace=True)
