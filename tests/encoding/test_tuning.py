"""Penalty weights: tuned, set by the user, refused, and reported."""

import itertools
import json
import math

import dimod
import networkx as nx
import pytest

import qenum
from constrained_models import (
    FIXED_OPTIMA,
    dominating_sets,
    ground_solutions,
    with_a_fixed_variable,
)
from helpers import KITE_CLIQUES, as_set, cli, kite, sampled, three_sat, triangle
from releases.cases import cases, cases_since_0_2

LP = """Maximize
 3 a + 2 b + 2 c
Subject To
 left: a + b <= 1
 right: a + c <= 1
Binary
 a b c
End
"""


def path_model(scale=1):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", "abc")
    cqm.set_objective([("a", -3 * scale), ("b", -2 * scale), ("c", -2 * scale)])
    cqm.add_constraint([("a", 1), ("b", 1)], "<=", 1, label="left")
    cqm.add_constraint([("a", 1), ("c", 1)], "<=", 1, label=("right", 2))
    return cqm


@pytest.mark.slow
def test_the_pilot_makes_hits_common_where_the_slack_form_has_none():
    model = dominating_sets()
    hits = [
        qenum.audit(qenum.encode(model, form=form), "neal", reads=60, seed=1).hits
        for form in ("slack", "compact")
    ]
    assert hits[0] <= 1
    assert hits[1] > 30


@pytest.mark.parametrize("scale", [1, 1e-6, 10**9])
def test_tuned_weights_follow_the_scale_of_the_cost_and_are_no_heavier_than_need_be(scale):
    problem = qenum.encode(path_model(scale))
    assert ground_solutions(problem) == [{"a": 0, "b": 1, "c": 1}]
    assert all(1.5 * scale < weight < 7 * scale for weight in problem.penalties.values())


@pytest.mark.slow
def test_no_infeasible_state_ties_with_the_optima():
    """At a weight of 1, both ends of an edge tie with one, and neal has as many hits."""
    graph, cqm = nx.cycle_graph(15), dimod.CQM()
    cqm.set_objective(-sum(dimod.Binaries(graph)))
    for u, v in graph.edges:
        cqm.add_constraint([(u, 1), (v, 1)], "<=", 1)
    problem = qenum.encode(cqm)
    assert len(ground_solutions(qenum.encode(cqm, penalty=1))) > 15
    assert as_set(ground_solutions(problem)) == as_set(qenum.exact_search(cqm).solutions)
    assert qenum.encode(cqm).bqm() == problem.bqm()


@pytest.mark.parametrize("form", ["compact", "slack"])
def test_each_constraint_costs_its_own_weight(form):
    weights = {"left": 5, ("right", 2): 7.5}
    problem = qenum.encode(path_model(), penalty=weights, form=form)
    bqm, helpers = problem.bqm(), problem.qubo.size - 3

    def energy(*bits):
        settings = itertools.product((0, 1), repeat=helpers)
        return min(bqm.energy(dict(zip(bqm.variables, bits + s, strict=True))) for s in settings)

    assert problem.penalties == weights
    assert [energy(1, 1, 0) - energy(1, 0, 0), energy(1, 0, 1) - energy(1, 0, 0)] == [3, 5.5]


def test_weights_that_are_left_out_are_tuned_and_can_be_passed_back():
    problem = qenum.encode(path_model(), penalty={"left": 50})
    assert problem.penalties["left"] == 50 > problem.penalties["right", 2]
    assert qenum.encode(path_model(), penalty=problem.penalties).bqm() == problem.bqm()


def test_a_dropped_row_lends_its_weight_to_the_one_that_implies_it():
    problem = qenum.encode(qenum.sat([[1, 2], [1, 2, 3]]), penalty={0: 1, 1: 9})
    assert problem.bqm().quadratic == {(1, 2): 9}


def test_a_clause_is_labelled_by_its_place_in_the_formula():
    formula = qenum.sat([[1], [2, -2], [-1, 2], [-2]], weights=[1, None, None, 3])
    assert qenum.encode(formula, penalty=4).penalties == {2: 4}


@pytest.mark.parametrize("form", ["compact", "slack"])
def test_weights_that_are_too_low_are_said_to_be(form):
    with pytest.warns(qenum.QenumWarning):
        result = sampled(qenum.encode(path_model(), 0.1, form), "neal", max_reads=20)
    assert "Raise penalty" in " ".join(repr(result).split())
    assert qenum.estimate(qenum.encode(path_model(), 4, form), "neal").warnings == []


def test_the_pilot_looks_past_weights_that_are_too_low():
    (best,) = qenum.encode(dominating_sets(nx.star_graph(14)), penalty=1e-3).encoding.pilot_states
    assert best.tolist() == [1] + [0] * 14


def test_they_are_said_to_be_before_a_job_is_bought(service):
    problem = qenum.encode(path_model(), penalty=0.1)
    for call in (qenum.estimate, sampled):
        with pytest.raises(qenum.QenumWarning, match="Raise penalty"):
            call(problem, "dwave")
    assert not service.jobs


