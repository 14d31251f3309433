"""Counting by components and through cores, against formulas, brute force and elimination."""

import itertools
import math
import random
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qenum
from differential import every_state, rows_of, verdict_of
from helpers import lattice, literals
from qenum._arithmetic.penalties import penalties_of
from qenum._arithmetic.terms import ONE
from qenum._exact.components import search
from qenum._presolve.determined import with_determined

formulas = st.lists(st.lists(literals, min_size=1, max_size=3), max_size=14)
projections = st.sets(st.integers(1, 8), min_size=1)


def models_of(clauses, width=8):
    states = every_state(width)
    met = [np.any([states[:, abs(x) - 1] == (x > 0) for x in clause], axis=0) for clause in clauses]
    return states[np.all(met, axis=0)] if met else states


def projected(clauses, width, shown, tmp_path):
    lines = [f"p cnf {width} {len(clauses)}", f"c ind {' '.join(map(str, shown))} 0"]
    lines += [f"{' '.join(map(str, clause))} 0" for clause in clauses]
    (path := tmp_path / "formula.cnf").write_text("\n".join(lines))
    return qenum.read_problem(path)


def at_most(most, inputs, fresh):
    """Sinz's sequential counter, whose registers are free to count too high."""
    before = []
    for literal in inputs:
        now = [next(fresh) for _ in range(most)]
        yield [-literal, now[0]]
        yield from ([-old, new] for old, new in zip(before, now, strict=False))
        yield from ([-literal, -old, new] for old, new in zip(before, now[1:], strict=False))
        yield from ([-literal, -old] for old in before[-1:])
        before = now


def circuit(inputs, gates, seed):
    """The clauses of random gates, of which the last must be true."""
    rng, clauses = random.Random(seed), []
    for output in range(inputs + 1, inputs + gates + 1):
        a, b = (rng.choice([x, -x]) for x in rng.sample(range(1, output), 2))
        both = [[-output, a], [-output, b], [output, -a, -b]]
        differ = [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]]
        clauses += rng.choice([both, differ, differ])
    return [*clauses, [inputs + gates, inputs + gates - 1]]


def test_a_long_sum_is_counted_through_its_partial_sums():
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(70))
    cqm.add_constraint([(v, 1) for v in range(70)], "==", 35)
    found = qenum.count_optima(cqm, seed=1)
    assert (found.count, found.basis) == (math.comb(70, 35), "proved")


