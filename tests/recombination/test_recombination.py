"""Runs that recombine their reads, with the exact check off."""

import contextlib
import dataclasses
import itertools
import json
import sqlite3
import zlib
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import dimod
import networkx as nx
import numpy as np
import pytest

import qenum
from helpers import (
    as_set,
    cli,
    ctrl_c,
    lattice,
    queens,
    ring,
    sampled,
    three_sat,
    triangle,
    without_clock,
)
from qenum import JournalError, QenumWarning
from qenum._recombination.search import SpanSearch
from qenum._recombination.solving import solve
from qenum._summary import summarize
from qenum.plugin import Batch
from qenum.testing import ReferenceBackend

GLASS = lattice(12, seed=3)
HASTY = qenum.get_backend("neal", num_sweeps=12)


def recombined(problem, backend="anneal", **options):
    return sampled(problem, backend, recombine=True, **options)


def truth_of(problem):
    found = qenum.count_optima(problem, seed=0, recombine=False, verify_budget=10)
    assert found.basis == "proved"
    return found


def text_of(result):
    return " ".join(repr(result).split())


def pairs(count):
    """Each pair has two best states, whatever the others do."""
    return dimod.BQM.from_ising({}, {(2 * i, 2 * i + 1): 1 for i in range(count)})


def one_of_each(groups):
    cqm = dimod.CQM()
    cqm.add_variables("BINARY", range(3 * groups))
    cqm.set_objective([(3 * i, 1) for i in range(groups)])
    for i in range(groups):
        cqm.add_constraint([(3 * i + j, 1) for j in range(3)], "==", 1)
    return cqm


def samples_of(states, vartype="SPIN"):
    return dimod.SampleSet.from_samples(states, vartype, energy=np.zeros(len(states)))


