"""The searches for angles."""

import itertools

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from circuit_checks import grouped, odds_of
from helpers import sampled
from qenum.plugin import Batch, Setup
from qenum_backends.qaoa import angles, clock
from qenum_backends.qaoa.landscape import energies_in
from qenum_backends.qaoa.simulation import Simulation
from qenum_backends.qaoa.spaces import Space


def cut(graph, weights=None):
    weights = itertools.repeat(1) if weights is None else weights
    return qenum.from_model(dimod.BQM.from_ising({}, dict(zip(graph.edges, weights, strict=False))))


def hit_rate(problem, name, **options):
    settings = qenum.get_backend(name, **options).prepare(problem).settings
    space = Space(problem.qubo.size, settings["groups"])
    energies = energies_in(space, problem.qubo, np.inf)
    simulation = Simulation.local(energies, space)
    if name == "gm-qaoa":
        simulation = Simulation.grover(energies, np.full(space.size, 1 / space.size))
    odds = simulation.odds(np.array([settings["gammas"], settings["betas"]]))
    return odds[energies < energies.min() + 1e-9].sum()


CUBIC = nx.random_regular_graph(3, 16, seed=101)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("qaoa", cut(CUBIC)),
        ("qaoa", cut(nx.gnp_random_graph(16, 0.4, 101), np.random.default_rng(1).random(120))),
        ("qaoa", qenum.from_model(grouped(*[(4, 1)] * 7))),
        ("gm-qaoa", cut(CUBIC)),
    ],
)
def test_transferred_angles_have_most_of_the_exact_searchs_hits(name, problem, monkeypatch):
    exact = hit_rate(problem, name, search="exact")
    monkeypatch.setattr(angles, "Landscape", None)
    monkeypatch.setattr(angles.Search, "levels", None)
    assert hit_rate(problem, name, search="transfer") > 0.8 * exact
    assert exact > hit_rate(problem, name, search="ramp")


def test_tuning_for_hits_beats_the_published_angles_for_the_mean():
    published = {"gammas": [0.488 / 2, 0.898 / 2], "betas": [-0.555, -0.293]}  # Wurtz and Lykov.
    problem = cut(nx.random_regular_graph(3, 12, seed=101))
    assert hit_rate(problem, "qaoa") > hit_rate(problem, "qaoa", **published) > 0.1


def test_the_n_best_are_all_tuned_for():
    model = qenum.from_model(dimod.generators.gnp_random_bqm(6, 0.8, "SPIN", random_state=2))
    five = np.argsort(model.qubo.table())[:5]
    for_one = odds_of(qenum.get_backend("qaoa", reps=6).prepare(model))
    settings = qenum.enumerate_best(
        model, 5, qenum.get_backend("qaoa", reps=6), seed=1, verify=False
    ).backend.settings
    given = qenum.get_backend("qaoa", gammas=settings["gammas"], betas=settings["betas"])
    assert odds_of(given.prepare(model))[five].min() > 2 * for_one[five].min()


@pytest.mark.parametrize(("nodes", "search"), [(8, "exact"), (20, "transfer")])
def test_auto_is_exact_where_that_is_quick(nodes, search):
    sampler = qenum.get_backend("qaoa").prepare(cut(nx.cycle_graph(nodes)))
    assert sampler.settings["search"] == search


def test_angles_transfer_for_a_polynomial():
    rng = np.random.default_rng(1)
    terms = {tuple(rng.choice(14, 3, replace=False).tolist()): rng.normal() for _ in range(25)}
    problem = qenum.from_model(terms, vartype="spin")
    best = problem.polynomial.table().argmin()
    samplers = (qenum.get_backend("qaoa", search=s).prepare(problem) for s in ("exact", "transfer"))
    exact, transferred = (odds_of(sampler)[best] for sampler in samplers)
    assert transferred > 0.7 * exact


@pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
@pytest.mark.parametrize("looks", [0, 3, 30, 200])
def test_a_search_ends_when_its_time_is_up(name, looks, monkeypatch):
    ticks = itertools.count()
    fake = type("time", (), {"monotonic": staticmethod(lambda: next(ticks))})
    monkeypatch.setattr(clock, "time", fake)
    monkeypatch.setattr(angles, "time", fake)
    problem = qenum.max_clique(nx.bull_graph())
    sampler = qenum.get_backend(name, search="exact").prepare(problem, Setup(until=2 * looks))
    assert next(ticks) < looks + 10
    assert any("ended early" in note for note in sampler.notes)
    assert not any("too many states" in note for note in sampler.notes)
    assert len(sampler.draw(10, 1).rows) == 10


def test_shots_that_leave_their_groups_are_judged_with_the_penalty(monkeypatch):
    problem, judged = qenum.from_model(grouped((4, 2))), []
    rows = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [1, 0, 1, 0]], np.uint8)

    def by_shots(search, energies_at):
        judged.extend(energies_at(search.ramp()))
        return search.ramp()

    monkeypatch.setattr(angles.Search, "by_shots", by_shots)
    qenum.get_backend("qaoa", search="shots").prepare(problem, Setup(trial=lambda *_: Batch(rows)))
    assert np.argmin(judged) == 2


def test_max_seconds_reaches_the_search():
    with pytest.warns(qenum.QenumWarning, match="max_seconds"):
        result = sampled(cut(CUBIC), "qaoa", max_seconds=0)
    assert "ended early" in " ".join(result.backend.notes)
