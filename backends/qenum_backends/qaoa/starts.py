"""The states that QAOA starts from, and that the Grover mixer reflects about."""

import math
from collections import Counter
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
from qenum_backends.qaoa.costs import cost_of
from qenum_backends.qaoa.spaces import Group, Space

_ABSENT = 1e-20


@dataclass(frozen=True)
class Start:
    """The user's circuit, or else Dicke states on ``groups`` and |+⟩ on all other qubits.

    Attributes:
        subspace: What it keeps the run to, if that may leave out feasible states.
    """

    subspace: Subspace | None = None
    groups: Sequence[Group] = ()
    own: Any = None

    def circuit(self, space: Space) -> Any:
        if self.own is not None:
            return self.own
        circuit = QuantumCircuit(space.qubits)
        for qubits, ones in self.groups:
            # Noisy journals of a start that was spelt out rest on Qiskit's longer rotations.
            dicke = _dicke(len(qubits), ones, is_short=self.subspace is None)
            circuit.compose(dicke, qubits, inplace=True)
        for qubit in space.free:
            circuit.h(qubit)
        return circuit

    def odds(self, space: Space) -> NDArray[np.float64]:
        """The probability of each state of the space."""
        return np.full(space.size, 1 / space.size) if self.own is None else _odds_of(self.own)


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
    return Start()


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
    if not memory.fits(2**size, memory.SEARCH_BYTES) or (odds := _odds_of(circuit)).all():
        return Start(own=circuit)
    states = np.flatnonzero(odds).tolist()
    description = f"the {len(states):,} states that the start circuit prepares"
    return Start(Subspace(description, states=states), own=circuit)


def _odds_of(circuit: Any) -> NDArray[np.float64]:
    odds = Statevector(circuit).probabilities()
    return np.where(odds < _ABSENT, 0.0, odds)


def _columns(groups: Sequence[Sequence[Hashable]], problem: Problem) -> list[list[int]]:
    columns = {label: column for column, label in enumerate(problem.variables)}
    if not groups or not all(isinstance(group, list | tuple | range) and group for group in groups):
        raise InputError(
            'groups must be lists of variables, none empty, as in [["a", "b"], ["c", "d"]]; '
            f"got {groups!r}"
        )
    labels = [label for group in groups for label in group]
    for label in labels:
        if not isinstance(label, Hashable) or label not in columns:
            raise InputError(
                f"groups has {label!r}, which is no variable of the problem. Its variables begin "
                f"{list(columns)[:5]}"
            )
    for label, times in Counter(labels).items():
        if times > 1:
            raise InputError(f"{label!r} is in two groups; they must not overlap")
    return [[columns[label] for label in group] for group in groups]


def _dicke(qubits: int, ones: int, *, is_short: bool) -> Any:
    """The split-and-shift circuit of Bärtschi and Eidenbenz (arXiv:1904.07358)."""
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits - ones, qubits):
        circuit.x(qubit)
    for last in range(qubits - 1, 0, -1):
        for shift in range(1, min(ones, last) + 1):
            target = last - shift
            angle = 2 * math.acos(math.sqrt(shift / (last + 1)))
            circuit.cx(target, last)
            controls = sorted({target + 1, last})
            if is_short and len(controls) == 2:
                for sign, control in zip([1, -1] * 2, controls * 2, strict=True):
                    circuit.ry(sign * angle / 4, target)
                    circuit.cx(control, target)
            else:
                circuit.mcry(angle, controls, target)
            circuit.cx(target, last)
    return circuit
