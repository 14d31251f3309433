"""QAOA with the X mixer and with the Grover mixer, as Qiskit circuits.

A layer is exp(-iβB) exp(-iγC). C is the problem's QUBO or polynomial, and B is ΣX or
|start⟩⟨start|.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import (
    Backend,
    Problem,
    Sampler,
    Setup,
    Subspace,
    one_of,
    real_number,
    require,
    whole_number,
)

if TYPE_CHECKING:
    from qenum_backends.qaoa.starts import Start

_DEVICE_OPTIONS = ("twirling", "decoupling", "layout")
"""Recorded only if set, since the journals of version 0.1.0 lack them."""


@dataclass(frozen=True)
class Qaoa(Backend):
    """QAOA with the X mixer, on Aer or an IBM device. Often unfair.

    Attributes:
        reps: Layers. By default 2, or as many as there are angles.
        gammas: Your own cost angles, one per layer.
        betas: Your own mixer angles.
        search: How to find angles otherwise. ``exact`` simulates every state; ``ramp`` is a fixed
            schedule; ``shots`` tunes on the device itself, at the price of reads.
        noise_model: An Aer ``NoiseModel``.
        device: A ``BackendV2``, ``Session`` or ``Batch``, or a name such as ``fake_guadalupe`` or
            one of your account's. It needs the extra ``ibm``, and real hardware costs money.
        timeout: Seconds to wait for a hardware job. A slower one is fetched on resuming.
        abandon: The id of a job in the journal that can no longer be fetched, to give it up.
        twirling: On a device, twirl gates and measurements, afresh for every shot.
        decoupling: On a device, a sequence for idle qubits: ``XX``, ``XpXm`` or ``XY4``.
        layout: The device's qubit on which each of the circuit's starts.
    """

    name = "qaoa"
    requires = ("qiskit", "qiskit_aer")
    extra = "qiskit"
    default_max_reads = 50_000
    default_max_qpu_seconds = 60.0

    reps: int | None = None
    gammas: Sequence[float] | None = None
    betas: Sequence[float] | None = None
    search: str = "exact"
    noise_model: Any = None
    device: Any = None
    timeout: float = field(default=3600, compare=False)
    abandon: str | None = field(default=None, compare=False)
    twirling: bool = field(default=False, kw_only=True)
    decoupling: str | None = field(default=None, kw_only=True)
    layout: Sequence[int] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        one_of("search", self.search, ["exact", "ramp", "shots"])
        real_number("timeout", self.timeout, infinite=True)
        reps = None if self.reps is None else whole_number("reps", self.reps)
        if self.gammas is not None or self.betas is not None:
            reps = reps or np.asarray(self.gammas).size
            for name in ("gammas", "betas"):
                angles = np.asarray(getattr(self, name))
                numeric = angles.dtype.kind in "iuf" and np.isfinite(angles).all()
                if angles.shape != (max(reps, 1),) or not numeric:
                    raise ValueError(f"{name} must list one angle per layer; got {angles.tolist()}")
        object.__setattr__(self, "reps", reps or 2)
        if self.noise_model is not None and not hasattr(self.noise_model, "noise_instructions"):
            raise TypeError(f"noise_model must be an Aer NoiseModel; got {self.noise_model!r}")
        self._check_device_options()
        if self.device is not None:
            if self.noise_model is not None:
                raise ValueError("a device brings its own noise; pass device or noise_model")
            require(["qiskit_ibm_runtime"], "ibm", "a device")
            if not isinstance(self.device, str):
                from qenum_backends.qaoa.devices import backend_of

                backend_of(self.device)  # Refuses what is no device.

    @property
    def paid(self) -> bool:
        if self.device is None:
            return False
        from qenum_backends.qaoa.devices import is_simulated

        return not is_simulated(self.device)

    def encodes(self, problem: Problem) -> bool:
        """Not a polynomial, which the circuit takes as it is, with no helpers."""
        return problem.polynomial is None and self.gammas is None and self.layout is None

    def options(self) -> dict[str, Any]:
        from qenum_backends.qaoa.fingerprints import described

        unset = set(_DEVICE_OPTIONS) - set(self._device_options)
        options = super().options().items()
        return {name: described(value) for name, value in options if name not in unset}

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        """Choose the angles and build the circuit.

        The sampler also has ``circuit``, ``depth`` and ``two_qubit_gates``.
        """
        from qenum_backends.qaoa.preparation import prepared  # Loads Qiskit.

        return prepared(self, problem, setup)

    def cancel_jobs(self, job_ids: Sequence[str]) -> list[str]:
        require(["qiskit_ibm_runtime"], "ibm", "a device")
        from qenum_backends.qaoa.hardware import cancelled

        return cancelled(self.device, job_ids)

    def start_for(self, problem: Problem) -> "Start | None":
        """The state that the Grover mixer reflects about; None for the X mixer."""
        return None

    @property
    def _device_options(self) -> list[str]:
        """Those that are set."""
        values = {name: getattr(self, name) for name in _DEVICE_OPTIONS}
        return [name for name, value in values.items() if value is not None and value is not False]

    def _check_device_options(self) -> None:
        if not isinstance(self.twirling, bool):
            raise TypeError(f"twirling must be True or False; got {self.twirling!r}")
        if self.decoupling is not None:
            one_of("decoupling", self.decoupling, ["XX", "XpXm", "XY4"])
        if self.layout is not None:
            qubits = np.asarray(self.layout, dtype=object)
            is_list = qubits.ndim == 1 and all(
                isinstance(q, Integral) and int(q) >= 0 for q in qubits
            )
            if not is_list or not qubits.size or len(set(qubits)) < len(qubits):
                raise ValueError(f"layout must list distinct qubits by number; got {self.layout!r}")
        if self.device is None and (names := self._device_options):
            raise ValueError(f"{names[0]} needs a device, such as device='fake_guadalupe'")


@dataclass(frozen=True)
class GroverQaoa(Qaoa):
    """Grover-mixer QAOA (Bärtschi and Eidenbenz), exactly fair when noiseless.

    It has the options of ``qaoa``, and these.

    Attributes:
        start: ``plus``, ``dicke``, ``one-hot``, or a ``QuantumCircuit`` whose qubit i is variable
            i. Only its states are ever drawn, and only among them is anything claimed.
        weight: For ``dicke``, the number of ones.
        groups: For ``one-hot``, lists of variables of which exactly one is 1. The rest are free.
    """

    name = "gm-qaoa"

    start: Any = "plus"
    weight: int | None = None
    groups: Sequence[Sequence[Hashable]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not hasattr(self.start, "num_qubits"):
            one_of("start", self.start, ["plus", "dicke", "one-hot"])
        for name, start in (("weight", "dicke"), ("groups", "one-hot")):
            if (getattr(self, name) is None) == (self.start == start):
                raise ValueError(f"start={start!r} and {name} go together; pass both or neither")

    def encodes(self, problem: Problem) -> bool:
        return isinstance(self.start, str) and self.start == "plus" and super().encodes(problem)

    def subspace(self, problem: Problem) -> Subspace | None:
        return self.start_for(problem).subspace

    def start_for(self, problem: Problem) -> "Start":
        from qenum_backends.qaoa.starts import start_of

        return start_of(self.start, self.weight, self.groups, problem)
