"""Whether a dimod sampler has been set up for a problem's own QUBO, and so must be given that."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from qenum._problems.base import Problem

_NAMING_VARIABLES = {
    "elimination_order",
    "embedding",
    "fixed_chains",
    "fixed_variables",
    "ignored_interactions",
    "ignored_variables",
    "init_sample",
    "initial_chains",
    "initial_state",
    "initial_states",
    "restrict_chains",
    "suspend_chains",
}


def is_set_up_for(problem: Problem, layers: list[Any], parameters: Mapping[str, Any]) -> bool:
    """``layers`` are the sampler and its children, outermost first."""
    nested = [parameters.get(name) for name in ("qpu_params", "embedding_parameters")]
    nested += [getattr(layer, "embedding_parameters", None) for layer in layers]
    if _NAMING_VARIABLES & {name for given in (parameters, *nested) for name in given or ()}:
        return True
    if _suit_heavy_penalties(problem, parameters):
        return True
    for layer in layers:
        # A lazy composite may have found its embedding in an earlier run, on the compact form.
        if embedding := getattr(layer, "embedding", None):
            return set(problem.bqm().variables) <= set(embedding)
        if hasattr(layer, "find_embedding"):
            return False
        if hasattr(layer, "nodelist"):
            return True
    return False


def _suit_heavy_penalties(problem: Problem, parameters: Mapping[str, Any]) -> bool:
    """The same tests as those of the backends ``dwave`` and ``neal``."""
    strength = parameters.get("chain_strength")
    heaviest = max(problem.penalties.values(), default=math.inf)
    if isinstance(strength, Real) and float(strength) >= heaviest / 4:
        return True
    betas = (parameters.get(name) for name in ("beta_range", "beta_schedule"))
    return any(max(each) * problem.cost_step < 2 for each in betas if each is not None)
