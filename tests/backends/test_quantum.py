"""The simulated quantum anneal, against SciPy's solver and against the adiabatic limit."""

import dimod
import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import qenum
from helpers import cli, ground_states, sampled, triangle
from qenum.testing import STANDARD_MODELS, standard_model
from qenum_backends.quantum import evolution
from qenum_backends.quantum.schedule import Schedule
from qenum_backends.threads import Threads

pytestmark = pytest.mark.slow

CURVED = (lambda s: 2 * (1 - s) ** 2, lambda s: 0.1 + s**2)
PAUSED = [(0, 1, 0), (0.3, 0.5, 0.5), (0.8, 0.5, 0.5), (1, 0, 1)]


def glass(spins, vartype="SPIN"):
    return dimod.generators.uniform(nx.wheel_graph(spins), vartype, -1.5, 1.5, seed=spins)


def energies_of(bqm):
    bits = np.arange(2 ** len(bqm.variables))[:, None] >> np.arange(len(bqm.variables)) & 1
    return bqm.energies((np.array(sorted(bqm.vartype.value))[bits], bqm.variables))


def solved(bqm, time, field=lambda s: 1 - s, model=lambda s: s):
    energies = energies_of(bqm)
    flips = np.arange(len(energies)) ^ 1 << np.arange(len(bqm.variables))[:, None]

    def slope(t, state):
        return -1j * (model(t / time) * energies * state - field(t / time) * state[flips].sum(0))

    start = np.ones(len(energies), dtype=complex)
    end = solve_ivp(slope, (0, time), start, method="DOP853", rtol=1e-8, atol=1e-9).y[:, -1]
    return abs(end) ** 2 / len(end)


def simulated(bqm, time, schedule=None, error=1e-3, threads=1):
    anneal = evolution.Anneal(time, Schedule.of(schedule), error)
    with Threads(threads) as pool:
        return anneal.odds(qenum.from_model(bqm).qubo, pool)


def distance(first, second):
    return abs(first - second).sum() / 2


@pytest.mark.parametrize("error", [1e-3, 3e-5])
@pytest.mark.parametrize(
    ("spins", "vartype", "time"),
    [(4, "SPIN", 30), (8, "BINARY", 10), (9, "SPIN", 1), (11, "SPIN", 3)],
)
def test_the_odds_are_within_the_stated_error(spins, vartype, time, error):
    bqm = glass(spins, vartype)
    assert distance(simulated(bqm, time, error=error), solved(bqm, time)) < error


def test_a_schedule_may_be_functions_or_rows():
    bqm, (points, *columns) = glass(5), np.transpose(PAUSED)
    lines = [lambda s, column=column: np.interp(s, points, column) for column in columns]
    assert distance(simulated(bqm, 4, CURVED), solved(bqm, 4, *CURVED)) < 1e-3
    assert distance(simulated(bqm, 4, PAUSED), solved(bqm, 4, *lines)) < 1e-3
    assert distance(simulated(bqm, 4, PAUSED), solved(bqm, 4)) > 0.02


@pytest.mark.parametrize("threads", [1, 3])
def test_a_state_too_large_for_the_cache_evolves_alike(threads, monkeypatch):
    expected = simulated(glass(12), 2)
    monkeypatch.setattr(evolution, "BLOCK_QUBITS", 8)
    assert distance(simulated(glass(12), 2, threads=threads), expected) < 1e-5


@pytest.mark.parametrize("name", STANDARD_MODELS)
def test_a_slow_anneal_ends_in_the_ground_state_of_a_faint_field(name):
    """Where that has two mirror halves, the even start leaves them even."""
    bqm = standard_model(name)
    states = np.arange(2**bqm.num_variables)
    field = np.bitwise_count(states[:, None] ^ states) == 1
    levels, vectors = np.linalg.eigh(np.diag(energies_of(bqm)) - 1e-4 * field)
    lowest = vectors[:, levels < levels[0] + 1e-10]
    expected = np.square(lowest @ lowest.sum(axis=0))
    time = 10**6 if name == "koenz_c" else 10**4  # It nears its limit very slowly.
    assert abs(simulated(bqm, time) - expected / expected.sum()).max() < 1e-3


def test_reads_of_separate_parts_are_independent_and_follow_their_odds():
    whole = dimod.BQM.from_ising(
        {"z": 0.4, 0: 0, "y": 0}, {(0, 1): 1, ("y", "x"): -0.5, (1, 2): 0.7}
    )
    problem = qenum.from_model(whole)
    batches = [
        qenum.get_backend("quantum-anneal", time=1.5, threads=threads)
        .prepare(problem)
        .draw(20_000, 1)
        for threads in (1, 2)
    ]
    counts = np.bincount(batches[0].rows @ (1 << np.arange(6)), minlength=64)
    odds = solved(problem.bqm(), 1.5)
    assert stats.chisquare(counts, 20_000 * odds / odds.sum()).pvalue > 0.001
    np.testing.assert_array_equal(batches[0].rows, batches[1].rows)


def test_many_small_parts_are_simulated_and_one_large_part_is_refused_at_once():
    pairs = dimod.BQM.from_ising(
        dict.fromkeys(range(60), 1), {(i, i + 1): -1 for i in range(0, 60, 2)}
    )
    assert qenum.audit(pairs, "quantum-anneal", reads=50, seed=1).hits >= 49
    chain = dimod.BQM.from_ising({}, {(i, i + 1): 1 for i in range(26)})
    with pytest.raises(ValueError, match=r"part of 27 qubits.*at most 26.*'anneal'"):
        sampled(chain, "quantum-anneal")
    with pytest.raises(ValueError, match="Lower time, or scale the model down"):
        sampled(triangle() * 1e9, "quantum-anneal")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": -1}, "time must be"),
        ({"error": 1e-9}, "error must be"),
        ({"tilt": "strong"}, "tilt must be 'auto'"),
        ({"tilt": -1}, "tilt must be"),
        ({"schedule": "linear"}, "two functions"),
        ({"schedule": [(0, 1, 0), (0.5, 0, 1)]}, "rises from 0 to 1"),
        ({"schedule": [(0, 1, 0), (1, np.nan, 1)]}, "finite"),
        ({"schedule": (lambda s: -s, abs)}, "negative"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        qenum.get_backend("quantum-anneal", **options)


def test_a_journal_knows_its_schedule(tmp_path):
    def run(schedule):
        backend = qenum.get_backend("quantum-anneal", schedule=schedule)
        return sampled(triangle(), backend, journal=tmp_path / "run")

    assert run(CURVED) == run(CURVED)
    assert len(run(CURVED).solutions) == len(ground_states(triangle()))
    with pytest.raises(qenum.JournalError, match="schedule differs"):
        run((CURVED[0], abs))
    assert "quantum-anneal" in cli("backends").stdout
