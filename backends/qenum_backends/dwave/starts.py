"""Where a reverse anneal starts."""

from typing import Any

import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from qenum.plugin import Problem
from qenum_backends.dwave.chains import Chains

RANDOM = "random"
_UNUSED = 3
_FILLING_READS = 20


def fixed_start(solution: Any, problem: Problem, seed: int) -> list[int]:
    """A bit for each variable of the QUBO. Those that a solution leaves open are set to suit it."""
    bqm, bits = problem.bqm(), problem.bits_of(solution)
    rest = bqm.change_vartype("BINARY", inplace=False)
    rest.fix_variables(bits)
    if rest.num_variables:
        sampleset = SimulatedAnnealingSampler().sample(rest, num_reads=_FILLING_READS, seed=seed)
        bits |= sampleset.first.sample
    return [int(bits[variable]) for variable in bqm.variables]


def initial_state(start: list[int] | str, chains: Chains, seed: int, width: int) -> list[int]:
    """A spin for each of the chip's qubits, in the job's gauge."""
    bits = np.tile(start, chains.copies)
    if start == RANDOM:
        bits = np.random.default_rng([seed, 2]).integers(2, size=len(chains.each))
    state = np.full(width, _UNUSED)
    state[chains.qubits] = 2 * (chains.spread(bits) ^ chains.flips(seed)).astype(int) - 1
    return list(state.tolist())


def caveat(start: list[int] | str) -> str:
    if start == RANDOM:
        return "Reverse annealing: every read began at a random state of its own."
    return (
        "Reverse annealing: every read began at one fixed state, so solutions far from it may "
        "never be drawn, which calibration cannot see."
    )
