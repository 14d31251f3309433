"""Seconds to list every maximum clique: anneal against exact solvers.

anneal runs on 2 threads with the exact check off, tuning included; the median over seeds is shown,
with the runs that found the whole list. The exact solvers have one thread and are capped.
"""

import argparse
import math
import multiprocessing
import shutil
import statistics
import subprocess
import tempfile

import networkx as nx

import common
import qenum


def by_qenum(graph, cap):
    return len(qenum.exact_search(qenum.max_clique(graph), budget=math.inf).solutions)


def by_cliquer(graph, cap):
    with tempfile.NamedTemporaryFile("w") as file:
        file.write(f"p edge {len(graph)} {graph.number_of_edges()}\n")
        file.writelines(f"e {u + 1} {v + 1}\n" for u, v in graph.edges)
        file.flush()
        command = ["cliquer", "-a", "-u", "-q", "-q", file.name]
        return subprocess.run(command, capture_output=True, timeout=cap).stdout.count(b"size=")


def by_igraph(graph, cap):
    import igraph

    return len(igraph.Graph(len(graph), list(graph.edges)).largest_cliques())


def by_networkx(graph, cap):
    sizes = list(map(len, nx.find_cliques(graph)))
    return sizes.count(max(sizes))


SOLVERS = {
    "qenum exact": by_qenum,
    "cliquer": by_cliquer,
    "igraph": by_igraph,
    "networkx": by_networkx,
}


def capped(solver, graph, cap):
    """The count and the seconds, or None."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(common.timed, (solver, graph, cap)).get(cap + 1)
        except (multiprocessing.TimeoutError, subprocess.TimeoutExpired):
            return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=60, help="0 skips the exact solvers")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--instance", type=int, default=7, help="the seed of the graphs")
    options = parser.parse_args()
    solvers = {
        n: s for n, s in SOLVERS.items() if options.cap and (n != "cliquer" or shutil.which(n))
    }
    common.describe_machine()
    common.warm_up()
    common.start_table("Graph", "Size, count", "calibrated", "ratio=1", *solvers)
    anneal = qenum.get_backend("anneal", threads=2)
    for shape in common.GRAPHS:
        graph = common.random_graph(*shape, options.instance)
        runs = [
            [
                common.sampled(qenum.max_clique(graph), anneal, ratio=ratio, seed=seed)
                for seed in range(options.seeds)
            ]
            for ratio in (None, 1)
        ]
        found = {clique for rule in runs for result, _ in rule for clique in result.solutions}
        size = max(map(len, found))
        best = {clique for clique in found if len(clique) == size}
        cells = []
        for rule in runs:
            whole = sum(result.complete and set(result.solutions) == best for result, _ in rule)
            seconds = statistics.median(seconds for _, seconds in rule)
            cells.append(f"{common.figure(seconds)} ({whole}/{len(rule)})")
        exact = [capped(solver, graph, options.cap) for solver in solvers.values()]
        assert all(outcome[0] == len(best) for outcome in exact if outcome), "the lists disagree"
        cells += [outcome[1] if outcome else f"> {options.cap:g}" for outcome in exact]
        common.row(
            f"G{shape}", f"{size}, {len(best)}{'' if any(exact) else ' (best seen)'}", *cells
        )


if __name__ == "__main__":
    main()
