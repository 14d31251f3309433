"""One step of an anneal: a phase by each state's energy, and then a turn of each qubit.

A state is a flat array of all its real parts, and then all its imaginary ones. Qubit q is bit q of
an index. The transverse field points along Y, which gives the same odds as X and makes a turn
real. A turn by θ leaves out its factor cos θ, and the next phase makes up for that.
"""

import numpy as np
from numpy.typing import NDArray

from qenum_backends.compiling import inlined, kernel
from qenum_backends.vectors import FLOATS, Vector, like, load, partners, store

Floats = NDArray[np.float32]

IN_LANES, AT_ONCE = 4, 3
"""The qubits that lie within a vector, and those that one pass over the state turns."""

_SIGNS = (1 - 2 * (np.arange(FLOATS) >> np.arange(IN_LANES)[:, None] & 1)).astype(np.float32)
_ROUNDER = 1.5 * 2**23  # Adding this and taking it away rounds a float to a whole number.
_NONE = np.float32(0)


@kernel
def step_block(state: Floats, energies: Floats, first: int, qubits: int, steps: Floats) -> None:
    """Take steps on the 2^qubits states from ``first``, turning only those lowest qubits.

    Each step is a row: the cycles of phase for a unit of energy, the factor, and tan θ.
    """
    size, last = len(energies), first + (1 << qubits)
    for cycles, factor, tangent in steps:
        for at in range(first, last, FLOATS):
            cosine, sine = _cosine_and_sine(load(energies, at) * cycles, like(energies, factor))
            real, imaginary = load(state, at), load(state, size + at)
            store(state, at, real * cosine + imaginary * sine)
            store(state, size + at, imaginary * cosine - real * sine)
        for start in (first, size + first):
            _turn_lanes(state, tangent, start, start + (1 << qubits))
            for qubit in range(IN_LANES, qubits, AT_ONCE):
                turn(state, qubit, qubits, tangent, start, start + (1 << qubits))


@kernel
def turn(state: Floats, qubit: int, end: int, tangent: np.float32, first: int, last: int) -> None:
    """Turn three qubits from this one on, or fewer if ``end`` comes sooner.

    Calls for ranges from ``first`` to ``last`` that do not overlap touch different amplitudes.
    """
    lowest = min(qubit, end - AT_ONCE)
    low = tangent if lowest >= qubit else _NONE
    middle = tangent if lowest + 1 >= qubit else _NONE
    stride = 1 << lowest
    for number in range(first >> AT_ONCE, last >> AT_ONCE, FLOATS):
        at = (number & -stride) << AT_ONCE | number & (stride - 1)
        a, b, c, d = _four_turned(state, at, stride, low, middle)
        e, f, g, h = _four_turned(state, at + 4 * stride, stride, low, middle)
        _store_turned(state, at, 4 * stride, a, e, tangent)
        _store_turned(state, at + stride, 4 * stride, b, f, tangent)
        _store_turned(state, at + 2 * stride, 4 * stride, c, g, tangent)
        _store_turned(state, at + 3 * stride, 4 * stride, d, h, tangent)


@inlined
def _four_turned(
    state: Floats, at: int, stride: int, low: np.float32, high: np.float32
) -> tuple[Vector, Vector, Vector, Vector]:
    a, b = _pair_turned(load(state, at), load(state, at + stride), low)
    c, d = _pair_turned(load(state, at + 2 * stride), load(state, at + 3 * stride), low)
    a, c = _pair_turned(a, c, high)
    b, d = _pair_turned(b, d, high)
    return a, b, c, d


@inlined
def _store_turned(
    state: Floats, at: int, stride: int, zero: Vector, one: Vector, tangent: np.float32
) -> None:
    zero, one = _pair_turned(zero, one, tangent)
    store(state, at, zero)
    store(state, at + stride, one)


@inlined
def _pair_turned(zero: Vector, one: Vector, tangent: np.float32) -> tuple[Vector, Vector]:
    return zero + one * tangent, one - zero * tangent


@inlined
def _turn_lanes(state: Floats, tangent: np.float32, first: int, last: int) -> None:
    a, b = load(_SIGNS, 0) * tangent, load(_SIGNS, FLOATS) * tangent
    c, d = load(_SIGNS, 2 * FLOATS) * tangent, load(_SIGNS, 3 * FLOATS) * tangent
    for at in range(first, last, FLOATS):
        values = load(state, at)
        values += partners(values, 1) * a
        values += partners(values, 2) * b
        values += partners(values, 4) * c
        store(state, at, values + partners(values, 8) * d)


@inlined
def _cosine_and_sine(cycles: Vector, factor: Vector) -> tuple[Vector, Vector]:
    """Both times ``factor``. They come from Taylor's series at half the angle."""
    half = (cycles - ((cycles + _ROUNDER) - _ROUNDER)) * np.pi
    x = half * half
    sine = ((((x * (-1 / 39916800) + 1 / 362880) * x - 1 / 5040) * x + 1 / 120) * x - 1 / 6) * x
    cosine = (((x * (1 / 479001600) - 1 / 3628800) * x + 1 / 40320) * x - 1 / 720) * x
    sine, cosine = sine * half + half, ((cosine + 1 / 24) * x - 1 / 2) * x + 1
    return (cosine * cosine - sine * sine) * factor, sine * cosine * (factor + factor)
