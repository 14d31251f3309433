"""A problem under a tilt, in each of the forms that samplers take."""

import dataclasses
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from qenum._arithmetic.polynomial import Polynomial, Products
from qenum._arithmetic.quadratic import Quadratic, Rows
from qenum._problems.base import Problem, Scores
from qenum._problems.structure import Cliques, Inequalities, Structure, WeightedCliques


class Tilted(Problem):
    """A problem whose forms for samplers have a tilt added. It scores reads as if they had none.

    ``tilt`` is a function of the problem's variables as spins. A quadratic form takes only those
    of its couplings that it has itself, so that an embedding still fits.
    """

    def __init__(self, untilted: Problem, tilt: Quadratic) -> None:
        self._untilted, self._tilt = untilted, tilt
        self.variables, self.cost = untilted.variables, untilted.cost
        self.n_best, self.encodings = untilted.n_best, untilted.encodings

    @property
    def untilted(self) -> Problem:
        return self._untilted

    @cached_property
    def qubo(self) -> Quadratic:
        return self._added_to(self.untilted.qubo)

    @cached_property
    def structure(self) -> Structure | None:
        structure, rises = self.untilted.structure, 2 * self._tilt.linear
        if isinstance(structure, Inequalities):
            return dataclasses.replace(structure, cost=self._added_to(structure.cost))
        if isinstance(structure, Cliques):
            return WeightedCliques(structure, 1 - rises)
        return structure and structure._replace(weights=structure.weights - rises)

    @cached_property
    def polynomial(self) -> Polynomial | None:
        if (own := self.untilted.polynomial) is None:
            return None
        tilt = self._tilt if own.products.spin else self._tilt.to_binary()
        singles = np.flatnonzero(tilt.linear)
        columns = [*singles[:, None].tolist(), *np.c_[tilt.heads, tilt.tails].tolist()]
        added = [[(column, True) for column in each] for each in columns]
        return Polynomial(
            own.size,
            Products.of([*own.products, *added], spin=own.products.spin),
            np.concatenate([own.weights, tilt.linear[singles], tilt.weights]),
            np.pad(own.forbidden, (0, len(added))),
        )

    @property
    def tests_more(self) -> bool:
        return self.untilted.tests_more

    @property
    def ground_states_only(self) -> bool:
        return self.untilted.ground_states_only

    @property
    def penalties(self) -> dict[Hashable, float]:
        return self.untilted.penalties

    def assess(self, rows: Rows) -> Scores:
        return self.untilted.assess(rows)

    def describe(self) -> str:
        return f"{self.untilted.describe()}, under a tilt"

    def definition(self) -> dict[str, Any]:
        return self.untilted.definition()

    def _added_to(self, form: Quadratic) -> Quadratic:
        tilt, weights = self._tilt, np.zeros(len(form.weights))
        if len(tilt.weights):
            own, new = (f.heads.astype(np.int64) * form.size + f.tails for f in (form, tilt))
            _, in_form, in_tilt = np.intersect1d(own, new, assume_unique=True, return_indices=True)
            weights[in_form] = tilt.weights[in_tilt]
        linear = np.pad(tilt.linear, (0, form.size - tilt.size))
        added = Quadratic(linear, form.heads, form.tails, weights, spin=True)
        added = added if form.spin else added.to_binary()
        return dataclasses.replace(
            form, linear=form.linear + added.linear, weights=form.weights + added.weights
        )
