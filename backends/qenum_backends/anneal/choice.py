"""Which searches suit a problem. Where there are several, tuning decides."""

import numpy as np

from qenum.plugin import Cliques, Inequalities, Problem, Quadratic, WeightedCliques
from qenum_backends.anneal import rivals
from qenum_backends.anneal.cliques import CliqueSearch
from qenum_backends.anneal.cliques.pushes import PushSearch
from qenum_backends.anneal.dense import DenseSearch
from qenum_backends.anneal.exchanges import ExchangeSearch
from qenum_backends.anneal.inequalities import InequalitySearch
from qenum_backends.anneal.integers import as_integers
from qenum_backends.anneal.lanes import LaneSearch
from qenum_backends.anneal.products import ProductSearch
from qenum_backends.anneal.qubo import QuboSearch
from qenum_backends.anneal.search import Search
from qenum_backends.anneal.slack import Unslacked, without_slack

_MOST_EXCHANGED = 2048
"""Exchanges look their couplings up in a full matrix."""


def searches_for(problem: Problem, wanted: str | None = None) -> list[Search]:
    """The searches that suit a problem.

    ``wanted`` names the search of a run that resumes, and it is then among them.
    """
    if problem.polynomial is not None:
        return [ProductSearch(problem.polynomial, thermal=problem.tests_more)]
    if problem.tests_more or wanted == QuboSearch.name:
        return [QuboSearch(problem.qubo, thermal=not problem.ground_states_only)]
    structure, width = problem.structure, len(problem.variables)
    if isinstance(structure, WeightedCliques):
        return [PushSearch(*structure)]
    if isinstance(structure, Cliques):
        largest_only = problem.ground_states_only
        return [
            CliqueSearch(structure, width)
            if largest_only
            else PushSearch(structure, np.ones(width))
        ]
    if isinstance(structure, Inequalities):
        return [InequalitySearch(structure), *_exchanges_under(structure)]
    form = problem.qubo.to_binary()
    if not form.size:
        return [QuboSearch(form, thermal=False)]
    whole = as_integers(form)
    is_sparse = LaneSearch.estimate(whole) < DenseSearch.estimate(whole)
    in_lanes = wanted == LaneSearch.name or (is_sparse and wanted != DenseSearch.name)
    flips = LaneSearch(whole) if in_lanes else DenseSearch(whole)
    return [flips] if wanted == flips.name else [flips, *_exchanges_within(form)]


def _exchanges_under(problem: Inequalities) -> list[Search]:
    if not 1 < problem.cost.size <= _MOST_EXCHANGED or not problem.cost.magnitude:
        return []
    whole = Unslacked(problem, np.arange(problem.cost.size), [])
    return [ExchangeSearch(whole, rivals.in_constraints(problem))]


def _exchanges_within(form: Quadratic) -> list[Search]:
    if form.size > _MOST_EXCHANGED:
        return []
    rest = without_slack(form)
    competing = rivals.in_penalties(rest.problem.cost)
    return [ExchangeSearch(rest, competing)] if rest.slacks or competing.any() else []
