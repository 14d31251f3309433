"""Starts and mixers that are read from the model."""

import functools
import itertools
import math

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import qenum
from circuit_checks import ANGLES, assert_gradient_is_exact, grouped, odds_of, p_value_of_draws
from helpers import sampled
from qenum.plugin import Setup, fixed_counts
from qenum_backends.qaoa.costs import cost_of, energies_of, without_penalties
from qenum_backends.qaoa.simulation import Simulation
from qenum_backends.qaoa.spaces import Space

BOTH = pytest.mark.parametrize("name", ["qaoa", "gm-qaoa"])
MIXED = grouped((3, 1), (4, 2), free=1)


def all_rows(width):
    return (np.arange(2**width)[:, None] >> np.arange(width) & 1).astype(np.uint8)


def prepared(name, model, **options):
    return qenum.get_backend(name, **options).prepare(qenum.from_model(model))


def constrained(*constraints, vartype="BINARY", size=6):
    model = dimod.CQM.from_bqm(dimod.BQM(dict.fromkeys(range(size), 1), {}, 0, vartype))
    for terms, sense, bound in constraints:
        model.add_constraint(list(terms.items()), sense, bound)
    return qenum.from_model(model)


def ones(*variables, weight=1):
    return dict.fromkeys(variables, weight)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (constrained((ones(0, 2, 3, weight=-0.5), "==", -1)), [([0, 2, 3], 2)]),
        (constrained((ones(1, 2, 3), "<=", 1), (ones(1, 2, 3), ">=", 1)), [([1, 2, 3], 1)]),
        (constrained((ones(0, 1, 2, 3), "==", -2), vartype="SPIN"), [([0, 1, 2, 3], 1)]),
        (constrained((ones(0, 1, 2), "==", 1), (ones(2, 3, 4, 5), "==", 1)), [([2, 3, 4, 5], 1)]),
        (constrained((ones(0, 1, 2), "<=", 1)), []),
        (constrained(({0: 1, 1: 2, 2: 1}, "==", 2)), []),
        (constrained((ones(0, 1, 2), "==", 4)), []),
        (qenum.sat([[1, 2, 3], [-1, -2], [-1, -3], [-2, -3]]), [([0, 1, 2], 1)]),
        (qenum.sat([[1, 2, 3], [-1, -2], [-1, -3]]), []),
    ],
)
def test_counts_are_found_however_they_are_written(problem, expected):
    assert fixed_counts(problem) == expected


@given(
    st.lists(
        st.tuples(
            st.dictionaries(st.integers(0, 5), st.sampled_from([1, 1, 1, 1, -1, 2]), min_size=2),
            st.sampled_from(["==", "==", "<=", ">="]),
            st.integers(1, 2),
        ),
        min_size=1,
        max_size=3,
    )
)
def test_the_subspace_holds_every_feasible_state_and_their_costs(constraints):
    for problem in (constrained(*constraints), qenum.encode(constrained(*constraints))):
        groups, rows = fixed_counts(problem), all_rows(len(problem.variables))
        feasible = rows[problem.score(rows).feasible]
        assert all((feasible[:, group].sum(axis=1) == count).all() for group, count in groups)
        space = Space(problem.qubo.size, groups)
        inside = space.rows(np.arange(space.size))
        lean = without_penalties(problem.qubo, groups)
        assert np.ptp(energies_of(problem.qubo, inside) - energies_of(lean, inside)) < 1e-9


def test_the_xy_mixer_is_the_exchange_round_each_ring():
    """By dense exponentials of Pauli matrices, on the objective with no penalty."""
    paulis = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])

    def on(qubits, pauli):
        factors = [pauli if qubit in qubits else np.eye(2) for qubit in range(7, -1, -1)]
        return functools.reduce(np.kron, factors)

    rings = [(0, 1), (1, 2), (0, 2), (3, 4), (5, 6), (4, 5), (3, 6)]
    terms = [on([7], paulis[0]), *(sum(on(pair, each) for each in paulis) / 2 for pair in rings)]
    rows = all_rows(8)
    energies = MIXED.objective.energies((rows, range(8)))
    inside = (rows[:, :3].sum(axis=1) == 1) & (rows[:, 3:7].sum(axis=1) == 2)
    state = inside / math.sqrt(inside.sum())
    for gamma, beta in zip(*ANGLES.values(), strict=True):
        state = state * np.exp(-1j * gamma * energies)
        for term in terms:
            state = linalg.expm(-1j * beta * term) @ state

    sampler = prepared("qaoa", MIXED, mixer="xy", **ANGLES)
    np.testing.assert_allclose(odds_of(sampler), np.abs(state) ** 2, atol=1e-12)
    assert "subspace of 36 states" in sampler.notes[0]
    assert p_value_of_draws(sampler, np.abs(state) ** 2) > 0.001
    assert p_value_of_draws(sampler, inside / inside.sum()) < 1e-12
    simulation = Simulation.local(energies[:36], Space(8, sampler.settings["groups"]))
    assert_gradient_is_exact(simulation, np.array(list(ANGLES.values())))


