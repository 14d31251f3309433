"""where, best_by and correlations against plain lists in exact fractions, and closed forms."""

import itertools
import json
import math
from decimal import Decimal
from fractions import Fraction

import dimod
import networkx as nx
import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qenum
from differential import verdict_of
from helpers import lattice, polynomials, ring
from qenum._sets.listing import Listing
from qenum._sets.ranked import Ranked
from qenum._sets.solution_set import SolutionSet, parts_of
from qenum._sets.union import Union

SIZE = 8
labels = st.integers(0, SIZE - 1)
costs = st.integers(-3, 3).map(lambda n: Fraction(n, 10)) | st.sampled_from([10**30, -(2**61)])
steps = st.tuples(st.just("where"), st.dictionaries(labels, st.booleans(), max_size=3)) | st.tuples(
    st.sampled_from([min, max]), st.dictionaries(labels, costs)
)


def where(states, values):
    return [x for x in states if values.items() <= x.items()]


def best_by(states, costs, best):
    totals = [sum(cost * x[label] for label, cost in costs.items()) for x in states]
    return [x for x, total in zip(states, totals, strict=True) if total == best(totals)]


def assert_same(found, states):
    assert (found.count, list(found)) == (len(states), states)
    if states:
        names = list(states[0])
        total = lambda *some: sum(math.prod(x[v] for v in some) for x in states)  # noqa: E731
        assert found.means == {v: total(v) / len(states) for v in names}
        products = [[total(u, v) / len(states) for v in names] for u in names]
        assert found.correlations().tolist() == products
        assert found.correlations(names[::-2]).tolist() == [r[::-2] for r in products[::-2]]
        assert found.fixed == {v: states[0][v] for v in names if len({x[v] for x in states}) == 1}
        assert all(x in states for x in found.sample(5, seed=1))


def in_each_form(problem, states):
    layout, diagram = problem.layout, verdict_of("dense", problem, diagram=True).diagram
    listing = Listing(np.packbits(np.vstack([*map(layout.row_of, states)]), axis=1), SIZE)
    yield from (diagram, listing, Ranked(diagram, Listing(listing.packed[:1], SIZE), layout))
    if (half := diagram.agreeing(np.int8([0, *[-1] * (SIZE - 1)]))).count not in (0, len(states)):
        yield Union(half, listing.such_that(lambda rows: rows[:, 0] == 1), layout)


@given(polynomials(SIZE), st.sampled_from([(0, 1), (-1, 1)]), st.lists(steps, max_size=3))
def test_any_chain_of_questions_agrees_with_brute_force(terms, values, chain):
    def energy(x):
        return sum(weight * math.prod(x[v] for v in key) for key, weight in terms.items())

    every = [dict(enumerate(x)) for x in itertools.product(values, repeat=SIZE)]
    least = min(map(energy, every))
    optima = [x for x in every if energy(x) == least]
    problem = qenum.from_model(terms, vartype="spin" if values[0] else "binary")
    for states in in_each_form(problem, optima):
        found, left = SolutionSet(states, problem.layout, float(least), "measured"), optima
        for kind, mapping in chain:
            if kind == "where":
                mapping = {label: values[bit] for label, bit in mapping.items()}
                found, left = found.where(mapping), where(left, mapping)
            else:
                found, left = found.best_by(mapping, kind is max), best_by(left, mapping, kind)
        assert_same(found, left)
        assert [x for x in optima if x in found] == left
        assert (found.basis, len(found.narrowed_by)) == ("measured", len(chain))
        assert found.objective == (float(least) if left else None)


def integers():
    cqm, (a, b) = dimod.CQM(), dimod.Binaries("ab")
    m = dimod.Integer("m", lower_bound=-3, upper_bound=3)
    cqm.set_objective(-1 * b + 0 * dimod.Spin("s"))
    cqm.add_constraint(m + dimod.Integer("n", lower_bound=4, upper_bound=6) + 2 * a <= 6)
    return cqm


@pytest.fixture(params=["list", "diagram"])
def both_ways(request, monkeypatch, tmp_path):
    """Gives a model's set as it was found, and as it is loaded from JSON."""
    if request.param == "diagram":
        monkeypatch.setattr("qenum._exact.portfolio._PLAIN_LIST", 0)
        monkeypatch.setattr("qenum._exact.exhaustive.MOST_BITS", 0)
        monkeypatch.setattr("qenum._exact.choice._is_constrained", lambda _: False)

    def sets(problem, run=qenum.enumerate_optima, **options):
        (result := run(problem, seed=1, **options)).write_json(tmp_path / "run.json")
        return result.solution_set, qenum.load(tmp_path / "run.json").solution_set

    return sets


@pytest.mark.parametrize("variables", [None, ["m", "b", "a"]])
def test_integers_and_variables_of_interest(both_ways, variables):
    for found in both_ways(qenum.from_model(integers(), variables=variables)):
        states, weights = list(found), {"m": -1, "a": -2}
        for m, b in itertools.product(range(-3, 4), (0, 1)):
            assert_same(found.where({"m": m, "b": b}), where(states, {"m": m, "b": b}))
        assert_same(found.best_by(weights), best_by(states, weights, min))
        assert_same(found.best_by(pandas.Series(weights), True), best_by(states, weights, max))
        for label, value, allowed in (("m", 4, "from -3 to 3"), ("b", 2, "0 or 1"), ("a", "1", "")):
            with pytest.raises(ValueError, match=f"'{label}' cannot have the value .*{allowed}"):
                found.where({label: value})


