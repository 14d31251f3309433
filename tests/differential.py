"""Each exact engine alone against brute force, on random models with numbers of every size.

The tests run the first cases. For more, run ``python -m differential 20000`` from ``tests``.
"""

import contextlib
import itertools
import math
import random
import sys
import warnings
from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple
from unittest import mock

import networkx as nx
import numpy as np

import qenum
from qenum._exact import choice, defined, exhaustive, searches
from qenum._exact.bounding import search as bounding
from qenum._exact.components import search as components
from qenum._exact.elimination import search
from qenum._exact.engine import SECOND, Engine, Incumbents
from qenum._exact.portfolio import Portfolio
from qenum._exact.span import ALONE, FIXED, Span, Ties
from qenum._problems import views
from qenum._problems.constrained import ConstrainedModel, Row
from qenum._problems.domains import BIT
from qenum._problems.states import unpack

SEARCHES = {
    "dense": search.search,
    "sparse": search.search,
    "exhaustive": exhaustive.every_state,
    "defined": defined.every_free_state,
    "clingo": searches.clingo,
    "cpsat": searches.cpsat,
    "bounding": searches.bounding,
    "lazy rows": searches.bounding,
    "cores": searches.core_guided,
    "backbone": searches.backbone,
    "busiest": searches.components("busiest"),
    "given": searches.components("given"),
    "separators": searches.components("separators"),
    "cost row": searches.components_under_ceiling,
    "cliques": choice._cliques,
    "in order": choice._cliques_in_order,
}
GENERAL = ["dense", "sparse", "exhaustive", "clingo", "cpsat", "bounding"]
ON_OPTIMA = ["cores", "backbone", "busiest", "given", "separators"]
"""These need exact ties, and decline other problems."""

EVERY = [*GENERAL, *ON_OPTIMA, "lazy rows", "cost row"]
WITHIN = ["dense", "sparse", "clingo", "busiest", "given", "separators"]
OUTSIDE = ["clingo", "cores", "bounding", "cpsat"]
ROUNDING = Fraction(1, 2**46)
"""What a float of full length may be off by, with room to spare."""


def verdict_of(name, problem, *, ceiling=math.inf, diagram=False, span=None, outside=None):
    """With ``diagram``, even a few solutions stay in theirs."""
    engines = [Engine(name, SEARCHES[name])]
    with (
        mock.patch.object(search, "_QUICK", 0 if name == "sparse" else math.inf),
        mock.patch("qenum._exact.portfolio._PLAIN_LIST", 0 if diagram else 2**14),
        mock.patch.multiple(bounding, _MOST_ROWS=8, _ROWS_AT_ONCE=2)
        if name == "lazy rows"
        else contextlib.nullcontext(),
        mock.patch.object(components, "_COLUMNS_FOR_ONE_OF_WIDTH", 1),
        contextlib.closing(Portfolio(problem, 10**6, engines, span, outside)) as portfolio,
    ):
        portfolio.advance(60 * SECOND, ceiling)
        return portfolio.result


def rows_of(verdict, width):
    if verdict.diagram:
        return np.concatenate(list(verdict.diagram.pieces()))
    return unpack(verdict.tally.solutions, width)


class Numbers:
    """Draws positive coefficients of one kind, on one scale or on several."""

    def __init__(self, rng, floats):
        self.rng = rng
        self.kind = rng.choice(["decimal", "float"]) if floats else "integer"
        self.bits = rng.choice([2, 4, rng.randint(26, 36), rng.randint(1, 55)])
        self.digits, self.scale = rng.randint(1, 13), rng.choice([0, 0, rng.randint(-30, 8)])
        self.is_mixed, self.drawn = rng.random() < 0.3, []

    def __call__(self):
        if not self.drawn or self.rng.random() < 0.75:  # Repeats make ties.
            self.drawn.append(self._fresh())
            return self.drawn[-1]
        return self.rng.choice(self.drawn)

    def _fresh(self):
        rng = self.rng
        if self.kind == "integer":
            return rng.randint(1, 2 ** (rng.randint(1, self.bits) if self.is_mixed else self.bits))
        exponent = self.scale - (rng.randint(0, 12) if self.is_mixed else 0)
        if self.kind == "float":
            return rng.uniform(1, 10) * 10.0**exponent
        return float(f"{rng.randint(1, 10**self.digits)}e{exponent - self.digits}")

    def exact(self, number):
        return Fraction(repr(number) if self.kind == "decimal" else number)

    def written(self, number):
        """A bound of this kind, near or at an exact number."""
        if self.kind == "integer":
            return int(number)
        return float(f"{float(number):.13g}") if self.kind == "decimal" else float(number)


