"""Sample a circuit beyond the state vector, from a matrix product state that Aer works out."""

import re
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qenum.plugin import Batch
from qenum_backends.qaoa.aer import CircuitSampler
from qenum_backends.qaoa.circuits import qubits_of, with_couplings

USUAL_BOND = 64
_GATES = ["u", "cx", "rzz"]
_NARROW = 32
_READS_AT_ONCE = 4096
_ROUNDING = 1e-16
"""Aer drops this much even where the bond has room."""

_LOG = threading.Lock()
"""Aer keeps one log of truncations for the whole process, and never empties it."""


class Chain:
    """A circuit's qubits in a row, with those that share a gate close together.

    Attributes:
        places: Where each qubit stands.
    """

    def __init__(self, circuit: Any) -> None:
        unmeasured = circuit.remove_final_measurements(inplace=False)
        self._circuit = plain = transpile(unmeasured, basis_gates=_GATES, optimization_level=0)
        pairs = {tuple(sorted(qubits_of(plain, g))) for g in plain.data if len(g.qubits) == 2}
        self._pairs = np.array(sorted(pairs), dtype=np.int32).reshape(-1, 2)
        graph = sparse.csr_array((np.ones(len(pairs)), self._pairs.T), (plain.num_qubits,) * 2)
        orders = np.arange(plain.num_qubits), reverse_cuthill_mckee(graph)
        self.places = min(map(np.argsort, orders), key=lambda places: self._crossings(places).sum())

    @property
    def is_narrow(self) -> bool:
        """Whether few enough pairs span each link for a simulation to be worth its time."""
        return bool(self._crossings(self.places).max() <= _NARROW)

    def circuit(self) -> Any:
        """The circuit on places, with gates between neighbours only.

        Aer would swap qubits together itself, but it leaves them where they land, and the lost
        order makes the bonds grow. Here a qubit travels right for its gates, and then goes home.
        """
        placed = QuantumCircuit(len(self.places)).compose(self._circuit, self.places.tolist())
        placed = with_couplings(
            placed, lambda g: sorted(g, key=lambda x: sorted(qubits_of(placed, x)))
        )
        result, home, at = QuantumCircuit(len(self.places)), 0, 0
        for gate in placed.data:
            qubits = qubits_of(placed, gate)
            left, right = min(qubits), max(qubits)
            if left != home or right <= at:
                _travel(result, at, home)
                home = at = left
            _travel(result, at, at := max(left, right - 1))
            result.append(gate.operation, [at if qubit == left else qubit for qubit in qubits])
        _travel(result, at, home)
        return result

    def _crossings(self, places: NDArray[np.intp]) -> NDArray[np.int64]:
        lefts, rights = np.sort(places[self._pairs], axis=1).T
        size = len(places)
        return (np.bincount(lefts, minlength=size) - np.bincount(rights, minlength=size)).cumsum()


def _travel(circuit: Any, origin: int, end: int) -> None:
    step = 1 if end > origin else -1
    for place in range(origin, end, step):
        circuit.swap(place, place + step)


class MpsSampler(CircuitSampler):
    """Draws from one matrix product state. Aer would work it out again for every batch.

    Attributes:
        discarded: The sum of the squared Schmidt coefficients that the bond limit cut off.
    """

    min_reads, max_reads = 256, 20_000

    def __init__(self, circuit: Any, max_bond: int) -> None:
        super().__init__(circuit)
        chain = Chain(circuit)
        self._places = chain.places
        self._tensors, self.discarded = _simulated(chain.circuit(), max_bond)
        self.imperfection = "truncation" if self.discarded else None
        self.settings = {**self.settings, "max_bond": max_bond, "discarded_weight": self.discarded}
        self.notes = [
            "Simulated: these reads came from Aer's matrix product state, with bonds of at most "
            f"{max_bond}, not from a QPU.{' Nothing was truncated.' * (not self.discarded)}"
        ]
        if self.discarded:
            self.warnings = [
                f"The state was truncated, by a weight of {self.discarded:.2g} in all, so these "
                "reads are not the circuit's, and may break constraints that it keeps. From about "
                f"0.1 they say little about it. Raise max_bond from {max_bond}, or lower reps."
            ]

    def draw(self, reads: int, seed: int) -> Batch:
        chances = np.random.default_rng(seed).random((reads, len(self._places)))
        pieces = np.array_split(chances, 1 + reads // _READS_AT_ONCE)
        return Batch(np.concatenate(list(map(self._measured, pieces)))[:, self._places])

    def _measured(self, chances: NDArray[np.float64]) -> NDArray[np.bool_]:
        """From left to right. The tensors to the right are isometries, and so can be ignored."""
        bits, left = np.empty(chances.shape, dtype=bool), np.ones((len(chances), 1), dtype=complex)
        for place, tensor in enumerate(self._tensors):
            branches = left @ tensor
            odds = (np.abs(branches) ** 2).sum(axis=2)
            bits[:, place] = chances[:, place] * odds.sum(axis=0) >= odds[0]
            chosen = bits[:, place].astype(np.intp), np.arange(len(chances))
            left = branches[chosen] / np.sqrt(odds[chosen])[:, None]
        return bits


def _simulated(circuit: Any, max_bond: int) -> tuple[list[NDArray[np.complex128]], float]:
    """For each place, a matrix for either bit; and the weight that was discarded."""
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=max_bond,
        mps_log_data=True,
        chop_threshold=0.0,
        enable_truncation=False,
    )
    circuit.save_matrix_product_state("state")
    idle = QuantumCircuit(1)
    idle.save_matrix_product_state()
    with _LOG:
        before, after = (simulator.run(each, shots=1).result() for each in (idle, circuit))
    earlier, log = (result.results[0].metadata["MPS_log_data"] for result in (before, after))
    cuts = re.findall(r"discarded_value=([^,]+),", log[len(earlier) - 1 :])
    gammas, lambdas = after.data()["state"]
    tensors = [
        np.array(pair) * weights for pair, weights in zip(gammas, [*lambdas, 1], strict=True)
    ]
    return tensors, float(sum(cut for cut in map(float, cuts) if cut > _ROUNDING))
