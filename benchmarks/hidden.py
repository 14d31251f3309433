"""Optima that a sampler hides: the simulator, random tilts, and challenges.

python benchmarks/hidden.py [simulator] [ideal] [chip] [together] [lone] [price]

The method was tuned on instances with seeds below 10,000, so none of those is used here.
"""

import itertools
import os
import resource
import statistics
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor

import dimod
import networkx as nx
import numpy as np

import qenum
from common import describe_machine, row, start_table, timed
from qenum.testing import STANDARD_MODELS, LoopbackDWave, standard_model

FIRST_SEED = 100_000
COUPLINGS = {
    "±1": [1],
    "±1, ±2, ±4": [1, 2, 4],
    "±5, ±6, ±7": [5, 6, 7],
    "±0.5, ±1, ±1.5": [0.5, 1, 1.5],
    "±1, ±√2": [1, 2**0.5],
    "±1 with fields": [1],
}
INDEPENDENT = "independent sets"
IDEAL_FAMILIES = [
    *((kind, 0.5) for kind in COUPLINGS),
    *((kind, 0.3) for kind in ("±1, ±2, ±4", "±0.5, ±1, ±1.5", "±1 with fields", INDEPENDENT)),
]


def glass(graph, seed, kind="±1"):
    if kind == INDEPENDENT:
        return qenum.max_independent_set(graph)
    rng = np.random.default_rng(seed)
    fields = {node: int(rng.integers(-1, 2)) * kind.endswith("fields") for node in graph}
    couplings = {e: (rng.choice(COUPLINGS[kind]) * rng.choice([-1, 1])).item() for e in graph.edges}
    return qenum.from_model(dimod.BQM.from_ising(fields, couplings))


def ideal_odds(problem, threads=1):
    """From the simulator itself, since no audit could measure odds of one in a million."""
    from qenum_backends.quantum.evolution import Anneal
    from qenum_backends.quantum.schedule import Schedule
    from qenum_backends.threads import Threads

    with Threads(threads) as pool:
        return Anneal(100, Schedule.of(None), 1e-3).odds(problem.qubo, pool)


def suppressing(kind, count, graph_of):
    """The first glasses whose p_max/p_min is above 100 in an ideal anneal."""

    def is_suppressing(problem):
        energies = problem.qubo.table()
        odds = ideal_odds(problem)[energies < energies.min() + 1e-9]
        return odds.max() > 100 * odds.min()

    glasses = (glass(graph_of(seed), seed, kind) for seed in itertools.count(FIRST_SEED))
    return list(itertools.islice(filter(is_suppressing, glasses), count))


def random_graphs(sizes, density):
    return lambda seed: nx.gnp_random_graph(sizes[seed % len(sizes)], density, seed=seed)


def sampled(problem, backend, seed, **options):
    return qenum.enumerate_optima(problem, backend, verify=False, seed=seed, **options)


def outcomes(results, counts):
    """How many lists were called complete, and how many of those are wrong."""
    ended = [r.solution_set.count != n for r, n in zip(results, counts, strict=True) if r.complete]
    return f"{sum(ended)} of {len(ended)}"


def simulator():
    import qutip

    problem = glass(nx.gnp_random_graph(14, 0.5, seed=FIRST_SEED), FIRST_SEED)
    ideal_odds(problem)
    odds, seconds = min((timed(ideal_odds, problem) for _ in range(3)), key=lambda pair: pair[1])
    turns = (qutip.expand_operator(qutip.sigmax(), [2] * 14, at, dtype="csr") for at in range(14))
    field = -sum(turns)
    model = qutip.qdiags(problem.qubo.table() + problem.qubo.weights.sum(), 0, dims=field.dims)
    hamiltonian = [[field, lambda t: 1 - t / 100], [model.to("csr"), lambda t: t / 100]]
    start = qutip.tensor([(qutip.basis(2, 0) + qutip.basis(2, 1)).unit()] * 14)
    _, theirs = timed(qutip.sesolve, hamiltonian, start, [0, 100], options={"nsteps": 10**7})
    # At its default tolerances, which are the ones timed, QuTiP is itself off by more than 1e-3.
    tight = {"nsteps": 10**7, "atol": 1e-12, "rtol": 1e-10}
    solved = qutip.sesolve(hamiltonian, start, [0, 100], options=tight)
    distance = abs(abs(solved.final_state.full().ravel()) ** 2 - odds).sum() / 2
    start_table("14 qubits, one thread", "QuTiP's sesolve", "ratio", "total variation")
    row(seconds, theirs, theirs / seconds, float(distance))
    start_table("qubits", "threads", "seconds", "peak MB of the process")
    for qubits, threads in itertools.product((20, 24), (1, 2)):
        with ProcessPoolExecutor(1) as fresh:
            row(qubits, threads, *fresh.submit(time_and_memory, qubits, threads).result())


