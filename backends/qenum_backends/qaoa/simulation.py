"""QAOA in numpy: on the states of a subspace, or for the Grover mixer on cost levels."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from qenum_backends.qaoa.clock import check_time
from qenum_backends.qaoa.spaces import Numbers, Space, ring_of

Angles = NDArray[np.float64]
"""Two rows: the gammas, then the betas."""

Floats = NDArray[np.float64]
State = NDArray[np.complex128]
Loss = Callable[[Floats], tuple[float, Floats]]
"""A function of the states' probabilities, with its gradient."""

_QUBITS_AT_ONCE = 4
_X = np.array([[0, 1], [1, 0]], dtype=complex)


class Rotation(Protocol):
    """A factor exp(-iβB) of a mixer."""

    def applied(self, state: State, beta: float) -> State:
        """The state after it. The one that is given may be overwritten."""

    def generated(self, state: State) -> State:
        """B applied to the state."""


class Simulation:
    """The exact state of a QAOA circuit. It raises ``OutOfTime`` once ``until`` has passed."""

    def __init__(
        self, energies: Floats, start: Floats, mixer: Sequence[Rotation], until: float = math.inf
    ) -> None:
        self._energies, self._start, self._mixer, self._until = energies, start, mixer, until
        self._levels, self._level_of = np.unique(energies, return_inverse=True)

    @classmethod
    def local(cls, energies: Floats, space: Space, until: float = math.inf) -> "Simulation":
        """With the XY mixer in each group, and the X mixer on the other qubits."""
        mixer: list[Rotation] = [_Flips(len(space.free)), *_exchanges(space)]
        return cls(energies, np.full(space.size, space.size**-0.5), mixer, until)

    @classmethod
    def grover(cls, energies: Floats, odds: Floats, until: float = math.inf) -> "Simulation":
        """States of equal energy keep equal amplitudes, so one entry may stand for them all."""
        start = np.sqrt(odds)
        return cls(energies, start, [_Reflection(start)], until)

    def odds(self, angles: Angles) -> Floats:
        return np.asarray(np.abs(self._state(angles)) ** 2)

    def loss_and_gradient(self, angles: Angles, loss: Loss) -> tuple[float, Angles]:
        """By the adjoint method, which takes three runs' work for any number of angles."""
        state = self._state(angles)
        value, slopes = loss(np.abs(state) ** 2)
        adjoint, gradient = slopes * state, np.zeros_like(angles)
        for layer, (gamma, beta) in reversed(list(enumerate(angles.T))):
            for rotation in reversed(self._mixer):
                check_time(self._until)
                gradient[1, layer] += 2 * np.vdot(adjoint, rotation.generated(state)).imag
                state, adjoint = rotation.applied(state, -beta), rotation.applied(adjoint, -beta)
            gradient[0, layer] = 2 * np.vdot(adjoint, self._energies * state).imag
            phases = self._phases(-gamma)
            state, adjoint = state * phases, adjoint * phases
        return value, gradient

    def _state(self, angles: Angles) -> State:
        state = self._start.astype(complex)
        for gamma, beta in angles.T:
            state *= self._phases(gamma)
            for rotation in self._mixer:
                check_time(self._until)
                state = rotation.applied(state, beta)
        return state

    def _phases(self, gamma: float) -> State:
        return np.asarray(np.exp(-1j * gamma * self._levels)[self._level_of])


class _Flips:
    """ΣX on the lowest bits of a state's number. One small matrix turns a few of them at a time."""

    def __init__(self, qubits: int) -> None:
        lows = range(0, qubits, _QUBITS_AT_ONCE)
        self._parts = [(low, min(_QUBITS_AT_ONCE, qubits - low)) for low in lows]

    def applied(self, state: State, beta: float) -> State:
        turn = np.cos(beta) * np.eye(2) - 1j * np.sin(beta) * _X
        for low, size in self._parts:
            together = functools.reduce(np.kron, [turn] * size)
            state = _times(together, state, low)
        return state

    def generated(self, state: State) -> State:
        total = np.zeros_like(state)
        for low, size in self._parts:
            settings = np.arange(2**size)
            neighbours = np.bitwise_count(settings[:, None] ^ settings) == 1
            total += _times(neighbours.astype(complex), state, low)
        return total


def _times(symmetric: State, state: State, low: int) -> State:
    """A matrix applied to the bits from ``low`` on."""
    if not low:
        return (state.reshape(-1, len(symmetric)) @ symmetric).ravel()
    return (symmetric @ state.reshape(-1, len(symmetric), 2**low)).ravel()


@dataclass(frozen=True)
class _Exchange:
    """(XX + YY)/2 on two qubits of a group. It joins the digits ``these`` to ``those``."""

    shape: tuple[int, int, int]
    these: Numbers
    those: Numbers

    def applied(self, state: State, beta: float) -> State:
        view, stay, move = state.reshape(self.shape), np.cos(beta), -1j * np.sin(beta)
        these, those = view[:, self.these], view[:, self.those]
        view[:, self.these] = stay * these + move * those
        view[:, self.those] = stay * those + move * these
        return view.ravel()

    def generated(self, state: State) -> State:
        view = state.reshape(self.shape)
        result = np.zeros_like(view)
        result[:, self.these], result[:, self.those] = view[:, self.those], view[:, self.these]
        return result.ravel()


def _exchanges(space: Space) -> Iterator[_Exchange]:
    for digit, choices in enumerate(space.choices, start=1):
        shape = -1, len(choices), math.prod(space.radices[:digit])
        for one, other in ring_of(choices.shape[1]):
            # Both lists are in the order of the remaining bits, and so they pair up.
            these = np.flatnonzero(choices[:, one] > choices[:, other])
            yield _Exchange(shape, these, np.flatnonzero(choices[:, one] < choices[:, other]))


@dataclass(frozen=True)
class _Reflection:
    """The projector on the start state."""

    start: Floats

    def applied(self, state: State, beta: float) -> State:
        return np.asarray(state + np.expm1(-1j * beta) * self.generated(state))

    def generated(self, state: State) -> State:
        return np.asarray(self.start * (self.start @ state))
