"""Sample a circuit on a ``BackendV2``, through qiskit-ibm-runtime."""

import contextlib
import math
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.backends.aerbackend import AerBackend
from qiskit_ibm_runtime import QiskitRuntimeService, Session, exceptions, fake_provider
from qiskit_ibm_runtime.executor_sampler import Sampler as RuntimeSampler
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qenum.plugin import BackendError, Batch, JobFailed, RemoteSampler, Usage, one_of
from qenum_backends.qaoa.aer import CircuitSampler, batch_of, spread
from qenum_backends.qaoa.fingerprints import gate_list

# IBM's rule of thumb. A job's overhead is worth thousands of shots, so jobs are few and large.
_JOB_SECONDS, _SHOT_SECONDS = 2.0, 0.00035
_ENDED = (
    exceptions.RuntimeJobFailureError,
    exceptions.RuntimeJobMaxTimeoutError,
    exceptions.RuntimeInvalidStateError,
    exceptions.RuntimeJobNotFound,
)


def is_simulated(device: Any) -> bool:
    """Whatever is not known to be a simulator is taken to cost money."""
    if isinstance(device, str):
        return device.startswith("fake_")
    simulators = (AerBackend, BasicSimulator, FakeBackendV2, GenericBackendV2)
    return isinstance(backend_of(device), simulators)


def resolved(device: Any) -> Any:
    if not isinstance(device, str):
        return device
    if is_simulated(device):
        kinds = vars(fake_provider).values()
        fakes = {kind.backend_name: kind for kind in kinds if hasattr(kind, "backend_name")}
        return fakes[one_of("device", device, sorted(filter(None, fakes)))]()
    try:
        return QiskitRuntimeService().backend(device)
    except QiskitError as error:
        raise BackendError(
            f"cannot reach the IBM device {device!r} ({type(error).__name__}). Check its name, and "
            "save an account with QiskitRuntimeService.save_account; or rehearse on fake_guadalupe"
        ) from None


def backend_of(device: Any) -> Any:
    backend = device._backend if isinstance(device, Session) else device
    if not isinstance(backend, BackendV2):
        raise TypeError(f"device must be a BackendV2, Session, Batch or name; got {device!r}")
    return backend


def for_device(circuit: Any, device: Any, seed: int, frozen: list[list[Any]] | None) -> Any:
    """In the device's own gates. On resuming, the very circuit that ran before."""
    backend = backend_of(device)
    if circuit.num_qubits > backend.num_qubits:
        raise ValueError(
            f"the problem needs {circuit.num_qubits} qubits and {backend.name} has "
            f"{backend.num_qubits}; choose a larger device"
        )
    standard = get_standard_gate_name_mapping()
    if frozen is None and backend.coupling_map is None:  # A simulator, with gates of its own.
        basis = sorted(set(backend.operation_names) & set(standard))
        frozen = gate_list(transpile(circuit, basis_gates=basis, optimization_level=1))
    elif frozen is None:
        frozen = gate_list(transpile(circuit, backend, optimization_level=2, seed_transpiler=seed))
    width = 1 + max(qubit for _, qubits, _, _ in frozen for qubit in qubits)
    rebuilt = QuantumCircuit(
        backend.num_qubits if backend.coupling_map else width, circuit.num_clbits
    )
    for name, qubits, clbits, angles in frozen:
        # Local runs accept gates that hardware would refuse, so check here.
        if not backend.target.instruction_supported(name, tuple(qubits)):
            raise BackendError(f"{backend.name} does not offer {name} on the qubits {qubits}")
        rebuilt.append(standard[name].base_class(*angles), qubits, clbits)
    return rebuilt


class _DeviceSampler(CircuitSampler):
    min_reads, max_reads = 4096, 100_000

    def __init__(self, circuit: Any, device: Any) -> None:
        super().__init__(circuit, circuit)
        self._device = device
        name = backend_of(device).name
        self.settings = {"device": name, **self.settings, "gates": gate_list(circuit)}

    def _run(self, reads: int, options: dict[str, Any]) -> Any:
        # One circuit per job and no twirling, either of which would correlate the shots.
        options = {"twirling": {"enable_gates": False, "enable_measure": False}, **options}
        return RuntimeSampler(self._device, options).run([self.circuit], shots=reads)


class FakeDeviceSampler(_DeviceSampler):
    def draw(self, reads: int, seed: int) -> Batch:
        job = self._run(reads, {"simulator": {"seed_simulator": spread(seed)}})
        return batch_of(job.result(), Usage(job_id=job.job_id()))


class HardwareSampler(_DeviceSampler, RemoteSampler):
    def __init__(self, circuit: Any, device: Any, run_id: str, timeout: float) -> None:
        super().__init__(circuit, device)
        self._backend, self._tag, self._timeout = backend_of(device), f"qenum-{run_id}", timeout
        self._shot_seconds = _SHOT_SECONDS
        with contextlib.suppress(QiskitError):  # Not every target gives durations.
            self._shot_seconds += circuit.estimate_duration(self._backend.target)
        self._jobs: dict[str, Any] = {}

    def qpu_seconds(self, reads: int) -> float:
        return _JOB_SECONDS + reads * self._shot_seconds

    def submit(self, reads: int, seed: int) -> str:
        options = {
            "environment": {"job_tags": [f"{self._tag}-{seed}"]},
            # A job cut off by this limit is billed and returns nothing, so it is a generous one.
            "max_execution_time": 30 + math.ceil(3 * self.qpu_seconds(reads)),
        }
        job = self._run(reads, options)
        self._jobs[job.job_id()] = job
        return str(job.job_id())

    def find(self, seed: int) -> str | None:
        jobs = self._backend.service.jobs(job_tags=[f"{self._tag}-{seed}"])
        live = (job.job_id() for job in jobs if job.status() not in ("ERROR", "CANCELLED"))
        return next(live, None)

    def fetch(self, job_id: str, seed: int) -> Batch:
        try:
            job = self._jobs.pop(job_id, None) or self._backend.service.job(job_id)
            result = job.result(timeout=None if math.isinf(self._timeout) else self._timeout)
        except exceptions.RuntimeJobTimeoutError:
            raise BackendError(
                f"job {job_id} has no answer after {self._timeout:g} s. It is not lost: "
                "run again with the same journal to fetch it"
            ) from None
        except _ENDED as error:
            message = f"job {job_id} failed: {error}. Run again with the same journal to go on"
            raise JobFailed(message) from None
        billed = None
        with contextlib.suppress(QiskitError):
            billed = job.usage()
        # Usage reads 0 until IBM has done its accounts, which is not the same as free.
        seconds = billed or self.qpu_seconds(result[0].join_data().num_shots)
        return batch_of(result, Usage(float(seconds), job_id))