MANY_OPTIMA = {
    "lattice": lambda: lattice(13, seed=3),
    "cut": lambda: qenum.max_cut(nx.disjoint_union_all([nx.cycle_graph(5)] * 6)),
    "independent sets": lambda: qenum.max_independent_set(
        nx.strong_product(*[nx.path_graph(8)] * 2)
    ),
    "cliques": lambda: qenum.max_clique(nx.complete_multipartite_graph(*[3] * 10)),
    "constrained": lambda: one_of_each(16),
    "formula": lambda: three_sat(36, seed=1, density=2.5),
    "projected": lambda: qenum.from_model(pairs(20), variables=range(30)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MANY_OPTIMA)
def test_far_more_optima_are_listed_than_were_drawn(name):
    problem = MANY_OPTIMA[name]()
    result, truth = recombined(problem), truth_of(problem)
    found = result.solution_set
    assert (found.count, found.objective, found.basis) == (truth.count, truth.objective, "measured")
    assert all(solution in truth for solution in found.sample(20, seed=1))
    assert all(solution in found for solution in truth.sample(20, seed=1))
    assert result.hits < truth.count
    assert (result.proved_by, result.recombination.rule != "solutions") == (None, True)


def test_the_samplers_own_counts_and_fairness_are_untouched():
    options = {"max_reads": 150, "ratio": 1}
    with pytest.warns(QenumWarning, match="max_reads"):
        alone, helped = sampled(pairs(12), **options), recombined(pairs(12), **options)
    counted = [(s, n) for s, n in zip(helped.solutions, helped.counts, strict=True) if n]
    assert counted == [(s, n) for s, n in zip(alone.solutions, alone.counts, strict=True) if n]
    assert (helped.hits, helped.levels) == (alone.hits, alone.levels)
    assert len(helped.solutions) == 2**12 == len(alone.solutions) + len(helped.missed_by_sampler)
    assert (alone.recombination, helped.fairness.hits) == (None, alone.hits)


def test_two_poor_reads_give_a_better_cost_than_either():
    chain = dimod.BQM.from_ising(dict.fromkeys(range(6), -1), {})
    with pytest.warns(QenumWarning, match="samples ran out"):
        result = recombined(
            chain, samples=samples_of([[1, 1, 1, -1, -1, -1], [-1, -1, 1, 1, 1, -1]])
        )
    assert result.solutions == [dict(enumerate([1, 1, 1, 1, 1, -1]))]
    assert (result.objective, result.hits, result.complete) == (-4, 0, False)
    assert (result.unseen_share, "No read has reached" in result.outlook) == (None, True)


@pytest.mark.parametrize(
    ("backend", "options", "basis"),
    [(ReferenceBackend(), {}, "theorem"), ("anneal", {"ratio": 2}, "assumed")],
)
def test_a_fair_sampler_or_a_ratio_keeps_the_deadline_on_the_whole_list(backend, options, basis):
    result = recombined(pairs(7), backend, **options)
    deadline = qenum.deadline(2**7 + 1, 0.01, ratio=options.get("ratio", 1))
    assert (result.basis, result.deadline, result.hits >= deadline) == (basis, deadline, True)
    assert (result.recombination.rule, len(result.solutions)) == ("solutions", 2**7)


def test_a_rare_difference_holds_the_run_until_it_is_common():
    def hits(weights):
        return recombined(triangle(), ReferenceBackend(weights=weights)).hits

    assert hits([1, 2, 2, 2, 2, 1]) < 300 < 800 < hits([1, 30, 30, 30, 30, 1])


def test_cheap_reads_go_on_until_an_optimum_that_lies_alone_would_have_shown():
    """With the first variable true, all are. The pilot alone would miss that in half the runs."""
    formula = qenum.sat([[-1, free] for free in range(2, 11)] + [[1, -10]])
    sampler = ReferenceBackend(weights=[1] * 256 + [0.999])
    for seed in range(8):
        result = recombined(formula, sampler, seed=seed)
        assert (len(result.solutions), result.basis) == (257, "measured")


@pytest.mark.slow
def test_groups_stand_in_for_hits_that_hardly_come():
    problem = lattice(10, seed=2)
    result = recombined(problem, HASTY)
    assert (result.solution_set.count, result.basis) == (truth_of(problem).count, "measured")
    assert result.hits < 100 <= result.recombination.draws
    assert result.recombination.rule == "groups"
    assert "rests on separate groups of reads" in text_of(result)
    assert result.fairness.hits == result.hits == sum(result.counts)


@pytest.mark.slow
def test_the_result_says_that_it_rests_on_differences():
    result = recombined(pairs(12))
    assert result.recombination.rarest >= result.recombination.needed
    assert (result.recombination.differences, "agree in" in text_of(result)) == (0, True)
    varying = recombined(ring(15), "neal")
    assert varying.recombination.differences == 15
    assert "rarest difference between optima" in text_of(varying)
    assert "not by proof" in text_of(result)
    assert "Recombination" in result.to_html()


@pytest.mark.slow
def test_a_span_too_wide_to_solve_earns_only_the_plain_rule():
    with mock.patch.object(SpanSearch, "_search", return_value=False):
        result = recombined(queens(6))
        assert (result.recombination.rule, len(result.solutions)) == ("solutions", 4)
        with pytest.warns(QenumWarning, match="max_reads"):
            assert not recombined(pairs(14), max_reads=3000).complete


def test_a_span_that_was_too_hard_is_tried_again_only_with_more_work():
    problem = qenum.from_model(GLASS)
    reads = np.random.default_rng(1).integers(2, size=(20, len(problem.variables)), dtype=np.int8)
    search, attempts = SpanSearch(problem), []
    search.add(summarize(Batch(reads), problem, dear=True))
    with mock.patch("qenum._recombination.search.solve", side_effect=solve) as solving:
        for work in (1, 1, 2):
            search.widen(work, work)
            attempts.append(solving.call_count)
    assert 0 < attempts[0] == attempts[1] < attempts[2]


def test_a_read_beside_the_diagram_is_listed_in_its_place(tmp_path):
    """The span of the first batch is solved, and then no other."""
    ups = [dict(enumerate([*state, 1])) for state in itertools.product((-1, 1), repeat=7)]
    downs = [{**state, 7: -1} for state in ups[::50]]

    def add_and_widen_once(search, batch):
        add(search, batch)
        if search.pool.diagram is None:
            real_widen(search, 1e9, 1e9)

    add, real_widen, cqm = SpanSearch.add, SpanSearch.widen, dimod.CQM()
    cqm.add_variables("SPIN", range(8))
    cqm.add_constraint([(0, 1), (1, 1)], "<=", 2)
    with (
        mock.patch.multiple(SpanSearch, add=add_and_widen_once, widen=mock.DEFAULT),
        pytest.warns(QenumWarning, match="samples ran out"),
    ):
        result = recombined(cqm, samples=[samples_of([ups[0], ups[-1]]), samples_of(downs)])
    found, expected = result.solution_set, sorted(ups + downs, key=lambda x: list(x.values()))
    assert result.solutions == list(found) == expected
    assert (downs[1] in found, {**ups[1], 7: -1} in found, sum(result.counts)) == (True, False, 5)
    assert found.means[7] == pytest.approx(np.mean([state[7] for state in expected]))
    assert as_set(found.diverse(131)) == as_set(expected)
    result.write_json(tmp_path / "result.json")
    assert qenum.load(tmp_path / "result.json") == result


def test_recorded_samples_can_complete_a_list():
    reads = qenum.get_backend("anneal").prepare(qenum.from_model(GLASS)).draw(6000, 1).rows
    result = recombined(
        GLASS, samples=dimod.SampleSet.from_samples_bqm(2 * reads.astype(int) - 1, GLASS)
    )
    assert (result.solution_set.count, result.solution_set.basis) == (
        truth_of(GLASS).count,
        "measured",
    )
    assert (result.reads, result.backend.name) == (6000, "recorded samples")


def test_recorded_samples_refuse_what_only_drawing_uses(tmp_path):
    for extra in ({"backend": "neal"}, {"journal": tmp_path / "run"}, {"max_reads": 5}):
        with pytest.raises(ValueError, match=f"{next(iter(extra))} has no use"):
            qenum.enumerate_optima(ring(3), samples={"010": 1}, **extra)


def test_the_command_recombines_a_file_of_samples(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 4 2\n1 2 0\n3 4 0\n")
    (tmp_path / "reads.csv").write_text("state,count\n1010,150\n0101,150\n")
    given = (
        "count",
        tmp_path / "f.cnf",
        "--samples",
        tmp_path / "reads.csv",
        "--no-verify",
        "--json",
    )
    assert json.loads(cli(*given, "--recombine").stdout)["count"] == 9
    assert json.loads(cli(*given).stdout)["count"] == 2


@pytest.mark.slow
def test_a_paid_backend_recombines_and_its_journal_opens_alike(service, tmp_path):
    result = recombined(pairs(12), "dwave", journal=tmp_path / "run")
    assert (len(result.solutions), result.basis) == (2**12, "measured")
    assert result.reads - result.challenge.reads < 2**11  # Those that found the list.
    assert qenum.load(tmp_path / "run") == result


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "backend"), [(GLASS, "anneal"), (lattice(7, seed=2), HASTY)])
def test_one_seed_gives_one_result_on_workers_and_across_a_break(problem, backend, tmp_path):
    whole = without_clock(recombined(problem, backend))
    with ThreadPoolExecutor(2) as pool:
        assert without_clock(recombined(problem, backend, executor=pool)) == whole
    with ctrl_c(at_batch=5), pytest.warns(QenumWarning, match="interrupted"):
        recombined(problem, backend, journal=tmp_path / "run")
    assert without_clock(recombined(problem, backend, journal=tmp_path / "run")) == whole
    with mock.patch.object(SpanSearch, "__init__", side_effect=AssertionError):
        assert without_clock(recombined(problem, backend, journal=tmp_path / "run")) == whole
        assert without_clock(qenum.load(tmp_path / "run")) == whole


