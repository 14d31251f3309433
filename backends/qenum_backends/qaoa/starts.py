"""The states that Grover-mixer QAOA starts from and reflects about."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import RemoveBarriers

from qenum.plugin import InputError, Problem, Subspace, whole_number
from qenum_backends.qaoa import memory
from qenum_backends.qaoa.circuits import cost_of

Sums = list[tuple[list[int], int]]
_ABSENT = 1e-20


@dataclass(frozen=True)
class Start:
    """The user's circuit, or else Dicke states on ``sums`` and |+⟩ on all other qubits."""

    subspace: Subspace | None
    sums: Sums
    own: Any = None

    def circuit(self, qubits: int) -> Any:
        if self.own is not None:
            return self.own
        circuit = QuantumCircuit(qubits)
        for columns, ones in self.sums:
            circuit.compose(_dicke(len(columns), ones), columns, inplace=True)
        for qubit in sorted(set(range(qubits)).difference(*(group for group, _ in self.sums))):
            circuit.h(qubit)
        return circuit

    def odds(self, qubits: int) -> NDArray[np.float64]:
        """Each state's probability. Variable i is bit i."""
        if self.own is not None:
            return _odds_of(self.own)
        states, inside = np.arange(2**qubits), np.ones(2**qubits, dtype=bool)
        for columns, ones in self.sums:
            inside &= np.bitwise_count(states & sum(1 << column for column in columns)) == ones
        return np.asarray(inside / inside.sum())


def start_of(
    start: Any, weight: int | None, groups: Sequence[Sequence[Hashable]] | None, problem: Problem
) -> Start:
    size = len(problem.variables)
    if not isinstance(start, str):
        return _own_start(start, problem)
    if start == "dicke":
        ones = whole_number("weight", weight, minimum=0)
        if ones > size:
            raise InputError(f"weight is {ones}, and the problem has only {size} variables")
        sums = [(list(range(size)), ones)]
        return Start(Subspace(f"the states with {ones} of the variables set", sums), sums)
    if start == "one-hot":
        sums = [(columns, 1) for columns in _columns(groups or [], problem)]
        return Start(Subspace("the states with one variable set in each group", sums), sums)
    return Start(None, [])


def _own_start(circuit: Any, problem: Problem) -> Start:
    size, qubits = len(problem.variables), cost_of(problem).size
    if not circuit.num_qubits == size == qubits:
        raise InputError(
            f"the start circuit has {circuit.num_qubits} qubits. It needs one for each of the "
            f"{size} variables, and a QUBO with no others (this has {qubits} in all)"
        )
    # The check and the run must see one circuit, and a gate's synthesis can differ from its matrix.
    circuit = RemoveBarriers()(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0))
    if circuit.parameters or circuit.num_clbits or not set(circuit.count_ops()) <= {"u", "cx"}:
        raise InputError(
            "the start circuit must be made of gates alone, with every parameter bound: "
            "no measurement, reset or initialize (prepare_state will do)"
        )
    if not memory.fits(size, memory.SEARCH_BYTES) or (odds := _odds_of(circuit)).all():
        return Start(None, [], circuit)
    states = np.flatnonzero(odds).tolist()
    description = f"the {len(states):,} states that the start circuit prepares"
    return Start(Subspace(description, states=states), [], circuit)


def _odds_of(circuit: Any) -> NDArray[np.float64]:
    odds = Statevector(circuit).probabilities()
    return np.where(odds < _ABSENT, 0.0, odds)


def _columns(groups: Sequence[Sequence[Hashable]], problem: Problem) -> list[list[int]]:
    free = {label: column for column, label in enumerate(problem.variables)}
    if not groups or not all(isinstance(group, list | tuple | range) and group for group in groups):
        raise InputError(f"groups must be lists of variables, none empty; got {groups!r}")
    try:
        return [[free.pop(label) for label in group] for group in groups]
    except KeyError as error:
        raise InputError(f"{error} is in two groups, or is no variable of the problem") from None


def _dicke(qubits: int, ones: int) -> Any:
    """The split-and-shift circuit of Bärtschi and Eidenbenz (arXiv:1904.07358)."""
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits - ones, qubits):
        circuit.x(qubit)
    for last in range(qubits - 1, 0, -1):
        for shift in range(1, min(ones, last) + 1):
            target = last - shift
            angle = 2 * math.acos(math.sqrt(shift / (last + 1)))
            circuit.cx(target, last)
            circuit.mcry(angle, sorted({target + 1, last}), target)
            circuit.cx(target, last)
    return circuit