def time_and_memory(qubits, threads):
    problem = glass(nx.random_regular_graph(4, qubits, seed=FIRST_SEED), FIRST_SEED)
    _, seconds = timed(ideal_odds, problem, threads)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def ideal():
    start_table(
        "models", "runs", "wrong, untilted", "wrong, tilted", "median tilts", "median reads"
    )
    families = {
        f"{kind}, density {density}": suppressing(kind, 28, random_graphs(range(8, 15), density))
        for kind, density in IDEAL_FAMILIES
    }
    families["standard"] = [qenum.from_model(standard_model(name)) for name in STANDARD_MODELS] * 2
    untilted = qenum.get_backend("quantum-anneal", tilt=0)
    for kind, distinct in families.items():
        problems = [each for each in distinct for _ in range(12 if each.qubo.size < 11 else 1)]
        counts = [qenum.count_optima(problem).count for problem in problems]
        runs = list(zip(problems, itertools.count(FIRST_SEED)))
        plain = [sampled(problem, untilted, seed, max_reads=10**5) for problem, seed in runs]
        tilted = [sampled(problem, "quantum-anneal", seed) for problem, seed in runs]
        tilts = statistics.median_low(result.tilts.count for result in tilted)
        reads = statistics.median_low(result.reads for result in tilted)
        row(kind, len(runs), outcomes(plain, counts), outcomes(tilted, counts), tilts, reads)


