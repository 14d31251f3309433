"""Inputs, timing and tables that the benchmarks share."""

import itertools
import os
import platform
import time
import warnings
from pathlib import Path

import dimod
import networkx as nx
import numpy as np

import qenum

GRAPHS = [(200, 0.75), (500, 0.5), (350, 0.75), (500, 0.75)]
PAPER_RECIPE = {"proposal_acceptance_criteria": "Metropolis", "randomize_order": False}


def random_graph(nodes, density, seed=7):
    return nx.gnm_random_graph(nodes, round(density * nodes * (nodes - 1) / 2), seed=seed)


def spin_glass(side=6, seed=7):
    """±1 couplings on a periodic cubic lattice."""
    lattice = nx.convert_node_labels_to_integers(nx.grid_graph([side] * 3, periodic=True))
    signs = np.random.default_rng(seed).choice([-1, 1], lattice.number_of_edges())
    return qenum.from_model(dimod.BQM.from_ising({}, dict(zip(lattice.edges, signs, strict=True))))


def dense_qubo(size=250, seed=7):
    return qenum.from_model(np.triu(np.random.default_rng(seed).integers(-100, 101, (size, size))))


def many_cliques(parts, size=10):
    """A graph with ``size ** parts`` maximum cliques."""
    return qenum.max_clique(nx.complete_multipartite_graph(*[size] * parts))


def planted_graph(nodes=100_000, degree=10, clique=20, seed=7):
    graph = nx.gnm_random_graph(nodes, nodes * degree // 2, seed=seed)
    members = np.random.default_rng(seed).choice(nodes, clique, replace=False).tolist()
    graph.add_edges_from(itertools.combinations(members, 2))
    return graph, frozenset(members)


def sampled(problem, backend="anneal", **options):
    """An enumeration with the exact check off, and its seconds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qenum.QenumWarning)
        return timed(
            qenum.enumerate_optima, problem, backend, verify=False, progress=False, **options
        )


def timed(function, *arguments, clock=time.perf_counter, **options):
    start = clock()
    return function(*arguments, **options), clock() - start


def warm_up():
    """Compile or load the kernels, which no benchmark means to time."""
    for problem in (many_cliques(2, 2), dense_qubo(8)):
        qenum.enumerate_optima(problem, progress=False)


def start_table(*head):
    print()
    row(*head)
    row(*["---"] * len(head))


def row(*cells):
    print("|", " | ".join(map(figure, cells)), "|", flush=True)


def figure(value):
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def describe_machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}")
