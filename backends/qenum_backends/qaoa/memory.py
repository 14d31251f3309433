"""Refuse at once what cannot be simulated."""

import math

import psutil

from qenum.plugin import InputError

STATEVECTOR_BYTES = 16
SEARCH_BYTES = 144
"""Per state: the search holds several vectors beside the energies."""


def fits(states: int, bytes_per_state: int) -> bool:
    return bool(bytes_per_state * states <= 0.75 * psutil.virtual_memory().total)


def check_fits(qubits: int, states: int, bytes_per_state: int, remedy: str) -> None:
    if fits(states, bytes_per_state):
        return
    exponent = math.log2(bytes_per_state * states) - 30
    needed = f"{2**exponent:,.0f}" if exponent < 20 else f"10^{exponent * math.log10(2):.0f}"
    raise InputError(
        f"simulating {qubits:,} qubits would need {needed} GiB of memory, and this machine has "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB. {remedy}"
    )


def has_statevector_room(qubits: int) -> bool:
    return fits(2**qubits, STATEVECTOR_BYTES)


def check_statevector(qubits: int, remedy: str) -> None:
    check_fits(qubits, 2**qubits, STATEVECTOR_BYTES, remedy)
