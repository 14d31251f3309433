"""The samplers for a run's tilted batches."""

import numpy as np

from qenum._arithmetic.quadratic import Quadratic, from_terms
from qenum._backends.contract import Backend, Sampler, Setup, Tilter
from qenum._backends.in_turn import InTurn
from qenum._run.scoring import Scorer
from qenum._tilts.problem import Tilted
from qenum._tilts.random import Recipe


def tilter_for(backend: Backend, sampler: Sampler, setup: Setup) -> Tilter:
    """``setup.frozen`` has the tilter's own settings, if a journal does."""
    return sampler.tilter(setup) or InTurn(backend, sampler, setup)


def under_tilts(tilter: Tilter, scorer: Scorer, recipe: Recipe | None, seed: int) -> Sampler:
    """For the batch with this seed. One with no recipe only prices a job, or fetches it."""
    tilts = [from_terms(len(scorer.problem.variables), spin=True)] * tilter.per_batch
    if recipe is not None:
        rng = np.random.default_rng([seed, 4])
        tilts = [recipe(rng, number) for number in range(tilter.per_batch)]
    if scorer.encoding is not None:
        tilts = [_within(tilt, np.asarray(scorer.encoding.substitution.kept)) for tilt in tilts]
    return tilter.under([Tilted(scorer.posed, tilt) for tilt in tilts])


def _within(tilt: Quadratic, kept: np.ndarray) -> Quadratic:
    """On the columns that presolve left."""
    places = np.full(tilt.size, -1, dtype=np.int32)
    places[kept] = np.arange(len(kept))
    heads, tails = places[tilt.heads], places[tilt.tails]
    both = (heads >= 0) & (tails >= 0)
    return Quadratic(tilt.linear[kept], heads[both], tails[both], tilt.weights[both], spin=True)