@pytest.mark.slow
def test_so_is_one_with_an_objective():
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(40))
    cqm.set_objective([(v, -2 - v % 2) for v in range(40)])
    cqm.add_constraint([(v, 2 + v % 2) for v in range(40)], "<=", 50)
    ways = sum(math.comb(20, k) * math.comb(20, (50 - 3 * k) // 2) for k in range(0, 17, 2))
    found = qenum.count_optima(cqm, seed=1)
    assert (found.count, found.objective, found.basis) == (ways, -50, "proved")


def test_wide_clauses_are_counted():
    found = qenum.count_optima(qenum.sat([range(1, 71), range(-140, -70)]), seed=1)
    assert (found.count, found.basis) == ((2**70 - 1) ** 2, "proved")


def test_a_sequential_counter_is_projected_away(tmp_path):
    fresh, inputs = itertools.count(41), range(1, 41)
    clauses = list(at_most(12, inputs, fresh))
    found = qenum.count_optima(projected(clauses, next(fresh) - 1, inputs, tmp_path), seed=1)
    assert (found.count, found.basis) == (sum(math.comb(40, k) for k in range(13)), "proved")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["busiest", "given", "separators", "backbone", "dense"])
@given(clauses=formulas, shown=projections)
def test_each_setting_of_a_projection_counts_once(name, clauses, shown, tmp_path_factory):
    columns = [variable - 1 for variable in sorted(shown)]
    problem = projected(clauses, 8, sorted(shown), tmp_path_factory.getbasetemp())
    verdict, models = verdict_of(name, problem, diagram=True), models_of(clauses)
    if verdict.engine is None:
        assert name == "backbone"  # It found nothing that the models share.
        return
    expected = set(map(bytes, models[:, columns]))
    assert set(map(bytes, rows_of(verdict, 8)[:, columns])) == expected
    if verdict.diagram:
        states = every_state(8)
        assert verdict.diagram.count == len(expected)
        assert set(map(bytes, rows_of(verdict, 8))) <= set(map(bytes, models))
        assert list(verdict.diagram.holds(states)) == [
            bytes(s[columns]) in expected for s in states
        ]


@given(formulas, projections)
def test_a_variable_is_called_determined_only_if_it_is(clauses, shown):
    clauses = [clause for clause in clauses if not any(-x in clause for x in clause)]
    marked, models = np.isin(np.arange(1, 9), list(shown)), models_of(clauses)
    known = with_determined(marked, clauses)
    assert len(set(map(bytes, models[:, known]))) == len(set(map(bytes, models[:, marked])))


def test_the_gates_of_a_circuit_are_determined_by_its_inputs():
    assert with_determined(np.arange(216) < 16, circuit(16, 200, seed=1)).all()


@pytest.mark.slow
def test_a_circuits_count_can_be_questioned_and_stored(tmp_path):
    clauses, shown = circuit(16, 24, seed=2), range(1, 17)
    whole = verdict_of("clingo", qenum.sat(clauses))
    expected = set(map(bytes, rows_of(whole, 40)[:, :16]))
    found = qenum.count_optima(projected(clauses, 40, shown, tmp_path), journal=tmp_path / "run")
    assert found._states._forks_where_hidden
    assert 2**14 < found.count == len(expected) < 2**16
    for each in (found, qenum.load(tmp_path / "run").solution_set):
        for state in every_state(16)[::997]:
            assert (dict(zip(shown, state.tolist(), strict=True)) in each) == (
                bytes(state) in expected
            )


@pytest.mark.parametrize("limit", ["_MOST_COMPONENTS", "_MOST_CHILDREN", "_KEY_OCTETS", "_POOL"])
def test_a_search_that_outgrows_its_memory_claims_nothing(limit):
    problem = qenum.sat([[-u - 1, -v - 1] for u, v in nx.gnm_random_graph(40, 100, 1).edges])
    assert verdict_of("busiest", problem).engine
    with mock.patch.object(search, limit, 300):
        assert verdict_of("busiest", problem).engine is None


@pytest.mark.slow
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_a_lattice_is_counted_through_its_cores_as_elimination_counts_it(vartype):
    problem = qenum.from_model(lattice(14, seed=2).change_vartype(vartype, inplace=False))
    through_cores, eliminated = (
        verdict_of(n, problem, diagram=True) for n in ("backbone", "dense")
    )
    assert through_cores.count == eliminated.count > 1000
    assert through_cores.diagram.ones() == eliminated.diagram.ones()


def test_the_most_queens_are_counted_as_if_their_number_had_been_given():
    cqm, squares = dimod.CQM(), list(itertools.product(range(9), repeat=2))
    cqm.add_variables("BINARY", squares)
    cqm.set_objective([(square, -1) for square in squares])
    for across, down in ((1, 0), (0, 1), (1, 1), (1, -1)):
        for line in range(-8, 17):
            if on_it := [((x, y), 1) for x, y in squares if across * x + down * y == line]:
                cqm.add_constraint(on_it, "<=", 1)
    assert verdict_of("busiest", qenum.from_model(cqm)).count == 352  # OEIS A000170.


@given(
    st.dictionaries(
        st.sets(st.integers(0, 4), min_size=1, max_size=2).map(frozenset), st.integers(-6, 6)
    )
)
def test_regrouped_penalties_add_up_to_the_same_cost(weights):
    terms = [(min(key) if len(key) == 2 else ONE, max(key), w) for key, w in weights.items() if w]
    penalties, constant = penalties_of(terms, spin=False, regroup=True)
    states = every_state(5).astype(bool)
    total = constant + sum(p.weight * p.at(dict(enumerate(states.T))) for p in penalties)
    assert np.all(total == sum(w * states[:, list(key)].all(axis=1) for key, w in weights.items()))
    assert constant >= penalties_of(terms, spin=False, regroup=False)[1]
