"""The short runs of simulated annealing by which weights are judged."""

import math

import numpy as np

from qenum._arithmetic.quadratic import Quadratic, Rows, as_bqm
from qenum._arithmetic.ties import under
from qenum._problems.base import Problem
from qenum._problems.states import pack, unpack

MOST_READS, STATES_KEPT = 100, 64
ROUNDING = 1e-13
"""Of a QUBO's magnitude."""

_SWEEPS, _FEWEST_READS = 100, 2
_WORK_PER_RUN = 1e6
"""In updates of one bit, each of which takes some 30 ns."""

_HOT, _COLD = 2, 3


def best_among(problem: Problem, feasible: Rows) -> Rows:
    """Of some feasible states, those that a list would hold: each once, and the cheapest first."""
    states = unpack(list(dict.fromkeys(pack(feasible))), feasible.shape[1])
    _, costs, errors = problem.assess(states)
    wanted = under(problem.ceiling_among(states, costs + errors), costs, errors)
    return states[wanted][np.argsort(costs[wanted], kind="stable")]


def work_of_a_run(qubo: Quadratic) -> float:
    return _work_of(qubo) * _reads_for(qubo)


def _work_of(qubo: Quadratic) -> float:
    return _SWEEPS * (1 + qubo.size + len(qubo.weights) / 32)


def _reads_for(qubo: Quadratic) -> int:
    return int(np.clip(_WORK_PER_RUN // _work_of(qubo), _FEWEST_READS, MOST_READS))


def annealed(qubo: Quadratic, step: float, seed: int) -> Rows:
    """It ends just cold enough to tell apart costs that differ by ``step``.

    The sampler's own choice follows the smallest coefficient. That would favour penalties so light
    that no chip could feel them.
    """
    from dwave.samplers import SimulatedAnnealingSampler

    if not qubo.size:
        return np.zeros((1, 0), dtype=np.uint8)
    largest_change = (np.abs(qubo.linear) + abs(qubo.couplings()).sum(axis=1)).max()
    sampleset = SimulatedAnnealingSampler().sample(
        as_bqm(qubo, range(qubo.size)),
        num_reads=_reads_for(qubo),
        num_sweeps=_SWEEPS,
        beta_range=(_HOT / max(largest_change, step), (_COLD + math.log(qubo.size)) / step),
        proposal_acceptance_criteria="Gibbs",
        randomize_order=True,
        seed=seed,
    )
    return np.asarray(sampleset.record.sample[:, np.argsort(list(sampleset.variables))], np.uint8)
