"""How long a problem takes to lay on a full-size simulated chip, and how well it lies.

The rival is minorminer with its defaults and a minute, as ``EmbeddingComposite`` would call it.
"""

import argparse
import contextlib

import dimod
import minorminer
import networkx as nx

import common
import qenum
from qenum.plugin import Setup
from qenum.testing import LoopbackDWave


def part_of(chip, size):
    middle = sorted(chip)[len(chip) // 4]
    return chip.subgraph(list(nx.bfs_tree(chip, middle))[:size])


def renamed(graph):
    return nx.relabel_nodes(graph, {node: f"x{node}" for node in graph})


def problems(chip):
    most = min(5000, len(chip) // 500 * 500)
    yield f"Native, {most:,} variables", part_of(chip, most), 1
    yield "Native but renamed, 200 variables", renamed(part_of(chip, 200)), 1
    yield "K100", renamed(nx.complete_graph(100)), 1
    yield "G(100, 0.05)", renamed(nx.gnp_random_graph(100, 0.05, seed=1)), 1
    yield "K8, as many copies as fit", renamed(nx.complete_graph(8)), 1000


def described(chains):
    return f"{max(map(len, chains))}, {sum(map(len, chains)):,}" if chains else "none found"


def report(name, graph, copies, sampler, with_rival):
    problem = qenum.from_model(dimod.generators.ran_r(1, graph, seed=1))
    backend = qenum.get_backend("dwave", sampler=sampler, copies=copies)
    prepared, seconds = common.timed(backend.prepare, problem, Setup(seed=1))
    with contextlib.closing(prepared):
        ours = [described(prepared.settings["chains"]), prepared.reads_step, common.figure(seconds)]
    rival = ["", ""]
    if with_rival and copies == 1:
        found, seconds = common.timed(
            minorminer.find_embedding, graph, sampler.edgelist, random_seed=1, timeout=60
        )
        rival = [described(list(found.values())), common.figure(seconds)]
    common.row(name, *ours, *rival)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-rival", action="store_true")
    options = parser.parse_args()
    common.describe_machine()
    common.start_table(
        "Problem", "Longest chain, qubits", "Copies", "Seconds", "minorminer", "Its seconds"
    )
    for chip in ("pegasus", "zephyr"):
        with LoopbackDWave(chip=chip) as service:
            sampler = service.sampler()
            for name, graph, copies in problems(sampler.to_networkx_graph()):
                with_rival = not options.no_rival and len(graph) <= 1000
                report(f"{chip.title()}: {name}", graph, copies, sampler, with_rival)


if __name__ == "__main__":
    main()
