"""Put a problem's optima in the terms that the tests for leaning take."""

import functools

import numpy as np

from qenum._arithmetic.quadratic import Rows
from qenum._audit.truth import Truth
from qenum._problems.base import Problem
from qenum._problems.states import unpack
from qenum._sets.drawing import uniform_rows
from qenum._sets.listing import Listing
from qenum._sets.union import States
from qenum_calibration import leaning
from qenum_calibration.batches import Table
from qenum_calibration.fairness import Findings
from qenum_calibration.plots import MOST_BARS
from qenum_calibration.terms import Optima


def measured(
    problem: Problem, truth: Truth, table: Table, findings: Findings
) -> leaning.Measured | None:
    """For optima too many to look at one by one, if χ² cannot judge them or has found a bias."""
    is_wanted = findings.hits < truth.size or truth.unlisted or findings.verdict == "unfair"
    if not (truth.is_all and truth.size > MOST_BARS and findings.hits and is_wanted):
        return None
    width, form = len(problem.variables), problem.cost.form
    whole = truth.whole or Listing.of(truth.states, width)
    shares = np.array([ones / whole.count for ones in whole.ones()]) * problem.layout.shown
    couplings = np.column_stack([form.heads, form.tails]).astype(np.int64)
    draw = functools.partial(_drawn, problem, whole)
    seen = np.flatnonzero(table.any(axis=0))
    rows = unpack([truth.states[i] for i in seen], width)
    optima = Optima(problem.variables, shares, couplings, draw)
    return leaning.measure(rows, table[:, seen], optima, findings)


def _drawn(problem: Problem, whole: States, size: int, rng: np.random.Generator) -> Rows:
    return problem.canonical(uniform_rows(whole, size, rng))
