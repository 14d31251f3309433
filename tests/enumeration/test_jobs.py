"""A job's reads share a gauge and a moment, so the job is the unit."""

from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats

import qenum
from helpers import dwave, sampled
from qenum._arithmetic.ties import under
from qenum._run.batches import Batches
from qenum.testing import LoopbackDWave, ReferenceBackend
from qenum_calibration import checks, measures, scatter

RUNS = 400
MIRROR = qenum.from_model(({}, {(i, i + 1): -1 for i in range(7)}))
UP, DOWN = "1" * 8, "0" * 8


@pytest.fixture
def rng(monkeypatch):
    monkeypatch.setattr(scatter, "_ROTATIONS", 499)
    return np.random.default_rng(0)


def jobs(rng, sizes, bits, fields, ratio=1):
    """Hits on the states of some free spins, each of which has a new stray field in each job."""
    spins = 1 - 2 * (np.arange(2**bits)[:, None] >> np.arange(bits) & 1)
    odds = np.exp(fields * rng.standard_normal((len(sizes), bits)) @ spins.T)
    odds *= np.where(spins[:, 0] > 0, 1, 1 / ratio) / odds.sum(axis=1, keepdims=True)
    return rng.multinomial(sizes, np.column_stack([odds, 0 * odds[:, 0]]))[:, :-1]


def measured(table, sizes):
    return scatter.measure(table, np.array(sizes), table.shape[1], jobs=True)


def on_mirror(ups, reads=1000):
    return qenum.audit(MIRROR, samples=[{UP: up, DOWN: reads - up} for up in ups])


def statuses(audit):
    return {check.name: check.status for check in audit.sources[0].checks}


@pytest.mark.slow
@pytest.mark.parametrize("fields", [0, 0.03, 0.3])
@pytest.mark.parametrize(
    "sizes", [[500] * 4, [500] * 20, [round(100 * 1.25**n) for n in range(12)]], ids=len
)
def test_few_false_alarms_and_full_coverage_with_scatter_and_without(rng, sizes, fields):
    fair, biased = (
        [measured(jobs(rng, sizes, 1 + run % 3, fields, ratio), sizes) for run in range(RUNS)]
        for ratio in (1, 2)
    )
    assert np.mean([each.verdict == "unfair" for each in fair]) <= 0.07
    for ratio, found in ((1, fair), (2, biased)):
        assert np.mean([f.ratio_interval[0] <= ratio <= f.ratio_interval[1] for f in found]) >= 0.93
    if fields == 0.3:
        assert np.mean([each.pearson_p_value < 0.05 for each in fair]) > 0.5
    if fields < 0.3 or len(sizes) == 20:
        assert np.mean([each.verdict == "unfair" for each in biased]) > 0.9


def test_for_two_optima_it_is_students_test_on_the_jobs():
    ups = [540, 610, 480, 570, 650, 520]
    audit = on_mirror(ups)
    assert audit.p_value == pytest.approx(stats.ttest_1samp(ups, 500).pvalue, abs=0.006)
    pearson = stats.chisquare([sum(ups), 6000 - sum(ups)])
    assert audit.chi2 == pytest.approx(pearson.statistic)
    assert audit.pearson_p_value < 1e-12
    share = np.mean(ups) / 1000
    by_chance = 1000 * share * (1 - share)
    assert audit.design_effect == pytest.approx(np.var(ups, ddof=1) / by_chance, rel=1e-3)
    assert "Pearson's χ² alone would call this unfair" in " ".join(str(audit).split())


def test_batches_that_agree_are_taken_as_one():
    audit, whole = on_mirror([550, 552, 549]), on_mirror([1651], reads=3000)
    assert audit.sources[0].fairness == whole.sources[0].fairness
    assert (audit.design_effect, audit.p_value) == (1, audit.pearson_p_value)


def test_scatter_is_told_from_drift(rng, monkeypatch):
    monkeypatch.setattr("qenum_calibration.batches._SHUFFLES", 99)

    def flagged(shares):
        ups = rng.binomial(1000, shares)
        table = np.column_stack([ups, 1000 - ups])
        return [check(table).status == "flagged" for check in (checks.drift, checks.scatter)]

    def rates(make):
        return np.mean([flagged(make()) for _ in range(200)], axis=0).tolist()

    ramp, step = np.linspace(0.45, 0.55, 16), np.repeat([0.45, 0.55], [7, 9])
    assert rates(lambda: rng.uniform(0.4, 0.6, 16)) == pytest.approx([0.05, 1], abs=0.08)
    assert rates(lambda: ramp) == pytest.approx([1, 0], abs=0.08)
    assert rates(lambda: step) == pytest.approx([1, 0], abs=0.08)
    assert rates(lambda: 3 * ramp - rng.uniform(0.9, 1.1, 16)) == pytest.approx([1, 1], abs=0.08)


