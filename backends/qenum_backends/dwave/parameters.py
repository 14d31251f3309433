"""Check solver parameters before anything is paid for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenum.plugin import InputError, one_of, real_number

_REFUSED = {
    "num_reads": "qenum sizes each job; see reads_per_job and max_reads",
    "answer_mode": "qenum needs raw reads",
    "max_answers": "it would drop reads",
    "label": "qenum labels each job, to find it again after a crash",
    "num_spin_reversal_transforms": "qenum draws a gauge for each job",
    "flux_biases": "their signs would not follow the gauges",
    "initial_state": "a fixed start favours the optima near it",
    "reinitialize_state": "reads must not depend on each other",
}


def checked_parameters(
    sampler: Any, annealing_time: float | None, given: Mapping[str, Any]
) -> dict[str, Any]:
    offered = sampler.properties.get("parameters") or sampler.parameters
    parameters = {name: np.asarray(value).tolist() for name, value in given.items()}
    if annealing_time is not None:
        parameters["annealing_time"] = float(annealing_time)
    for name, value in parameters.items():
        if name in _REFUSED:
            raise InputError(f"the solver parameter {name} cannot be set: {_REFUSED[name]}")
        one_of("solver parameter", name, sorted(set(offered) - set(_REFUSED)))
        fast = name == "annealing_time" and parameters.get("fast_anneal")
        span = sampler.properties.get("fast_anneal_time_range" if fast else f"{name}_range")
        if span and np.isscalar(value) and not span[0] <= real_number(name, value) <= span[1]:
            raise InputError(f"{name} must be from {span[0]} to {span[1]} here; got {value!r}")
    if {"annealing_time", "anneal_schedule"} <= set(parameters):
        raise InputError("annealing_time and anneal_schedule exclude each other; set one")
    if "reduce_intersample_correlation" in offered:
        parameters.setdefault("reduce_intersample_correlation", True)
    return parameters
