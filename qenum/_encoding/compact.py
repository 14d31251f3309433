"""The compact QUBO of a presolved problem, for any weights of its constraints."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Quadratic
from qenum._encoding.gadgets import Gadgets
from qenum._encoding.penalties import Penalties
from qenum._encoding.products import COST, add_cost
from qenum._presolve.reduction import Reduced
from qenum._presolve.rows import Row


class Compact:
    """A problem's cost and penalties. A penalty for several constraints takes their largest weight.

    Attributes:
        labels: Those of the constraints, each once.
        kind_of: For each label, the number of the kind of penalty that it has.
        guesses: For each kind, a weight at which breaking a row about cancels what that can gain.
    """

    def __init__(self, reduced: Reduced, owners: Sequence[Hashable]) -> None:
        self.reduced, self._gadgets = reduced, Gadgets(reduced.size)
        self._at_zero = add_cost(self._gadgets, reduced.objective)
        kinds = list(Penalties(self._gadgets, reduced.rows).kinds.values())
        places = {label: place for place, label in enumerate(dict.fromkeys(owners))}
        self.labels, self.kind_of = list(places), np.zeros(len(places), dtype=np.intp)
        for kind, rows in enumerate(kinds):
            self.kind_of[[places[owners[owner]] for row in rows for owner in row.owners]] = kind
        rises = reduced.objective.rises()
        self.guesses = [_guess(rows, rises) for rows in kinds]
        # The cost's group takes the weight that follows those of the labels.
        members = [
            [len(places)] if group == COST else [places[owners[owner]] for owner in group]
            for group in self._gadgets.groups
        ]
        self._members = np.array([place for group in members for place in group], dtype=np.intp)
        self._starts = np.cumsum([0, *map(len, members)])[:-1]

    def qubo(self, weights: NDArray[np.float64]) -> tuple[Quadratic, float]:
        """With a weight for each label; and what to add to it for a cost less that of state 0."""
        by_group = np.maximum.reduceat(np.append(weights, 1)[self._members], self._starts)
        form, constant = self._gadgets.qubo(by_group)
        return form, constant - self._at_zero


def _guess(rows: list[Row], rises: dict[int, float]) -> float:
    guesses = []
    for row in rows:
        gain = max(abs(rises.get(x ^ flip, 0)) for x in row.weights for flip in (0, 1))
        guesses.append(gain / min(row.weights.values()) ** 2)
    anywhere = max(map(abs, rises.values()), default=0) or 1
    return float(np.median([guess for guess in guesses if guess] or [anywhere]))
