"""Branch and bound: its floats may be anything, and its lists must still be whole."""

import itertools
import random

import dimod
import numpy as np
import pytest
from scipy import optimize

import qenum
from differential import every_state, rows_of, verdict_of
from qenum._exact.bounding.relaxation import Relaxation, room_under
from qenum._exact.engine import Incumbents, unmetered
from qenum._exact.linear import linear_model
from qenum._problems import views


def knapsacks(items, rows, seed, largest=1000):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    weights = rng.integers(1, largest, (rows, items))
    values = weights.sum(axis=0) // rows + rng.integers(1, largest // 2, items)
    cqm.add_variables("BINARY", range(items))
    cqm.set_objective(list(enumerate((-values).tolist())))
    for row in weights.tolist():
        cqm.add_constraint(list(enumerate(row)), "<=", sum(row) // 2)
    return qenum.from_model(cqm), values, weights


@pytest.mark.slow
@pytest.mark.parametrize("largest", [10, 10**7])
def test_no_multipliers_however_wild_cut_off_a_state(largest):
    problem, _, weights = knapsacks(10, 3, seed=1, largest=largest)
    model = unmetered(linear_model(Incumbents(problem, 1)))
    relaxation, states, rng = Relaxation.of(model), every_state(10), np.random.default_rng(1)
    states = states[(states @ weights.T <= weights.sum(axis=1) // 2).all(axis=1)]
    costs, pruned = relaxation.offset + states @ relaxation.costs, 0
    for _ in range(5000):
        multipliers = rng.normal(-0.4, 0.3, 3) * 10.0 ** rng.choice([0, 0, 0, 5, 12, 17, 300])
        multipliers[0] = rng.choice([multipliers[0]] * 20 + [np.nan, np.inf])
        signs = rng.choice([0, 0, 1, -1], 10)
        limit, reduced = int(rng.choice(np.sort(costs)[:30])), np.zeros(13, dtype=np.int64)
        truth, with_costs = np.column_stack([signs, -signs]).ravel(), rng.random() < 0.8
        room = room_under(relaxation, truth, multipliers, limit, with_costs, reduced)
        left = states[((2 * states.astype(int) - 1) * signs >= 0).all(axis=1) & (costs <= limit)]
        against = (signs == 0) & (left == (reduced[:10] > 0))
        assert (against @ abs(reduced[:10]) <= room).all()
        pruned += room < 0
    assert pruned > 100


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_large_knapsack_has_the_optimum_that_highs_finds(seed):
    problem, values, weights = knapsacks(50, 4, seed)
    limits = optimize.LinearConstraint(weights, ub=weights.sum(axis=1) // 2)
    best = optimize.milp(
        -values, constraints=limits, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    rows = rows_of(verdict_of("bounding", problem), 50)
    assert set(rows @ values) == {round(-best.fun)}


@pytest.mark.slow
def test_the_best_assignments_are_those_of_all_the_permutations():
    costs, cqm = np.random.default_rng(2).integers(1, 40, (8, 8)), dimod.CQM()
    cells = list(np.ndindex(8, 8))
    cqm.add_variables("BINARY", cells)
    cqm.set_objective([(cell, int(costs[cell])) for cell in cells])
    for axis, line in itertools.product((0, 1), range(8)):
        cqm.add_constraint([(cell, 1) for cell in cells if cell[axis] == line], "==", 1)
    totals = sorted(costs[range(8), each].sum() for each in itertools.permutations(range(8)))
    rows = rows_of(verdict_of("bounding", views.best_of(qenum.from_model(cqm), 50)), 64)
    assert sorted(rows @ costs.ravel()) == [total for total in totals if total <= totals[49]]


@pytest.mark.slow
def test_facilities_are_located_though_their_constraints_are_thousands_of_heavy_penalties():
    rng, sites, clients = random.Random(3), 12, 30
    opening = [rng.randint(1000, 3000) for _ in range(sites)]
    serving = np.array([[rng.randint(1, 2000) for _ in range(sites)] for _ in range(clients)])
    soft = [([-site - 1], cost) for site, cost in enumerate(opening)]
    for client, costs in enumerate(serving.tolist(), start=1):
        choices = range(client * sites + 1, (client + 1) * sites + 1)
        rules = [list(choices), *([-a, -b] for a, b in itertools.combinations(choices, 2))]
        rules += [[-choice, site + 1] for site, choice in enumerate(choices)]
        soft += [(rule, 10**9 + 1) for rule in rules]
        soft += [([-choice], cost) for choice, cost in zip(choices, costs, strict=True)]
    problem = qenum.sat([clause for clause, _ in soft], weights=[weight for _, weight in soft])
    totals = [
        state @ np.array(opening) + serving[:, state == 1].min(axis=1).sum()
        for state in every_state(sites)[1:]
    ]
    found = qenum.count_optima(problem, seed=1)
    assert (found.objective, found.basis) == (min(totals), "proved")


@pytest.mark.slow
def test_integers_that_equations_define_are_not_searched():
    """Sequences of low autocorrelation, as QOBLIB states them."""
    size, cqm = 14, dimod.CQM()
    spins = [2 * dimod.Binary(place) - 1 for place in range(size)]
    sums = {
        k: dimod.Integer(f"c{k}", lower_bound=k - size, upper_bound=size - k)
        for k in range(1, size)
    }
    cqm.set_objective(sum(each * each for each in sums.values()))
    for k, each in sums.items():
        cqm.add_constraint(sum(a * b for a, b in zip(spins, spins[k:], strict=False)) - each == 0)
    signs = 2 * every_state(size).astype(int) - 1
    energies = sum((signs[:, k:] * signs[:, :-k]).sum(axis=1) ** 2 for k in range(1, size))
    problem = qenum.from_model(cqm)
    verdict = verdict_of("defined", problem)
    assert problem.objective(verdict.tally.best) == energies.min()
    assert (verdict.engine, verdict.count) == ("defined", (energies == energies.min()).sum())


@pytest.mark.slow
def test_cpsat_proves_more_optima_than_it_could_list():
    """A knapsack beside 40 choices that change nothing."""
    _, values, weights = knapsacks(14, 2, seed=1)
    cqm, states, limits = dimod.CQM(), every_state(14), weights.sum(axis=1) // 2
    cqm.add_variables("BINARY", range(94))
    cqm.set_objective(list(enumerate((-values).tolist())))
    for row, limit in zip(weights.tolist(), limits.tolist(), strict=True):
        cqm.add_constraint(list(enumerate(row)), "<=", limit)
    for first in range(14, 94, 2):
        cqm.add_constraint([(first, 1), (first + 1, 1)], "==", 1)
    totals = states[(states @ weights.T <= limits).all(axis=1)] @ values
    verdict = verdict_of("cpsat", qenum.from_model(cqm))
    assert (verdict.engine, verdict.count) == ("cpsat", (totals == totals.max()).sum() * 2**40)
