"""Find all optimal or all feasible solutions by sampling, and know when to stop."""

from importlib import metadata as _metadata

from qenum._backends.adapter import from_sampler
from qenum._backends.registry import get_backend
from qenum._enumeration.api import enumerate_feasible, enumerate_optima
from qenum._enumeration.result import Result
from qenum._errors import (
    BackendError,
    FormatError,
    JournalError,
    QenumWarning,
    RunError,
    StorageError,
)
from qenum._exact.search import ExactResult, exact_search
from qenum._problems.base import Problem
from qenum._problems.convert import from_model
from qenum._problems.formulas import sat
from qenum._problems.graphs import max_clique, max_cut, max_independent_set
from qenum._readers.problems import read_problem
from qenum._rule.deadlines import deadline, kappa1, kappa2
from qenum._rule.enumerator import Enumerator
from qenum_calibration.fairness import Findings

__version__ = _metadata.version("qenum")
