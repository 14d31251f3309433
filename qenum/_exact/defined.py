"""Visit every state of the free columns, where equations define the others."""

import numpy as np

from qenum._arithmetic.ties import under
from qenum._exact.engine import Incumbents, Step, Steps, size_of
from qenum._presolve.definitions import Definitions
from qenum._problems.base import Problem
from qenum._problems.states import bits_of

_MOST_FREE, _LOW_BITS = 32, 12
_TERM_NANOSECONDS, _STATE_NANOSECONDS_FOR_A_TERM = 1500, 1


def every_free_state(problem: Problem, incumbents: Incumbents) -> Steps[bool]:
    """Integers that only name a sum, such as slacks and residuals, then add nothing to a search."""
    yield Step(_TERM_NANOSECONDS * size_of(problem))
    definitions = Definitions(list(problem.conditions.on_bits()), len(problem.variables))
    if not len(free := definitions.free) < min(len(problem.variables), _MOST_FREE + 1):
        return False
    low = min(len(free), _LOW_BITS, incumbents.at_once.bit_length())
    work = _STATE_NANOSECONDS_FOR_A_TERM * size_of(problem) * 2**low
    for high in range(2 ** (len(free) - low)):
        yield Step(work)
        rows = definitions.completed(bits_of(high << low | np.arange(2**low), len(free)))
        costs, errors = problem.cost.evaluate(rows)
        yield Step(incumbents.offer(rows[under(incumbents.ceiling, costs, errors)]))
    return True
