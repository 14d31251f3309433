"""Which engines suit a problem."""

import importlib.util

import numpy as np

from qenum._arithmetic.higher import HigherCost
from qenum._exact import defined, exhaustive, searches
from qenum._exact.elimination import search as elimination
from qenum._exact.engine import CHECKPOINT, Engine, Incumbents, Steps, size_of
from qenum._exact.span import Span
from qenum._problems.base import Problem
from qenum._problems.structure import Cliques, WeightedCliques

_SECOND_CHOICE = 4
_TERMS_IF_SPARSE, _FEW_TERMS = 10, 20_000
_MANY = 10_000
"""With so many tied solutions, it may be quicker to count them than to list them."""


def engines_for(problem: Problem) -> list[Engine]:
    if not problem.scorable:
        return []
    width = len(problem.variables)
    engines = [Engine("elimination", elimination.search)] if width else []
    if _suits_cores(problem):
        # Without constraints, elimination soon knows whether it can finish, so it goes first.
        engines += _on_optima(
            problem, 1 / 2 if problem.conditions.has_constraints else _SECOND_CHOICE
        )
    if _is_of_cliques(problem):
        in_order = Engine("clique search", _cliques_in_order)
        return [in_order, Engine("clique search", _cliques, _SECOND_CHOICE), *engines]
    if width <= exhaustive.MOST_BITS:
        engines.append(Engine("exhaustive search", exhaustive.every_state))
    if problem.conditions.has_weights:
        engines.append(Engine("exhaustive search", defined.every_free_state, 2))
    if width and _suits_solvers(problem):
        engines += _solvers(problem)
        if problem.cost.is_flat:
            engines += _on_optima(problem, 1 / 2)
        else:
            search = searches.components_under_ceiling
            engines.append(Engine("component search", search, 1 / _SECOND_CHOICE, _MANY))
    return engines


def engines_within(problem: Problem, span: Span) -> list[Engine]:
    """Of those, the ones that gain from a span and start quickly."""
    if not span.width:
        return [Engine("scoring", _only_state)]
    wanted = ["elimination", "clique search", "clingo"]
    wanted += ["component search"] * problem.cost.is_flat
    return [engine for engine in engines_for(problem) if engine.name in wanted]


def engines_outside(problem: Problem) -> list[Engine]:
    """Those that can show that no optimum breaks some ties."""
    wanted = ("clingo", "core-guided clingo", "branch and bound", "CP-SAT")
    engines = engines_for(problem) if _suits_solvers(problem) else []
    return [engine for engine in engines if engine.name in wanted]


def _solvers(problem: Problem) -> list[Engine]:
    """The engines that list the optima one by one."""
    if not _suits_relaxation(problem):
        return [Engine("clingo", searches.clingo)]
    if _halves_are_free(problem):
        own, rank = 1 / 2, 2 * _SECOND_CHOICE
    else:
        own, rank = 2 * _SECOND_CHOICE, 2 if _suits_cores(problem) else 1
    engines = [
        Engine("clingo", searches.clingo, own),
        Engine("branch and bound", searches.bounding, rank / 4),
    ]
    return engines + [Engine("CP-SAT", searches.cpsat, rank / 2)] * _has_cpsat()


def _on_optima(problem: Problem, handicap: float) -> list[Engine]:
    """The engines for a model without costs, or for one whose cores have been made hard."""
    lesser = _SECOND_CHOICE * handicap
    engines = [Engine("core-guided clingo", searches.core_guided, lesser)]
    engines *= not problem.cost.is_flat
    if not _suits_solvers(problem):
        return [*engines, Engine("clingo with elimination", searches.backbone, handicap)]
    orders = {"busiest": handicap, "separators": 2 * handicap}
    orders |= {} if problem.layout.shown.all() else {"given": 2 * handicap}
    engines += [Engine("component search", searches.components(o), orders[o]) for o in orders]
    return [*engines, Engine("clingo with elimination", searches.backbone, lesser)]


def missing_engine(problem: Problem) -> str | None:
    """Advice for a run that ended without a proof."""
    if _is_constrained(problem) and _suits_relaxation(problem) and not _has_cpsat():
        return "CP-SAT may be able to prove this model. Install qenum with the extra cpsat."
    return None


def _is_constrained(problem: Problem) -> bool:
    return problem.conditions.are_stated


def _is_of_clauses(problem: Problem) -> bool:
    """Whether its cost is made of conjunctions, on which a solver can propagate."""
    return isinstance(problem.cost, HigherCost) and not problem.cost.products.spin


def _is_of_cliques(problem: Problem) -> bool:
    return problem.shape == "set" and isinstance(problem.structure, Cliques | WeightedCliques)


def _suits_solvers(problem: Problem) -> bool:
    return _is_constrained(problem) or _is_of_clauses(problem)


def _suits_relaxation(problem: Problem) -> bool:
    """Whether there is something to optimise, or a sum that does more than count."""
    return not problem.cost.is_flat or problem.conditions.has_weights


def _halves_are_free(problem: Problem) -> bool:
    """Whether the relaxation pays next to nothing if all bits are a half, so that it bounds little.

    Halves meet every soft clause of two literals or more. They feel only rewards and lone literals.
    """
    cost = problem.cost
    if not isinstance(cost, HigherCost) or cost.products.spin or problem.conditions.has_weights:
        return False
    lengths = np.diff(cost.polynomial.products.starts)
    felt = int(np.count_nonzero((lengths == 1) | (cost.polynomial.weights < 0)))
    return 2 * felt < len(problem.variables)


def _suits_cores(problem: Problem) -> bool:
    """Whether there is something to optimise, with few terms and constraints that only count."""
    room = _TERMS_IF_SPARSE * len(problem.variables) - size_of(problem)
    if _is_constrained(problem) and not _is_of_cliques(problem):  # Their own search is quicker.
        room += _FEW_TERMS
    if room < 0 or problem.cost.is_flat or problem.conditions.has_predicate or problem.n_best > 1:
        return False
    if problem.conditions.has_weights:
        return False
    return (clauses := problem.conditions.listed_clauses()) is not None and len(clauses) <= room


def _has_cpsat() -> bool:
    return importlib.util.find_spec("ortools") is not None


def _only_state(_: Problem, incumbents: Incumbents) -> Steps[bool]:
    yield CHECKPOINT
    incumbents.offer(np.zeros((1, 0), dtype=np.uint8))
    return True


def _cliques(problem: Problem, incumbents: Incumbents) -> Steps[bool]:
    from qenum._exact.cliques import every_best_clique

    graph = (
        problem.structure.graph
        if isinstance(problem.structure, WeightedCliques)
        else problem.structure
    )
    assert isinstance(graph, Cliques)
    return every_best_clique(graph, problem, incumbents)


def _cliques_in_order(problem: Problem, incumbents: Incumbents) -> Steps[bool]:
    from qenum._exact.cliques import from_the_top

    graph, is_plain = problem.structure, problem.ground_states_only and not problem.cost.is_flat
    if not (isinstance(graph, Cliques) and is_plain and incumbents.span is None):
        return False
    return (yield from from_the_top(graph, problem, incumbents))
