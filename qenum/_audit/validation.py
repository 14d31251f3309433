"""Repeat an enumeration against known optima, and count its successes."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from qenum._arguments import whole_number
from qenum._audit.truth import establish, supplied_optima
from qenum._backends.registry import as_backend
from qenum._enumeration.api import enumerate_optima
from qenum._errors import InputError, QenumWarning, warn
from qenum._problems.convert import as_problem
from qenum._problems.states import solutions_of
from qenum._rule.kappa import KappaRule
from qenum._run import stages
from qenum._run.budget import Limits
from qenum._run.seeds import chosen_seed
from qenum_calibration.forecast import Validation, validation


def validate(
    problem: Any,
    backend: Any = "anneal",
    *,
    runs: int = 100,
    optima: Iterable[Any] | None = None,
    epsilon: float = 0.01,
    ratio: float | None = None,
    seed: int | None = None,
    max_reads: int | None = None,
    max_seconds: float | None = 600,
    max_qpu_seconds: float | None = None,
    repair: bool = False,
) -> Validation:
    """Enumerate ``runs`` times with the exact check off, and compare with the true optima.

    The budgets are for all runs together. When one ends, or on Ctrl-C, the runs that finished are
    reported, with a warning.

    Args:
        optima: All the optima. Needed only where the exact check cannot find them.
        ratio: As for :func:`enumerate_optima`. With 1, each run assumes a fair sampler.
    """
    model, backend = as_problem(problem), as_backend(backend)
    problem = stages.stated(model)
    KappaRule(epsilon, ratio, problem.optimize)
    limits = Limits.of(backend, max_reads, max_seconds, max_qpu_seconds)
    seeds = np.random.SeedSequence(chosen_seed(seed)).generate_state(whole_number("runs", runs))
    reachable = stages.for_backend(problem, backend)
    supplied = None if optima is None else supplied_optima(reachable, optima)
    truth = establish(reachable, [], supplied, 1, max_seconds)
    if truth.kind == "seen" or not truth.states:
        raise InputError(
            "validation needs all the optima, and the exact check found none or did not finish; "
            "pass optima=exact_search(problem, budget=...).solutions, or your own"
        )
    expected = set(map(_comparable, solutions_of(reachable, truth.states)))

    coverages = []
    for run_seed in seeds.tolist():
        if min(limits) <= 0:
            break
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QenumWarning)
            result = enumerate_optima(
                model,
                backend,
                epsilon=epsilon,
                ratio=ratio,
                seed=run_seed,
                verify=False,
                progress=False,
                repair=repair,
                **limits._asdict(),
            )
        if result.stop_reason != "deadline":  # A refuted list is still a finished run.
            break
        found = set(map(_comparable, result.solutions))
        coverages.append(len(found & expected) / len(found | expected))
        limits = limits.less(result.reads, result.spending)
    if len(coverages) < runs:
        warn(f"Only {len(coverages)} of {runs} runs finished; the figures are for those.")
    return validation(coverages, float(epsilon), None if ratio is None else float(ratio))


def _comparable(solution: Any) -> Any:
    return tuple(solution.values()) if isinstance(solution, dict) else solution
