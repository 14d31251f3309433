import json
import signal
import subprocess
import sys
import time
from unittest import mock

import networkx as nx
import pytest

from helpers import ROOT, cli, maximum_cliques
from qenum.testing import ReferenceBackend

GRAPH = ROOT / "examples" / "friends.clq"


def test_enumerate_prints_every_maximum_clique():
    edges = [tuple(map(int, line.split()[1:])) for line in GRAPH.read_text().splitlines()[2:]]
    expected = sorted(map(sorted, maximum_cliques(nx.Graph(edges))))
    done = cli("enumerate", GRAPH, "--json", "--no-verify", "--seed", 1)
    document = json.loads(done.stdout)
    assert (done.exit_code, document["solutions"], document["count"]) == (
        0,
        expected,
        len(expected),
    )
    assert done.stderr == f"Read {GRAPH} as a DIMACS graph: maximum clique, 40 nodes, 390 edges.\n"
    text = cli("enumerate", GRAPH).stdout
    assert all("{" + ", ".join(map(str, clique)) + "}" in text for clique in expected)


def test_stopping_early_exits_with_3_and_still_prints():
    done = cli("enumerate", GRAPH, "--no-verify", "--max-reads", 20, "--json")
    assert (done.exit_code, json.loads(done.stdout)["stop_reason"]) == (3, "max_reads")
    assert "Warning: Not complete" in done.stderr


def test_a_backend_failure_exits_with_1_and_still_prints(service):
    service.inject("submit", "fail", after=1)
    done = cli("enumerate", "-", "--backend", "dwave", "--json", input="p edge 3 1\ne 1 2\n")
    assert (done.exit_code, json.loads(done.stdout)["reads"]) == (1, 100)
    assert "Error: job" in done.stderr


def test_a_failure_in_setting_up_prints_only_the_error(service):
    service.online = False
    done = cli("enumerate", GRAPH, "--backend", "dwave")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "is offline" in done.stderr


@pytest.mark.parametrize(("ending", "noted"), [("12\n", False), ("1", True)])
def test_a_last_number_that_may_be_cut_is_noted(ending, noted):
    done = cli("enumerate", "-", input=f"p edge 12 1\ne 7 {ending}")
    assert ("no final line ending" in done.stderr) == noted


