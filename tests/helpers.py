"""Small problems, independent answers, and samplers that misbehave on purpose."""

import contextlib
import dataclasses
import itertools
import json
import math
import random
import sqlite3
from fractions import Fraction
from pathlib import Path
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import strategies as st

import qenum
from qenum._cli import main
from qenum._records.run import TILTED
from qenum._schedule.exact import ExactTurns
from qenum._schedule.scheduler import Scheduler

ROOT = Path(__file__).parent.parent


def triangle():
    """Three antiferromagnetic spins: energy -1, six ground states."""
    return dimod.BQM.from_ising({}, {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1})


def ring(spins):
    return dimod.BQM.from_ising({}, {(i, (i + 1) % spins): 1 for i in range(spins)})


def lattice(side, seed):
    """A ±J spin glass, with labels and couplings in an order that gives nothing away."""
    rng, grid = random.Random(seed), nx.grid_2d_graph(side, side)
    label = dict(zip(grid, rng.sample(range(side**2), side**2), strict=True))
    edges = rng.sample([(label[u], label[v]) for u, v in grid.edges], grid.size())
    fields = dict.fromkeys(range(side**2), 0)
    return dimod.BQM.from_ising(fields, {edge: rng.choice((-1, 1)) for edge in edges})


def queens(size):
    cqm, cells = dimod.CQM(), list(itertools.product(range(size), repeat=2))
    cqm.add_variables("BINARY", cells)
    for direction, sense in (((1, 0), "=="), ((0, 1), "=="), ((1, 1), "<="), ((1, -1), "<=")):
        lines = np.dot(cells, direction)
        for line in np.unique(lines):
            cqm.add_constraint([(cells[i], 1) for i in np.flatnonzero(lines == line)], sense, 1)
    return cqm


def three_sat(variables, seed, density=3.6):
    rng = random.Random(seed)
    picks = (rng.sample(range(1, variables + 1), 3) for _ in range(round(density * variables)))
    return qenum.sat([[rng.choice((v, -v)) for v in pick] for pick in picks], variables=variables)


def too_wide(spins=45):
    """A dense spin glass that no engine can finish, and that is easy to sample."""
    return dimod.generators.ran_r(1, spins, seed=1)


def kite():
    """Two maximum cliques that no symmetry of the labels exchanges."""
    return nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (3, 4), (4, 5)])


KITE_CLIQUES = [frozenset({0, 1, 2}), frozenset({1, 2, 3})]


def sampled(problem, backend="anneal", **options):
    """What the sampler alone finds."""
    return qenum.enumerate_optima(problem, backend, **{"seed": 1, "verify": False, **options})


def without_clock(result):
    return dataclasses.replace(result, spending=dataclasses.replace(result.spending, seconds=0))


def as_set(solutions):
    found = {frozenset(s.items()) if isinstance(s, dict) else s for s in solutions}
    assert len(found) == len(solutions), "a solution is listed twice"
    return found


def assignments(labels, values=(0, 1)):
    return [
        dict(zip(labels, row, strict=True)) for row in itertools.product(values, repeat=len(labels))
    ]


def best_of(candidates, cost):
    least = min(map(cost, candidates), default=None)
    return [candidate for candidate in candidates if cost(candidate) == least]


def n_best(candidates, cost, n, tolerance=0):
    """With all that tie with the last, best first."""
    ranked = sorted(candidates, key=cost)
    last = cost(ranked[:n][-1]) if ranked else 0
    return [candidate for candidate in ranked if cost(candidate) <= last + tolerance]


def value(terms, state):
    return sum(weight * math.prod(map(state.get, key)) for key, weight in terms.items())


def holds(clause, state):
    return any(state[abs(literal)] == (literal > 0) for literal in clause)


def all_cliques(graph):
    return [frozenset(), *map(frozenset, nx.enumerate_all_cliques(graph))]


def ground_states(bqm):
    return best_of(assignments(list(bqm.variables), sorted(bqm.vartype.value)), bqm.energy)


def maximum_cliques(graph):
    return best_of(list(map(frozenset, nx.find_cliques(graph))), lambda clique: -len(clique))


def cli(*arguments, input=None):
    return CliRunner().invoke(main, list(map(str, arguments)), input, catch_exceptions=False)


tenths = st.integers(-4, 4).map(lambda n: Fraction(n, 10))
literals = st.integers(-8, 8).filter(bool)
graphs = st.builds(nx.gnp_random_graph, st.integers(1, 9), st.floats(0, 1), st.integers(0, 99))
places = st.sampled_from([1, 1, 2, 5, 40, 1000])
soft_clauses = st.lists(
    st.tuples(st.lists(literals, max_size=5), st.none() | tenths.map(abs)), min_size=1, max_size=12
)


