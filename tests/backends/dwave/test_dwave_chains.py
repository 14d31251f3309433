"""Chains: which embedding wins, how strong they are, their breaks, and the warnings."""

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding.chain_strength import uniform_torque_compensation

import qenum
from constrained_models import dominating_sets
from helpers import cli, dwave, kite, queens, sampled
from qenum import QenumWarning
from qenum.testing import LoopbackDWave
from qenum_backends.dwave import embedding
from qenum_backends.dwave.chains import Chains

pytestmark = pytest.mark.slow


def test_one_long_chain_beats_many_that_are_nearly_as_long(monkeypatch):
    even, uneven = [[0] * 5] * 10, [[0] * 7] + [[0]] * 9
    for method, found in (("by_subgraph", None), ("by_clique", even), ("by_search", uneven)):
        monkeypatch.setattr(embedding, method, lambda *_, found=found: found)
    source = nx.relabel_nodes(nx.path_graph(10), str)
    assert embedding.best_embedding(source, nx.path_graph(99), 1).chains == uneven


def test_the_simulation_finds_chains_that_give_more_hits_than_oceans(service):
    problem = qenum.encode(queens(5))
    oceans = uniform_torque_compensation(problem.bqm().change_vartype("SPIN"))
    chains = dwave(chain_strength=1, chain_breaks="vote").prepare(problem).settings["chains"]
    placed = dict(zip(problem.bqm().variables, chains, strict=True))
    backends = [dwave(embedding=placed), dwave(embedding=placed, chain_strength=oceans)]
    ours, theirs = qenum.audit(problem, backends, reads=1000, seed=1).sources
    assert ours.backend.settings["chain_strength"] < oceans
    assert ours.fairness.hits > 1.5 * theirs.fairness.hits


def test_reads_are_put_to_the_vote_only_where_discarding_would_cost_hits(service):
    problem = dimod.generators.ran_r(1, 6, seed=1)
    policies = [dwave(chain_strength=s).prepare(qenum.from_model(problem)) for s in (0.1, 4)]
    assert [each.settings["chain_breaks"] for each in policies] == ["vote", "discard"]


@pytest.mark.parametrize("vote", [False, True])
def test_a_batch_says_which_chains_broke(vote):
    chains = Chains([[[0, 1], [2]], [[3], [4, 5, 6]]], vote=vote, gauges=False)
    reads = np.array([[1, 0, 1, 0, 1, 1, 1], [0, 0, 1, 1, 0, 1, 1]], dtype=np.uint8)
    batch = chains.batch(reads, 1, 0, None)
    assert batch.broken.tolist() == [[1, 0], [0, 0], [0, 0], [0, 1]]
    assert len(batch.rows) == (4 if vote else 2)


@pytest.mark.parametrize("policy", ["discard", "vote"])
@pytest.mark.parametrize("tilt", [0, "auto"])
def test_the_breaks_are_those_of_the_misreads_and_are_kept(policy, tilt, tmp_path):
    bqm, rate = dimod.BQM.from_ising({"lone": 1, ("pair", 2): 1, "four": -1}, {}), 0.05
    with LoopbackDWave(flip_rate=rate) as service:
        sampler = service.sampler()
        path = next(
            p
            for p in nx.single_source_shortest_path(
                sampler.to_networkx_graph(), sampler.nodelist[0]
            ).values()
            if len(p) == 7
        )
        placed = {"lone": path[:1], ("pair", 2): path[1:3], "four": path[3:]}
        backend = dwave(
            sampler=sampler, embedding=placed, chain_strength=2, chain_breaks=policy, tilt=tilt
        )
        result = sampled(bqm, backend, journal=tmp_path / "run")
    four, pair = (1 - (1 - rate) ** n - rate**n for n in (4, 2))
    breaks = result.chain_breaks
    assert [chain.variable for chain in breaks.worst] == ["four", ("pair", 2)]
    assert [chain.share for chain in breaks.worst] == pytest.approx([four, pair], abs=0.045)
    assert breaks.share == pytest.approx(sum(chain.share for chain in breaks.worst) / 3)
    if not tilt:  # Else the copies for tilts, which have other chains, discard some too.
        broken = round(breaks.reads * result.reads)
        assert result.spending.discarded == broken * (policy == "discard")
    assert "The worst: 'four' (" in " ".join(repr(result).split())
    result.write_json(tmp_path / "run.json")
    assert qenum.load(tmp_path / "run") == qenum.load(tmp_path / "run.json") == result


def test_with_no_chains_there_is_nothing_to_report_or_warn_of(service):
    problem = qenum.max_clique(kite())
    assert qenum.estimate(problem, "dwave", seed=1).warnings == []
    assert sampled(problem, "dwave").chain_breaks is None


def test_an_estimate_warns_of_costs_that_drown_in_noise(service, tmp_path):
    model = {("a", "a"): -1000, ("b", "b"): -1001, ("a", "b"): 3000}
    with pytest.warns(QenumWarning, match=r"about 1, is 0\.001\d* on the chip's scale.*Round"):
        estimate = qenum.estimate(model, "dwave", seed=1)
    assert ("below its noise" in " ".join(repr(estimate).split()), service.jobs) == (True, {})
    assert estimate.warnings[0] in qenum.enumerate_optima(model, "dwave", seed=1).backend.notes
    (path := tmp_path / "model.coo").write_text(
        "# vartype=BINARY\n0 0 -1000\n1 1 -1001\n0 1 3000\n"
    )
    assert cli("estimate", path, "--backend", "dwave").exit_code == 0


def test_an_estimate_warns_of_long_chains(service):
    sampler = service.sampler()
    chain = list(nx.bfs_tree(sampler.to_networkx_graph(), sampler.nodelist[0]))[:11]
    with pytest.warns(QenumWarning, match=r"up to 11 qubits long.*repair=True"):
        qenum.estimate({("a", "a"): 1}, dwave(embedding={"a": chain}), seed=1)


def test_the_chips_own_reads_reach_the_karate_clubs_optimum():
    with LoopbackDWave(bias=0.02) as service:
        backend = dwave(sampler=service.sampler())
        (source,) = qenum.audit(dominating_sets(), backend, reads=800, seed=1).sources
    assert (source.levels[0][0], source.fairness.hits > 8) == (4, True)
    assert len(source.backend.notes) == 1