class Case(NamedTuple):
    """Terms are a weight and its literals, each a column with the bit at which it holds."""

    problem: Any
    engines: list[str]
    numbers: Numbers
    cost: list
    constraints: list


def constrained(rng, numbers, width):
    """Knapsack rows over groups of choices, which solvers presolve with most ingenuity."""
    columns, rows, state = range(width), [], [0] * width
    size = rng.randint(2, 4)
    for group in (columns[start : start + size] for start in range(0, width, size)):
        state[rng.choice(group)] = 1
        if rng.random() < 0.85:
            rows.append(Row("", [(1, v) for v in group], rng.choice([1, 1, None]), 1))

    def terms(signs, pairs):
        keys = [(v,) for v in columns if rng.random() < 0.95]
        keys += {tuple(sorted(rng.sample(columns, 2))) for _ in range(pairs)}
        return [(rng.choice(signs) * numbers(), *key) for key in keys]

    for _ in range(rng.randint(1, 2)):
        row = terms(rng.choice([[1], [1], [1, -1]]), rng.choice([0, 0, 0, 3]))
        met = (numbers.exact(w) for w, *key in row if all(state[v] for v in key))
        bound = numbers.written(sum(met) * rng.choice([1, 1, Fraction(9, 10)]))
        ends = rng.choice([(None, bound), (None, bound), (bound, None), (bound, bound)])
        rows.append(Row("", row, *ends))
    small = [(-rng.randint(1, 30), v) for v in columns]
    cost = rng.choice([[], small, small, terms([-1], 0), terms([1, -1], 4)])
    problem = qenum.from_model(ConstrainedModel(dict.fromkeys(columns, BIT), cost, rows))
    limits = [(on_literals(row.terms), row.low, row.high) for row in rows]
    return Case(problem, [*EVERY, "defined"], numbers, on_literals(cost), limits)


def polynomial(rng, numbers, width):
    degree = rng.choice([2, 2, 4])
    keys = [tuple(sorted(rng.sample(range(width), rng.randint(1, degree)))) for _ in range(16)]
    terms = {(v,): 0 for v in range(width)} | {key: rng.choice([1, -1]) * numbers() for key in keys}
    cost = on_literals([(weight, *key) for key, weight in terms.items()])
    return Case(qenum.from_model(terms), EVERY, numbers, cost, [])


def maxsat(rng, numbers, width):
    picks = (rng.sample(range(1, width + 1), rng.randint(1, 3)) for _ in range(2 * width))
    clauses = [[rng.choice([v, -v]) for v in pick] for pick in picks]
    weights = [None if len(c) > 1 and rng.random() < 0.3 else numbers() for c in clauses]
    broken = [[(abs(literal) - 1, literal < 0) for literal in clause] for clause in clauses]
    cost = [(weight, key) for weight, key in zip(weights, broken, strict=True) if weight]
    hard = [([(1, key)], None, 0) for w, key in zip(weights, broken, strict=True) if w is None]
    problem = qenum.sat(clauses, variables=width, weights=weights)
    return Case(problem, EVERY, numbers, cost, hard)


def glass(rng, numbers, width):
    """Couplings of spins with no field, multiplied out as a QUBO."""
    terms = Counter({(v,): 0 for v in range(width)})
    weights = [rng.randint(1, 2 ** rng.choice([0, 2, 30])) for _ in range(2)]
    for u, v in nx.gnm_random_graph(width, 2 * width, rng.randrange(2**32)).edges:
        weight = rng.choice(weights) * rng.choice([1, -1])
        terms.update({(u, v): 2 * weight, (u,): -weight, (v,): -weight})
    cost = on_literals([(weight, *key) for key, weight in terms.items()])
    return Case(qenum.from_model(dict(terms)), EVERY, numbers, cost, [])


def independent_sets(rng, numbers, width):
    graph = nx.gnp_random_graph(width, rng.uniform(0.1, 0.6), rng.randrange(2**32))
    weights = {node: numbers() for node in graph}
    nx.set_node_attributes(graph, weights, "w")
    cost = on_literals([(-weight, node) for node, weight in weights.items()])
    edges = [(on_literals([(1, *edge)]), None, 0) for edge in graph.edges]
    problem = qenum.max_independent_set(graph, weight="w")
    return Case(problem, [*EVERY, "cliques"], numbers, cost, edges)


def on_literals(terms):
    return [(weight, [(column, True) for column in key]) for weight, *key in terms]


def sums(terms, states, numbers):
    """Each state's exact sum, the most that rounding could change it by, and their unit."""
    weights = [numbers.exact(weight) for weight, _ in terms]
    unit = math.lcm(*(weight.denominator for weight in weights))
    total = np.zeros(len(states), dtype=object)
    for weight, (_, literals) in zip(weights, terms, strict=True):
        total[np.all([states[:, c] == bit for c, bit in literals], axis=0)] += int(weight * unit)
    is_rounded = numbers.kind == "float" and any(isinstance(w, float) for w, _ in terms)
    return total, math.ceil(is_rounded * ROUNDING * unit * sum(map(abs, weights))), unit


