import base64
import json
import re
from xml.etree import ElementTree

import dimod
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.primitives import BitArray

import qenum
from helpers import (
    KITE_CLIQUES,
    GroundSampler,
    Scripted,
    ground_states,
    kite,
    ring,
    sampled,
    too_wide,
    triangle,
)
from qenum import QenumWarning
from qenum.testing import ReferenceBackend


def statuses(audit):
    return {check.name: check.status for check in audit.sources[0].checks}


def words(report):
    return " ".join(str(report).split())


def test_a_fair_sampler_passes_every_check():
    audit = qenum.audit(ring(7), ReferenceBackend(), seed=1)
    assert (audit.verdict, audit.ground_truth, audit.dof) == ("fair", "exact", 13)
    assert set(statuses(audit).values()) == {"passed"}
    assert audit.sources[0].reads == 10_000
    assert audit.sources[0].advice.paper_failure_rate < 0.01


def test_an_optimum_never_drawn_counts_as_zero_and_is_named():
    audit = qenum.audit(triangle(), ReferenceBackend(weights=[1, 1, 1, 1, 1, 0]), reads=600, seed=1)
    assert (audit.verdict, audit.ratio, audit.dof) == ("unfair", float("inf"), 5)
    assert audit.never_drawn == [{"a": 1, "b": 1, "c": -1}]
    assert "Never drawn: 1 optimum (a=+1 b=+1 c=-1)" in words(audit)
    assert audit.sources[0].advice.ratio is None


def test_without_ground_truth_only_the_seen_optima_are_tested():
    audit = qenum.audit(ring(41), "anneal", reads=60, seed=1, verify_budget=0)
    counts = audit.sources[0].counts
    assert (audit.ground_truth, audit.verdict) == ("seen", "inconclusive")
    assert audit.sources[0].unseen_share == counts.count(1) / sum(counts)
    assert "seen could be tested" in words(audit)
    assert "more reads would decide" in words(audit)


def test_supplied_optima_are_used_and_checked():
    problem, reads = qenum.max_clique(kite()), {"000111": 50}
    audit = qenum.audit(problem, samples=reads, optima=KITE_CLIQUES, verify_budget=0)
    assert (audit.ground_truth, audit.never_drawn) == ("supplied", KITE_CLIQUES[1:])
    with pytest.warns(QenumWarning, match="as good as the supplied"):
        assert qenum.audit(problem, samples=reads, optima=[{1, 2, 3}]).ground_truth == "exact"
    with pytest.raises(ValueError, match="not feasible"):
        qenum.audit(problem, samples=reads, optima=[{0, 1, 5}])
    with pytest.raises(ValueError, match="worse than others"):
        qenum.audit(problem, samples=reads, optima=[{0, 1, 2}, {4, 5}])
    cut = qenum.max_cut(kite())
    cuts = qenum.exact_search(cut).solutions
    assert qenum.audit(cut, samples=reads, optima=[sides[::-1] for sides in cuts]).optima == cuts


def test_a_bit_array_keeps_its_order_and_its_bit_order():
    bits = BitArray.from_samples(["000111"] * 40 + ["001110"] * 40 + ["000111"] * 20, num_bits=6)
    audit = qenum.audit(qenum.max_clique(kite()), samples=bits)
    assert audit.sources[0].counts == [60, 40]
    assert statuses(audit)["serial correlation"] == "flagged"


def test_samples_of_a_cqm_are_read_in_its_own_variables():
    cqm = dimod.CQM()
    i, s = dimod.Integer("i", lower_bound=-2, upper_bound=3), dimod.Spin("s")
    cqm.set_objective(i * s + 0.5 * s * 0)
    samples = dimod.ExactCQMSolver().sample_cqm(cqm)
    audit = qenum.audit(cqm, samples=samples)
    assert (audit.optima, audit.hits) == ([{"i": 3, "s": -1}], 1)


def test_each_fault_is_flagged_and_each_skipped_check_says_why():
    noise = qenum.audit(ring(7), dimod.RandomSampler(), seed=1)
    assert statuses(noise)["better than guessing"] == "flagged"
    with pytest.warns(QenumWarning):
        replayed = qenum.audit(triangle(), GroundSampler(fixed_seed=1), seed=1)
    assert statuses(replayed)["replays"] == "flagged"
    drifting = qenum.audit(triangle(), samples=[{"001": 90, "010": 10}, {"001": 10, "010": 90}])
    assert statuses(drifting)["drift"] == "flagged"
    disordered = qenum.audit({(0, 0): -1}, samples={"0": 90, "1": 10})
    assert statuses(disordered)["cost order"] == "flagged"
    skipped = [check for check in disordered.sources[0].checks if check.status == "skipped"]
    assert [check.name for check in skipped] == [
        "fairness",
        "drift",
        "serial correlation",
        "replays",
    ]
    assert all(check.measurement in words(disordered) for check in skipped)


@pytest.mark.slow
def test_the_advice_is_borne_out():
    biased = ReferenceBackend(weights=[8, 8, 8, 8, 8, 1], hit_rate=0.8)
    (source,) = qenum.audit(triangle(), biased, reads=20_000, seed=1, runs=200).sources
    low, high = source.validation.interval
    assert source.validation.p_value < 1e-6
    assert 5 / 6 < source.validation.coverage < 1
    # The forecast asks after every hit. Runs ask after whole batches, and so miss a little less.
    assert 1 - high < source.advice.paper_failure_rate < 1 - low + 0.1
    assert 8 < source.advice.ratio < 11
    assert qenum.validate(triangle(), biased, ratio=source.advice.ratio, seed=1).successes >= 97
    reads = sampled(triangle(), biased, ratio=source.advice.ratio).reads
    assert reads == pytest.approx(source.advice.reads, rel=0.15)


