"""Problems for the exact engines, built from a seed."""

import itertools
import math
import random
from collections import Counter

import dimod
import networkx as nx
import numpy as np

import qenum

CANADA = {
    "BC": "AB YT NT",
    "AB": "SK NT",
    "SK": "MB NT",
    "MB": "ON NU",
    "ON": "QC",
    "QC": "NB NL",
    "NB": "NS",
    "YT": "NT",
    "NT": "NU",
    "PE": "",
}


def shuffled(graph, rng):
    """The same graph, with labels and edges in an order that gives nothing away."""
    names = dict(zip(graph, rng.sample(range(len(graph)), len(graph)), strict=True))
    result = nx.empty_graph(len(graph))
    result.add_edges_from(rng.sample([(names[u], names[v]) for u, v in graph.edges], graph.size()))
    return result


def spin_glass(graph, seed):
    rng = random.Random(seed)
    return dimod.BQM.from_ising(
        {}, {edge: rng.choice((-1, 1)) for edge in shuffled(graph, rng).edges}
    )


def lattice(side, seed):
    return spin_glass(nx.grid_2d_graph(side, side), seed)


def regular(spins, seed):
    return spin_glass(nx.random_regular_graph(3, spins, seed=seed), seed)


def kings(side, seed):
    """Independent sets of a King's graph with a fifth of its sites empty."""
    rng, board = random.Random(seed), nx.strong_product(nx.path_graph(side), nx.path_graph(side))
    sites = rng.sample(sorted(board), round(0.8 * side**2))
    return qenum.max_independent_set(shuffled(board.subgraph(sites), rng))


def at_most_one_each(exactly, at_most):
    cqm = dimod.CQM()
    for groups, sense in ((exactly, "=="), (at_most, "<=")):
        for group in groups:
            for label in group:
                cqm.add_variable("BINARY", label)
            cqm.add_constraint([(label, 1) for label in group], sense, 1)
    return cqm


def grouped(items, *keys):
    return [
        list(group) for key in keys for _, group in itertools.groupby(sorted(items, key=key), key)
    ]


def queens(size):
    cells = list(itertools.product(range(size), repeat=2))
    lines = grouped(cells, lambda c: c[0], lambda c: c[1])
    return at_most_one_each(lines, grouped(cells, sum, lambda c: c[0] - c[1]))


def canada():
    borders = nx.Graph({region: others.split() for region, others in CANADA.items()})
    return at_most_one_each(
        [[(region, colour) for colour in range(4)] for region in borders],
        [[(u, colour), (v, colour)] for u, v in borders.edges for colour in range(4)],
    )


