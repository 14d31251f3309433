"""Stable names for Qiskit objects, so that a journal can tell when one has changed."""

import hashlib
import json
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_aer.noise import NoiseModel


def described(option: Any) -> Any:
    if isinstance(option, QuantumCircuit):
        plain = transpile(option, basis_gates=["u", "cx"], optimization_level=0)
        return f"circuit {_digest(gate_list(plain))}"
    if isinstance(option, NoiseModel):
        errors = [{**error, "id": None} for error in option.to_dict()["errors"]]  # Ids are random.
        return f"noise model {_digest(errors)}"
    if hasattr(option, "target"):
        noise = getattr(option.options, "noise_model", None)
        return option.name if noise is None else f"{option.name} with {described(noise)}"
    return option.backend() if hasattr(option, "session_id") else option


def gate_list(circuit: Any) -> list[list[Any]]:
    """Each instruction's name, qubits, clbits and angles."""
    return [
        [
            instruction.name,
            [circuit.find_bit(qubit).index for qubit in instruction.qubits],
            [circuit.find_bit(clbit).index for clbit in instruction.clbits],
            [float(angle) for angle in instruction.params],
        ]
        for instruction in circuit.data
        if instruction.name != "barrier"
    ]


def _digest(value: Any) -> str:
    text = json.dumps(value, default=lambda array: repr(np.round(array, 12).tolist()))
    return hashlib.sha256(text.encode()).hexdigest()[:12]
