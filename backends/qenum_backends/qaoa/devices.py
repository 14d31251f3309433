"""Sample a circuit on a ``BackendV2``, through qiskit-ibm-runtime."""

from typing import TYPE_CHECKING, Any

from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, Session, fake_provider
from qiskit_ibm_runtime.executor_sampler import Sampler as RuntimeSampler

from qenum.plugin import BackendError, InputError, one_of
from qenum_backends.qaoa.native import NativeSampler

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa


def is_simulated(device: Any) -> bool:
    """qiskit-ibm-runtime runs every backend but IBM's own on Aer, as a model of that backend."""
    if isinstance(device, str):
        return device.startswith("fake_")
    return not isinstance(backend_of(device), IBMBackend)


def caveat(device: Any) -> str | None:
    """Of another vendor's backend, which a user would expect to run the circuit itself."""
    backend = backend_of(device)
    is_known = type(backend).__module__.partition(".")[0] in ("qiskit", "qiskit_ibm_runtime")
    if isinstance(backend, IBMBackend | AerSimulator) or (is_known and backend.coupling_map):
        return None
    remedy = "To send it jobs, which may cost money, pass run_on_device=True"
    standard = get_standard_gate_name_mapping()
    gates = (each.name for each in backend.operations if isinstance(each, Gate))
    if backend.coupling_map is None or not standard.keys() >= set(gates):
        lack = "no coupling map" if backend.coupling_map is None else "gates of its own"
        raise InputError(
            f"Aer cannot simulate {backend.name}, which has {lack}. For a noiseless simulation, "
            f"leave out device. {remedy}"
        )
    return (
        f"The device {backend.name} was not used: Aer simulated it from its gates and error "
        f"rates. {remedy}."
    )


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


class RuntimeDeviceSampler(NativeSampler):
    """Sends its circuit by the runtime's sampler."""

    min_reads, max_reads = 4096, 100_000

    def __init__(self, circuit: Any, device: Any, options: "Qaoa") -> None:
        super().__init__(circuit, backend_of(device))
        self._twirling, self._decoupling = options.twirling, options.decoupling
        self._device = device

    def _run(self, reads: int, options: dict[str, Any]) -> Any:
        self._check_gates()
        twirling: dict[str, Any] = dict.fromkeys(("enable_gates", "enable_measure"), self._twirling)
        if self._twirling:  # Shots that shared a randomisation would be correlated.
            twirling |= {"num_randomizations": reads, "shots_per_randomization": 1}
        options = {"twirling": twirling, **options}
        if self._decoupling is not None:
            options["dynamical_decoupling"] = {"enable": True, "sequence_type": self._decoupling}
        return RuntimeSampler(self._device, options).run([self.circuit], shots=reads)
