"""The samplers for a run's tilted batches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qenum._arithmetic.quadratic import Quadratic, from_terms
from qenum._backends.contract import Backend, Sampler, Setup
from qenum._backends.in_turn import InTurn
from qenum._run.planning import Round
from qenum._run.scoring import Scorer
from qenum._tilts.problem import Tilted


class TiltedSamplers:
    """Makes a sampler for each tilted batch. ``setup.frozen`` has what ``settings`` was before."""

    def __init__(self, backend: Backend, sampler: Sampler, setup: Setup, scorer: Scorer) -> None:
        self._tilter = sampler.tilter(setup) or InTurn(backend, sampler, setup)
        self._paid, self._scorer, self.per_batch = backend.paid, scorer, self._tilter.per_batch

    @property
    def settings(self) -> Mapping[str, Any]:
        return self._tilter.settings

    def for_round(self, planned: Round, seed: int, index: int = 0) -> tuple[Sampler, int]:
        """The sampler for the batch at this index in its round, and that batch's reads.

        With no recipe it can only price, or fetch.
        """
        count = self.per_batch
        if planned.enough_tilts and not self._paid:
            count = min(count, planned.enough_tilts)
        tilts = [from_terms(len(self._scorer.problem.variables), spin=True)] * count
        if planned.recipe is not None:
            rng = np.random.default_rng([seed, 4])
            tilts = [planned.recipe(rng, index * count + number) for number in range(count)]
        sampler = self._tilter.under([Tilted(self._scorer.posed, self._posed(t)) for t in tilts])
        return sampler, min(max(planned.reads, self._tilter.min_reads) * count, sampler.max_reads)

    def _posed(self, tilt: Quadratic) -> Quadratic:
        """On the columns that presolve left."""
        if self._scorer.encoding is None:
            return tilt
        kept, places = self._scorer.encoding.substitution.kept, np.full(tilt.size, -1, np.int32)
        places[kept] = np.arange(len(kept))
        heads, tails = places[tilt.heads], places[tilt.tails]
        both = (heads >= 0) & (tails >= 0)
        return Quadratic(tilt.linear[kept], heads[both], tails[both], tilt.weights[both], spin=True)