def test_four_runs_are_too_few_to_tell_scatter_from_drift():
    audit = on_mirror([540, 630, 670, 590])
    assert (statuses(audit)["drift"], statuses(audit)["scatter"]) == ("flagged", "undecided")
    assert "too few to tell drift from scatter" in audit.sources[0].checks[3].measurement


@pytest.mark.slow
def test_mirror_optima_on_a_chip_with_stray_fields():
    with LoopbackDWave(stray_fields=0.03, seed=1) as service:
        audit = qenum.audit(MIRROR, dwave(sampler=service.sampler()), reads=4000, seed=1)
    assert len(service.jobs) == 20
    assert (audit.design_effect > 3, audit.ratio_interval[0]) == (True, 1)
    assert (statuses(audit)["scatter"], audit.verdict != "unfair") == ("flagged", True)


@pytest.mark.slow
@pytest.mark.parametrize(("reads", "sizes"), [(400, [50] * 8), (50, [25] * 2)])
def test_a_small_audit_has_small_jobs_rather_than_few(service, reads, sizes):
    qenum.audit(MIRROR, dwave(), reads=reads, seed=1)
    assert [job["params"]["num_reads"] for job in service.jobs.values()] == sizes


def test_a_tight_budget_is_spread_over_jobs(service):
    with pytest.warns(qenum.QenumWarning, match="max_qpu_seconds"):
        qenum.audit(MIRROR, dwave(), max_qpu_seconds=1, seed=1)
    assert len(service.jobs) >= 8


@pytest.mark.slow
def test_no_run_is_measured_on_two_gauges(service, tmp_path):
    with pytest.warns(qenum.QenumWarning, match="enough hits, but from only 3 jobs"):
        short = sampled(MIRROR, dwave(tilt=0), max_reads=300, journal=tmp_path / "run")
    assert (short.basis, short.hits >= short.deadline) == ("none", True)
    assert qenum.load(tmp_path / "run") == short
    result = sampled(MIRROR, dwave(tilt=0), journal=tmp_path / "run")
    assert (result.basis, len(service.jobs)) == ("measured", 8)
    for tilt in (0, "auto"):
        assert qenum.estimate(MIRROR, dwave(tilt=tilt)).forecasts[0].jobs == 8


def test_a_given_ratio_is_still_the_users_to_assume(service):
    assert (sampled(MIRROR, dwave(), ratio=1).basis, len(service.jobs)) == ("assumed", 1)


@pytest.mark.parametrize("recombine", [False, True])
def test_jobs_that_each_keep_to_one_optimum_count_as_one_hit_each(recombine):
    one_hot = {(i, j): 2 if i < j else -1 for i in range(12) for j in range(i, 12)}
    states = [f"{1 << bit:012b}" for bit in range(9)]
    options = {"verify": False, "recombine": recombine}
    with pytest.warns(qenum.QenumWarning, match="differ so much that 900 hits count as only"):
        result = qenum.enumerate_optima(one_hot, samples=[{s: 100} for s in states], **options)
    assert not result.complete
    assert qenum.enumerate_optima(one_hot, samples=dict.fromkeys(states, 100), **options).complete


def test_a_local_sampler_keeps_pearsons_p_value_unless_its_batches_plainly_differ():
    audits = [qenum.audit(MIRROR, ReferenceBackend(), reads=500, seed=seed) for seed in range(20)]
    assert sum(audit.p_value == audit.pearson_p_value for audit in audits) >= 17


@pytest.mark.parametrize(
    "samples",
    [
        [{UP: 9000, DOWN: 1000}, {UP: 50, DOWN: 50}],
        [{UP: 990, DOWN: 10}, {UP: 800, DOWN: 200}],
        [{UP: 1000}, {DOWN: 1000}],
    ],
)
def test_two_unlike_jobs_give_no_ratio_and_ask_for_more_jobs(samples):
    audit = qenum.audit(MIRROR, samples=samples)
    assert (audit.ratio_interval[1], audit.sources[0].advice.ratio) == (np.inf, None)
    assert "More are needed" in " ".join(str(audit).split())


