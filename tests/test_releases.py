"""Programs written against a release keep working, and the files that it wrote keep opening."""

import json
import tarfile

import pytest

import qenum
from helpers import ROOT, cli
from releases.cases import cases
from releases.record import CUT_AT_READS
from releases.surface import surface

FIRST = ROOT / "tests" / "releases" / "0.1.0"
CASES = cases()
each_case = pytest.mark.parametrize("name", CASES)


@pytest.fixture
def stored(tmp_path):
    """Gives a fresh copy of a file that the first release wrote."""

    def stored(name):
        with tarfile.open(FIRST / "files.tar.xz") as archive:
            (tmp_path / name).write_bytes(archive.extractfile(f"./{name}").read())
        return tmp_path / name

    return stored


def assert_same_findings(result, released):
    for name in ("solutions", "counts", "reads", "seed", "stop_reason", "deadline", "history"):
        assert getattr(result, name) == getattr(released, name), name
    assert result.objectives == pytest.approx(released.objectives, rel=1e-6, abs=1e-12)
    assert (result.basis, result.backend) == (released.basis, released.backend)


def test_the_public_surface_only_grows():
    released, now = json.loads((FIRST / "surface.json").read_text()), surface()
    assert {name: now.get(name) for name in released} == released


@pytest.mark.parametrize("kind", ["finished", "cut", "audit"])
@each_case
def test_json_opens_whole(name, kind, stored):
    path = stored(f"{name}.{kind}.json")
    released, again = json.loads(path.read_text()), json.loads(qenum.load(path).to_json())
    assert {key: again[key] for key in released} == released
    assert cli("report", path).exit_code == 0


@pytest.mark.parametrize("stage", ["finished", "cut"])
@each_case
def test_journals_open_whole_and_untouched(name, stage, stored):
    path, released = stored(f"{name}.{stage}.journal"), qenum.load(stored(f"{name}.{stage}.json"))
    before, result = path.read_bytes(), qenum.load(path)
    if name == "tested" and stage == "finished":  # A journal cannot hold the user's function.
        assert (result.solutions, result.basis) == (released.solutions, "theorem")
    else:
        assert_same_findings(result, released)
    assert (result.problem, result.spending) == (released.problem, released.spending)
    assert sum(reads for _, reads in result.levels) == sum(reads for _, reads in released.levels)
    assert path.read_bytes() == before


@each_case
def test_journals_give_the_audit_that_they_gave(name, stored):
    released = qenum.load(stored(f"{name}.audit.json"))
    audit = qenum.audit(journal=stored(f"{name}.finished.journal"))
    assert (audit.optima, audit.ground_truth) == (released.optima, released.ground_truth)
    assert audit.sources[0].counts == released.sources[0].counts


@each_case
def test_finished_journals_resume_without_drawing(name, stored, service):
    problem, backend, run = CASES[name]
    path = stored(f"{name}.finished.journal")
    result = run(problem, backend, epsilon=1e-30, journal=path)
    assert_same_findings(result, qenum.load(stored(f"{name}.finished.json")))
    assert not service.jobs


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


@pytest.mark.parametrize("name", [n for n in CASES if CASES[n].backend in ("anneal", "neal")])
def test_a_seed_gives_the_reads_that_it_gave(name, stored):
    problem, backend, run = CASES[name]
    released = qenum.load(stored(f"{name}.finished.json"))
    result = run(problem, backend, epsilon=1e-30, seed=released.seed)
    assert (result.solutions, result.counts) == (released.solutions, released.counts)


def test_an_audit_of_several_sources_opens_whole(stored):
    path = stored("two-sources.json")
    released, again = json.loads(path.read_text()), json.loads(qenum.load(path).to_json())
    assert {key: again[key] for key in released} == released


def test_the_journal_of_an_audit_resumes(stored, service):
    path = stored("audit.journal")
    (source,) = qenum.audit(CASES["spins"].problem, "dwave", reads=300, journal=path).sources
    assert (source.reads, len(service.jobs)) == (300, 1)
