"""Sample a circuit on Aer."""

import functools
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qenum.plugin import Batch, Footprint, Sampler, Usage

SIMULATED = "Simulated: these reads came from Aer, not from a QPU."


class CircuitSampler(Sampler):
    """A sampler that runs one QAOA circuit.

    Attributes:
        circuit: The circuit as it runs: bound, measured and transpiled.
        depth: Its depth, in the device's gates or else in one-qubit gates and CX.
        two_qubit_gates: Their number, likewise.
        imperfection: What keeps its reads from being the ideal circuit's, if anything does.
    """

    footprint: Footprint
    imperfection: str | None = "noise"

    def __init__(self, circuit: Any, elementary: Any = None) -> None:
        if elementary is None:
            elementary = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)
        self.circuit, self.depth = circuit, int(elementary.depth())
        gates = [each for each in elementary.data if each.name != "barrier"]
        self.two_qubit_gates = sum(len(gate.qubits) == 2 for gate in gates)
        used = {qubit for gate in gates for qubit in gate.qubits}
        self.footprint = Footprint(len(used), None, self.depth, self.two_qubit_gates)
        self.settings = {"depth": self.depth, "two_qubit_gates": self.two_qubit_gates}


class AerSampler(CircuitSampler):
    """Runs a circuit on Aer."""

    max_reads = 100_000

    def __init__(self, circuit: Any, noise_model: Any) -> None:
        self.notes = [SIMULATED]
        # Higher levels of optimisation drop rotations that they judge to be negligible.
        if noise_model is None:
            runnable = transpile(circuit, target=_aer_gates(), optimization_level=0)
            elementary, self.imperfection = None, None
        else:
            basis = _noisy_basis(noise_model)
            runnable = elementary = transpile(circuit, basis_gates=basis, optimization_level=0)
            self.max_reads = 10_000
            if noise_model.noise_qubits:
                self.notes.append(
                    "Nothing is routed, so gates can miss this model's noise; see device."
                )
        super().__init__(runnable, elementary)
        self._noise_model = noise_model
        # Each call simulates the state anew, so a large one is worth many shots.
        self.min_reads = int(np.clip(2 ** (circuit.num_qubits - 6), 256, self.max_reads))

    def draw(self, reads: int, seed: int) -> Batch:
        options = {"backend_options": {"noise_model": self._noise_model}}
        job = SamplerV2(seed=spread(seed), options=options).run([self.circuit], shots=reads)
        return batch_of(job.result(), Usage())


@functools.cache
def _aer_gates() -> Any:
    """On any number of qubits, since an estimate may have more than would fit."""
    own, target = AerSimulator().target, Target(num_qubits=None)
    for name in own:
        target.add_instruction(own.operation_from_name(name), name=name)
    return target


def _noisy_basis(noise_model: Any) -> list[str]:
    """Left the choice, the transpiler would use a noiseless CX in place of a noisy CZ."""
    known = get_standard_gate_name_mapping()
    gates = {name: known[name].num_qubits for name in noise_model.basis_gates if name in known}
    noisy = [name for name in noise_model.noise_instructions if gates.get(name) == 2]
    return [name for name, qubits in gates.items() if qubits != 2 or name in noisy or not noisy]


def spread(seed: int) -> int:
    """Aer seeds noisy shot i with seed + i, so batches need seeds that lie far apart."""
    return int(np.random.default_rng(seed).integers(2**62))


def batch_of(result: Any, usage: Usage) -> Batch:
    return Batch(result[0].join_data().to_bool_array(order="little"), usage=usage)