def polynomials(size, weights=tenths):
    keys = st.sets(st.integers(0, size - 1), max_size=5).map(lambda key: tuple(sorted(key)))
    every_variable = {(v,): 0 for v in range(size)}
    return st.dictionaries(keys, weights, max_size=12).map(every_variable.__or__)


@st.composite
def weighted_graphs(draw):
    graph, weights = draw(graphs), tenths | st.integers(1, 50)
    nx.set_node_attributes(graph, {node: draw(weights) for node in graph}, "w")
    return graph


def weight_of(graph, nodes):
    return sum(graph.nodes[node]["w"] for node in nodes)


def maxsat(clauses):
    """Of (clause, weight) pairs on eight variables: the problem, its models, and their cost."""
    problem = qenum.sat([c for c, _ in clauses], variables=8, weights=[w for _, w in clauses])
    hard = [clause for clause, weight in clauses if weight is None]
    models = [x for x in assignments(range(1, 9)) if all(holds(clause, x) for clause in hard)]
    return problem, models, lambda x: sum(w for c, w in clauses if w and not holds(c, x))


_PIECES = [b"", b"\n", b" ", b"9" * 25, *b'0 -1 , ; " 1e999 null [] x'.split()]


@st.composite
def mutated(draw, original):
    """These bytes, with a few stretches replaced."""
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        length = draw(st.sampled_from([0, 1, 1, 2, 5, len(data)]))
        data[start : start + length] = draw(st.sampled_from(_PIECES) | st.binary(max_size=2))
    return bytes(data)


class GroundSampler(dimod.Sampler):
    """Draws ground states evenly, then lets ``distort`` spoil the answer."""

    parameters = {"num_reads": [], "seed": []}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self, reads=None, fixed_seed=None, distort=lambda sampleset: sampleset):
        self.reads, self.fixed_seed, self.distort = reads, fixed_seed, distort
        self.served = 0

    def sample(self, bqm, num_reads=1, seed=None):
        rng = np.random.default_rng(seed if self.fixed_seed is None else self.fixed_seed)
        states = ground_states(bqm)
        picks = rng.integers(len(states), size=self.reads or num_reads)
        self.served += len(picks)
        return self.distort(dimod.SampleSet.from_samples_bqm([states[i] for i in picks], bqm))


class Scripted(dimod.Sampler):
    """Answers each call with the next of these lists of states, and then the last for ever."""

    parameters = {}  # noqa: RUF012
    properties = {}  # noqa: RUF012

    def __init__(self, *answers):
        self.answers = list(answers)

    def sample(self, bqm):
        answer = self.answers.pop(0) if len(self.answers) > 1 else self.answers[0]
        if isinstance(answer, BaseException):
            raise answer
        return dimod.SampleSet.from_samples(answer, "INTEGER", energy=np.zeros(len(answer)))


@contextlib.contextmanager
def ctrl_c(*, at_batch):
    """Presses Ctrl-C once that batch is counted."""
    run, presses = Scheduler.run, []

    def interrupting(self, rule):
        if self._feed.state.batches == at_batch:
            presses.append(at_batch)
            raise KeyboardInterrupt
        run(self, rule)

    with mock.patch.object(Scheduler, "run", interrupting):
        yield presses


def last_turn_interrupted():
    """Presses Ctrl-C as the exact engines begin their last turn."""
    finish = ExactTurns.finish

    def interrupting(self, *limits):
        with mock.patch.object(self, "run", side_effect=KeyboardInterrupt):
            finish(self, *limits)

    return mock.patch.object(ExactTurns, "finish", interrupting)


def dwave(**options):
    return qenum.get_backend("dwave", **{"retries": 3, **options})


def assert_each_job_counted_once(result, service, copies=1):
    with contextlib.closing(sqlite3.connect(result.journal)) as db:
        roles = dict(db.execute("SELECT job_id, role FROM jobs"))
        tilter = json.loads(dict(db.execute("SELECT * FROM run")).get("tilter", "{}"))
    tilted = len(tilter["embeddings"][0]) if tilter else copies
    assert result.spending.job_ids == list(service.jobs)
    assert result.reads == sum(
        job["params"]["num_reads"] * (tilted if roles.get(name) in TILTED else copies)
        for name, job in service.jobs.items()
        if job["status"] == "COMPLETED"
    )
    assert result.spending.qpu_seconds == pytest.approx(service.qpu_seconds)
