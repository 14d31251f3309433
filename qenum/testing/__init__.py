"""Tools for testing plugins, and for rehearsing paid runs with no account."""

from qenum.testing._conformance import check_backend
from qenum.testing._loopback import LoopbackDWave
from qenum.testing._models import STANDARD_MODELS, standard_model
from qenum.testing._reference import ReferenceBackend

__all__ = [
    "STANDARD_MODELS",
    "LoopbackDWave",
    "ReferenceBackend",
    "check_backend",
    "standard_model",
]
