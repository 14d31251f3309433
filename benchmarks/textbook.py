"""Seeded instances of eight small textbook models, as CQMs of binary variables."""

import itertools

import dimod
import networkx as nx
import numpy as np


def model_of(costs, rows):
    """From a cost for each variable, and rows as (weights by variable, sense, bound)."""
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", costs)
    cqm.set_objective([(label, int(cost)) for label, cost in costs.items()])
    for number, (weights, sense, bound) in enumerate(rows):
        terms = [(label, int(weight)) for label, weight in weights.items()]
        cqm.add_constraint(terms, sense, int(bound), label=f"c{number}")
    return cqm


def count(labels, sense, bound):
    return dict.fromkeys(labels, 1), sense, bound


def random_costs(labels, seed, lowest, highest):
    labels = list(labels)
    costs = np.random.default_rng(seed).integers(lowest, highest + 1, len(labels))
    return dict(zip(labels, costs, strict=True))


def colouring(seed, nodes=15, edges=23):
    """Three colours. The edges join different thirds of the nodes, so there is a solution."""
    pairs = [(u, v) for u, v in itertools.combinations(range(nodes), 2) if (u - v) % 3]
    chosen = np.random.default_rng(seed).permutation(pairs)[:edges]
    rows = [count([f"x{v}_{c}" for c in range(3)], "==", 1) for v in range(nodes)]
    rows += [count([f"x{u}_{c}", f"x{v}_{c}"], "<=", 1) for u, v in chosen for c in range(3)]
    return model_of({f"x{v}_{c}": 0 for v in range(nodes) for c in range(3)}, rows)


def roster(seed, people=4, days=7):
    """One person a day, each on two days at most, and never two in a row."""
    shifts = [[f"x{person}_{day}" for day in range(days)] for person in range(people)]
    rows = [count(day, "==", 1) for day in zip(*shifts, strict=True)]
    rows += [count(own, "<=", 2) for own in shifts]
    rows += [count(pair, "<=", 1) for own in shifts for pair in itertools.pairwise(own)]
    return model_of(random_costs(itertools.chain(*shifts), seed, 0, 3), rows)


def knapsack(seed, items=12):
    sizes = random_costs((f"x{item}" for item in range(items)), seed, 2, 9)
    bonuses = random_costs(sizes, seed + 1000, 0, 2)
    costs = {item: -size - bonuses[item] for item, size in sizes.items()}
    return model_of(costs, [(sizes, "<=", 0.4 * sum(sizes.values()))])


def domination(seed, nodes=34):
    return dominating(nx.powerlaw_cluster_graph(nodes, 2, 0.5, seed=seed))


def dominating(graph):
    rows = [count([f"x{v}" for v in (node, *graph[node])], ">=", 1) for node in graph]
    return model_of({f"x{node}": 1 for node in graph}, rows)


def vertex_cover(seed, nodes=60):
    graph = nx.random_regular_graph(3, nodes, seed=seed)
    rows = [count([f"x{u}", f"x{v}"], ">=", 1) for u, v in graph.edges]
    return model_of({f"x{node}": 1 for node in graph}, rows)


def matching(seed, nodes=20):
    graph = nx.random_regular_graph(4, nodes, seed=seed)
    names = {frozenset(edge): f"x{edge[0]}_{edge[1]}" for edge in graph.edges}
    rows = [count([names[frozenset(e)] for e in graph.edges(node)], "<=", 1) for node in graph]
    return model_of(random_costs(names.values(), seed, -3, -1), rows)


def facilities(seed, customers=8, sites=5):
    served = [[f"x{customer}_{site}" for site in range(sites)] for customer in range(customers)]
    rows = [count(own, "==", 1) for own in served]
    rows += [({own[s]: 1, f"open{s}": -1}, "<=", 0) for own in served for s in range(sites)]
    opening = {f"open{site}": 3 for site in range(sites)}
    return model_of(opening | random_costs(itertools.chain(*served), seed, 1, 5), rows)


def assignment(seed, size=6):
    grid = [[f"x{row}_{column}" for column in range(size)] for row in range(size)]
    rows = [count(line, "==", 1) for line in (*grid, *zip(*grid, strict=True))]
    return model_of(random_costs(itertools.chain(*grid), seed, 1, 5), rows)


KINDS = [colouring, roster, knapsack, domination, vertex_cover, matching, facilities, assignment]
