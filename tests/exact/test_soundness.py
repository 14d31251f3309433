"""No proof may be wrong: not of any engine, not one on record, and not one of a subspace."""

import json
import random
from collections import Counter
from unittest import mock

import dimod
import pytest

import differential
import qenum
from helpers import Scripted, as_set, assignments, n_best, sampled
from qenum import JournalError, QenumWarning
from qenum._exact import choice, searches
from qenum._exact.engine import MILLISECOND, Engine
from qenum._exact.portfolio import Portfolio
from qenum._exact.solvers import clingo
from qenum._problems.views import best_of
from qenum._schedule import policy
from releases.cases import two_choices


def three_best_of(cqm):
    feasible = [state for state in assignments(range(8)) if cqm.check_feasible(state)]
    return n_best(feasible, cqm.objective.energy, 3)


@pytest.mark.slow
def test_each_engine_alone_agrees_with_brute_force_on_numbers_of_every_size():
    tally = Counter(outcome for seed in range(200) for outcome in differential.outcomes(seed))
    assert [name for name, outcome in tally if outcome == "wrong"] == []
    assert {name for name, outcome in tally if outcome == "proved"} >= {
        *differential.EVERY,
        *("defined", "cliques"),
    }


def test_the_differential_test_catches_an_engine_that_leaves_out_one_state():
    enumerate_all = clingo.Clingo.enumerate

    def forgetful(*arguments):
        attempt = yield from enumerate_all(*arguments)
        return attempt._replace(rows=attempt.rows[1:])

    with mock.patch.object(clingo.Clingo, "enumerate", forgetful):
        assert any(("clingo", "wrong") in differential.outcomes(seed) for seed in range(20))


def test_cpsat_lists_what_its_presolve_once_lost():
    problem = best_of(qenum.from_model(two_choices()), 3)
    rows = differential.rows_of(differential.verdict_of("cpsat", problem), 8)
    assert as_set(problem.decode(rows)) == as_set(three_best_of(two_choices()))


def test_a_core_guided_turn_ends_however_unlike_the_weights_are():
    """A core can take no conflict to find, and each leaves a remainder for the next."""
    rng = random.Random(0)
    edges = [[-v for v in rng.sample(range(1, 121), 2)] for _ in range(260)]
    weights = [None] * 260 + [rng.randint(10**5, 10**6) for _ in range(120)]
    problem = qenum.sat([*edges, *([v] for v in range(1, 121))], weights=weights)
    portfolio = Portfolio(problem, 10, [Engine("cores", searches.core_guided)])
    asking = clingo.Oracle.allows
    with mock.patch.object(clingo.Oracle, "allows", autospec=True, side_effect=asking) as allows:
        portfolio.advance(30 * MILLISECOND)
    assert portfolio.result.engine is None
    assert 0 < allows.call_count < 200


def test_a_backbone_pays_for_reading_wide_states():
    """Each may differ from the last in one column, and take far longer to read than to find."""
    problem = qenum.sat([[v, v + 1, v + 2] for v in range(1, 2000)])
    portfolio = Portfolio(problem, 10, [Engine("backbone", searches.backbone)])
    asking = clingo.Oracle.allows
    with mock.patch.object(clingo.Oracle, "allows", autospec=True, side_effect=asking) as allows:
        portfolio.advance(100 * MILLISECOND)
    assert 0 < sum(len(call.args[2]) for call in allows.call_args_list) < 200_000


@pytest.fixture
def release():
    return "0.2.0"


@pytest.mark.slow
def test_a_journal_with_an_unsound_proof_is_proved_again(stored):
    path = stored("cpsat-large.journal")
    before, loaded = path.read_bytes(), qenum.load(path)
    assert path.read_bytes() == before
    resumed = qenum.enumerate_best(two_choices(), 3, journal=path)
    for result in (loaded, resumed, qenum.load(path)):
        assert (result.solutions, result.basis) == (three_best_of(two_choices()), "proved")
        assert not result.warnings


def test_an_unsound_proof_that_cannot_be_replaced_is_withdrawn_and_its_solutions_kept(stored):
    path = stored("cpsat-large.journal")
    with pytest.warns(QenumWarning, match="Do not rely"):
        listed = qenum.load(stored("cpsat-large.json")).solutions
    with mock.patch("qenum._exact.portfolio.engines_for", return_value=[]):
        loaded = qenum.load(path)
        with pytest.warns(QenumWarning, match="proof is withdrawn"):
            resumed = qenum.enumerate_best(two_choices(), 3, journal=path, max_reads=1)
        again = qenum.load(path)
    assert as_set(loaded.solutions) == as_set(listed)
    for result in (loaded, resumed, again):
        assert (result.basis, result.proved_by) == ("none", None)
        assert "too large for it" in " ".join(result.warnings)


def test_a_stored_proof_on_small_numbers_stands(stored):
    with mock.patch("qenum._exact.portfolio.engines_for", return_value=[]):
        result = qenum.load(stored("cpsat-small.journal"))
    assert (result.solutions, result.proved_by) == (three_best_of(two_choices(10**6)), "CP-SAT")


