"""A cost and its conditions as one function to minimise, which is what most samplers take.

This is the form with slack bits. Journals and users' embeddings rely on it, so it never changes.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from qenum._arithmetic import quadratic
from qenum._arithmetic.costs import Cost
from qenum._arithmetic.higher import HigherCost
from qenum._arithmetic.polynomial import Polynomial, Products
from qenum._arithmetic.quadratic import Quadratic
from qenum._problems.conditions import Clauses, Conditions, Conflicts, breaking
from qenum._problems.penalties import Penalties, reduced

Weights = Sequence[float] | None

_CONFLICT_PENALTY = 2
"""The paper's choice, and the least integer for which every ground state is feasible."""

_HARDNESS = 2
"""A hard clause's penalty, as a multiple of all the soft weights together."""

_FLOAT_PENALTY_FACTOR = 1.1


def qubo_of(cost: Cost, conditions: Conditions, weights: Weights = None) -> Quadratic:
    """A QUBO whose ground states are the optima. It knows nothing of predicates.

    ``weights`` has one for each condition, in place of the safe one.
    """
    if (polynomial := polynomial_of(cost, conditions, weights)) is not None:
        return reduced(polynomial)
    if isinstance(conditions.clauses, Conflicts) and weights is None:
        return _with_conflicts(cost.form.linear, conditions.clauses.pairs())
    if not conditions.constraints and conditions.clauses is None:
        return cost.form
    penalties = penalties_of(conditions, cost.form.size, weights)
    return _sum(
        cost.form, penalties if weights else penalties.scaled(safe_weight(cost, conditions))
    )


def safe_weight(cost: Cost, conditions: Conditions) -> float:
    """A penalty that no saving in cost can pay for. Of a graph's, the largest."""
    form = cost.form
    if isinstance(conditions.clauses, Conflicts):
        return _CONFLICT_PENALTY * float(np.abs(form.linear).max(initial=0) or 1)
    if isinstance(cost, HigherCost):
        return _HARDNESS * cost.polynomial.magnitude or 1
    return (form.magnitude + 1 if form.integral else _FLOAT_PENALTY_FACTOR * form.magnitude) or 1


def polynomial_of(cost: Cost, conditions: Conditions, weights: Weights = None) -> Polynomial | None:
    """A cost of higher degree, with a heavy term for each clause. None for any other cost."""
    if not isinstance(cost, HigherCost):
        return None
    soft = cost.polynomial
    if not isinstance(conditions.clauses, Clauses):
        return soft
    clauses = conditions.clauses.listed
    heavy = itertools.compress(weights or [safe_weight(cost, conditions)] * len(clauses), clauses)
    products = Products.of([*soft.products, *map(breaking, filter(None, clauses))])
    is_hard = np.arange(len(products)) >= len(soft.weights)
    return Polynomial(soft.size, products, np.append(soft.weights, list(heavy)), is_hard)


def penalties_of(conditions: Conditions, width: int, weights: Weights = None) -> Quadratic:
    """A QUBO whose ground states are all the feasible states."""
    if isinstance(conditions.clauses, Conflicts):
        return conditions.clauses.pairs().scaled(weights[0] if weights else _CONFLICT_PENALTY)
    if conditions.clauses is None and not conditions.constraints:
        return quadratic.from_terms(width)
    penalties, each = Penalties(width), iter(weights or itertools.repeat(1))
    for clause in conditions.clauses.listed if conditions.clauses else ():
        penalties.weight = next(each)
        penalties.forbid(breaking(clause))
    for constraint in conditions.on_bits():
        penalties.weight = next(each)
        penalties.require(constraint)
    return penalties.build()


def _with_conflicts(linear: np.ndarray, pairs: Quadratic) -> Quadratic:
    # Each node pays its own weight for a conflict, so that dropping either always gains.
    shares = np.maximum(-linear, np.abs(linear[linear != 0]).min() if linear.any() else 1)
    return Quadratic(linear, pairs.heads, pairs.tails, shares[pairs.heads] + shares[pairs.tails])


def _sum(cost: Quadratic, penalties: Quadratic) -> Quadratic:
    parts = [quadratic.to_record(form) for form in (cost, penalties)]
    terms = ([*parts[0][name], *parts[1][name]] for name in ("heads", "tails", "weights"))
    return quadratic.from_terms(penalties.size, *terms)
