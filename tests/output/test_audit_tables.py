"""An audit as a table, for pandas, a spreadsheet and a paper."""

import csv
import math

import pandas
import pytest

import qenum
from helpers import ROOT, cli, triangle
from qenum._output import latex
from qenum.testing import ReferenceBackend

NAMES = ["=cmd|x", "β_1 & 5% \\x", 'a,"b"\nc']
EVEN = dict.fromkeys(["001", "010", "011", "100", "101", "110"], 500)


@pytest.fixture(scope="module")
def audit():
    sources = EVEN, EVEN | {"001": 2000, "110": 0}, {"001": 0.25, "010": 0.75}
    return qenum.audit(triangle(), samples=dict(zip(NAMES, sources, strict=True)))


def test_the_frame_has_each_sources_figures(audit):
    frame, unfair = audit.to_pandas().set_index("source"), audit.sources[1]
    assert frame["verdict"].to_dict() == dict(
        zip(NAMES, ["fair", "unfair", "not tested"], strict=True)
    )
    row = frame.loc[NAMES[1]]
    assert (row.hits, row.optima, row.ratio, row.chi2) == (4000, 6, math.inf, pytest.approx(3500))
    assert (row.entropy_low, row.entropy_high) == unfair.measures.entropy_interval
    assert row.entropy_low < 2 < row.entropy_high
    assert row.total_variation_low < 1 / 3 < row.total_variation_high
    assert frame["p_value"].isna().tolist() == [False, False, True]


def test_the_csv_is_the_frame_with_no_formula(audit, tmp_path):
    audit.write_csv(tmp_path / "audit.csv")
    read = pandas.read_csv(tmp_path / "audit.csv", encoding="utf-8-sig")
    assert read.pop("source").tolist() == [f"'{NAMES[0]}", *NAMES[1:]]
    expected = audit.to_pandas().drop(columns=["source", "notes"])
    pandas.testing.assert_frame_equal(read.drop(columns="notes"), expected)


def test_latex_keeps_names_as_text_and_columns_in_line(audit):
    rows = [line for line in audit.to_latex().splitlines() if " & " in line]
    assert {row.count(" & ") for row in rows} == {7}
    assert rows[3].startswith(r"$\beta$\_1 \& 5\% \textbackslash{}x & 4,000 & 4,000 & $<10^{-12}$")
    assert latex.text("[a]--Λ\n~") == r"{[}a]-{}-{}$\Lambda$ \textasciitilde{}"


def test_a_caveat_leaves_with_the_table():
    audit = qenum.audit(triangle(), samples=[EVEN, EVEN | {"001": 900}], verify_budget=0)
    note = "only the optima that were seen; two jobs are too few to show a bias"
    assert audit.to_pandas()["notes"][0].startswith(note)
    assert f"{{(1)}} {note}" in audit.to_latex()
    assert (
        qenum.audit(triangle(), ReferenceBackend(), reads=50, seed=1)
        .to_pandas()["notes"][0]
        .startswith("simulated")
    )


def test_the_commands_write_it(tmp_path):
    first, second, stored = (tmp_path / name for name in ("a.csv", "b.csv", "audit.json"))
    friends = ROOT / "examples" / "friends.clq"
    done = cli("audit", friends, "--reads", 300, "--seed", 1, "--json", "--csv", first)
    stored.write_text(done.stdout)
    assert cli("report", stored, "--csv", second).exit_code == 0
    assert first.read_text() == second.read_text()
    assert [row["reads"] for row in csv.DictReader(first.read_text().splitlines())] == ["300"]
