"""Everything that a backend needs from qenum. The built-in backends use nothing else.

See docs/plugins.md.
"""

from qenum._arguments import checked_tilt, one_of, real_number, whole_number
from qenum._arithmetic.polynomial import Polynomial
from qenum._arithmetic.quadratic import Quadratic
from qenum._backends.contract import (
    Backend,
    Batch,
    Footprint,
    JobFailed,
    JobStatus,
    QueuedSampler,
    RemoteSampler,
    Sampler,
    Setup,
    Tilter,
    Usage,
)
from qenum._backends.registry import require
from qenum._encoding.groups import fixed_counts
from qenum._errors import BackendError, InputError, warn
from qenum._problems.base import Problem
from qenum._problems.structure import Cliques, Inequalities, WeightedCliques
from qenum._problems.views import Subspace

__all__ = [
    "Backend",
    "BackendError",
    "Batch",
    "Cliques",
    "Footprint",
    "Inequalities",
    "InputError",
    "JobFailed",
    "JobStatus",
    "Polynomial",
    "Problem",
    "Quadratic",
    "QueuedSampler",
    "RemoteSampler",
    "Sampler",
    "Setup",
    "Subspace",
    "Tilter",
    "Usage",
    "WeightedCliques",
    "checked_tilt",
    "fixed_counts",
    "one_of",
    "real_number",
    "require",
    "warn",
    "whole_number",
]