def test_a_stored_result_gives_the_same_csv(tmp_path):
    first, second, stored = (tmp_path / name for name in ("1.csv", "2.csv", "result.json"))
    stored.write_text(cli("enumerate", GRAPH, "--json", "--csv", first).stdout)
    assert cli("report", stored, "--csv", second).exit_code == 0
    assert second.read_bytes() == first.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["enumerate", "absent.clq"], "absent.clq: cannot be read"),
        (["enumerate", GRAPH, "--backend", "neel"], "Did you mean 'neal'"),
        (["enumerate", GRAPH, "--option", "sweeps"], "KEY=VALUE"),
        (["enumerate", GRAPH, "--option", "sweeps=many"], "sweeps must be a whole number"),
        (["enumerate", GRAPH, "--epsilon", 0.5], "below e^-1.5"),
        (["enumerate", GRAPH, "--report", "/no/such/folder/out.html"], "cannot write"),
        (["enumerate", GRAPH, "--journal", "same", "--csv", "same"], "would overwrite"),
        (["enumerate", GRAPH, "--problem", "qubo"], "cannot be read as"),
        (["audit", "--samples", "a.csv", GRAPH], "FILE first"),
        (["audit", "--journal", "absent"], "no journal at"),
        (["report", GRAPH], "no whole qenum result"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, message):
    done = cli(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_files_are_written_and_can_be_shown_again(tmp_path):
    paths = {option: tmp_path / option for option in ("report", "csv", "journal")}
    done = cli("enumerate", GRAPH, "--json", *(f"--{name}={path}" for name, path in paths.items()))
    assert "proved so" in paths["report"].read_text()
    assert len(paths["csv"].read_text().splitlines()) == 1 + json.loads(done.stdout)["count"]
    (tmp_path / "result.json").write_text(done.stdout)
    assert cli("report", tmp_path / "result.json").stdout == cli("report", paths["journal"]).stdout


def test_audit_takes_lists_of_backends_and_of_files(tmp_path):
    options = (
        "--option",
        "beta_range=2.5,8",
        "--option",
        "num_sweeps=50",
        "--reads",
        200,
        "--json",
    )
    sources = json.loads(cli("audit", GRAPH, "--backend", "anneal", "neal", *options).stdout)[
        "sources"
    ]
    assert [source["name"] for source in sources] == ["anneal", "neal"]
    assert sources[1]["backend"]["settings"]["beta_range"] == [2.5, 8]

    (tmp_path / "q.coo").write_text("0 0 -1\n1 1 -1\n0 1 2\n")
    for name in "ab":
        (tmp_path / name).write_text(f"state,count\n01,45\n10,5\n00,{ord(name)}\n")
    done = cli("audit", tmp_path / "q.coo", "--samples", tmp_path / "a", tmp_path / "b", "--json")
    document = json.loads(done.stdout)
    assert (done.exit_code, document["chi2"], document["ratio"]) == (0, 64, 9)


@pytest.mark.slow
def test_ctrl_c_prints_what_was_found(tmp_path):
    journal = tmp_path / "run"
    arguments = [
        "enumerate",
        GRAPH,
        "--ratio",
        "1e9",
        "--no-verify",
        "--json",
        "--journal",
        journal,
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "qenum", *arguments],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 40_000):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        document = json.loads(process.communicate()[0])
    assert (process.returncode, document["stop_reason"]) == (3, "interrupted")
    assert document["solutions"]


@pytest.mark.slow
def test_importing_and_help_load_nothing_heavy():
    script = """
import sys, qenum, qenum.testing, qenum._cli
qenum._cli.main(["--help"], standalone_mode=False)
print([name for name in ("numba", "qiskit", "matplotlib", "dwave.cloud") if name in sys.modules])
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("[]\n")


@pytest.mark.parametrize("kind", [ValueError, TypeError, ImportError])
@pytest.mark.parametrize(
    "place",
    [
        "qenum._readers.graphs.VertexSets",
        "qenum_backends.anneal.tuning.tuned",
        "qenum._enumeration.running.conclude",
    ],
)
def test_a_bug_is_not_blamed_on_the_input(place, kind, monkeypatch):
    monkeypatch.setattr(place, mock.Mock(side_effect=kind("operands do not broadcast")))
    done = cli("enumerate", GRAPH)
    assert (done.exit_code, done.stdout) == (1, "")
    assert "Traceback" in done.stderr
    assert "operands do not broadcast" in done.stderr


@pytest.mark.parametrize("step", ["__post_init__", "subspace", "prepare"])
def test_a_plugin_may_refuse_with_a_plain_value_error(step, monkeypatch):
    refusal = mock.Mock(side_effect=ValueError("too many variables for this chip"))
    picky = type("Picky", (ReferenceBackend,), {step: refusal})
    monkeypatch.setattr("qenum._backends.registry._load", lambda _: picky)
    done = cli("enumerate", GRAPH)
    assert (done.exit_code, done.stderr.splitlines()[-1]) == (2, f"Error: {refusal.side_effect}")


def test_a_built_in_backends_refusal_is_bad_input():
    done = cli("enumerate", GRAPH, "--backend", "qaoa")
    assert (done.exit_code, "Traceback" in done.stderr) == (2, False)


def test_running_out_of_memory_says_so(monkeypatch):
    monkeypatch.setattr("qenum._readers.graphs.VertexSets", mock.Mock(side_effect=MemoryError))
    done = cli("enumerate", GRAPH)
    assert (done.exit_code, "ran out of memory" in done.stderr) == (1, True)
