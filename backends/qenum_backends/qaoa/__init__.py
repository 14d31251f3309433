"""QAOA with the X and XY mixers and with the Grover mixer, as Qiskit circuits.

A layer is exp(-iβB) exp(-iγC). C is the problem's QUBO or polynomial, and B is the mixer.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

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
_LATER_OPTIONS = (*_DEVICE_OPTIONS, "mixer", "max_bond", "run_on_device")
"""Recorded only if set, since older journals lack them."""

_PROVIDER_SHOTS = 10_000


@dataclass(frozen=True)
class Qaoa(Backend):
    """QAOA with the X or XY mixer, on Aer or a device. Often unfair.

    Attributes:
        reps: Layers. By default 2, or as many as there are angles.
        gammas: Your own cost angles, one per layer.
        betas: Your own mixer angles.
        search: How to find angles otherwise. ``exact`` simulates every state; ``transfer`` tunes
            on small parts of the problem; ``auto`` is ``exact`` where that is quick, and else
            ``transfer``; ``ramp`` is a fixed schedule; ``shots`` tunes on the device itself, at
            the price of reads.
        noise_model: An Aer ``NoiseModel``.
        device: A ``BackendV2``, ``Session`` or ``Batch``, or a name such as ``fake_guadalupe`` or
            one of your account's. It needs the extra ``ibm``, and real hardware costs money.
        timeout: Seconds to wait for a hardware job. A slower one is fetched on resuming.
        abandon: The id of a job in the journal that can no longer be fetched, to give it up.
        twirling: On a device, twirl gates and measurements, afresh for every shot.
        decoupling: On a device, a sequence for idle qubits: ``XX``, ``XpXm`` or ``XY4``.
        layout: The device's qubit on which each of the circuit's starts.
        mixer: ``xy`` keeps the model's one-hot and choose-k constraints, and ``x`` penalises them.
            ``auto`` is ``xy`` if there are any, unless you give angles.
        max_bond: Simulate by a matrix product state, with bonds up to this dimension.
        run_on_device: Send paid jobs to another vendor's ``device``, rather than simulate it.
        max_shots: The most shots in one such job, if the device does not state its limit.
    """

    name = "qaoa"
    requires = ("qiskit", "qiskit_aer")
    extra = "qiskit"
    default_max_reads = 50_000
    default_max_qpu_seconds = 60.0
    is_grover: ClassVar[bool] = False

    reps: int | None = None
    gammas: Sequence[float] | None = None
    betas: Sequence[float] | None = None
    search: str = "auto"
    noise_model: Any = None
    device: Any = None
    timeout: float = field(default=3600, compare=False)
    abandon: str | None = field(default=None, compare=False)
    twirling: bool = field(default=False, kw_only=True)
    decoupling: str | None = field(default=None, kw_only=True)
    layout: Sequence[int] | None = field(default=None, kw_only=True)
    mixer: str = field(default="auto", kw_only=True)
    max_bond: int | None = field(default=None, kw_only=True)
    run_on_device: bool = field(default=False, kw_only=True)
    max_shots: int | None = field(default=None, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        one_of("search", self.search, ["auto", "exact", "transfer", "ramp", "shots"])
        one_of("mixer", self.mixer, ["auto", "x", "xy"])
        real_number("timeout", self.timeout, infinite=True)
        reps = None if self.reps is None else whole_number("reps", self.reps)
        if self.gammas is not None or self.betas is not None:
            reps = reps or np.asarray(self.gammas).size
            for name in ("gammas", "betas"):
                angles = np.asarray(getattr(self, name))
                numeric = angles.dtype.kind in "iuf" and np.isfinite(angles).all()
                if angles.shape != (max(reps, 1),) or not numeric:
                    raise ValueError(
                        f"{name} must list one angle per layer, such as {[0.5] * max(reps, 1)} for "
                        f"reps={max(reps, 1)}; got {angles.tolist()}"
                    )
        object.__setattr__(self, "reps", reps or 2)
        if self.noise_model is not None and not hasattr(self.noise_model, "noise_instructions"):
            raise TypeError(f"noise_model must be an Aer NoiseModel; got {self.noise_model!r}")
        if self.max_bond is not None:
            object.__setattr__(self, "max_bond", whole_number("max_bond", self.max_bond))
            if self.device is not None or self.noise_model is not None:
                raise ValueError("max_bond is for a noiseless simulation, with no device")
        self._check_device_options()
        if self.device is not None and self.noise_model is not None:
            raise ValueError("a device brings its own noise; pass device or noise_model")
        if self.run_on_device:
            from qenum_backends.qaoa.providers import check_is_another_vendors

            check_is_another_vendors(self.device)
        elif self.device is not None:
            require(["qiskit_ibm_runtime"], "ibm", "a device")
            if not isinstance(self.device, str):
                from qenum_backends.qaoa.devices import backend_of

                backend_of(self.device)  # Refuses what is no device.

    @property
    def paid(self) -> bool:
        if self.device is None or self.run_on_device:
            return self.run_on_device
        from qenum_backends.qaoa.devices import is_simulated

        return not is_simulated(self.device)

    @property
    def read_budget(self) -> int | None:
        return _PROVIDER_SHOTS if self.run_on_device else None

    @property
    def reads_groups(self) -> bool:
        """Whether it keeps the model's own counts. Angles that are given were made without that."""
        return self.mixer == "xy" or (self.mixer == "auto" and self.gammas is None)

    def encodes(self, problem: Problem) -> bool:
        """Not a polynomial, which the circuit takes as it is, with no helpers."""
        return problem.polynomial is None and self.gammas is None and self.layout is None

    def options(self) -> dict[str, Any]:
        from qenum_backends.qaoa.fingerprints import described

        unset = set(_LATER_OPTIONS) - set(self._those_set(_LATER_OPTIONS))
        options = super().options().items()
        return {name: described(value) for name, value in options if name not in unset}

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        """Choose the angles and build the circuit.

        The sampler also has ``circuit``, ``depth`` and ``two_qubit_gates``.
        """
        from qenum_backends.qaoa.preparation import prepared  # Loads Qiskit.

        return prepared(self, problem, setup)

    def cancel_jobs(self, job_ids: Sequence[str]) -> list[str]:
        if self.run_on_device:
            from qenum_backends.qaoa import providers

            return providers.cancelled(self.device, job_ids)
        require(["qiskit_ibm_runtime"], "ibm", "a device")
        from qenum_backends.qaoa.hardware import cancelled

        return cancelled(self.device, job_ids)

    def start_for(self, problem: Problem) -> "Start":
        """The start that the options name, for when none is read from the model."""
        from qenum_backends.qaoa.starts import Start

        return Start()

    def _those_set(self, names: Sequence[str]) -> list[str]:
        def is_set(value: Any) -> bool:
            return value != "auto" if isinstance(value, str) else value is not None

        return [n for n in names if getattr(self, n) is not False and is_set(getattr(self, n))]

    def _check_device_options(self) -> None:
        for name in ("twirling", "run_on_device"):
            if not isinstance(getattr(self, name), bool):
                raise TypeError(f"{name} must be True or False; got {getattr(self, name)!r}")
        if self.decoupling is not None:
            one_of("decoupling", self.decoupling, ["XX", "XpXm", "XY4"])
        if self.layout is not None:
            qubits = np.asarray(self.layout, dtype=object)
            is_list = qubits.ndim == 1 and all(
                isinstance(q, Integral) and int(q) >= 0 for q in qubits
            )
            if not is_list or not qubits.size or len(set(qubits)) < len(qubits):
                raise ValueError(f"layout must list distinct qubits by number; got {self.layout!r}")
        if self.device is None and (names := self._those_set(_DEVICE_OPTIONS)):
            raise ValueError(f"{names[0]} needs a device, such as device='fake_guadalupe'")
        if self.run_on_device and (names := self._those_set(["twirling", "decoupling"])):
            raise ValueError(f"{names[0]} is IBM's, and so cannot go with run_on_device")
        if self.max_shots is not None:
            object.__setattr__(self, "max_shots", whole_number("max_shots", self.max_shots))
            if not self.run_on_device:
                raise ValueError(
                    "max_shots limits the jobs of run_on_device; for a budget, set max_reads"
                )


