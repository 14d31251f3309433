"""The manual's examples run, its links lead somewhere, and it names the whole public API."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import nbformat
import networkx as nx
import pytest
from nbclient import NotebookClient

import qenum
from helpers import ROOT, cli
from qenum._cli import main

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/*.md")])


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def pages_with(language, text=""):
    found = [page for page in PAGES if any(text in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pages_with("pycon")
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    outcome = doctest.DocTestRunner().run(examples)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.slow
@pages_with("sh", "qenum ")
def test_command_examples(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("qenum ")]
    assert [cli(*command).exit_code for command in commands] == [0] * len(commands)


@pytest.mark.slow
def test_the_local_cluster_example(tmp_path):
    example = blocks(ROOT / "docs" / "journals.md", "python")[0]
    problem = "import networkx, qenum\nproblem = qenum.max_clique(networkx.petersen_graph())\n"
    (tmp_path / "example.py").write_text(f"{problem}{example}    print(len(result.solutions))\n")
    done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True)
    assert done.stdout == f"{nx.petersen_graph().number_of_edges()}\n", done.stderr


@pytest.mark.parametrize(
    "function",
    [
        "kappa1",
        "kappa2",
        "deadline",
        "Enumerator",
        "enumerate_optima",
        "enumerate_best",
        "count_optima",
        "encode",
    ],
)
def test_docstring_examples(function):
    examples = doctest.DocTestFinder().find(getattr(qenum, function), globs=vars(qenum).copy())[0]
    outcome = doctest.DocTestRunner().run(examples)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


def anchors_of(page):
    """GitHub's names for a page's headings, which lose their punctuation."""
    headings = re.findall("^#+ (.*)", page.read_text().lower(), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub("```.*?```", "", page.read_text(), flags=re.DOTALL)
        for link in re.findall(r"\]\((?!http)([^)]+)\)", prose):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors_of(target), (page.name, link)


def test_what_is_public_is_documented():
    reference = (ROOT / "docs" / "api.md").read_text() + (ROOT / "docs" / "plugins.md").read_text()
    names = [name for m in (qenum, qenum.plots, qenum.plugin, qenum.testing) for name in m.__all__]
    names += [*qenum.Result.__dataclass_fields__, *qenum.Audit.__dataclass_fields__]
    for command in main.commands.values():
        names += [(option.secondary_opts or option.opts)[0] for option in command.params[1:]]
    assert [name for name in names if f"`{name}" not in reference] == []
    assert {name for name in dir(qenum) if name[0] != "_"} == set(qenum.__all__)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_with_no_account_and_ignore_a_token(path, service, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, as_version=4)
    committed = [bool(cell.get("outputs")) for cell in notebook.cells]
    (folder := tmp_path / "notebooks").mkdir()
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": folder}}).execute()
    assert any(
        "image/png" in output.get("data", {})
        for cell in notebook.cells
        for output in cell.get("outputs", [])
    )
    assert all(cell.outputs for cell, shown in zip(notebook.cells, committed, strict=True) if shown)
    assert not service.jobs