@pytest.mark.slow
def test_a_proof_that_this_version_stored_stands(tmp_path):
    def cpsat_alone(problem):
        return [engine for engine in choice.engines_for(problem) if engine.name == "CP-SAT"]

    with mock.patch("qenum._exact.portfolio.engines_for", cpsat_alone):
        result = qenum.enumerate_best(two_choices(), 3, journal=tmp_path / "run", seed=1)
    result.write_json(tmp_path / "run.json")
    assert qenum.load(tmp_path / "run").proved_by == "CP-SAT"
    assert qenum.load(tmp_path / "run.json") == result


def test_json_with_a_doubtful_proof_opens_whole_and_is_marked(stored):
    path = stored("cpsat-large.json")
    with pytest.warns(QenumWarning, match="Do not rely on this proof"):
        result = qenum.load(path)
    assert json.loads(path.read_text()).items() <= json.loads(result.to_json()).items()
    assert "Do not rely" in str(result)
    assert "Do not rely" in result._repr_html_()


def accepting(*numbers, size=14):
    """So few states pass that the fixed ones, by which a journal knows a test, all fail."""

    def feasible(state):
        return sum(bit << place for place, bit in state.items()) in numbers

    return qenum.from_model({(v, v): 1 for v in range(size)}, feasible=feasible)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"verify": False, "ratio": 1}])
def test_a_journal_refuses_a_test_that_rejects_its_solutions(options, tmp_path):
    options = {"journal": tmp_path / "run", "seed": 1, "backend": dimod.RandomSampler(), **options}
    size = 14 if "verify" not in options else 12
    first = qenum.enumerate_optima(accepting(1365, size=size), **options)
    assert (
        qenum.enumerate_optima(accepting(1365, size=size), **options).solutions == first.solutions
    )
    with pytest.raises(JournalError, match="judges its reads otherwise"):
        qenum.enumerate_optima(accepting(1366, size=size), **options)


def test_a_proof_does_not_outlive_a_test_that_now_accepts_more(tmp_path):
    options = {"journal": tmp_path / "run", "seed": 1}
    assert qenum.count_optima(accepting(1365), **options).count == 1
    assert qenum.count_optima(accepting(1365, 2730), **options).count == 2


def test_a_withdrawn_proof_sets_no_ceiling_for_the_next(tmp_path):
    """Its solutions are projected, so they cannot be tested again, and are now infeasible."""

    def problem(refused):
        def feasible(state):
            return sum(bit << place for place, bit in state.items()) != refused

        fields = {(v, v): 1 - 2 * (717 >> v & 1) for v in range(11)}
        return qenum.from_model(fields, feasible=feasible, variables=[0, 1, 2])

    options = {"journal": tmp_path / "run", "max_reads": 4, "recombine": False}
    ones = Scripted([dict.fromkeys(range(11), 1)])
    assert qenum.enumerate_optima(problem(None), ones, **options).objective == -6
    with mock.patch.multiple(policy, FIRST_TURN=0, DECISIVE=0, EXACT_SHARE=0):  # The last alone.
        again = qenum.enumerate_optima(problem(717), ones, **options)
    assert (again.basis, again.objective, len(again.solutions)) == ("proved", -5, 4)


def test_a_journal_refuses_a_test_that_accepts_reads_which_it_passed_over(tmp_path):
    reads = [{v: number >> v & 1 for v in range(14)} for number in (1365, 2730)]
    with pytest.warns(QenumWarning):
        sampled(accepting(1365), Scripted(reads), journal=tmp_path / "run", max_reads=2)
    with pytest.raises(JournalError, match="judges its reads otherwise"):
        sampled(accepting(1365, 2730), Scripted(reads), journal=tmp_path / "run")


def choosing(sense, ones):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", "abcd")
    cqm.add_constraint([(v, 1) for v in "abcd"], sense, ones)
    return cqm


@pytest.mark.slow
@pytest.mark.parametrize(("sense", "ones", "count"), [("==", 3, 0), (">=", 2, 6)])
def test_a_start_that_the_model_does_not_ask_for_is_named(sense, ones, count, tmp_path):
    backend = qenum.get_backend("gm-qaoa", start="dicke", weight=2)
    with pytest.warns(QenumWarning, match="leave out start"):
        result = qenum.enumerate_optima(choosing(sense, ones), backend, seed=1)
    assert len(result.solutions) == count
    assert str(result).partition(".")[0].endswith("among the states with 2 of the variables set")
    result.write_json(tmp_path / "result.json")
    assert qenum.load(tmp_path / "result.json").among == result.among


def test_a_start_that_the_model_asks_for_draws_no_warning():
    backend = qenum.get_backend("gm-qaoa", start="dicke", weight=3)
    assert qenum.count_optima(choosing("==", 3), backend, seed=1).count == 4