@dataclass(frozen=True)
class GroverQaoa(Qaoa):
    """Grover-mixer QAOA (Bärtschi and Eidenbenz), exactly fair when noiseless.

    It has the options of ``qaoa`` but for ``mixer``, and these.

    Attributes:
        start: ``auto`` is even over the states that meet the model's one-hot and choose-k
            constraints, or with your own angles ``plus``, which is even over all. The others are
            ``dicke``, ``one-hot``, and a ``QuantumCircuit`` whose qubit i is variable i. Only
            their states are ever drawn, and only among them is anything claimed.
        weight: For ``dicke``, the number of ones.
        groups: For ``one-hot``, lists of variables of which exactly one is 1. The rest are free.
    """

    name = "gm-qaoa"
    is_grover = True

    start: Any = "auto"
    weight: int | None = None
    groups: Sequence[Sequence[Hashable]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mixer != "auto":
            raise ValueError("gm-qaoa has the Grover mixer; set start, or use the backend qaoa")
        if not hasattr(self.start, "num_qubits"):
            one_of("start", self.start, ["auto", "plus", "dicke", "one-hot"])
        for name, start in (("weight", "dicke"), ("groups", "one-hot")):
            if (getattr(self, name) is None) == (self.start == start):
                raise ValueError(f"start={start!r} and {name} go together; pass both or neither")

    @property
    def reads_groups(self) -> bool:
        return self.start == "auto" and super().reads_groups

    def encodes(self, problem: Problem) -> bool:
        return self.start in ("auto", "plus") and super().encodes(problem)

    def subspace(self, problem: Problem) -> Subspace | None:
        return self.start_for(problem).subspace

    def start_for(self, problem: Problem) -> "Start":
        from qenum_backends.qaoa.starts import start_of

        return start_of(self.start, self.weight, self.groups, problem)
