"""A whole backend: each read is the best of a few uniform guesses."""

from dataclasses import dataclass

import numpy as np

from qenum.plugin import Backend, Batch, Problem, Sampler, Setup, whole_number


@dataclass(frozen=True)
class BestOf(Backend):
    """The best of a few uniform guesses."""

    name = "best-of"

    guesses: int = 8

    def __post_init__(self) -> None:
        whole_number("guesses", self.guesses)

    def prepare(self, problem: Problem, setup: Setup = Setup()) -> Sampler:
        return BestOfSampler(problem, self.guesses)


class BestOfSampler(Sampler):
    def __init__(self, problem: Problem, guesses: int) -> None:
        self.qubo, self.guesses = problem.qubo, guesses

    def draw(self, reads: int, seed: int) -> Batch:
        shape = (reads * self.guesses, self.qubo.size)
        rows = np.random.default_rng(seed).integers(2, size=shape, dtype=np.uint8)
        energies, _ = self.qubo.evaluate(rows)
        best = energies.reshape(reads, self.guesses).argmin(axis=1)
        return Batch(rows[self.guesses * np.arange(reads) + best])
