"""Listing journals, reading one while its run goes on, and the warning of an unfinished run."""

import json
import math
import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import qenum
from helpers import GroundSampler, cli, ctrl_c, dwave, ring, sampled, triangle
from qenum import JournalError, QenumWarning

pytestmark = pytest.mark.slow


def listed(*folder):
    done = cli("journals", *folder, "--json")
    assert done.exit_code == 0
    return {Path(row["path"]).name: row for row in json.loads(done.stdout)["journals"]}


def paid(sampler=None):
    return qenum.from_sampler(sampler or GroundSampler(), paid=True)


def test_each_journal_is_a_row_with_its_state_and_what_it_has_spent(service, tmp_path):
    done = sampled(ring(5), dwave(tilt=0), journal=tmp_path / "done")
    with pytest.warns(QenumWarning):
        sampled(ring(7), "neal", journal=tmp_path / "cut", max_reads=40)
    with ctrl_c(at_batch=1), pytest.warns(QenumWarning):
        sampled(ring(7), GroundSampler(), journal=tmp_path / "left")
    qenum.audit(ring(5), "neal", reads=300, journal=tmp_path / "audited")
    service.queue_seconds = math.inf
    queued = sampled(triangle(), dwave(tilt=0), journal=tmp_path / "queued", wait=False)
    rows = listed(tmp_path)
    assert {name: (row["kind"], row["backend"], row["state"]) for name, row in rows.items()} == {
        "audited": ("audit", "neal", "finished"),
        "cut": ("enumeration", "neal", "max_reads"),
        "done": ("enumeration", "dwave", "finished"),
        "left": ("enumeration", "dimod", "interrupted"),
        "queued": ("enumeration", "dwave", "waiting"),
    }
    assert (rows["done"]["reads"], rows["done"]["problem"]) == (
        done.reads,
        done.problem.description,
    )
    assert rows["done"]["qpu_seconds"] == pytest.approx(done.spending.qpu_seconds)
    assert rows["queued"]["pending_jobs"] == queued.spending.job_ids
    last = cli("journals", tmp_path).stdout.splitlines()[-1]
    assert last.split()[:6] == ["queued", "dwave", "waiting", "0", "0", "8"]


def test_a_damaged_file_is_one_row_and_other_files_are_none(tmp_path):
    sampled(triangle(), journal=tmp_path / "whole")
    (tmp_path / "short").write_bytes((tmp_path / "whole").read_bytes()[:5000])
    (tmp_path / "text.journal").write_text("dear diary\n" * 50)
    (tmp_path / "empty.journal").touch()
    (tmp_path / "notes.txt").write_text("no journal")
    (tmp_path / "folder.journal").mkdir()
    sqlite3.connect(tmp_path / "other").executescript("CREATE TABLE mine (x)").connection.close()
    db = sqlite3.connect(shutil.copy(tmp_path / "whole", tmp_path / "spoilt"))
    db.executescript("UPDATE batches SET solutions = x'00'").connection.close()
    rows = listed(tmp_path)
    assert rows.pop("whole")["state"] == "finished"
    assert {name: row["state"] for name, row in rows.items()} == dict.fromkeys(
        ["empty.journal", "short", "spoilt", "text.journal"], "unreadable"
    )
    assert "is cut short" in rows["short"]["error"]
    assert len(cli("journals", tmp_path).stdout.splitlines()) == 7


def test_the_data_folder_may_be_missing_but_one_that_is_named_may_not(tmp_path):
    assert listed() == {}
    done = cli("journals", tmp_path / "nowhere")
    assert (done.exit_code, "name a folder" in done.stderr) == (2, True)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_journals_of_a_release_are_listed_untouched(stored, tmp_path):
    paths = [stored(f"{name}.journal") for name in ("audit", "paid.cut", "paid.finished")]
    before, rows = [path.read_bytes() for path in paths], listed(tmp_path)
    assert [row["state"] for row in rows.values()] == ["finished", "max_reads", "finished"]
    assert rows[paths[2].name]["reads"] == qenum.load(paths[2]).reads
    assert [path.read_bytes() for path in paths] == before


def test_a_journal_can_be_read_while_its_run_goes_on_but_not_shared(tmp_path):
    path, seen = tmp_path / "run", []

    def looking_in(answer):
        if len(seen) == 2:
            command = [sys.executable, "-m", "qenum", "report", path, "--json"]
            report = json.loads(subprocess.run(command, capture_output=True).stdout)
            assert (report["reads"], report["stop_reason"]) == (sum(seen), "waiting")
            assert "the run has not ended" in str(qenum.load(path))
            assert qenum.audit(journal=path).sources[0].reads == sum(seen)
            assert listed(tmp_path)["run"]["state"] == "running"
            (tmp_path / "link").symlink_to(path)
            for intrude in (qenum.cancel, lambda path: sampled(triangle(), journal=path)):
                with pytest.raises(JournalError, match="in use by another run"):
                    intrude(tmp_path / "link")
        seen.append(len(answer))
        return answer

    result = sampled(triangle(), GroundSampler(distort=looking_in), journal=path)
    assert (len(seen) > 2, result) == (True, sampled(triangle(), GroundSampler()))
    assert sorted(os.listdir(tmp_path)) == ["link", "run"]


def test_a_paid_call_names_an_unfinished_run_like_it_before_it_spends(service):
    service.queue_seconds = math.inf
    first = sampled(ring(5), dwave(tilt=0), wait=False)
    with pytest.raises(QenumWarning, match="0 paid reads and 8 pending jobs") as caught:
        sampled(ring(5), dwave(tilt=0), wait=False)
    assert f"journal={first.journal!r}" in str(caught.value)
    assert (len(service.jobs), list(listed())) == (8, [Path(first.journal).name])
    with pytest.warns(QenumWarning, match="An unfinished run"):
        qenum.audit(ring(5), dwave(), reads=100, wait=False)


def test_no_other_call_is_warned(tmp_path):
    with pytest.warns(QenumWarning, match="max_reads"):
        cut = sampled(ring(5), paid(), max_reads=40)
    Path(cut.journal).with_name("damaged.journal").write_text("SQLite format 3")
    assert sampled(2 * ring(5), paid()).complete
    assert sampled(ring(5), paid(), journal=tmp_path / "named").complete
    assert qenum.count_optima(ring(5), paid()).basis == "proved"  # It spends nothing.
    with pytest.warns(QenumWarning, match="holds 40 paid reads, and this call starts a new one"):
        sampled(ring(5), paid())
    assert sampled(ring(5), paid(), journal=cut.journal).complete
    assert sampled(ring(5), paid()).complete
