"""A recombined list is challenged, so that an optimum that lies alone is found."""

import math
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from helpers import ctrl_c, lattice, sampled
from hiding import boixo
from qenum._recombination.challenge import Challenger
from qenum._schedule import policy

pytestmark = pytest.mark.slow

NEAL = qenum.get_backend("neal", num_sweeps=100)


def with_no_fields(model):
    couplings = {(spin, "ghost"): field for spin, field in model.linear.items()}
    return dimod.BQM.from_ising({}, dict(model.quadratic) | couplings)


def lone_set(size):
    """Either one node of each triangle, or all the nodes that each exclude two triangles."""
    graph = nx.disjoint_union_all([nx.complete_graph(3)] * size)
    for at in range(size):
        graph.add_edges_from((("other", at), (3 * at + step) % (3 * size)) for step in range(6))
    return qenum.max_independent_set(graph)


LONE = {
    "ring": (boixo(30), 2**30 + 1),
    "ring as a QUBO": (boixo(24).change_vartype("BINARY", inplace=False), 2**24 + 1),
    "ring with no fields": (with_no_fields(boixo(24)), 2**25 + 2),
    "independent sets": (lone_set(20), 3**20 + 1),
    "formula": (qenum.sat([[-1, variable] for variable in range(2, 32)]), 2**30 + 1),
}


def counted(model, backend, **options):
    options = {"verify": False, "recombine": True, "seed": 1, **options}
    return qenum.count_optima(model, backend, **options)


@pytest.mark.parametrize("backend", ["anneal", NEAL], ids=["anneal", "neal"])
@pytest.mark.parametrize("name", LONE)
def test_an_optimum_that_lies_alone_is_found(name, backend):
    model, optima = LONE[name]
    found = counted(model, backend)
    assert (found.count, found.basis) == (optima, "measured")


def test_with_no_challenge_it_is_missed(monkeypatch):
    monkeypatch.setattr(type(NEAL), "tilt_size", None)
    assert counted(boixo(30), NEAL).count == 2**30


def test_its_reads_are_no_hits_and_a_find_restarts_the_rule(tmp_path):
    def run(**options):
        with pytest.warns(qenum.QenumWarning):  # The list is too long, or not complete.
            return sampled(boixo(30), NEAL, recombine=True, max_solutions=1000, **options)

    result = run()
    challenge = result.challenge
    assert (challenge.finds, challenge.passed, challenge.fields) == (1, True, 12)
    assert sum(reads for _, reads in result.levels) == result.reads - challenge.reads
    assert 200 <= result.recombination.draws <= result.hits - 200
    assert dict.fromkeys(range(60), -1) in result.only_under_tilt
    assert "which the sampler had hidden" in " ".join(str(result).split())

    with ctrl_c(at_batch=len(result.history) - 1):
        short = run(journal=tmp_path / "run")
    assert (short.solution_set.basis, short.challenge.passed) == ("none", False)
    assert run(journal=tmp_path / "run") == result == qenum.load(tmp_path / "run")


def test_a_list_is_not_complete_until_it_has_passed():
    whole = sampled(lattice(5, seed=1), recombine=True, verify_budget=1e-3)
    assert (whole.challenge.passed, whole.challenge.finds, whole.challenge.fields) == (True, 0, 4)
    with pytest.warns(qenum.QenumWarning, match="yet to pass its challenge"):
        short = sampled(
            lattice(5, seed=1),
            recombine=True,
            verify_budget=1e-3,
            max_reads=whole.reads - whole.challenge.reads,
        )
    assert (short.solutions, short.basis, short.failure_bound) == (whole.solutions, "none", 1)


def test_a_given_ratio_and_a_run_with_no_recombination_have_no_challenge():
    assert sampled(lattice(4, seed=1)).challenge is None
    assert sampled(lattice(4, seed=1), recombine=True, ratio=3).challenge is None


def test_a_deadline_that_is_just_too_dear_is_still_nearly_met(monkeypatch):
    model, hits = dimod.BQM(dict.fromkeys(range(7), 0), {}, 0, "SPIN"), []
    for nanoseconds in np.geomspace(1e8, 2e7, 10):
        monkeypatch.setattr(policy, "CHEAP_SAMPLING", nanoseconds)
        hits.append(sampled(model, NEAL, recombine=True).hits)
    assert hits[0] >= qenum.deadline(129, 0.01) > 5 * hits[-1]
    assert -np.diff(hits).min() < hits[0] / 2


def test_a_challenge_that_comes_in_too_late_to_be_searched_is_not_passed(monkeypatch):
    add = Challenger.add
    monkeypatch.setattr(Challenger, "add", lambda self, batch, work, _: add(self, batch, work, 0))
    with pytest.warns(qenum.QenumWarning, match="yet to pass its challenge"):
        result = sampled(lattice(5, seed=1), recombine=True, verify_budget=1e-3, max_reads=1500)
    assert result.challenge.fields > 4


@pytest.mark.parametrize(
    ("answered", "withstood"),
    [
        ([(8, 0), (8, 1), (8, 2)], 6),
        ([(8, 0), (8, 2), (8, 3)], 2),
        ([(8, 0), (9, 1), (9, 2)], 2),
        ([(8, 1), (10, 0), (10, 1)], 4),
    ],
)
def test_fields_count_only_while_no_job_before_them_in_their_wave_has_failed(answered, withstood):
    search = mock.Mock()
    search.differences.variety.taken, search.differences.restarts = np.ones((2, 3), dtype=bool), 0
    challenger = Challenger(search)
    for wave, place in answered:
        batch = mock.Mock(wave=wave, place=place, reads=2, each_tilt=lambda: [[], []])
        challenger.add(batch, 0, math.inf)
    assert challenger.withstood == withstood
