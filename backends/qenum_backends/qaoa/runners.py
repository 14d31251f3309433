"""Where a circuit runs: on a device, or on whichever simulation suits it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import Setup, warn
from qenum_backends.qaoa import memory, native, providers, subspace
from qenum_backends.qaoa.aer import AerSampler, CircuitSampler
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.mps import USUAL_BOND, Chain, MpsSampler
from qenum_backends.qaoa.simulation import Angles

if TYPE_CHECKING:
    from qenum_backends.qaoa import Qaoa

_QUICK_QUBITS, _MOST_QUBITS = 24, 1000
"""For the state vector, and for any simulation that was not asked for."""

_ELSEWHERE = "hardware, or backend 'anneal'"


def runner_for(options: "Qaoa", setup: Setup) -> "Runner":
    if options.run_on_device:
        return _Provider(options, setup)
    return _Simulator(options, setup) if options.device is None else _Runtime(options, setup)


class Runner(ABC):
    """Makes samplers of circuits."""

    def __init__(self, options: "Qaoa", setup: Setup) -> None:
        self._options, self._setup, self._frozen = options, setup, setup.frozen or {}

    @abstractmethod
    def check_width(self, qubits: int) -> None:
        """Refuse so many qubits, if no circuit on them could run."""

    def check_memory(self, ansatz: Ansatz) -> None:  # noqa: B027
        """Refuse what cannot be simulated now, rather than after the search for angles."""

    @abstractmethod
    def sampler(self, ansatz: Ansatz, angles: Angles) -> CircuitSampler: ...

    def _native(self, circuit: Any, backend: Any) -> Any:
        layout, seed = self._options.layout, self._setup.seed
        return native.for_device(circuit, backend, layout, seed, self._frozen.get("gates"))


class _Simulator(Runner):
    def check_width(self, qubits: int) -> None:
        if qubits > _MOST_QUBITS and self._max_bond is None:
            memory.check_statevector(qubits, f"Use {_ELSEWHERE}")

    def check_memory(self, ansatz: Ansatz) -> None:
        qubits = ansatz.cost.size
        if self._max_bond or memory.has_statevector_room(qubits):
            return
        if self._options.noise_model is not None:
            memory.check_statevector(qubits, f"Leave out noise_model, or use {_ELSEWHERE}")
        if not subspace.is_worthwhile(ansatz.space) and not _suits_a_chain(ansatz):
            remedy = (
                f"Set max_bond to approximate it by a matrix product state, or use {_ELSEWHERE}"
            )
            memory.check_statevector(qubits, remedy)

    def sampler(self, ansatz: Ansatz, angles: Angles) -> CircuitSampler:
        circuit, qubits = ansatz.circuit(angles), ansatz.cost.size
        if self._options.noise_model is not None:
            return AerSampler(circuit, self._options.noise_model)
        if self._max_bond and not self._setup.dry_run:
            return MpsSampler(circuit, self._max_bond)
        if subspace.is_worthwhile(ansatz.space) and not self._max_bond:
            return subspace.SubspaceSampler(circuit, ansatz, angles)
        is_open = qubits > _QUICK_QUBITS and not self._frozen and not self._setup.dry_run
        if is_open and _suits_a_chain(ansatz):
            chained = MpsSampler(circuit, USUAL_BOND)
            if not chained.discarded or not memory.has_statevector_room(qubits):
                return chained
        return AerSampler(circuit, None)

    @property
    def _max_bond(self) -> int | None:
        return self._frozen.get("max_bond") or self._options.max_bond


def _suits_a_chain(ansatz: Ansatz) -> bool:
    """The Grover mixer's gate on all the qubits never does."""
    return not ansatz.is_grover and Chain(ansatz.circuit(np.ones((2, 1)))).is_narrow


class _Provider(Runner):
    def check_width(self, qubits: int) -> None:
        native.check_width(qubits, self._options.device)

    def sampler(self, ansatz: Ansatz, angles: Angles) -> CircuitSampler:
        device = self._options.device
        circuit = self._native(ansatz.circuit(angles), device)
        return providers.sampler_for(circuit, device, self._options)


class _Runtime(Runner):
    """IBM's hardware, or else a simulation of the device. Its SDK is an extra, so it loads late."""

    def __init__(self, options: "Qaoa", setup: Setup) -> None:
        from qenum_backends.qaoa import devices

        super().__init__(options, setup)
        self._device = devices.resolved(options.device)
        self._backend, self._caveat = devices.backend_of(self._device), devices.caveat(self._device)
        if self._caveat:
            warn(self._caveat)

    def check_width(self, qubits: int) -> None:
        native.check_width(qubits, self._backend)

    def check_memory(self, ansatz: Ansatz) -> None:
        is_chained = getattr(self._backend.options, "method", None) == "matrix_product_state"
        if not self._options.paid and not is_chained:
            remedy = f"Only an estimate does without that. To draw reads, use {_ELSEWHERE}"
            memory.check_statevector(ansatz.cost.size, remedy)

    def sampler(self, ansatz: Ansatz, angles: Angles) -> CircuitSampler:
        from qenum_backends.qaoa.fakes import FakeDeviceSampler
        from qenum_backends.qaoa.hardware import HardwareSampler

        circuit = self._native(ansatz.circuit(angles), self._backend)
        if self._options.paid:
            return HardwareSampler(circuit, self._device, self._options, self._setup.run_id)
        sampler = FakeDeviceSampler(circuit, self._device, self._options)
        sampler.notes = [*sampler.notes, *filter(None, [self._caveat])]
        return sampler
