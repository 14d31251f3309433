"""QAOA: what reading the groups gains, how well angles transfer, and what routing saves.

The searches were developed on instances with seeds below 10, and these start at 1,000.
"""

import argparse
import itertools
import statistics
import warnings

import dimod
import networkx as nx
import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeFez

import qenum
from common import describe_machine, row, start_table, timed

SEEDS = range(1000, 1009)
READS = 100_000


def grouped(sizes, ones, seed):
    rng, width = np.random.default_rng(seed), sum(sizes)
    pairs = {pair: int(rng.integers(-4, 5)) for pair in itertools.combinations(range(width), 2)}
    objective = dimod.BQM(dict(enumerate(rng.integers(1, 9, width))), pairs, 0, "BINARY")
    model, groups = dimod.CQM.from_bqm(objective), np.split(range(width), np.cumsum(sizes)[:-1])
    for group in groups:
        model.add_constraint([(variable, 1) for variable in group.tolist()], "==", ones)
    return model, [group.tolist() for group in groups]


def mixers():
    start_table("Model", "X", "XY", "Grover, plus", "Grover, auto", "Grover, spelt out", "feasible")
    for name, sizes, ones in ("Four one-hot groups of 4", [4] * 4, 1), ("4 of 12", [12], 4):
        hits, feasible = [], []
        for seed in SEEDS:
            model, groups = grouped(sizes, ones, seed)
            spelt = {"start": "one-hot", "groups": groups}
            backends = [
                qenum.get_backend("qaoa", mixer="x"),
                qenum.get_backend("qaoa"),
                qenum.get_backend("gm-qaoa", start="plus"),
                qenum.get_backend("gm-qaoa"),
                qenum.get_backend(
                    "gm-qaoa", **(spelt if ones == 1 else {"start": "dicke", "weight": ones})
                ),
            ]
            options = {"reads": READS, "seed": 1, "progress": False}
            sources = [qenum.audit(model, each, **options).sources[0] for each in backends]
            hits.append([1000 * source.hit_rate for source in sources])
            feasible += [sources[1].feasible / READS, sources[3].feasible / READS]
        row(name, *np.median(hits, axis=0).tolist(), min(feasible))


def weighted(graph, draw):
    couplings = {edge: float(draw()) for edge in graph.edges}
    return qenum.from_model(dimod.BQM.from_ising(dict.fromkeys(graph, 0), couplings))


FAMILIES = {
    "3-regular": lambda n, s, _: qenum.max_cut(nx.random_regular_graph(3, n, s)),
    "3-regular, weights in [0, 1]": lambda n, s, rng: weighted(
        nx.random_regular_graph(3, n, s), rng.random
    ),
    "G(n, 0.3), weights 1 to 10": lambda n, s, rng: weighted(
        nx.gnp_random_graph(n, 0.3, s), lambda: rng.integers(1, 11)
    ),
    "Complete, normal weights": lambda n, _, rng: weighted(nx.complete_graph(n), rng.normal),
    "Complete, weights in [0, 1]": lambda n, _, rng: weighted(nx.complete_graph(n), rng.random),
}


def hit_rate(problem, search):
    """By Qiskit's own state vector, with the seconds that preparing took."""
    sampler, seconds = timed(qenum.get_backend("qaoa", search=search).prepare, problem)
    odds = Statevector(sampler.circuit.remove_final_measurements(inplace=False)).probabilities()
    energies = problem.qubo.table()
    return odds[energies < energies.min() + 1e-9].sum(), seconds


def transfer():
    start_table("Graphs", "transfer, median", "worst", "ramp, median", "exact s", "transfer s")
    for name, family in FAMILIES.items():
        runs = []
        for seed, nodes in zip(SEEDS, itertools.cycle([16, 18, 20])):
            problem = family(nodes, seed, np.random.default_rng(seed))
            runs.append([hit_rate(problem, search) for search in ("exact", "transfer", "ramp")])
        rates, seconds = np.transpose(runs, (2, 1, 0))
        shares = rates[1:] / rates[0]
        medians = list(map(statistics.median, shares))
        row(name, medians[0], shares[0].min(), medians[1], *seconds[:2].max(axis=1).tolist())


def devices():
    start_table("Max-cut", "seconds", "depth", "gates", "fidelity", "plain depth", "plain gates")
    graphs = {"16-clique": nx.complete_graph(16), "60-ring": nx.cycle_graph(60)}
    graphs |= {f"3-regular, {n}": nx.random_regular_graph(3, n, SEEDS[0]) for n in (60, 120)}
    for name, graph in graphs.items():
        problem, backend = qenum.max_cut(graph), qenum.get_backend("qaoa", device="fake_fez")
        ours, seconds = timed(qenum.estimate, problem, backend, seed=1, progress=False)
        logical = qenum.get_backend("qaoa", max_bond=1).prepare(problem).circuit
        plain = transpile(logical, FakeFez(), optimization_level=2, seed_transpiler=1)
        theirs = plain.depth(), plain.count_ops()["cz"]
        row(name, seconds, ours.depth, ours.two_qubit_gates, ours.fidelity, *theirs)


def chains():
    start_table("Max-cut", "seconds", "discarded weight")
    graphs = {"60-ring": nx.cycle_graph(60), "60-ladder": nx.ladder_graph(30)}
    for name, graph in (
        graphs | {"3-regular, 60": nx.random_regular_graph(3, 60, SEEDS[0])}
    ).items():
        sampler, preparing = timed(qenum.get_backend("qaoa").prepare, qenum.max_cut(graph))
        row(
            name,
            preparing + timed(sampler.draw, 10_000, 1)[1],
            sampler.settings["discarded_weight"],
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (mixers, transfer, devices, chains)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    warnings.simplefilter("ignore", qenum.QenumWarning)
    describe_machine()
    for name in parser.parse_args().parts or parts:
        parts[name]()
