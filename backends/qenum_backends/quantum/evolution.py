"""Solve Schrödinger's equation for one connected model, to a stated error.

The anneal is cut into steps, and each is split between the field and the model (Strang splitting).
The error falls with the square of the step, so two lengths of step tell how large it is.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import BackendError, Quadratic
from qenum_backends.quantum import kernels
from qenum_backends.quantum.schedule import Schedule
from qenum_backends.threads import Threads
from qenum_backends.vectors import aligned

BLOCK_QUBITS = 16
"""So many take their steps within the processor's cache."""

_FEWEST_QUBITS = kernels.IN_LANES + kernels.AT_ONCE
_FEWEST_STEPS, _RADIANS_A_STEP = 16, 4.5
_REFINEMENTS, _LEAST_GROWTH, _MOST_GROWTH = 8, 1.5, 4
_SAFETY = 2
_NANOSECONDS = 0.05
"""For one qubit of one amplitude in one step."""


class Anneal(NamedTuple):
    """An anneal's time and schedule, and the total variation by which its odds may be off."""

    time: float
    schedule: Schedule
    error: float

    def first_steps(self, model: Quadratic) -> int:
        """Enough that no flip's phase, and no turn, goes far in one step."""
        _, field, strength = self.schedule.rows.max(axis=0)
        ising = model.to_spin()
        flips = 2 * (abs(ising.linear) + abs(ising.couplings()).sum(axis=1))
        rate = max(strength * flips.max(initial=0), 6 * field)
        return max(math.ceil(self.time * rate / _RADIANS_A_STEP), _FEWEST_STEPS)

    def seconds(self, model: Quadratic) -> float:
        """Roughly one core's time for ``odds``."""
        qubits = max(model.size, _FEWEST_QUBITS)
        return float(5e-4 + 5e-9 * _NANOSECONDS * self.first_steps(model) * qubits * 2**qubits)

    def odds(self, model: Quadratic, threads: Threads) -> NDArray[np.float32]:
        """Those of each state at the end. Variable i is bit i."""
        energies, steps = _energies(model), self.first_steps(model)
        odds, growth = self._evolved(energies, steps, threads), float(_LEAST_GROWTH)
        for _ in range(_REFINEMENTS):
            coarser, steps = odds, math.ceil(growth * steps)
            odds = self._evolved(energies, steps, threads)
            error = _SAFETY * float(abs(odds - coarser).sum()) / 2 / (growth**2 - 1)
            if error <= self.error:
                return np.asarray(odds.reshape(-1, 2**model.size).sum(axis=0))
            growth = min(max(1.1 * math.sqrt(error / self.error), _LEAST_GROWTH), _MOST_GROWTH)
        raise BackendError(
            f"after {steps:,} steps the anneal's error is still about {error:.1g}. "
            "Raise error, lower time, or smooth the schedule"
        )

    def _evolved(self, energies: kernels.Floats, steps: int, threads: Threads) -> kernels.Floats:
        size = len(energies)
        qubits, state = size.bit_length() - 1, _even_superposition(size)
        course = self._course(steps, qubits)
        if qubits <= BLOCK_QUBITS:
            kernels.step_block(state, energies, 0, qubits, course)
        else:
            for step in course:
                _step_in_pieces(state, energies, step, threads)
        odds = np.square(state, out=state).reshape(2, size).sum(axis=0)
        return np.asarray(odds / odds.sum())

    def _course(self, steps: int, qubits: int) -> kernels.Floats:
        """The steps as the kernels take them. The first half turn would change only a phase."""
        middles, length = (np.arange(steps) + 0.5) / steps, self.time / steps
        halves = self.schedule.field(middles) * length / 2
        angles = halves + np.append(halves[1:], 0)
        cycles = self.schedule.model(middles) * length / (2 * np.pi)
        return np.column_stack([cycles, np.cos(angles) ** qubits, np.tan(angles)]).astype("f4")


def _step_in_pieces(
    state: kernels.Floats, energies: kernels.Floats, step: kernels.Floats, threads: Threads
) -> None:
    def within_blocks(first: int, last: int) -> None:
        for block in range(first, last):
            kernels.step_block(state, energies, block << BLOCK_QUBITS, BLOCK_QUBITS, step[None])

    def across_blocks(qubit: int, first: int, last: int) -> None:
        kernels.turn(state, qubit, qubits, step[2], first << BLOCK_QUBITS, last << BLOCK_QUBITS)

    qubits = len(energies).bit_length() - 1
    threads.share(within_blocks, len(energies) >> BLOCK_QUBITS)
    for qubit in range(BLOCK_QUBITS, qubits, kernels.AT_ONCE):
        threads.share(functools.partial(across_blocks, qubit), len(state) >> BLOCK_QUBITS)


def _energies(model: Quadratic) -> kernels.Floats:
    """From the lowest, where they are most precise. A small model gains qubits that do nothing."""
    table = model.table()
    table -= table.min()
    energies = aligned(max(len(table), 2**_FEWEST_QUBITS), np.float32)
    energies.reshape(-1, len(table))[:] = table
    return energies


def _even_superposition(size: int) -> kernels.Floats:
    """The ground state of the field, which along Y has a factor i for each qubit at 1."""
    state = aligned(2 * size, np.float32)
    ones = np.bitwise_count(np.arange(size, dtype=np.uint32)) % 4
    state.reshape(2, size)[:] = np.array([[1, 0, -1, 0], [0, 1, 0, -1]], dtype=np.int8)[:, ones]
    return state
