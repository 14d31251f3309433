"""The public names, which ``qenum`` takes from here when one is first used."""

import qenum.plots as plots
import qenum.plugin as plugin
import qenum.testing as testing
from qenum._audit.api import audit
from qenum._audit.result import Audit
from qenum._audit.validation import validate
from qenum._backends.adapter import from_sampler
from qenum._backends.registry import get_backend
from qenum._encoding.api import encode
from qenum._enumeration.api import (
    count_optima,
    enumerate_best,
    enumerate_feasible,
    enumerate_optima,
)
from qenum._enumeration.estimate import Estimate, estimate
from qenum._enumeration.result import Result
from qenum._errors import (
    BackendError,
    FormatError,
    JournalError,
    QenumWarning,
    RunError,
    StorageError,
)
from qenum._exact.search import exact_search
from qenum._loading import load
from qenum._problems.base import Problem
from qenum._problems.convert import from_model
from qenum._problems.formulas import sat
from qenum._problems.graphs import max_clique, max_cut, max_independent_set
from qenum._readers.problems import read_problem
from qenum._rule.deadlines import deadline, kappa1, kappa2
from qenum._rule.enumerator import Enumerator
from qenum._run.cancelling import cancel
from qenum._sets.solution_set import SolutionSet

__all__ = [
    "Audit",
    "BackendError",
    "Enumerator",
    "Estimate",
    "FormatError",
    "JournalError",
    "Problem",
    "QenumWarning",
    "Result",
    "RunError",
    "SolutionSet",
    "StorageError",
    "audit",
    "cancel",
    "count_optima",
    "deadline",
    "encode",
    "enumerate_best",
    "enumerate_feasible",
    "enumerate_optima",
    "estimate",
    "exact_search",
    "from_model",
    "from_sampler",
    "get_backend",
    "kappa1",
    "kappa2",
    "load",
    "max_clique",
    "max_cut",
    "max_independent_set",
    "plots",
    "plugin",
    "read_problem",
    "sat",
    "testing",
    "validate",
]
