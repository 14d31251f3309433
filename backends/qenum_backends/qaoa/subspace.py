"""Sample a circuit that keeps to a subspace, from the exact state within that."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from qenum.plugin import Batch
from qenum_backends.qaoa import memory
from qenum_backends.qaoa.aer import CircuitSampler
from qenum_backends.qaoa.circuits import Ansatz
from qenum_backends.qaoa.landscape import energies_in
from qenum_backends.qaoa.simulation import Angles, Floats, Simulation
from qenum_backends.qaoa.spaces import Space

_FAR_SMALLER = 4


def is_worthwhile(space: Space) -> bool:
    is_small = _FAR_SMALLER * space.size <= 2**space.qubits
    return is_small and memory.fits(space.size, memory.SEARCH_BYTES)


class SubspaceSampler(CircuitSampler):
    """Draws from a noiseless circuit's exact distribution, which is worked out once."""

    min_reads, max_reads = 256, 100_000
    imperfection = None

    def __init__(self, circuit: Any, ansatz: Ansatz, angles: Angles) -> None:
        super().__init__(circuit)
        self._ansatz, self._angles = ansatz, angles
        self.notes = [
            f"Simulated: these reads came from the circuit's exact state in its subspace of "
            f"{ansatz.space.size:,} states, not from a QPU."
        ]

    def draw(self, reads: int, seed: int) -> Batch:
        points = np.random.default_rng(seed).random(reads) * self._cumulative[-1]
        return Batch(self._ansatz.space.rows(self._cumulative.searchsorted(points, "right")))

    @cached_property
    def _cumulative(self) -> Floats:
        space = self._ansatz.space
        energies = energies_in(space, self._ansatz.cost, math.inf)
        if self._ansatz.is_grover:
            simulation = Simulation.grover(energies, self._ansatz.start.odds(space))
        else:
            simulation = Simulation.local(energies, space)
        return simulation.odds(self._angles).cumsum()