def test_nodes_have_the_values_that_fixed_gives_them(both_ways):
    for found in both_ways(qenum.max_independent_set(nx.path_graph(6))):
        assert list(found.where({0: True, 5: 1})) == [{0, 2, 5}, {0, 3, 5}]
        assert list(found.best_by({node: node for node in range(6)})) == [{0, 2, 4}]
    for found in both_ways(qenum.max_cut(nx.cycle_graph(5))):
        assert list(found.where({1: 1})) == [({0, 1, 3}, {2, 4})]
        assert not found.where({0: 0})


@pytest.mark.parametrize("options", [{"n": 9, "run": qenum.enumerate_best}, {}], ids=len)
def test_a_part_of_several_levels_has_its_own_objective(both_ways, options):
    terms = {(0, 0): 1, (1, 1): 2, (2, 2): 2, (3, 3): 0, (4, 4): 0}
    for found in both_ways(qenum.from_model(terms, tolerance=0 if options else 2), **options):
        parts = found.where({3: 1}), found.where({0: 1}), found.best_by({1: -1}).where({4: 0})
        assert [part.objective for part in parts] == [0, 1, 2]


def test_an_objective_that_a_cut_list_cannot_tell_is_not_guessed():
    terms = {(0, 0): 1} | {(i, i): 0 for i in range(1, 40)}
    found = qenum.count_optima(qenum.from_model(terms, tolerance=1), max_solutions=10)
    assert (found.where({39: 1}).objective, found.where({0: 1}).objective) == (0, None)
    assert found.where({0: 1}).count == 2**39


@pytest.mark.parametrize("number", [float, np.float32, Decimal, Fraction])
def test_decimal_costs_tie_as_they_were_typed(number):
    found = qenum.count_optima(qenum.sat([[1, -2], [-1, 2], [1, 3], [-1, -3]]))
    assert found.best_by({1: number("0.1"), 2: number("0.2"), 3: number("0.3")}).count == 2
    assert found.best_by({1: 10**20, 3: 10**20 + 1}).fixed == {1: 1, 2: 1, 3: 0}


@pytest.mark.parametrize(
    ("ask", "error"),
    [
        (lambda found: found.where({"1": 1}), "no label '1'. Did you mean 1?"),
        (lambda found: found.where({0: 0}), "0 cannot have the value 0. Give it -1 or 1"),
        (lambda found: found.where([0]), "takes a mapping"),
        (lambda found: found.best_by({9: 1}), "no label 9"),
        (lambda found: found.best_by({0: math.nan}), "To forbid a value, use where"),
        (lambda found: found.best_by({0: "1"}), "must be a number"),
        (lambda found: found.best_by({}, "max"), "True or False"),
        (lambda found: found.correlations(0), r"pass \[0\]"),
        (lambda found: found.correlations([[0]]), "no label"),
        (lambda found: found.where({0: 1, 1: 1, 2: 1}).correlations(), "no solutions"),
    ],
)
def test_a_bad_question_is_refused_with_its_remedy(ask, error):
    with pytest.raises((TypeError, ValueError), match=error):
        ask(qenum.count_optima(ring(5)))


def test_json_from_before_domains_were_stored_takes_any_whole_number(tmp_path):
    document = json.loads(qenum.enumerate_optima(integers(), seed=1).to_json())
    del document["solution_set"]["domains"]
    (tmp_path / "run.json").write_text(json.dumps(document))
    found = qenum.load(tmp_path / "run.json").solution_set
    assert [found.where({"b": value}).count for value in (0, 1, 2)] == [0, found.count, 0]


def test_a_count_beyond_any_float():
    """Each pair of variables has three models."""
    found = qenum.count_optima(qenum.sat([[v, v + 1] for v in range(1, 1400, 2)]))
    part = found.where({1: 0}).best_by({3: 0.5, 4: 0.5})
    assert (found.count, part.count) == (3**700, 2 * 3**698)
    assert repr(part).endswith("narrowed by where({1: 0}), best_by({3: 0.5, 4: 0.5})>")
    expected = np.array([[1, 0.5, 2 / 3, 2 / 3], [0.5, 0.5, 1 / 3, 1 / 3]])
    assert part.correlations([2, 3, 5, 6])[:2] == pytest.approx(expected, abs=1e-14)
    assert part.correlations([5, 6])[0] == pytest.approx([2 / 3, 1 / 3], abs=1e-14)


def test_a_glass_is_questioned_with_no_list(monkeypatch):
    found = qenum.count_optima(lattice(16, seed=2))
    monkeypatch.setattr(type(parts_of(found)[0]), "pieces", None)
    alike = sum(found.where({0: value, 99: value}).count for value in (-1, 1))
    assert found.correlations()[0, 99] == (2 * alike - found.count) / found.count
    assert found.where({0: 1}).where({99: 1}) == found.where({99: 1, 0: 1})
