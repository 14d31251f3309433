"""Sample a circuit on Aer."""

from typing import Any

import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qenum.plugin import Batch, Sampler, Usage


class CircuitSampler(Sampler):
    """Attributes of every QAOA sampler.

    Attributes:
        circuit: The circuit as it runs: bound, measured and transpiled.
        depth: Its depth, in the device's gates or else in one-qubit gates and CX.
        two_qubit_gates: Their number, likewise.
    """

    def __init__(self, circuit: Any, elementary: Any) -> None:
        self.circuit, self.depth = circuit, int(elementary.depth())
        gates = [each for each in elementary.data if each.name != "barrier"]
        self.two_qubit_gates = sum(len(gate.qubits) == 2 for gate in gates)
        self.settings = {"depth": self.depth, "two_qubit_gates": self.two_qubit_gates}


class AerSampler(CircuitSampler):
    max_reads = 100_000

    def __init__(self, circuit: Any, noise_model: Any) -> None:
        # Higher levels of optimisation drop rotations that they judge to be negligible.
        runnable = transpile(circuit, AerSimulator(noise_model=noise_model), optimization_level=0)
        elementary = runnable
        if noise_model is None:
            elementary = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)
        super().__init__(runnable, elementary)
        self._noise_model = noise_model
        # Each call simulates the state anew, so a large one is worth many shots.
        self.min_reads = int(np.clip(2 ** (circuit.num_qubits - 6), 256, self.max_reads))
        if noise_model is not None:
            self.max_reads = 10_000

    def draw(self, reads: int, seed: int) -> Batch:
        options = {"backend_options": {"noise_model": self._noise_model}}
        job = SamplerV2(seed=spread(seed), options=options).run([self.circuit], shots=reads)
        return batch_of(job.result(), Usage())


def spread(seed: int) -> int:
    """Aer seeds noisy shot i with seed + i, so batches need seeds that lie far apart."""
    return int(np.random.default_rng(seed).integers(2**62))


def batch_of(result: Any, usage: Usage) -> Batch:
    return Batch(result[0].join_data().to_bool_array(order="little"), usage=usage)
