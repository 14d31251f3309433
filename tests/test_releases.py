"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
import warnings
from dataclasses import replace

import pytest

import qenum
from helpers import ROOT, cli
from qenum_backends.anneal import Anneal
from releases.cases import cases, cases_since_0_2, knapsack, many_optima, misjudged
from releases.record import CUT_AT_READS, SEED
from releases.surface import surface

RELEASES = ROOT / "tests" / "releases"
FIRST, SECOND = "0.1.0", "0.2.0"
CASES = cases() | cases_since_0_2()
RECORDED = [*((FIRST, name) for name in cases()), *((SECOND, name) for name in CASES)]
each_release = pytest.mark.parametrize("release", [FIRST, SECOND])
in_the_second = pytest.mark.parametrize("release", [SECOND])
NOW_AUTOMATIC = ["backend dwave(chain_breaks)", "backend dwave(copies)"]
NOW_AUTOMATIC += ["backend qaoa(search)", "backend gm-qaoa(search)", "backend gm-qaoa(start)"]
"""The journals that have the former defaults resume below."""

NOW_UNSET = [f"qenum.plots.{name}(source)" for name in ("batches", "counts", "leans", "levels")]
"""These chose the first of several sources in silence. No other default has changed."""


def cases_where(condition):
    return pytest.mark.parametrize(("release", "name"), [c for c in RECORDED if condition(*c)])


each_case = cases_where(lambda *_: True)


@pytest.fixture
def release():
    return FIRST


def assert_opens_whole(path):
    released, again = json.loads(path.read_text()), json.loads(qenum.load(path).to_json())
    assert {key: again[key] for key in released} == released


def assert_same_findings(result, released):
    for name in ("solutions", "counts", "reads", "seed", "stop_reason", "deadline", "history"):
        assert getattr(result, name) == getattr(released, name), name
    assert result.objectives == pytest.approx(released.objectives, rel=1e-6, abs=1e-12)
    assert (result.basis, result.backend) == (released.basis, released.backend)


@each_release
def test_the_public_surface_only_grows(release):
    released, now = json.loads((RELEASES / release / "surface.json").read_text()), surface()
    for name in released.keys() & NOW_AUTOMATIC:
        released[name]["default"] = "'auto'"
    for name in released.keys() & NOW_UNSET:
        released[name]["default"] = "None"
    assert {name: now.get(name) for name in released} == released


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["finished", "cut", "audit"])
@each_case
def test_json_opens_whole(name, kind, stored):
    path = stored(f"{name}.{kind}.json")
    assert_opens_whole(path)
    assert cli("report", path).exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["finished", "cut"])
@each_case
def test_journals_open_whole_and_untouched(release, name, stage, stored):
    path, released = stored(f"{name}.{stage}.journal"), qenum.load(stored(f"{name}.{stage}.json"))
    before, result = path.read_bytes(), qenum.load(path)
    # That journal holds neither the user's function nor a verdict.
    if (release, name, stage) == (FIRST, "tested", "finished"):
        assert (result.solutions, result.basis) == (released.solutions, "theorem")
    else:
        assert_same_findings(result, released)
    assert (result.problem, result.spending) == (released.problem, released.spending)
    assert sum(reads for _, reads in result.levels) == sum(reads for _, reads in released.levels)
    assert path.read_bytes() == before


@pytest.mark.slow
@each_case
def test_journals_give_the_audit_that_they_gave(name, stored):
    released = qenum.load(stored(f"{name}.audit.json"))
    audit = qenum.audit(journal=stored(f"{name}.finished.journal"))
    assert (audit.optima, audit.ground_truth) == (released.optima, released.ground_truth)
    assert audit.sources[0].counts == released.sources[0].counts


@pytest.mark.slow
@each_case
def test_finished_journals_resume_without_drawing(name, stored, service):
    problem, backend, run = CASES[name]
    path = stored(f"{name}.finished.journal")
    result = run(problem, backend, epsilon=1e-30, journal=path)
    assert_same_findings(result, qenum.load(stored(f"{name}.finished.json")))
    assert not service.jobs


@pytest.mark.slow
@each_case
def test_cut_journals_resume_to_the_end(name, stored, service):
    problem, backend, run = CASES[name]
    path, released = stored(f"{name}.cut.journal"), qenum.load(stored(f"{name}.finished.json"))
    paid_for = qenum.load(path).spending.job_ids
    result = run(problem, backend, epsilon=1e-30, journal=path, verify=False)
    assert (result.solutions, result.complete) == (released.solutions, True)
    assert result.reads > CUT_AT_READS
    if backend == "dwave":
        assert result.spending.job_ids == [*paid_for, *service.jobs]
    assert qenum.load(path) == result


@pytest.mark.slow
@each_case
def test_cut_journals_resume_with_recombination(name, stored, service):
    problem, backend, run = CASES[name]
    path, released = stored(f"{name}.cut.journal"), qenum.load(stored(f"{name}.finished.json"))
    result = run(problem, backend, epsilon=1e-30, journal=path, verify=False, recombine=True)
    assert (result.solutions, result.complete) == (released.solutions, True)
    assert qenum.load(path) == result


@pytest.mark.slow
@cases_where(lambda _, name: CASES[name].backend == "neal")
def test_a_seed_gives_the_reads_that_it_gave(name, stored):
    problem, backend, run = CASES[name]
    released = qenum.load(stored(f"{name}.finished.json"))
    result = run(qenum.encode(problem, form="slack"), backend, epsilon=1e-30, seed=released.seed)
    assert (result.solutions, result.counts) == (released.solutions, released.counts)


