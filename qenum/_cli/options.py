"""Options that commands share, and their values as the library takes them."""

import ast
import contextlib
import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from qenum._backends.contract import Backend
from qenum._backends.registry import get_backend, require
from qenum._errors import InputError
from qenum._problems.base import Problem
from qenum._problems.graphs import UNSAID
from qenum._problems.views import Feasibility, best_of
from qenum._readers.problems import FORMATS, PROBLEMS, VARTYPES, Reading, read_with_format

READING = ("file", "format", "question", "maximize", "tolerance", "vartype", "weight")
"""The arguments of ``problem_in``."""

Command = Callable[..., None]
_WORDS = {"true": True, "false": False, "none": None, "null": None}


class OutputFile(click.ParamType):  # type: ignore[type-arg]
    """Checked before the run, since a path that fails afterwards would waste it."""

    name = "path"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        path = Path(value).expanduser()
        if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
            self.fail(f"cannot write {path}; name a file in a folder that exists", param, ctx)
        return path


class TakesLists(click.Command):
    """Reads ``--samples a b`` as ``--samples a --samples b``, so that shell globs work."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {each.opts[0] for each in self.params if each.multiple} - {"--option"}
        spread: list[str] = []
        option = None
        for argument in args:
            if argument.startswith("-") and argument != "-":
                option = argument if argument in lists else None
            elif option is not None and spread[-1] != option:
                spread.append(option)
            spread.append(argument)
        return super().parse_args(ctx, spread)


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


reading = together(
    click.option(
        "--problem",
        "question",
        type=click.Choice(PROBLEMS),
        help="What to ask of a graph or matrix. A graph means clique; a rudy file, max-cut.",
    ),
    click.option(
        "--format",
        type=click.Choice(list(FORMATS)),
        metavar="FORMAT",
        help=f"Where it cannot be detected: {', '.join(FORMATS)}.",
    ),
    click.option(
        "--vartype",
        type=click.Choice(VARTYPES, case_sensitive=False),
        help="What the variables are, for a matrix or list of terms that does not say.",
    ),
    click.option(
        "--weight",
        metavar="NAME",
        help="The attribute with the weights, in GraphML or GML; 'none' ignores a graph's weights.",
    ),
    click.option("--maximize", is_flag=True, help="Maximise a QUBO."),
    click.option("--tolerance", default=0.0, help="Objectives this close to the best tie with it."),
)

ranking = click.option(
    "--best", default=1, metavar="N", help="The N best solutions, and all that tie with the last."
)

asking = together(
    click.option("--feasible", is_flag=True, help="Every feasible solution, not only the best."),
    ranking,
)

pricing = together(
    click.option(
        "--option",
        "options",
        multiple=True,
        metavar="KEY=VALUE",
        help="A backend option, as listed by 'qenum backends'. May be repeated.",
    ),
    click.option("--epsilon", default=0.01, show_default=True, help="Tolerated chance of a miss."),
    click.option("--seed", type=int, help="Repeats a run. By default one is drawn and printed."),
    click.option("--max-seconds", default=600.0, show_default=True, help="Budget of time."),
    click.option("--max-qpu-seconds", type=float, help="Budget of billed QPU time."),
    click.option("--verify-budget", default=1.0, help="Multiplies the work of exact searches."),
)

sampling = together(
    pricing, click.option("--scheduler", metavar="ADDRESS", help="Draw on this Dask cluster.")
)

trusting = click.option(
    "--ratio", type=float, help="Trust this p_max/p_min instead of measuring it."
)

recorded = click.option(
    "--samples",
    multiple=True,
    metavar="FILE...",
    help="Recorded reads, one batch per file: state,count CSV, SampleSet JSON or Qiskit counts.",
)

as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)

printing = together(
    as_json, click.option("--report", type=OutputFile(), help="Also write an HTML report.")
)

tabulating = click.option("--csv", type=OutputFile(), help="Also write the solutions as CSV.")


def problem_in(
    file: str,
    format: str | None,
    question: str | None,
    maximize: bool,
    tolerance: float,
    vartype: str | None,
    weight: str | None,
) -> Problem:
    attribute = UNSAID if weight is None else None if weight.lower() == "none" else weight
    reading = Reading(format, question, maximize, tolerance, vartype, attribute)
    problem, what = read_with_format(file, reading)
    click.echo(what, err=True)
    return problem


def question_of(problem: Problem, feasible: bool, best: int) -> Problem:
    if feasible and best != 1:
        raise InputError("--feasible ignores the objective by which --best ranks; pass one")
    return best_of(
        Feasibility(problem) if feasible and problem.optimize else problem, best, "--best"
    )


def backends_named(names: Sequence[str], pairs: Sequence[str]) -> list[Backend]:
    """With several backends, an option goes to each that has it."""
    options = dict(map(_option, pairs))
    if options and not names:
        raise InputError("--option is for a backend; name one with --backend")
    if len(names) < 2:
        return [get_backend(name, **options) for name in names]
    known = {name: inspect.signature(type(get_backend(name))).parameters for name in names}
    for key in options:
        if not any(key in accepted for accepted in known.values()):
            raise InputError(f"none of these backends has the option {key!r}; see 'qenum backends'")
    return [get_backend(n, **{k: v for k, v in options.items() if k in known[n]}) for n in names]


def check_outputs(inputs: Sequence[Any], outputs: Sequence[Path | None]) -> None:
    taken = {Path(path).resolve() for path in inputs if path is not None}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"writing {path} would overwrite another file of this run; rename it")
        taken.add(path.resolve())


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    require(["distributed"], "dask", "--scheduler")
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except OSError:
        raise InputError(f"no Dask scheduler answers at {address}; check that it runs") from None
    with client:
        yield client


def _option(pair: str) -> tuple[str, Any]:
    key, equals, text = pair.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE; got {pair!r}")
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError):
        value = _WORDS.get(text.lower(), text)
    return key.strip().replace("-", "_"), value
