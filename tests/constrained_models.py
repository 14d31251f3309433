"""Constrained models to encode: random ones with their brute force, and the README's."""

import itertools
import operator
from fractions import Fraction
from typing import NamedTuple

import dimod
import networkx as nx
import numpy as np
from hypothesis import strategies as st

import qenum
from helpers import value

_SENSES = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
_DOMAINS = [(0, 1)] * 8 + [(-1, 1), (0, 1, 2), (-2, -1, 0, 1, 2)]


class Model(NamedTuple):
    """Its terms map tuples of variables to exact weights, and a row is (terms, sense, bound)."""

    domains: list
    objective: dict
    rows: list

    def cqm(self):
        cqm = dimod.CQM()
        for v, values in enumerate(self.domains):
            if len(values) == 2:
                cqm.add_variable("SPIN" if values[0] else "BINARY", v)
            else:
                cqm.add_variable("INTEGER", v, lower_bound=values[0], upper_bound=values[-1])
        cqm.set_objective([(*key, float(weight)) for key, weight in self.objective.items()])
        for number, (terms, sense, bound) in enumerate(self.rows):
            listed = [(*key, float(weight)) for key, weight in terms.items()]
            cqm.add_constraint(listed, sense, float(bound), label=f"c{number}")
        return cqm

    def feasible(self):
        states = (dict(enumerate(values)) for values in itertools.product(*self.domains))
        return [x for x in states if all(_SENSES[s](value(t, x), b) for t, s, b in self.rows)]

    def cost(self, state):
        return value(self.objective, state)


@st.composite
def models(draw, most_rows=5):
    """The bounds lie near what one state gives, so that most models are feasible and bind."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    domains = [_DOMAINS[at] for at in rng.integers(len(_DOMAINS), size=rng.integers(2, 7))]
    planted = {v: values[rng.integers(len(values))] for v, values in enumerate(domains)}

    def terms(weights, pairs):
        size = rng.integers(1, len(domains) + 1)
        keys = [(v,) for v in rng.permutation(len(domains))[:size].tolist()]
        keys += {tuple(sorted(rng.permutation(len(domains))[:2].tolist())) for _ in range(pairs)}
        return {key: weights[rng.integers(len(weights))] for key in keys}

    rows = []
    for _ in range(rng.integers(1, most_rows + 1)):
        weights = [[1], [1, 1, -1], [1, 2, 3, 5, -2], [Fraction(n, 10) for n in (1, 2, -3)]]
        own = terms(weights[rng.integers(4)], pairs=int(rng.random() < 0.2))
        own = rows[-1][0] if rows and rng.random() < 0.2 else own  # Two rows then make a range.
        sense, give = ["<=", ">=", "=="][rng.integers(3)], int(rng.choice([0, 0, 0, 1, 2, 4, -1]))
        give *= min(map(abs, own.values())) * {"<=": 1, ">=": -1, "==": 0}[sense]
        rows.append((own, sense, value(own, planted) + give))
    costs = [[1, -1, 0], [1, 2, -3, 7], [Fraction(n, 10) for n in (1, -1, 2, -3)]]
    return Model(domains, terms(costs[rng.integers(3)], pairs=rng.integers(3)), rows)


def dominating_sets(graph=None):
    graph, cqm = graph or nx.karate_club_graph(), dimod.CQM()
    cqm.set_objective(sum(dimod.Binaries(graph)))
    for node in graph:
        cqm.add_constraint([(v, 1) for v in [node, *graph[node]]], ">=", 1, label=f"near {node}")
    return cqm


def with_a_fixed_variable():
    """Two optima, in which c is 1 and d is not a. Its compact QUBO has a, b, e and one helper."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", "abcde")
    cqm.set_objective([("a", 1), ("b", 1), ("c", 5), ("e", 2), ("a", "e", -1), ("b", "e", -1)])
    cqm.add_constraint([("c", 1)], "==", 1, label="pinned")
    cqm.add_constraint([("a", 1), ("d", 1)], "==", 1, label="either")
    cqm.add_constraint([("a", 1), ("b", 1), ("e", 1)], ">=", 1, label="some")
    return cqm


FIXED_OPTIMA = [
    dict(zip("abcde", bits, strict=True)) for bits in ((0, 1, 1, 1, 0), (1, 0, 1, 0, 0))
]


def all_states(problem):
    """Every state of its QUBO as a solution, and their energies."""
    size, width = problem.qubo.size, len(problem.variables)
    rows = (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(np.uint8)
    return problem.decode(rows), problem.qubo.table().reshape(2 ** (size - width), 2**width)


def ground_solutions(problem):
    """A solution for each ground state of its QUBO, so that one with two stands twice."""
    solutions, energies = all_states(problem)
    return [solutions[at] for at in np.nonzero(energies <= energies.min() + 1e-7)[1]]


def helpers_for(*rows, size):
    """Of the constraints alone, each as (weights, sense, bound), on that many bits."""
    listed = [({(v,): w for v, w in enumerate(weights)}, *rest) for weights, *rest in rows]
    problem = qenum.encode(Model([(0, 1)] * size, {}, listed).cqm())
    return problem.qubo.size - len(problem.variables)