# In single precision, 0.1.0 showed the sampler a gap between optima that tie.
@pytest.mark.slow
@cases_where(lambda *c: CASES[c[1]].backend == "anneal" and c != (FIRST, "single-precision"))
def test_the_settings_in_a_journal_give_the_reads_that_they_gave(name, stored, monkeypatch):
    problem, backend, run = CASES[name]
    released, prepare = qenum.load(stored(f"{name}.finished.json")), Anneal.prepare

    def as_on_resuming(self, problem, setup):
        return prepare(self, problem, replace(setup, frozen=released.backend.settings))

    monkeypatch.setattr(Anneal, "prepare", as_on_resuming)
    result = run(problem, backend, epsilon=1e-30, seed=released.seed)
    assert (result.solutions, result.counts) == (released.solutions, released.counts)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "name"),
    [
        (FIRST, "two-sources"),
        *((SECOND, name) for name in ("two-sources", "probabilities", "recorded")),
        *((SECOND, name) for name in ("counted", "recombined")),
    ],
)
def test_other_kinds_of_json_open_whole(name, stored):
    assert_opens_whole(stored(f"{name}.json"))


@in_the_second
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("counted", {"max_solutions": 20}),
        ("recombined", {"max_solutions": 10**4, "verify": False, "recombine": True}),
    ],
)
def test_a_set_too_large_to_list_opens_and_resumes(name, options, stored):
    path, released = stored(f"{name}.journal"), qenum.load(stored(f"{name}.json"))
    with pytest.warns(qenum.QenumWarning, match="max_solutions"):
        resumed = qenum.enumerate_optima(many_optima(), journal=path, **options)
    assert released.solution_set.count == 3**12
    for result in (qenum.load(path), resumed):
        assert (result.solution_set, result.reads) == (released.solution_set, released.reads)


@in_the_second
def test_counts_and_estimates_keep_their_keys_and_findings(stored, service):
    program = RELEASES / "helpers.lp"
    count = json.loads(cli("count", program, "--seed", SEED, "--json").stdout)
    estimate = json.loads(qenum.estimate(knapsack(), "dwave", seed=SEED).to_json())
    for name, now, kept in (
        ("count", count, ("count", "objective", "basis", "fixed", "means")),
        ("estimate", estimate, ()),
    ):
        released = json.loads(stored(f"{name}.json").read_text())
        assert released.keys() <= now.keys()
        assert all(now[key] == released[key] for key in ("format", "version", "problem", *kept))


@in_the_second
def test_a_pending_job_is_fetched_and_not_bought_again(stored, service):
    path, held = stored("pending.journal"), json.loads(stored("pending.job.json").read_text())
    job, before = held["job"], qenum.load(path)
    service.jobs[job["id"]], service._answers[job["id"]] = job, held["answer"]
    assert before.spending.job_ids[-1] == job["id"]
    with pytest.warns(qenum.QenumWarning, match="max_reads"):
        result = qenum.enumerate_optima(
            knapsack(), "dwave", journal=path, verify=False, max_reads=before.reads
        )
    assert result.reads == before.reads + job["params"]["num_reads"]
    assert result.hits > before.hits
    assert list(service.jobs) == [job["id"]]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "jobs"), [(FIRST, 1), (SECOND, 3)])
def test_the_journal_of_an_audit_resumes(jobs, stored, service):
    path = stored("audit.journal")
    (source,) = qenum.audit(CASES["spins"].problem, "dwave", reads=300, journal=path).sources
    assert (source.reads, len(service.jobs)) == (300, jobs)


@pytest.mark.parametrize(
    ("name", "expected"),
    [("bounded", [[3]]), ("parabola", [[3], [4]]), ("cancelling", [[0, 0, 0], [1, 0, 0]])],
)
def test_a_list_that_was_wrongly_proved_is_put_right(name, expected, stored):
    path = stored(f"{name}.journal")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qenum.QenumWarning)  # The old reads may lack an optimum.
        results = qenum.load(path), qenum.enumerate_optima(misjudged()[name].problem, journal=path)
    for result in results:
        assert [list(solution.values()) for solution in result.solutions] == expected
        assert result.basis == "proved"


@pytest.mark.parametrize("bias", [-0.11, -0.1 + 1e-9, 0])
def test_an_old_journal_still_refuses_another_problem(bias, stored):
    other = CASES["decimals"].problem | {(0, 0): bias}
    with pytest.raises(qenum.JournalError, match="another problem"):
        qenum.enumerate_optima(other, "neal", journal=stored("decimals.cut.journal"))


@pytest.mark.slow
def test_reads_in_an_old_order_of_variables_can_be_resumed_twice_and_audited(stored, service):
    problem, path = CASES["paid-lp"].problem, stored("paid-lp.cut.journal")
    first = qenum.enumerate_optima(problem, "dwave", journal=path, verify=False)
    second = qenum.enumerate_optima(problem, "dwave", journal=path, verify=False, epsilon=1e-99)
    assert first.solutions == second.solutions
    assert second.reads > first.reads > CUT_AT_READS
    assert qenum.audit(problem, journal=path).sources[0].counts == second.counts


@pytest.mark.slow
@pytest.mark.parametrize("recalibrated", [False, True])
@cases_where(lambda _, name: name in ("paid", "paid-slack"))
def test_a_paid_journal_resumes_with_the_settings_that_it_had(
    release, name, stored, service, recalibrated
):
    if recalibrated:
        service.recalibrate()
    path = stored(f"{name}.cut.journal")
    settings = qenum.load(path).backend.settings
    result = qenum.enumerate_optima(
        CASES[name].problem, "dwave", journal=path, verify=False, epsilon=1e-30
    )
    assert (result.complete, result.backend.settings) == (True, settings)
    assert {"auto_scale" in job["params"] for job in service.jobs.values()} == {release != FIRST}
