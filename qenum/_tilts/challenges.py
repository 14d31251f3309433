"""Tilts against what all the known optima share, which make one that lies alone the lowest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum._arithmetic.quadratic import Quadratic, from_terms

_PINNING = 64
"""A push that all but fixes a variable, for an optimum that entropy hides behind a few of them."""

_PLANS = (
    (False, 0.3, 1),
    (True, 0.3, 1),
    (False, 0.6, 1),
    (True, 0.6, 1),
    (False, 0.6, 0.5),
    (True, 0.6, 0.5),
    (False, _PINNING, 0.25),
    (True, 1, 0.25),
)
"""Whether a field pushes on couplings or on variables, its size, and on what share of them."""

_GRAIN = 10
"""Pushes are whole tenths of a step, so that a model in small integers stays in small integers."""


class Shared(NamedTuple):
    """Terms that have one value in all the known optima. A head that is its tail is a variable.

    Attributes:
        signs: The spin of each variable, and the product of each pair.
    """

    heads: NDArray[np.intp]
    tails: NDArray[np.intp]
    signs: NDArray[np.int64]

    @property
    def plans(self) -> list[tuple[bool, float, float]]:
        """Those that have something to push on. A challenge has a field for each."""
        kinds = set((self.heads != self.tails).tolist())
        return [plan for plan in _PLANS if plan[0] in kinds]


class Challenges:
    """A recipe for tilts that make a state cheaper for each shared term in which it differs.

    Each term is pushed in proportion to the smallest coefficient at its variables, or to ``step``.
    """

    def __init__(self, shared: Shared, form: Quadratic, step: float, first: int) -> None:
        self._shared, self._width, self._step, self._first = shared, form.size, step, first
        self._plans = shared.plans
        scales = _least_coefficients(form)
        self._scales = np.maximum(np.minimum(scales[shared.heads], scales[shared.tails]) / step, 1)

    def __call__(self, rng: np.random.Generator, number: int) -> Quadratic:
        heads, tails, signs = self._shared
        on_pairs, size, share = self._plans[(self._first + number) % len(self._plans)]
        pushed = (heads != tails) == on_pairs
        if share < 1:
            chosen = rng.permutation(np.flatnonzero(pushed))
            pushed[chosen[1 + int(share * len(chosen)) :]] = False
        pushes = signs * np.rint(_GRAIN * size * self._scales) * self._step / _GRAIN / 2
        return from_terms(self._width, heads[pushed], tails[pushed], pushes[pushed], spin=True)


def _least_coefficients(form: Quadratic) -> NDArray[np.float64]:
    """For each variable, the least that any of its terms adds to the cost of a flip; or 0."""
    fields, couplings = abs(form.linear) * (1.0 + form.spin), abs(form.weights) * 2.0
    least = np.where(fields > 0, fields, np.inf)
    for ends in (form.heads, form.tails):
        np.minimum.at(least, ends, couplings if form.spin else couplings / 4)
    return np.where(np.isfinite(least), least, 0)