def test_the_grover_mixer_is_drawn_in_its_subspace_as_its_circuit_would_be():
    sampler = prepared("gm-qaoa", MIXED)
    assert p_value_of_draws(sampler, odds_of(sampler)) > 0.001


@BOTH
@pytest.mark.parametrize("counts", [[(4, 1)] * 3, [(9, 3)], [(2, 1), (3, 2), (5, 1)]])
def test_every_read_is_feasible_and_the_result_is_about_the_whole_problem(name, counts):
    model = grouped(*counts)
    result = sampled(model, name)
    assert sum(reads for _, reads in result.levels) == result.reads
    assert result.solutions == qenum.exact_search(model).solutions
    assert (result.among, result.problem) == (None, qenum.from_model(model).info)
    assert result.basis == ("theorem" if name == "gm-qaoa" else "measured")


def test_the_start_that_is_read_is_the_one_that_a_user_would_spell_out():
    model = grouped((3, 1), (4, 1))
    spelt = prepared("gm-qaoa", model, start="one-hot", groups=[range(3), range(3, 7)])
    read = prepared("gm-qaoa", model)
    np.testing.assert_allclose(odds_of(read), odds_of(spelt), atol=1e-6)
    assert read.two_qubit_gates < spelt.two_qubit_gates


def test_a_kept_constraint_costs_no_phase_gate():
    clauses = [[1, 2, 3], [-1, -2], [-1, -3], [-2, -3], [1], [-1, 2, -3]]
    formula = qenum.sat(clauses, weights=[*[None] * 4, 1, 2])
    assert np.count_nonzero(without_penalties(cost_of(formula), fixed_counts(formula)).weights) == 1
    problem = constrained((ones(*range(6)), "==", 3))
    assert len(problem.qubo.weights) == 15
    assert "rzz" not in qenum.get_backend("qaoa").prepare(problem).circuit.count_ops()


@BOTH
def test_other_constraints_keep_their_compact_penalties(name):
    model = grouped((3, 1), (3, 1))
    model.add_constraint([(0, 2), (1, 1), (3, 1), (4, 3), (5, 2)], "<=", 3)
    result = sampled(model, name)
    assert result.solutions == qenum.exact_search(model).solutions
    assert (result.encoding.form, bool(result.backend.settings["groups"])) == ("compact", True)


@BOTH
def test_forty_qubits_are_simulated_in_their_subspace(name):
    model = grouped((20, 1), (20, 2))
    (source,) = qenum.audit(model, name, reads=20_000, seed=1).sources
    assert (source.feasible, source.backend.fair) == (20_000, name == "gm-qaoa")
    assert source.hit_rate > 5 / (20 * math.comb(20, 2))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("qaoa", {"mixer": "x"}),
        ("qaoa", ANGLES),
        ("gm-qaoa", ANGLES),
        ("gm-qaoa", {"start": "plus"}),
    ],
)
def test_the_plain_circuit_can_be_had_and_given_angles_keep_it(name, options):
    assert odds_of(prepared(name, MIXED, **options)).min() > 0


@BOTH
def test_settings_from_before_groups_were_read_keep_their_circuit(name):
    problem = qenum.from_model(MIXED)
    resumed = qenum.get_backend(name).prepare(problem, Setup(frozen=ANGLES))
    assert resumed.circuit == qenum.get_backend(name, **ANGLES).prepare(problem).circuit


@BOTH
def test_a_run_resumes_in_its_subspace(name, tmp_path):
    run = functools.partial(sampled, MIXED, name, epsilon=1e-200)
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        run(journal=tmp_path / "run", max_reads=256)
    resumed = run(journal=tmp_path / "run")
    assert (resumed.complete, resumed.counts) == (True, run().counts)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ([[[0, 1, 2], 1]], "no variable"),
        ([[0, 9]], "no variable"),
        ([[0, 1], [1, 2]], "two groups"),
    ],
)
def test_groups_that_are_spelt_wrongly_are_refused(groups, words):
    with pytest.raises(ValueError, match=words):
        prepared("gm-qaoa", MIXED, start="one-hot", groups=groups)


def test_a_discrete_model_has_groups_as_a_cqm():
    model = dimod.DQM()
    for label in "ab":
        model.add_variable(3, label)
    model.set_quadratic("a", "b", {(0, 0): 1})
    with pytest.raises(ValueError, match="from_dqm"):
        prepared("qaoa", model, mixer="xy")
    assert len(prepared("qaoa", dimod.CQM.from_dqm(model)).settings["groups"]) == 2


def test_the_n_best_are_told_why_they_have_no_theorem():
    result = qenum.enumerate_best(grouped((4, 1)), 2, "gm-qaoa", seed=1, verify=False)
    assert (result.basis, "cost the same" in result.backend.notes[-1]) == ("measured", True)


def test_the_xy_mixer_needs_something_to_keep():
    with pytest.raises(ValueError, match="this model has none"):
        sampled(dict.fromkeys(itertools.pairwise("abc"), 1), qenum.get_backend("qaoa", mixer="xy"))
    assert sampled(grouped((2, 1), (2, 1)), qenum.get_backend("qaoa", mixer="xy")).complete
