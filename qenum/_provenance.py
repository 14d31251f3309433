"""Package versions and backend settings, in a form that is safe to record."""

import functools
import math
import platform
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import numpy as np

_PACKAGES = (
    "qenum",
    "numpy",
    "scipy",
    "numba",
    "clingo",
    "ortools",
    "dimod",
    "dwave-samplers",
    "dwave-system",
    "dwave-cloud-client",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
)
_SECRETS = ("token", "password", "secret", "api_key")


@functools.cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def recordable(value: Any) -> Any:
    """As strict JSON. An object gives only its type, since its repr may hold a token."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {
            str(key): "(hidden)" if _is_secret(str(key)) else recordable(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [recordable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"<{type(value).__name__}>"


def _is_secret(name: str) -> bool:
    return any(word in name.lower() for word in _SECRETS)
