"""How the stand-in's qubits anneal. Each function gives a row of bits for each read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qenum._backends.registry import get_backend
from qenum._errors import InputError
from qenum._problems.convert import from_model

Physics = Callable[[Any, dict[str, Any], int], NDArray[np.bool_]]
"""Takes the Ising model that the qubits feel, the job's parameters and a seed."""

_SWEEPS, _HOTTEST, _COLDEST = 200, 0.5, 12

_DEFAULT_MICROSECONDS, _TIME_PER_MICROSECOND = 20, 5
"""A QPU's energies would make the time far longer, and too slow to simulate."""


def thermal(felt: Any, parameters: dict[str, Any], seed: int) -> NDArray[np.bool_]:
    """A reverse anneal warms as its schedule goes back. Other schedules change only the bill."""
    from dwave.samplers import SimulatedAnnealingSampler

    active, reads = list(felt.variables), parameters.get("num_reads", 1)
    course: dict[str, Any] = {"num_sweeps": _SWEEPS, "beta_range": (_HOTTEST, _COLDEST)}
    if "initial_state" in parameters:
        times, fractions = np.transpose(parameters["anneal_schedule"])
        fractions = np.interp(np.linspace(0, times[-1], _SWEEPS), times, fractions)
        start = np.where(np.array(parameters["initial_state"])[active] > 0, 1, -1)
        course = {
            "beta_schedule_type": "custom",
            "beta_schedule": _HOTTEST * (_COLDEST / _HOTTEST) ** fractions,
            "initial_states": (np.tile(start.astype(np.int8), (reads, 1)), active),
        }
    sampleset = SimulatedAnnealingSampler().sample(
        felt, num_reads=reads, seed=seed, proposal_acceptance_criteria="Gibbs", **course
    )
    columns = [sampleset.variables.index(qubit) for qubit in active]
    return np.asarray(sampleset.record.sample[:, columns] > 0)


def quantum(felt: Any, parameters: dict[str, Any], seed: int) -> NDArray[np.bool_]:
    """An ideal anneal with A = 1 − s and B = s, in which s follows the job's schedule."""
    if "initial_state" in parameters:
        raise ValueError("this stand-in has no quantum reverse anneal; use physics='thermal'")
    length = parameters.get("annealing_time", _DEFAULT_MICROSECONDS)
    times, fractions = np.transpose(parameters.get("anneal_schedule", [[0, 0], [length, 1]]))
    schedule = np.column_stack([times / times[-1], 1 - fractions, fractions])
    time = _TIME_PER_MICROSECOND * float(times[-1])
    problem = from_model(felt)
    try:
        sampler = get_backend("quantum-anneal", time=time, schedule=schedule).prepare(problem)
    except InputError as error:
        cause = str(error).partition(". ")[0]
        raise ValueError(f"{cause}. Use physics='thermal' for this stand-in") from None
    rows = sampler.draw(parameters.get("num_reads", 1), seed).rows
    return np.asarray(rows[:, list(map(problem.variables.index, felt.variables))] > 0)


PHYSICS: dict[str, Physics] = {"thermal": thermal, "quantum": quantum}