def sudoku(clues, seed):
    options = list(itertools.product(range(9), repeat=3))
    rules = grouped(
        options,
        lambda o: o[:2],
        lambda o: o[1:],
        lambda o: o[::2],
        lambda o: (o[0] // 3, o[1] // 3, o[2]),
    )
    cells = random.Random(seed).sample(list(itertools.product(range(9), repeat=2)), clues)
    given = [[(row, column, (3 * row + row // 3 + column) % 9)] for row, column in cells]
    return at_most_one_each(rules + given, [])


def knapsack(items, seed):
    """Values follow weights closely, which makes it hard."""
    rng, cqm = random.Random(seed), dimod.CQM()
    weights = [rng.randint(1, 100) for _ in range(items)]
    cqm.add_variables("BINARY", range(items))
    cqm.set_objective([(item, -w - rng.randint(0, 20)) for item, w in enumerate(weights)])
    cqm.add_constraint(list(enumerate(weights)), "<=", sum(weights) // 2)
    return cqm


def cover(sets, seed):
    """The fewest sets that cover all items, each of which is in three."""
    rng, cqm = random.Random(seed), dimod.CQM()
    cqm.add_variables("BINARY", range(sets))
    cqm.set_objective([(chosen, 1) for chosen in range(sets)])
    for _ in range(sets * 5 // 4):
        cqm.add_constraint([(chosen, 1) for chosen in rng.sample(range(sets), 3)], ">=", 1)
    return cqm


def three_sat(variables, seed):
    rng = random.Random(seed)
    picks = (rng.sample(range(1, variables + 1), 3) for _ in range(round(4.26 * variables)))
    return qenum.sat([[rng.choice((v, -v)) for v in pick] for pick in picks], variables=variables)


def satisfiable(variables, seed):
    """The first such formula from this seed on. One with no model is no test of counting."""
    formulas = (three_sat(variables, each) for each in itertools.count(seed))
    return next(
        formula for formula in formulas if qenum.exact_search(formula, max_solutions=1).solutions
    )


def chimera(cells, seed, sizes=(1, 2, 4)):
    """Couplings of these sizes and either sign, on a square of cells of eight qubits."""
    rng, graph = random.Random(seed), nx.Graph()
    for row, column, k in itertools.product(range(cells), range(cells), range(4)):
        graph.add_edges_from(((row, column, 0, k), (row, column, 1, j)) for j in range(4))
        if row:
            graph.add_edge((row - 1, column, 0, k), (row, column, 0, k))
        if column:
            graph.add_edge((row, column - 1, 1, k), (row, column, 1, k))
    edges = shuffled(graph, rng).edges
    return dimod.BQM.from_ising({}, {e: rng.choice((-1, 1)) * rng.choice(sizes) for e in edges})


def dense_cliques(nodes, seed):
    return qenum.max_clique(nx.gnp_random_graph(nodes, 0.7, seed=seed))


def labelling(side, seed, labels=3):
    """One label for each site of a grid. Each has a price, and so have neighbours that agree."""
    rng, grid = random.Random(seed), nx.grid_2d_graph(side, side)
    cqm = at_most_one_each([[(site, label) for label in range(labels)] for site in grid], [])
    prices = [((site, label), rng.randint(0, 2)) for site in grid for label in range(labels)]
    clashes = [((u, label), (v, label), 1) for u, v in grid.edges for label in range(labels)]
    cqm.set_objective(prices + clashes)
    return cqm


def tour(cities, seed):
    """The shortest round trip, with a variable for each city and stop."""
    rng, cells = random.Random(seed), list(itertools.product(range(cities), repeat=2))
    places = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(cities)]
    cqm = at_most_one_each(grouped(cells, lambda c: c[0], lambda c: c[1]), [])
    cqm.set_objective(
        ((a, stop), (b, (stop + 1) % cities), round(math.dist(places[a], places[b])))
        for a, b in itertools.permutations(range(cities), 2)
        for stop in range(cities)
    )
    return cqm


def portfolio(assets, chosen, seed):
    """The least risk, less return, of so many assets."""
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    factors = rng.normal(size=(assets, 8)) / 10
    risk = factors @ factors.T + np.diag(rng.uniform(0.01, 0.05, assets))
    cqm.set_objective(dimod.BQM(-rng.uniform(0, 0.2, assets), risk, 0, "BINARY"))
    cqm.add_constraint([(asset, 1) for asset in range(assets)], "==", chosen)
    return cqm


def with_penalties(cqm):
    """As dimod makes a QUBO of it, with its own weight and slack bits."""
    return dimod.cqm_to_bqm(cqm)[0]


def weighted_kings(nodes, seed):
    """A King's graph with a fifth of its sites empty, and weights from 1 to 10."""
    rng, path = random.Random(seed), nx.path_graph(round((nodes / 0.8) ** 0.5))
    board = nx.strong_product(path, path)
    graph = shuffled(board.subgraph(rng.sample(sorted(board), nodes)), rng)
    nx.set_node_attributes(graph, {node: rng.randint(1, 10) for node in graph}, "weight")
    return qenum.max_independent_set(graph, weight="weight")


def low_autocorrelation(length):
    """The sum of the squared autocorrelations of a sequence of spins, multiplied out."""
    terms = Counter()
    for shift in range(1, length):
        for i, j in itertools.product(range(length - shift), repeat=2):
            terms[frozenset({i, i + shift} ^ {j, j + shift})] += 1
    return dimod.BinaryPolynomial(terms, "SPIN")


def max_three_sat(variables, seed, density=6):
    rng = random.Random(seed)
    picks = [rng.sample(range(1, variables + 1), 3) for _ in range(density * variables)]
    clauses = [[rng.choice((v, -v)) for v in pick] for pick in picks]
    return qenum.sat(clauses, weights=[rng.randint(1, 10) for _ in clauses])