@pytest.mark.slow
def test_weights_that_hide_the_optima_do_not_make_a_worse_list_complete():
    cqm, others = dimod.CQM(), range(14)
    cqm.add_variables("BINARY", ["x", "y", *others])
    cqm.set_objective([("x", -16), ("y", -16), *((v, -1) for v in others)])
    for pair in [("x", "y"), *itertools.product("xy", others)]:
        cqm.add_constraint([(v, 1) for v in pair], "<=", 1)
    with pytest.warns(qenum.QenumWarning, match="lowest states are infeasible"):
        assert not sampled(qenum.encode(cqm, penalty=4), "neal").complete


@pytest.mark.parametrize("weight", [0, -1, math.nan, math.inf, "heavy", None, True, [1]])
def test_a_bad_weight_is_named(weight):
    with pytest.raises((ValueError, TypeError), match=r"penalty must be.*above 0; got"):
        qenum.encode(path_model(), penalty=weight)
    with pytest.raises((ValueError, TypeError), match="constraint 'left' must be a finite number"):
        qenum.encode(path_model(), penalty={"left": weight})


def test_an_unknown_label_or_form_is_named():
    with pytest.raises(ValueError, match=r"'lefft', which is no constraint.*mean 'left'"):
        qenum.encode(path_model(), penalty={"lefft": 2})
    with pytest.raises(ValueError, match="It has no constraints"):
        qenum.encode(triangle(), penalty={"left": 2})
    with pytest.raises(ValueError, match="unknown form 'tight'"):
        qenum.encode(path_model(), form="tight")


@pytest.mark.parametrize("case", (cases() | cases_since_0_2()).items(), ids=lambda case: case[0])
def test_the_slack_form_is_the_problems_own_qubo(case):
    model = case[1].problem
    problem = model if isinstance(model, qenum.Problem) else qenum.from_model(model)
    slack = qenum.encode(model, form="slack")
    assert (slack.bqm(), slack.penalties) == (problem.bqm(), problem.penalties)


def test_the_slack_form_with_its_own_weights_spelt_out_is_unchanged():
    soft = qenum.sat([[1, 2, 3], [-1], [-2, 3]], weights=[None, 2, 3])
    for problem in (qenum.from_model(dominating_sets(kite())), three_sat(6, 1), soft):
        assert qenum.encode(problem, problem.penalties, "slack").bqm() == problem.bqm()


def test_a_graph_keeps_the_papers_qubo_unless_it_is_given_a_weight():
    problem = qenum.max_clique(kite())
    assert qenum.encode(problem).bqm() == problem.bqm()
    assert "Raise penalty" in qenum.encode(problem, penalty=1).encoding.info.warning
    lighter = qenum.encode(problem, penalty=1.5)
    assert set(lighter.bqm().quadratic.values()) == {1.5}
    assert sampled(lighter, "neal").solutions == KITE_CLIQUES


def test_a_result_and_an_audit_report_the_weights_and_open_again(tmp_path):
    problem = qenum.encode(path_model(), penalty={"left": 5, ("right", 2): 7.5})
    result, audit = sampled(problem, "neal"), qenum.audit(problem, reads=50, seed=1)
    assert result.encoding.penalties == audit.sources[0].encoding.penalties == problem.penalties
    for record in (result, audit):
        assert "The penalties weigh 5 or 7.5." in " ".join(repr(record).split())
        assert "weigh 5 or 7.5" in record.to_html()
        record.write_json(tmp_path / "stored.json")
        assert qenum.load(tmp_path / "stored.json").to_json() == record.to_json()
    assert qenum.load(tmp_path / "stored.json").sources[0].encoding == result.encoding


def test_another_question_is_encoded_anew():
    model = with_a_fixed_variable()
    model.add_variable("BINARY", "dear")
    model.objective.set_linear("dear", 0.5)
    problem, options = qenum.encode(model, penalty=3), {"verify": False, "seed": 1}
    assert "dear" not in problem.variables
    best = qenum.enumerate_best(problem, 3, "neal", **options)
    assert best.solutions[2:] == [each | {"dear": 1} for each in FIXED_OPTIMA]
    assert set(best.encoding.penalties.values()) == {3}
    assert len(qenum.enumerate_feasible(problem, "neal", **options).solutions) == 14
    assert len(qenum.exact_search(problem, optimize=False).solutions) == 14


def test_the_flags(tmp_path):
    (path := tmp_path / "model.lp").write_text(LP)

    def encoding(command, *flags):
        found = json.loads(cli(command, path, "--backend", "neal", "--json", *flags).stdout)
        return (found["sources"][0] if command == "audit" else found)["encoding"]

    flags = ["--penalty", "4", "--penalty", "right=6"]
    for command, *more in (["enumerate"], ["estimate"], ["audit", "--reads", 20]):
        assert encoding(command, *flags, *more)["penalties"] == [["left", 4], ["right", 6]]
    assert encoding("enumerate", "--encoding", "slack", "--penalty", 9)["helpers"] == 2
    assert encoding("enumerate", "--encoding", "slack") is None
    for flag, named in (("middle=2", "'middle'"), ("left=x", "'left'"), ("0", "got 0")):
        refusal = cli("enumerate", path, "--penalty", flag)
        assert (refusal.exit_code, named in refusal.stderr) == (2, True)
