"""Refuse at once what cannot be simulated."""

import math

import psutil

from qenum.plugin import InputError

STATEVECTOR_BYTES = 16
SEARCH_BYTES = 112
"""Per state: the search holds several vectors beside the energies."""


def fits(qubits: int, bytes_per_state: int) -> bool:
    return qubits < 64 and bytes_per_state * 2**qubits <= 0.75 * psutil.virtual_memory().total


def check_fits(qubits: int, bytes_per_state: int, remedy: str) -> None:
    if fits(qubits, bytes_per_state):
        return
    exponent = math.log2(bytes_per_state) + qubits - 30
    needed = f"{2**exponent:,.0f}" if exponent < 40 else f"10^{exponent * math.log10(2):.0f}"
    raise InputError(
        f"simulating {qubits:,} qubits would need {needed} GiB of memory, and this machine has "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB. {remedy}"
    )