def test_validation_shares_one_budget_and_needs_the_truth():
    with pytest.warns(QenumWarning, match="of 100 runs finished"):
        assert 0 < qenum.validate(triangle(), ReferenceBackend(), max_reads=500, seed=1).runs < 10
    with pytest.raises(ValueError, match="pass optima"):
        qenum.validate(too_wide())


def test_a_failing_backend_leaves_the_audit_of_the_others():
    failing = Scripted(ground_states(triangle()), OSError("gone"))
    with pytest.raises(qenum.BackendError) as caught:
        qenum.audit(triangle(), ["neal", failing], reads=100, seed=1)
    assert [source.reads for source in caught.value.result.sources] == [100, 6]


def test_an_interrupted_audit_names_the_backends_it_never_reached():
    first = Scripted(ground_states(triangle()), KeyboardInterrupt())
    with pytest.warns(qenum.QenumWarning) as caught:
        qenum.audit(triangle(), [first, "neal"])
    assert "before it drew from neal" in str(caught[0].message)


def test_a_failure_during_the_repeated_runs_leaves_the_audit():
    def until_audited(sampleset):
        if sampler.served > 160:
            raise OSError("gone")
        return sampleset

    sampler = GroundSampler(distort=until_audited)
    with pytest.raises(qenum.BackendError) as caught:
        qenum.audit(triangle(), sampler, reads=160, seed=1, runs=5)
    assert caught.value.result.sources[0].reads == 160


@pytest.fixture(scope="module")
def hostile():
    label = '<script>alert("$\\frac$")</script>'
    bqm = triangle().relabel_variables({"a": label}, inplace=False)
    backends = {label: ReferenceBackend(), "$\\oops{$": ReferenceBackend(ratio=9, hit_rate=0.8)}
    return qenum.audit(bqm, backends, reads=2000, seed=1, runs=3), sampled(bqm)


def pictures(page):
    encoded = re.findall('src="data:image/svg\\+xml;base64,([^"]*)"', page)
    return [ElementTree.fromstring(base64.b64decode(each)) for each in encoded]


@pytest.mark.slow
def test_reports_are_self_contained_and_labels_stay_text(hostile):
    for subject, figures in zip(hostile, (8, 3), strict=True):
        page = subject.to_html()
        assert len(pictures(page)) == page.count("src=") == figures
        assert "href=" not in page
        assert subject.problem.fingerprint in page
        assert f"numpy {np.__version__}" in page
        for html in (page, subject._repr_html_()):
            assert "<script" not in html
            assert "&lt;script&gt;" in html
    assert "$\\oops{$" in "".join(pictures(hostile[0].to_html())[0].itertext())


def test_json_loads_again_whole(hostile, tmp_path):
    single = qenum.audit(triangle(), samples={"001": 3})
    for audit in (hostile[0], single):
        (tmp_path / "audit.json").write_text(audit.to_json())
        assert qenum.load(tmp_path / "audit.json") == audit
    document = json.loads(single.to_json(), parse_constant=pytest.fail)
    assert (document["hits"], document["ratio"], document["version"]) == (3, None, 1)
    (tmp_path / "audit.json").write_text(json.dumps(document | {"version": 2}))
    with pytest.raises(qenum.FormatError, match=r"version 2.*upgrade"):
        qenum.load(tmp_path / "audit.json")


@pytest.mark.slow
def test_a_report_of_ten_thousand_optima_stays_small():
    problem = qenum.max_clique(nx.complete_multipartite_graph(10, 10, 10, 10))
    audit = qenum.audit(problem, "anneal", reads=30_000, seed=1)
    assert len(audit.optima) == 10_000
    assert len(audit.to_html().encode()) < 2_000_000
    assert len(str(audit).splitlines()) < 100


def test_plots_draw_on_the_callers_axes(hostile):
    audit, result = hostile
    counts, levels, progress, batches, comparison = Figure().subplots(5)
    assert qenum.plots.counts(audit, counts, source=1) is counts
    assert [bar.get_height() for bar in counts.containers[0]] == audit.sources[1].counts
    assert qenum.plots.levels(result, levels).containers[0][0].get_height() == result.hits
    assert qenum.plots.progress(result, progress).lines[1].get_ydata()[-1] == result.hits
    assert len(qenum.plots.batches(audit, batches, source=0).lines[0].get_xdata()) == 10
    assert len(qenum.plots.comparison(audit, comparison).get_yticklabels()) == 2


def test_a_plot_names_the_call_that_makes_its_subject(hostile):
    audit, result = hostile
    ax = Figure().subplots()
    for plot in (qenum.plots.batches, qenum.plots.comparison):
        with pytest.raises(TypeError, match=r"Result object.*qenum\.audit"):
            plot(result, ax)
    with pytest.raises(TypeError, match=r"Audit object.*qenum\.enumerate_optima"):
        qenum.plots.progress(audit, ax)


def test_the_counts_of_a_cut_list_are_not_plotted_as_all():
    with pytest.warns(qenum.QenumWarning, match="max_solutions"):
        result = qenum.enumerate_optima(qenum.sat([], variables=40), max_solutions=3, seed=1)
    with pytest.raises(ValueError, match="Raise max_solutions"):
        qenum.plots.counts(result, Figure().subplots())


def test_reports_survive_having_nothing_to_show():
    impossible = qenum.sat([[1], [-1]])
    assert "No solution exists" in qenum.audit(impossible, reads=50, seed=1).to_html()
    assert "No solution exists" in qenum.enumerate_feasible(impossible, seed=1).to_html()
