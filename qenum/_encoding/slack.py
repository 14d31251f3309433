"""The slack form with the user's weights, which may be too light where its own are safe."""

from collections.abc import Sequence

import numpy as np

from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._encoding.annealing import ROUNDING, STATES_KEPT, annealed, best_among
from qenum._problems import encoding
from qenum._problems.base import Problem


def reweighted(problem: Problem, weights: Sequence[float]) -> tuple[Quadratic, Rows, float | None]:
    """The QUBO, and what annealing it and the safe one shows: the best states, and any decoy."""
    qubo = encoding.qubo_of(problem.cost, problem.conditions, weights)
    step, width = problem.cost_step, len(problem.variables)
    reads = np.concatenate([annealed(each, step, seed=0) for each in (problem.qubo, qubo)])
    feasible, costs, _ = problem.score(states := reads[:, :width])
    if not feasible.any():
        return qubo, states[:0], None
    best, energies = best_among(problem, states[feasible]), qubo.evaluate(reads)[0]
    # Where its helpers are right, a feasible state's energy is its cost and a constant.
    energies, rounding = energies - (energies - costs)[feasible].min(), ROUNDING * qubo.magnitude
    lowest = energies[~feasible & (energies > costs + rounding)].astype(float).min(initial=np.inf)
    is_decoy = lowest <= problem.score(best).costs.max() + rounding
    return qubo, best[:STATES_KEPT], float(lowest + rounding) if is_decoy else None