@pytest.mark.slow
def test_a_journal_that_lost_its_recombined_list_makes_it_again(tmp_path):
    result = recombined(GLASS, journal=tmp_path / "run")
    with contextlib.closing(sqlite3.connect(tmp_path / "run", isolation_level=None)) as db:
        db.execute("DROP TABLE recombined")
    assert qenum.load(tmp_path / "run") == result


@pytest.mark.slow
@pytest.mark.parametrize("key", ["standing", "history", "costs", "states"])
def test_a_damaged_recombined_list_is_refused(key, tmp_path):
    recombined(pairs(8), journal=tmp_path / "run")
    with contextlib.closing(sqlite3.connect(tmp_path / "run", isolation_level=None)) as db:
        record = json.loads(zlib.decompress(db.execute("SELECT * FROM recombined").fetchone()[0]))
        blob = zlib.compress(json.dumps({**record, key: [None]}).encode())
        db.execute("UPDATE recombined SET record = ?", [blob])
    with pytest.raises(JournalError, match="damaged"):
        qenum.load(tmp_path / "run")


def test_json_keeps_what_the_list_rests_on(tmp_path):
    with pytest.warns(QenumWarning, match="max_solutions"):
        result = recombined(pairs(40), max_solutions=500)
    result.write_json(tmp_path / "result.json")
    opened = qenum.load(tmp_path / "result.json")
    assert dataclasses.astuple(opened.recombination) == dataclasses.astuple(result.recombination)
    assert (opened.solution_set, repr(opened)) == (result.solution_set, repr(result))
    assert (result.basis, result.solution_set.basis) == ("none", "measured")


def test_a_short_run_does_not_wait_for_a_large_model_to_be_restated():
    model = np.triu(np.random.default_rng(1).integers(1, 10, (400, 400)))
    with (
        mock.patch("qenum._exact.formulation.CoarseCost", side_effect=AssertionError) as restating,
        pytest.warns(QenumWarning, match="max_reads"),
    ):
        recombined(model, HASTY, max_reads=10, verify_budget=0.1)
    assert not restating.called
