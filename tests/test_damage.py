"""A damaged result, audit or journal is refused as such. It never opens as a wrong list."""

import contextlib
import copy
import json
import random
import sqlite3
import subprocess
import sys
import zlib

import dimod
import pytest

import qenum
from helpers import cli, kite, triangle
from qenum import FormatError, JournalError

pytestmark = pytest.mark.filterwarnings("ignore::qenum.QenumWarning")

GONE = object()


def constrained():
    x, n, cqm = dimod.Binary("x"), dimod.Integer("n", lower_bound=1, upper_bound=5), dimod.CQM()
    cqm.set_objective(0.1 * x - 0.1 * n)
    cqm.add_constraint(n - x <= 3)
    return qenum.from_model(cqm)


PROBLEMS = {
    "spins": triangle,
    "cliques": lambda: qenum.max_clique(kite()),
    "cuts": lambda: qenum.max_cut(kite()),
    "constrained": constrained,
}


def places(value, path=()):
    """The path to every part of some JSON, with only the first item of each long list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(1 if value[5:] else len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def changed(document, path, value):
    parent = document = copy.deepcopy(document)
    for key in path[:-1]:
        parent = parent[key]
    if value is GONE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return document


def variants(document):
    for path in places(document):
        for value in (GONE, None, "x", -1, 10**6, [], {}):
            yield path, changed(document, path, value)


def loaded(folder, document):
    (folder / "stored.json").write_text(json.dumps(document))
    return qenum.load(folder / "stored.json")


@pytest.mark.parametrize("kind", ["spins", "cliques", "cuts"])
@pytest.mark.parametrize("audited", [False, True], ids=["result", "audit"])
def test_json_with_any_part_changed_is_refused_or_keeps_its_list(tmp_path, kind, audited):
    if audited:
        whole = qenum.audit(PROBLEMS[kind](), "anneal", reads=300, runs=3, seed=1)
    else:
        whole = qenum.enumerate_optima(PROBLEMS[kind](), seed=1)
    name, refusals = "optima" if audited else "solutions", []
    for path, document in variants(json.loads(whole.to_json())):
        try:
            opened = loaded(tmp_path, document)
        except FormatError as error:
            refusals.append(str(error))
        else:
            assert len(getattr(opened, name)) == len(getattr(whole, name)), path
            assert str(opened), path
    assert len(refusals) > 500
    assert all("no whole qenum result" in text or "upgrade" in text for text in refusals)


def test_a_result_with_solutions_removed_is_refused(tmp_path):
    document = json.loads(qenum.enumerate_optima(triangle(), seed=1).to_json())
    del document["solutions"][3:]
    with pytest.raises(FormatError, match=r"is damaged.*lists 3 solutions, and count is 6"):
        loaded(tmp_path, document)


def test_the_command_calls_an_audit_without_sources_bad_input(tmp_path):
    document = json.loads(qenum.audit(triangle(), "anneal", reads=100, seed=1).to_json())
    (tmp_path / "audit.json").write_text(json.dumps({**document, "sources": []}))
    done = cli("report", tmp_path / "audit.json")
    assert (done.exit_code, "is damaged" in done.stderr) == (2, True)


def test_json_cut_short_is_refused(tmp_path):
    text = qenum.enumerate_optima(triangle(), seed=1).to_json()
    (tmp_path / "cut.json").write_text(text[: len(text) // 2])
    with pytest.raises(FormatError, match=r"is damaged.*cut short"):
        qenum.load(tmp_path / "cut.json")


class Stored:
    """A finished run's journal, to be damaged and tried again and again."""

    def __init__(self, path, problem):
        self.path, self.problem = path, problem
        self.result = qenum.enumerate_optima(problem, seed=1, journal=path)
        self.data = path.read_bytes()

    def edit(self, statement, *values):
        self.path.write_bytes(self.data)
        with contextlib.closing(sqlite3.connect(self.path, isolation_level=None)) as db:
            db.execute("PRAGMA synchronous = OFF")
            return db.execute(statement, values).fetchall()

    def is_refused(self, resuming=False):
        """Otherwise it gives the true list, or does not call its list complete."""
        before = self.path.read_bytes()
        try:
            if resuming:
                found = qenum.enumerate_optima(self.problem, journal=self.path)
            else:
                found = qenum.load(self.path)
        except (JournalError, FormatError) as error:
            found = str(error)
        if isinstance(found, str):
            assert (self.path.name in found, self.path.read_bytes()) == (True, before)
            return True
        assert found.solutions == self.result.solutions or not found.complete
        assert str(found)
        return False


@pytest.fixture(params=PROBLEMS)
def stored(request, tmp_path):
    return Stored(tmp_path / "run.journal", PROBLEMS[request.param]())


@pytest.mark.parametrize("resuming", [False, True])
def test_a_journal_cut_short_is_refused_as_damaged(stored, resuming):
    for size in [*range(20, len(stored.data), 997), *range(4096, len(stored.data), 4096)]:
        stored.path.write_bytes(stored.data[:size])
        assert stored.is_refused(resuming), size
    with pytest.raises(JournalError, match="damaged"):
        qenum.load(stored.path)


def test_a_journal_with_bytes_changed_never_gives_a_wrong_list(stored):
    rng, refused = random.Random(0), 0
    used = [position for position, byte in enumerate(stored.data) if byte]
    for position in rng.sample(used, 300):
        data = bytearray(stored.data)
        data[position] ^= 1 << rng.randrange(8)
        stored.path.write_bytes(data)
        refused += stored.is_refused()
    assert refused > 100


def test_a_journal_with_any_part_of_its_problem_changed(stored):
    ((blob,),) = stored.edit("SELECT record FROM problem")
    record, refused = json.loads(zlib.decompress(blob)), 0
    for path in places(record):
        for value in (GONE, None, "x"):
            damaged = zlib.compress(json.dumps(changed(record, path, value)).encode())
            stored.edit("UPDATE problem SET record = ?", damaged)
            # Anything is a label, and a constraint may lack a bound.
            if value is GONE or not {"variables", "codes", "bounds"} & set(path):
                refused += stored.is_refused()
    assert refused > 10


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM problem",
        "DROP TABLE jobs",
        "DELETE FROM run WHERE name = 'seed'",
        "UPDATE run SET value = 'null' WHERE name = 'backend'",
        "UPDATE run SET value = '99' WHERE name = 'width'",
        "UPDATE batches SET summary = '{}'",
        "UPDATE batches SET solutions = substr(solutions, 1, 9)",
        "UPDATE batches SET role = 'resting' WHERE role = 'sampling'",
        "UPDATE batches SET number = number + 1000 WHERE role = 'sampling'",
    ],
)
def test_a_journal_with_rows_lost_or_changed_is_refused(stored, statement):
    stored.edit(statement)
    assert (stored.is_refused(), stored.is_refused(resuming=True)) == (True, True)


CAPPED = """
import resource, sys
from qenum._cli import main
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**28, size + 2**28))
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the cap")
def test_a_header_too_large_for_the_memory_allowed_says_so(tmp_path):
    (tmp_path / "large.qubo").write_text("p qubo 0 5000000 0 0\n")
    command = [sys.executable, "-c", CAPPED, "enumerate", tmp_path / "large.qubo"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "ran out of memory" in done.stderr) == (1, True), done.stderr
