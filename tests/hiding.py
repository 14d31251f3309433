"""Models in which samplers hide some optima."""

import dimod
import networkx as nx

import qenum


def suppressing():
    """Two of its six ground states have odds below 1 in 10,000 in a quantum anneal."""
    couplings = dict.fromkeys([(0, 2), (1, 2), (2, 7), (3, 5), (4, 5), (5, 7)], 1)
    return dimod.BQM.from_ising({}, couplings | dict.fromkeys([(2, 4), (3, 7), (5, 6)], -1))


def quantum(**options):
    return qenum.get_backend("quantum-anneal", **{"threads": 1, **options})


def boixo(size):
    """A ring of spins with partners, which has 2^size optima in a cluster and one far off."""
    model = dimod.BQM.from_ising({}, dict.fromkeys(nx.cycle_graph(size).edges, -1))
    for spin in range(size):
        model.add_linear_from([(spin, -1), (size + spin, 1)])
        model.add_quadratic(spin, size + spin, -1)
    return model
