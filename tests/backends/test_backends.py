import os
import subprocess
import sys
from dataclasses import dataclass

import dimod
import numpy as np
import pytest
from scipy import stats

import qenum
from helpers import KITE_CLIQUES, GroundSampler, cli, kite, ring, sampled, triangle
from qenum.plugin import Backend, Batch, Sampler, Setup
from qenum.testing import ReferenceBackend, check_backend

BUILT_IN = ["anneal", "neal", "quantum-anneal", "dwave", "qaoa", "gm-qaoa"]


@pytest.mark.slow
@pytest.mark.parametrize("backend", [*BUILT_IN, ReferenceBackend(ratio=3)])
def test_every_backend_conforms_and_finds_the_same_optima(backend, service):
    check_backend(backend)
    result = sampled(qenum.max_clique(kite()), backend)
    assert (result.solutions, result.complete) == (KITE_CLIQUES, True)


@pytest.mark.slow
@pytest.mark.parametrize("backend", BUILT_IN)
@pytest.mark.parametrize(
    "problem",
    [
        qenum.max_independent_set(kite()),
        qenum.max_cut(kite()),
        qenum.sat([[1, 2, -3], [-1, -2], [3, -4, 2, 1]]),
        qenum.from_model(triangle(), variables="ab"),
        qenum.from_model(triangle(), feasible=lambda state: state["a"] == state["b"]),
    ],
    ids=repr,
)
def test_every_kind_of_problem_works_on_every_backend(problem, backend, service):
    assert sampled(problem, backend).solutions == qenum.exact_search(problem).solutions


@dataclass(frozen=True)
class Faulty(Backend):
    name = "faulty"
    fault: str

    def prepare(self, problem, setup):
        return FaultySampler(ReferenceBackend().prepare(problem), self.fault)


class FaultySampler(Sampler):
    def __init__(self, honest, fault):
        self.honest, self.fault, self.calls = honest, fault, 0

    def draw(self, reads, seed):
        self.calls += 1
        seeds = {"fixed seed": 0, "shifted": 0, "ignores seed": self.calls}
        rows = self.honest.draw(reads + seed, seeds.get(self.fault, seed)).rows
        rows = rows[seed:] if self.fault == "shifted" else rows[:reads]
        spoilt = {"reversed": rows[:, ::-1], "inverted": 1 - rows, "narrow": rows[:, 1:]}
        return Batch(spoilt.get(self.fault, rows))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("reversed", "column order"),
        ("inverted", "1 is spin"),
        ("narrow", "3 columns for 4"),
        ("fixed seed", "same or overlapping"),
        ("shifted", "same or overlapping"),
        ("ignores seed", "two different batches"),
    ],
)
def test_the_conformance_check_catches_each_fault(fault, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(Faulty(fault))


def test_the_reference_has_the_bias_asked_for():
    audit = qenum.audit(triangle(), ReferenceBackend(ratio=32, hit_rate=0.5), reads=40_000, seed=1)
    counts = [*audit.sources[0].counts, 40_000 - audit.hits]
    assert stats.chisquare(counts, 40_000 * np.array([32, 16, 8, 4, 2, 1, 63]) / 126).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem", [ring(7), qenum.max_clique(kite()), qenum.sat([[1, 2], [-2, 3]])]
)
def test_anneal_reads_are_independent_and_alike(problem):
    (source,) = qenum.audit(problem, "anneal", reads=4000, seed=1).sources
    assert all(
        check.p_value > 0.001
        for check in source.checks
        if check.name in ("fairness", "drift", "serial correlation")
    )


def test_anneal_keeps_a_sparse_qubo_sparse():
    size = 30_000
    chain = dimod.BQM.from_ising(
        dict.fromkeys(range(size), 1), {(i, i + 1): -1 for i in range(size - 1)}
    )
    sampler = qenum.get_backend("anneal", sweeps=30).prepare(qenum.from_model(chain), Setup())
    assert not sampler.draw(2, 1).rows.any()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("neal", {"num_sweep": 5}, "Did you mean 'num_sweeps'"),
        ("neal", {"initial_states": []}, "unknown neal option"),
        ("neal", {"beta_range": 3}, "pair"),
        ("anneal", {"threads": 0}, "threads must be"),
        ("dwave", {"chain_breaks": "majority"}, "discard, vote"),
        ("qaoa", {"gammas": [1, 2], "betas": [1]}, "one angle per layer"),
        ("gm-qaoa", {"start": "dicke"}, "weight go together"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        qenum.get_backend(name, **options)


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_aer", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[qiskit\]"'):
        qenum.get_backend("qaoa")
    listing = cli("backends").stdout
    assert "gm-qaoa (unavailable)" in listing
    assert "anneal (ready)" in listing


@pytest.mark.slow
def test_a_plugin_from_another_package_works_beside_a_broken_one(tmp_path, request):
    site, plugin = tmp_path / "site", request.config.rootpath / "examples" / "plugin"
    install = ["pip", "install", "-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", *install, "--target", site, plugin], check=True)
    (site / "broken-1.dist-info").mkdir()
    (site / "broken-1.dist-info" / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (site / "broken-1.dist-info" / "entry_points.txt").write_text(
        "[qenum.backends]\nbroken = no_such_module:Backend\n"
    )
    script = f"""
import networkx, qenum, qenum.testing, qenum._cli
qenum.testing.check_backend("best-of")
problem = qenum.max_clique(networkx.Graph({list(kite().edges)}))
assert qenum.enumerate_optima(problem, "best-of", seed=1, verify=False).solutions == {KITE_CLIQUES}
qenum._cli.main(["backends"])
"""
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for line in (
        "best-of (ready)",
        "Options: guesses=8",
        "broken (unavailable)",
        "no_such_module",
        "neal (ready)",
    ):
        assert line in done.stdout


def test_a_sampler_may_have_no_properties():
    sampler = GroundSampler()
    sampler.properties = None
    assert len(sampled(triangle(), sampler).solutions) == 6
