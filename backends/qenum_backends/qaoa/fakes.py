"""Sample a circuit on Aer's model of a device."""

from typing import TYPE_CHECKING, Any

from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qenum.plugin import Batch, Sampler, Usage
from qenum_backends.qaoa.aer import SIMULATED, batch_of, spread
from qenum_backends.qaoa.devices import RuntimeDeviceSampler
from qenum_backends.qaoa.hardware import HardwareSampler

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa

_BATCH_WORK, _FEWEST_SHOTS = 10**9, 8
"""In gates times amplitudes, of which this many take several seconds."""


class FakeDeviceSampler(RuntimeDeviceSampler):
    """Runs a circuit on a simulation of a device."""

    def __init__(self, circuit: Any, device: Any, options: "Qaoa") -> None:
        super().__init__(circuit, device, options)
        self._options, self.notes = options, [SIMULATED]
        if options.twirling:  # Every shot is then a simulation of its own.
            self.min_reads, self.max_reads = 128, 512
        # With noise so is every shot of a wide circuit, and max_seconds cannot end a batch.
        states = 2**self.footprint.qubits
        work = circuit.size() * states if self.footprint.fidelity is not None else 0
        if work * min(states, self.min_reads) > _BATCH_WORK:
            self.min_reads = self.max_reads = max(_BATCH_WORK // work, _FEWEST_SHOTS)
        if bond := getattr(self._backend.options, "matrix_product_state_max_bond_dimension", None):
            self.notes.append(
                f"This simulator cuts its bonds to {bond}, and does not say what that discards. "
                "To know, pass max_bond in place of the device."
            )

    def draw(self, reads: int, seed: int) -> Batch:
        job = self._run(reads, {"simulator": {"seed_simulator": spread(seed)}})
        return batch_of(job.result(), Usage(job_id=job.job_id()))

    def imitated(self) -> Sampler | None:
        if not isinstance(self._backend, FakeBackendV2):
            return None
        return HardwareSampler(self.circuit, self._backend, self._options, run_id="")
