"""Matrix product states."""

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from circuit_checks import ANGLES, grouped, odds_of, p_value_of_draws
from helpers import sampled
from qenum.plugin import fixed_counts

GLASS = qenum.from_model(dimod.generators.gnp_random_bqm(7, 0.5, "SPIN", random_state=3))


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("qaoa", GLASS),
        ("gm-qaoa", GLASS),
        ("qaoa", qenum.from_model(grouped((3, 1), (4, 2)))),
        ("qaoa", qenum.from_model({(0, 2, 4): 1, (1, 3): -1, (0,): 0.5, (5,): 0}, vartype="spin")),
        ("qaoa", qenum.from_model({(0, 0): 1})),
    ],
)
def test_with_room_in_the_bonds_the_reads_are_the_circuits(name, problem):
    mixer = "xy" if fixed_counts(problem) else "auto"
    sampler = qenum.get_backend(name, max_bond=16, mixer=mixer, **ANGLES).prepare(problem)
    assert (sampler.settings["max_bond"], sampler.settings["discarded_weight"]) == (16, 0)
    assert p_value_of_draws(sampler, odds_of(sampler)) > 0.001


def test_truncation_is_reported_for_the_run_that_has_it():
    narrow, wide = (qenum.get_backend("qaoa", max_bond=b, **ANGLES).prepare(GLASS) for b in (2, 8))
    assert p_value_of_draws(narrow, odds_of(narrow)) < 1e-12
    assert narrow.settings["discarded_weight"] > 0.1
    assert (wide.settings["discarded_weight"], list(wide.warnings)) == (0, [])


@pytest.mark.parametrize(("bond", "basis"), [(4, "theorem"), (2, "measured")])
def test_a_truncated_run_never_earns_the_theorem(bond, basis):
    result = sampled(qenum.max_clique(nx.bull_graph()), qenum.get_backend("gm-qaoa", max_bond=bond))
    words = " ".join(str(result).split())
    assert (result.basis, f"bonds of at most {bond}" in words) == (basis, True)
    assert ("The state was truncated" in words) == (basis == "measured")


@pytest.mark.parametrize("graph", [nx.cycle_graph(60), nx.ladder_graph(30)])
def test_sixty_nodes_in_a_row_are_sampled_exactly(graph):
    problem = qenum.max_cut(graph)
    sampler = qenum.get_backend("qaoa", gammas=[np.pi / 4], betas=[-np.pi / 8]).prepare(problem)
    assert "Nothing was truncated" in sampler.notes[0]
    rows, at = sampler.draw(4000, 1).rows, problem.variables.index
    cut = np.mean([rows[:, at(u)] != rows[:, at(v)] for u, v in graph.edges])
    # The closed form for one layer with no triangles (Wang et al., arXiv:1706.02998).
    ends = [np.cos(np.pi / 4) ** (graph.degree[node] - 1) for edge in graph.edges for node in edge]
    assert cut == pytest.approx(0.5 + np.sin(np.pi / 4) * np.mean(ends) / 2, abs=0.004)
    (source,) = qenum.audit(problem, "qaoa", reads=300, seed=1).sources
    assert (source.reads, source.backend.settings["discarded_weight"]) == (300, 0)
