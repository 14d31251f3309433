"""A circuit in a device's own gates, which a journal keeps."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit_aer import AerSimulator

from qenum.plugin import BackendError, InputError
from qenum_backends.qaoa.aer import CircuitSampler
from qenum_backends.qaoa.fingerprints import gate_list
from qenum_backends.qaoa.routing import fidelity_of, routed

_NOISE = 0.05
"""The fidelity below which a circuit's reads are mostly noise."""


def check_width(qubits: int, backend: Any) -> None:
    if backend.num_qubits is not None and qubits > backend.num_qubits:
        raise InputError(
            f"the problem needs {qubits:,} qubits and {backend.name} has "
            f"{backend.num_qubits}; choose a larger device"
        )


def for_device(
    circuit: Any,
    backend: Any,
    layout: Sequence[int] | None,
    seed: int,
    frozen: list[list[Any]] | None,
) -> Any:
    """In the device's own gates. On resuming, the very circuit that ran before."""
    check_width(circuit.num_qubits, backend)
    if layout is not None:
        layout = _checked_layout(layout, circuit, backend)
    standard = get_standard_gate_name_mapping()
    if frozen is None and isinstance(backend, AerSimulator) and backend.coupling_map is None:
        basis = sorted(set(backend.operation_names) & set(standard))  # It has gates of its own.
        frozen = gate_list(transpile(circuit, basis_gates=basis, optimization_level=1))
    elif frozen is None:
        frozen = gate_list(routed(circuit, backend, layout, seed))
    width = 1 + max(qubit for _, qubits, _, _ in frozen for qubit in qubits)
    rebuilt = QuantumCircuit(
        backend.num_qubits if backend.coupling_map else width, circuit.num_clbits
    )
    for name, qubits, clbits, angles in frozen:
        if name in standard:
            rebuilt.append(standard[name].base_class(*angles), qubits, clbits)
        else:
            rebuilt.append(_vendors_gate(backend, name, angles), qubits, clbits)
    return rebuilt


def _vendors_gate(backend: Any, name: str, angles: list[float]) -> Any:
    gate = backend.target.operation_from_name(name).to_mutable()
    gate.params = angles
    return gate


def _checked_layout(layout: Sequence[int], circuit: Any, backend: Any) -> list[int]:
    if backend.coupling_map is None:
        raise InputError(f"{backend.name} connects all its qubits alike; leave out layout")
    if len(layout) != circuit.num_qubits or max(layout) >= backend.num_qubits:
        raise InputError(
            f"layout must list {circuit.num_qubits} of the qubits 0 to {backend.num_qubits - 1} "
            f"of {backend.name}, one for each qubit of the circuit; got {list(map(int, layout))}"
        )
    return list(map(int, layout))


class NativeSampler(CircuitSampler):
    """A circuit that is transpiled for a device."""

    def __init__(self, circuit: Any, backend: Any) -> None:
        super().__init__(circuit, circuit)
        self._backend, fidelity = backend, fidelity_of(circuit, backend.target)
        self.footprint = dataclasses.replace(self.footprint, fidelity=fidelity)
        self.settings = {"device": backend.name, **self.settings, "gates": gate_list(circuit)}
        if fidelity is not None and fidelity < _NOISE:
            self.warnings = [
                f"The reads would be mostly noise: with {self.two_qubit_gates:,} two-qubit gates, "
                f"the errors that {backend.name} states leave a fidelity of {fidelity:.2g}. Take "
                "fewer layers, or a smaller or sparser problem."
            ]

    def _check_gates(self) -> None:
        """Local runs accept gates that hardware would refuse, and hardware is retuned."""
        for name, qubits, _, _ in self.settings["gates"]:
            if not self._backend.target.instruction_supported(name, tuple(qubits)):
                raise BackendError(
                    f"{self._backend.name} does not offer {name} on the qubits {qubits} now. "
                    "Another circuit is another distribution, so more reads need a new journal"
                )