def brute_force(case, states, places, shown=1):
    """Which states must be listed, and which may be. Only rounded floats make those differ."""
    surely, possibly = np.ones((2, len(states)), dtype=bool)
    for terms, low, high in case.constraints:
        total, doubt, unit = sums(terms, states, case.numbers)
        for sign, bound in ((-1, low), (1, high)):
            if bound is not None:
                most = math.floor(sign * case.numbers.exact(bound) * unit)
                surely &= sign * total <= most - doubt
                possibly &= sign * total <= most + doubt
    costs, doubt, _ = sums(case.cost, states, case.numbers)

    def last(feasible):
        each = zip(costs[feasible], map(bytes, states[feasible] & shown), strict=True)
        least = {solution: cost for cost, solution in sorted(each, reverse=True)}
        return sorted(least.values())[places - 1] if len(least) >= places else math.inf

    return surely & (costs <= last(possibly)), possibly & (costs - doubt <= last(surely))


def random_span(rng, width):
    names = [rng.randrange(FIXED, width) for _ in range(width - 1)] + [0]
    order = list(dict.fromkeys(name for name in names if name != FIXED))
    clusters = np.array([FIXED if name == FIXED else order.index(name) for name in names])
    base = np.array([rng.randrange(2) for _ in names], dtype=np.uint8)
    base[[names.index(name) for name in order]] = 0
    return Span(clusters, base, {})


def random_ties(rng, width):
    tails = rng.sample(range(width), rng.randint(1, 3))
    heads = [rng.randrange(ALONE, tail) for tail in tails]
    example = np.array([rng.randrange(2) for _ in range(width)], dtype=np.uint8)
    return Ties(np.array(heads), np.array(tails), example)


def breaks(ties, states):
    with_zero = np.pad(states, ((0, 0), (0, 1)))
    return (with_zero[:, ties.heads] ^ with_zero[:, ties.tails] != ties.values).any(axis=1)


def every_state(width):
    return np.array(list(itertools.product((0, 1), repeat=width)), dtype=np.uint8)


def outcomes(seed):
    """For each engine that suits case ``seed``: proved, declined or wrong. Odd ones have floats."""
    rng = random.Random(seed)
    family = rng.choice([constrained] * 3 + [polynomial, maxsat, independent_sets, glass])
    width = rng.randint(6, 12)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qenum.QenumWarning)
        case = family(rng, Numbers(rng, floats=seed % 2), width)
    problem = case.problem
    if family is not independent_sets and rng.random() < 0.25:
        problem = views.Projection(problem, rng.sample(problem.labels, rng.randint(1, width - 1)))
    problem, shown = views.best_of(problem, rng.choice([1, 1, 1, 3, 9])), problem.layout.shown
    span = random_span(rng, width) if family is constrained and rng.random() < 0.2 else None
    states = every_state(width) if span is None else span.rows(every_state(span.width))
    must, may = brute_force(case, states, problem.places, shown)
    outside = random_ties(rng, width) if span is None and rng.random() < 0.15 else None
    if outside is not None:  # If the optima all keep the ties, the best of the rest may be listed.
        must, may = must & breaks(outside, states), brute_force(case, states, math.inf)[1]
    must, may = (set(map(bytes, states[each] & shown)) for each in (must, may))
    # The ceiling of some reads, as a sampler would give it. It may harden penalties.
    reads = Incumbents(problem, 10**6)
    reads.offer(states[rng.sample(range(len(states)), rng.choice([0, 1, len(states) // 2]))])
    for name in case.engines:
        if name in (WITHIN if span else OUTSIDE if outside else case.engines):
            options = {"ceiling": reads.ceiling, "diagram": rng.random() < 0.5, "span": span}
            verdict = verdict_of(name, problem, outside=outside, **options)
            listed = [*map(bytes, rows_of(verdict, width) & shown)]
            is_right = must <= set(listed) <= may and len(set(listed)) == len(listed)
            yield name, "declined" if not verdict.engine else "proved" if is_right else "wrong"


if __name__ == "__main__":
    tally = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        for name, outcome in outcomes(seed):
            tally[name, outcome] += 1
            if outcome == "wrong":
                print(f"case {seed}: {name} is wrong", flush=True)
    for (name, outcome), cases in sorted(tally.items()):
        print(f"{name:12} {outcome:9} {cases:6,}")
    sys.exit(any(outcome == "wrong" for _, outcome in tally))
