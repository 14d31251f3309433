"""Very many uniform draws from a set of states, for simulations."""

import numpy as np

from qenum._sets.diagram import Diagram
from qenum._sets.layout import Rows
from qenum._sets.union import States, Union


def uniform_rows(states: States, size: int, rng: np.random.Generator) -> Rows:
    """Even to the precision of a double. Exact ranks are too slow once they pass 64 bits."""
    if isinstance(states, Diagram):
        return states.wandering(size, rng)
    if isinstance(states, Union):
        others = int(rng.binomial(size, states.others.count / states.count))
        parts = (states.others, others), (states.diagram, size - others)
        return np.concatenate([uniform_rows(part, share, rng) for part, share in parts])
    return states.at(rng.integers(states.count, size=size).tolist())