def chip():
    start_table("models", "runs", "wrong, untilted", "wrong, tilted", "median QPU s", "most")
    with LoopbackDWave(physics="quantum") as service:
        qpu = service.sampler()
        graph = qpu.to_networkx_graph()

        def native(seed):
            rng, nodes = np.random.default_rng(seed), [sorted(graph)[seed % len(graph)]]
            while len(nodes) < 8 + seed % 5:
                beside = [near for node in nodes for near in graph[node] if near not in nodes]
                nodes.append(int(rng.choice(beside)))
            return graph.subgraph(nodes)

        def has_chains(problem):
            """But so few qubits that hundreds of tilts can be simulated."""
            footprint = qenum.get_backend("dwave", sampler=qpu, tilt=0).prepare(problem).footprint
            return footprint.longest_chain > 1 and footprint.qubits <= 12

        families = {
            f"{kind}, no chains": suppressing(kind, 10, native) for kind in ("±1", "±1, ±2, ±4")
        }
        for kind in ("±1", "±1, ±2, ±4", INDEPENDENT):
            found = suppressing(kind, 50, random_graphs((8, 9), 0.5))
            families[f"{kind}, chains"] = list(filter(has_chains, found))[:10]
        families["standard"] = [qenum.from_model(standard_model(n)) for n in STANDARD_MODELS] * 2
        backends = [qenum.get_backend("dwave", sampler=qpu, tilt=tilt) for tilt in (0, "auto")]
        for kind, problems in families.items():
            problems *= 3
            counts = [qenum.count_optima(problem).count for problem in problems]
            runs = list(zip(problems, itertools.count(FIRST_SEED)))
            plain = [
                sampled(problem, backends[0], seed) for problem, seed in runs[: len(runs) // 3]
            ]
            tilted = [sampled(problem, backends[1], seed) for problem, seed in runs]
            bills = [result.spending.qpu_seconds for result in tilted]
            wrong = outcomes(plain, counts[: len(plain)]), outcomes(tilted, counts)
            row(kind, len(runs), *wrong, statistics.median(bills), max(bills))


def side_by_side(problems):
    whole = dimod.BQM("SPIN")
    for number, problem in enumerate(problems):
        part = problem.bqm()
        whole.update(part.relabel_variables({v: (number, v) for v in part.variables}))
    return whole


def together():
    start_table("spins in each of ten", "runs", "right and complete", "median reads", "most")
    for sizes in ((9,), range(8, 15)):
        glasses, results = suppressing("±1", 100, random_graphs(sizes, 0.5)), []
        for first in range(0, 100, 10):
            model, seed = side_by_side(glasses[first : first + 10]), FIRST_SEED + first
            result = sampled(model, "quantum-anneal", seed, recombine=True, max_solutions=10**5)
            found, truth = result.solution_set, qenum.count_optima(model)
            results.append((found.basis == "measured" and found.count == truth.count, result.reads))
        right, reads = zip(*results, strict=True)
        name = f"{min(sizes)} to {max(sizes)}" if len(sizes) > 1 else sizes[0]
        row(name, len(results), sum(right), statistics.median_low(reads), max(reads))


def boixo(core, weight=1):
    """Each spin of a ferromagnet has a partner, which is free while the core is up."""
    model = dimod.BQM.from_ising({}, dict.fromkeys(core.edges, -weight))
    for spin in core:
        model.add_linear_from([(spin, -weight), (("partner", spin), weight)])
        model.add_quadratic(spin, ("partner", spin), -weight)
    return model


def with_no_fields(model):
    """Its fields become couplings to one more spin, so that no variable has a fixed value."""
    couplings = {(spin, "ghost"): field for spin, field in model.linear.items()}
    return dimod.BQM.from_ising({}, dict(model.quadratic) | couplings)


def lone_set(n):
    """Of n triangles one takes a node each, or else all of n other nodes that exclude them."""
    graph = nx.disjoint_union_all([nx.complete_graph(3)] * n)
    graph.add_edges_from(
        (("other", i), 3 * j + k) for i, j, k in np.ndindex(n, n, 3) if (j - i) % n < 2
    )
    return qenum.max_independent_set(graph)


def lone_model(n):
    """n free variables, unless a switch is on, which fixes them all."""
    return qenum.sat([[-1, variable] for variable in range(2, n + 2)])


def lone():
    ring, rng = nx.cycle_graph, np.random.default_rng(FIRST_SEED)
    lattice = glass(nx.grid_2d_graph(6, 6), FIRST_SEED).bqm()
    families = {
        "Boixo's rings of 12 to 40": lambda n: boixo(ring(n)),
        "on a random 3-regular core": lambda n: boixo(nx.random_regular_graph(3, n & ~1, seed=n)),
        "with no fields": lambda n: with_no_fields(boixo(ring(n))),
        "as a QUBO": lambda n: boixo(ring(n)).change_vartype("BINARY"),
        "of weight 2.7, beside a glass": lambda n: boixo(ring(n), 2.7) + lattice,
        "independent sets": lambda n: lone_set(n // 2 + 4),
        "a formula": lone_model,
    }
    start_table("family", "backend", "runs", "right", "of those, measured", "wrongly complete")
    for (name, build), backend in itertools.product(families.items(), ("anneal", "neal")):
        tally, runs = np.zeros(3, dtype=int), 100 if backend == "anneal" or "rings" in name else 20
        for seed in range(FIRST_SEED, FIRST_SEED + runs):
            model = build(int(rng.integers(12, 41)))
            options = {"verify": False, "recombine": True, "seed": seed, "max_seconds": 10}
            found = qenum.count_optima(model, backend, **options)
            is_right, ended = found.count == qenum.count_optima(model).count, found.basis != "none"
            tally += [is_right, is_right and ended, ended and not is_right]
        row(name, backend, runs, *tally.tolist())


def price():
    start_table(
        "spins", "runs", "QPU s, untilted", "tilted", "ratio", "largest", "wrong or unended"
    )
    with LoopbackDWave(chip="pegasus") as service:
        qpu = service.sampler()
        backends = [qenum.get_backend("dwave", sampler=qpu, tilt=tilt) for tilt in (0, "auto")]
        for shape in ((2, 5), (5, 6), (8, 8), (10, 12), (14, 18), (20, 25)):
            bills, faults = [], [0, 0]
            for seed in range(FIRST_SEED, FIRST_SEED + 3):
                problem = glass(nx.grid_2d_graph(*shape), seed)
                truth = qenum.count_optima(problem, verify_budget=100).count
                options = {"recombine": True, "max_solutions": 10**5, "max_qpu_seconds": 30}
                both = [sampled(problem, backend, seed, **options) for backend in backends]
                bills.append([result.spending.qpu_seconds for result in both])
                for at, found in enumerate(result.solution_set for result in both):
                    faults[at] += found.basis == "none" or found.count != truth
            plain, tilted = np.mean(bills, axis=0).tolist()
            largest = max(with_tilts / without for without, with_tilts in bills)
            spins, wrong = shape[0] * shape[1], "{} and {}".format(*faults)
            row(spins, len(bills), plain, tilted, tilted / plain, largest, wrong)


SECTIONS = simulator, ideal, chip, together, lone, price

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    describe_machine()
    with tempfile.TemporaryDirectory() as os.environ["QENUM_DATA_DIR"]:
        for section in SECTIONS:
            if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
                section()
