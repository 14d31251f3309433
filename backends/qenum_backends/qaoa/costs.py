"""The cost that a circuit applies: a QUBO, or a polynomial as it is."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from qenum.plugin import Polynomial, Problem, Quadratic
from qenum_backends.qaoa.spaces import Group, Rows

Cost = Quadratic | Polynomial
Literals = list[tuple[int, bool]]
"""Qubits, each with the value at which its factor is 1."""


def cost_of(problem: Problem) -> Cost:
    """A circuit has phases on any number of qubits, so it needs no reduction to a QUBO."""
    return problem.polynomial or problem.qubo


def energies_of(cost: Cost, rows: Rows) -> NDArray[np.float64]:
    return np.asarray(cost.evaluate(rows)[0], dtype=float)


def terms_of(cost: Cost) -> Iterator[tuple[Literals, float]]:
    """Its products and their weights. A QUBO's are of bits, even if it is written in spins."""
    if isinstance(cost, Polynomial):
        each = zip(cost.products, cost.weights.tolist(), strict=True)
    else:
        form = cost.to_binary()
        qubits = itertools.chain(
            zip(range(form.size)), zip(form.heads.tolist(), form.tails.tolist(), strict=True)
        )
        products = ([(qubit, True) for qubit in product] for product in qubits)
        each = zip(products, [*form.linear.tolist(), *form.weights.tolist()], strict=True)
    return ((literals, weight) for literals, weight in each if weight)


def pauli_terms(qubo: Quadratic) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The coefficients of Z and of ZZ, where x = (1 - Z) / 2."""
    ising = qubo.to_binary().to_spin()
    return -ising.linear, ising.weights


def variance_of(cost: Cost) -> float:
    """Over all states. For a polynomial of bits, as if its terms were independent."""
    if isinstance(cost, Quadratic):
        return sum(float(np.square(terms).sum()) for terms in pauli_terms(cost))
    odds = 0.5 ** np.diff(cost.products.starts)
    return float(np.sum(cost.weights**2 * (1 if cost.products.spin else odds * (1 - odds))))


def without_penalties(cost: Cost, groups: Sequence[Group]) -> Cost:
    """The cost less what is constant while each group has its count, as its penalty is."""
    if not groups:
        return cost
    if isinstance(cost, Quadratic):
        return _qubo_within(cost.to_binary(), groups)
    can_occur = [cost.products.spin or _can_hold(each, groups) for each in cost.products]
    return dataclasses.replace(cost, weights=cost.weights * can_occur)


def _qubo_within(qubo: Quadratic, groups: Sequence[Group]) -> Quadratic:
    """The sum of a group's bits is constant, and so is the sum of all their pairs."""
    linear, weights = qubo.linear.copy(), qubo.weights.copy()
    for qubits, ones in groups:
        inside = np.isin(qubo.heads, qubits) & np.isin(qubo.tails, qubits)
        if ones == 1:
            weights[inside] = 0
        elif 2 * inside.sum() == len(qubits) * (len(qubits) - 1):
            weights[inside] -= _commonest(weights[inside])
        linear[qubits] -= _commonest(linear[qubits])
    kept = weights != 0
    pairs = {"heads": qubo.heads[kept], "tails": qubo.tails[kept], "weights": weights[kept]}
    return dataclasses.replace(qubo, linear=linear, **pairs)


def _commonest(values: NDArray[np.float64]) -> np.float64:
    distinct, counts = np.unique(values, return_counts=True)
    return distinct[counts.argmax()]  # type: ignore[no-any-return]


def _can_hold(literals: Literals, groups: Sequence[Group]) -> bool:
    for qubits, ones in groups:
        values = [value for qubit, value in literals if qubit in qubits]
        if values.count(True) > ones or values.count(False) > len(qubits) - ones:
            return False
    return True
