"""Check solver parameters before anything is paid for."""

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from qenum.plugin import InputError, one_of, real_number
from qenum_backends.dwave import schedules
from qenum_backends.dwave.chip import Chip

if TYPE_CHECKING:
    from qenum_backends.dwave import DWave

_REFUSED = {
    "num_reads": "qenum sizes each job; see reads_per_job and max_reads",
    "answer_mode": "qenum needs raw reads",
    "max_answers": "it would drop reads",
    "label": "qenum labels each job, to find it again after a crash",
    "num_spin_reversal_transforms": "qenum draws a gauge for each job",
    "initial_state": "give a solution, or 'random', as the backend's own option initial_state",
    "reinitialize_state": "reads must not depend on each other",
}
_SWITCHES = (
    "auto_scale",
    "fast_anneal",
    "flux_drift_compensation",
    "reduce_intersample_correlation",
)
PER_QUBIT = ("anneal_offsets", "flux_biases")
_LISTS = ("anneal_schedule", "h_gain_schedule", *PER_QUBIT)


def checked_parameters(backend: "DWave", chip: Chip) -> dict[str, Any]:
    given, offered = dict(backend.parameters or {}), chip.properties["parameters"]
    if backend.annealing_time is not None:
        given["annealing_time"] = float(backend.annealing_time)
    for name in given:
        if name in _REFUSED:
            raise InputError(f"the solver parameter {name} cannot be set: {_REFUSED[name]}")
        one_of("solver parameter", name, sorted(set(offered) - set(_REFUSED)))
    parameters = {name: _plain(name, value) for name, value in given.items()}
    for name, value in parameters.items():
        span = chip.properties.get(f"{name}_range")
        if name == "annealing_time":
            span = schedules.time_range(parameters, chip.properties)
        if name in PER_QUBIT:
            _check_per_qubit(name, value, chip)
        elif span and name not in _LISTS and not span[0] <= real_number(name, value) <= span[1]:
            raise InputError(f"{name} must be from {span[0]} to {span[1]} here; got {value!r}")
    schedules.check_schedules(parameters, chip.properties)
    if "flux_biases" in parameters and backend.gauges:
        raise InputError("the signs of flux_biases would not follow the gauges; pass gauges=False")
    if schedules.is_reverse(parameters) != (backend.initial_state is not None):
        raise InputError(
            "a reverse anneal needs both the option initial_state and an anneal_schedule that "
            "starts at s = 1, such as [[0, 1], [5, 0.45], [15, 0.45], [20, 1]]"
        )
    if backend.initial_state is not None:
        parameters["reinitialize_state"] = True
    if "reduce_intersample_correlation" in offered:
        parameters.setdefault("reduce_intersample_correlation", True)
    return parameters


def _plain(name: str, value: Any) -> Any:
    """As JSON. What that cannot hold would fail only when sent, and look like a lost connection."""
    array = np.array(None)
    with contextlib.suppress(ValueError):  # Lists of uneven lengths.
        array = np.asarray(value)
    if name in _SWITCHES and (array.ndim or array.tolist() not in (False, True)):
        raise InputError(f"{name} must be True or False; got {value!r}")
    is_numeric = array.dtype.kind in "biuf" and np.isfinite(array).all()
    if name in _LISTS and not (is_numeric and array.ndim):
        kind = "finite numbers" if name in PER_QUBIT else "pairs of finite numbers"
        raise InputError(f"{name} must be a list of {kind}; got {value!r:.80}")
    if not is_numeric and not isinstance(value, str):
        raise InputError(f"{name} must be a finite number; got {value!r:.80}")
    return array.tolist()


def _check_per_qubit(name: str, values: list[Any], chip: Chip) -> None:
    if np.shape(values) != (chip.width,):
        raise InputError(
            f"{name} must list a number for each of the solver's {chip.width:,} qubits, dead and "
            f"unused ones included; got {np.size(values):,}"
        )
    ranges: Mapping[int, Any] = {}
    if name == "anneal_offsets":
        ranges = dict(enumerate(chip.properties.get("anneal_offset_ranges", ())))
    for qubit, (low, high) in ranges.items():
        if not low <= values[qubit] <= high:
            raise InputError(
                f"{name} must be from {low} to {high} for qubit {qubit}; got {values[qubit]}"
            )
