"""What a result records about where its reads came from."""

import functools
import math
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np

_PACKAGES = (
    "qenum",
    "numpy",
    "scipy",
    "numba",
    "dimod",
    "dwave-samplers",
    "dwave-system",
    "dwave-cloud-client",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
)
_SECRETS = ("token", "password", "secret", "api_key")


@dataclass(frozen=True)
class BackendInfo:
    """The sampler, as it was set up.

    Attributes:
        name: The backend's name.
        options: What was asked of it.
        settings: What it then froze: an embedding, angles, a schedule.
        fair: Whether it is known to meet the theorem's assumption on this problem.
        notes: What it has to say about its reads, such as that they are simulated.
    """

    name: str
    options: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    fair: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Spending:
    """What a run cost, over all its resumptions.

    Attributes:
        seconds: Time on the clock. Results that differ only in this are equal.
        qpu_seconds: Billed time.
        job_ids: Every remote job, also any that failed or was not yet fetched.
        discarded: Those of ``reads`` that the backend threw out, such as broken chains.
        tuning_reads: Reads spent on choosing settings. They are not among ``reads``.
    """

    seconds: float = field(compare=False)
    qpu_seconds: float
    job_ids: list[str]
    discarded: int
    tuning_reads: int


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