@pytest.mark.parametrize("fields", [0, 0.1, 0.3])
def test_two_jobs_raise_no_false_alarm(rng, fields):
    found = [measured(jobs(rng, [500] * 2, 1 + run % 3, fields), [500] * 2) for run in range(RUNS)]
    assert {(each.verdict, each.ratio_interval[0]) for each in found} == {("inconclusive", 1)}


def test_two_jobs_say_that_they_cannot_tell_among_few_optima_or_many():
    free = {(i, i): 0 for i in range(30)}
    leaning = [np.random.default_rng(seed).random((300, 30)) < 0.7 for seed in range(3)]
    for audit in (on_mirror([900, 900]), qenum.audit(free, samples=leaning[:2])):
        assert (audit.verdict, audit.p_value >= 0.5) == ("inconclusive", True)
        assert "only two jobs, which cannot tell" in " ".join(str(audit).split())
    figures = on_mirror([900, 900]).sources[0].measures
    assert (figures.reads_to_see_all, figures.total_variation_interval[0]) == (None, 0)
    assert on_mirror([900] * 3).verdict == qenum.audit(free, samples=leaning).verdict == "unfair"


@pytest.mark.slow
@pytest.mark.parametrize(("sizes", "fields"), [([40], 0), ([3000], 0), ([500] * 8, 0.1)])
@pytest.mark.parametrize(("bits", "ratio"), [(1, 1), (1, 40), (4, 1), (4, 3)])
def test_the_intervals_of_the_measures_hold_the_truth(rng, monkeypatch, sizes, fields, bits, ratio):
    monkeypatch.setattr(measures, "_MOST_SPLITS", 10)
    monkeypatch.setattr(measures, "_MOMENTS", 2)
    odds, held = jobs(rng, [10**6] * 20_000, bits, fields, ratio).sum(axis=0), []
    odds = odds / odds.sum() if ratio > 1 else np.full(2**bits, 2.0**-bits)
    truths = stats.entropy(odds, base=2), abs(odds - odds.mean()).sum() / 2
    for _ in range(150):
        table = jobs(rng, sizes, bits, fields, ratio)
        found = measures.of_hits(table, sum(sizes), 2**bits, measured(table, sizes))
        if found.entropy is not None:
            ends = found.entropy_interval, found.total_variation_interval
            held.append([a - 1e-9 <= x <= b + 1e-9 for (a, b), x in zip(ends, truths, strict=True)])
            assert sizes == [40] or max(b - a for a, b in ends) < 0.3
    assert np.mean(held, axis=0).min() >= 0.92


def test_asking_after_every_job_counts_each_job_once(rng, monkeypatch):
    states, apart, counted = [b"a", b"b", b"c"], Batches(), []
    monkeypatch.setattr("qenum._run.batches.under", lambda *x: counted.append(x) or under(*x))
    table = rng.integers(3, size=(70, 3))
    for jobs_in, counts in enumerate(table, start=1):
        apart.add(
            Mock(states=states, by_tilt=None, reads=9, costs=np.arange(3), errors=0, counts=counts)
        )
        found, so_far = apart.tabulate(states[1::-1], 1), table[:jobs_in]
        periods = np.arange(jobs_in) * min(jobs_in, 20) // jobs_in
        expected = [so_far[periods == at, 1::-1].sum(axis=0) for at in np.unique(periods)]
        assert np.array_equal(found.hits, expected)
        assert np.array_equal(found.reads, 9 * np.bincount(periods))
        assert found.commonest_other == so_far[:, 2].sum()
    assert len(counted) < 75
    assert apart.tabulate(states[:2], 0).hits.sum(axis=0).tolist() == [table[:, 0].sum(), 0]


def test_a_job_with_most_of_the_hits_is_pointed_out():
    small = {UP: 12, DOWN: 8}
    audit = qenum.audit(MIRROR, samples=[{UP: 6000, DOWN: 4000}, small, small])
    assert (audit.verdict, "Most hits are in one batch" in str(audit)) == ("unfair", True)
    assert "in one batch" not in str(on_mirror([600] * 3))


def test_scatter_never_makes_uneven_reads_look_even():
    one_hot = {(i, j): 2 if i < j else -1 for i in range(3) for j in range(i, 3)}
    audit = qenum.audit(one_hot, samples=[{1: n, 2: 1000 - n} for n in (800, 200, 700, 250)])
    (source,) = audit.sources
    assert (source.measures.entropy, source.advice.paper_failure_rate) == (None, None)
    assert (audit.verdict, "small" in str(audit)) == ("unfair", False)
