"""Options that commands share, and their values as the library takes them."""

import ast
import contextlib
import inspect
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from qenum._backends.contract import Backend
from qenum._backends.registry import get_backend, require
from qenum._encoding.api import FORMS, encode
from qenum._enumeration.options import DEFAULTS
from qenum._errors import InputError, warn
from qenum._problems.base import Problem
from qenum._problems.convert import VARTYPES
from qenum._problems.graphs import UNSAID
from qenum._problems.views import best_of, feasibility_of
from qenum._readers.problems import FORMATS, PROBLEMS, Reading, read_with_format
from qenum._readers.samples import BIT_ORDERS
from qenum._readers.source import reading_within
from qenum._run.budget import Budget, Limits

READING = ("file", "format", "question", "maximize", "tolerance", "vartype", "weight")
"""The arguments of ``problem_in``."""

Command = Callable[..., None]
_OUTER_COMMA = re.compile(r",(?![^\[(]*[\])])")
_REPEATED = {"--option", "--penalty", "--sweep"}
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
        lists = {each.opts[0] for each in self.params if each.multiple} - _REPEATED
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
    click.option(
        "--epsilon",
        default=DEFAULTS["epsilon"],
        show_default=True,
        help="Tolerated chance of a miss.",
    ),
    click.option("--seed", type=int, help="Repeats a run. By default one is drawn and printed."),
    click.option(
        "--max-seconds",
        default=float(DEFAULTS["max_seconds"]),
        show_default=True,
        help="Budget of time.",
    ),
    click.option("--max-qpu-seconds", type=float, help="Budget of billed QPU time."),
    click.option(
        "--verify-budget",
        default=float(DEFAULTS["verify_budget"]),
        help="Multiplies the work of exact searches.",
    ),
    click.option("--progress/--no-progress", default=None, help="By default, on a terminal."),
)

sampling = together(
    pricing,
    click.option("--scheduler", metavar="ADDRESS", help="Draw on this Dask cluster."),
    click.option(
        "--wait/--no-wait",
        default=DEFAULTS["wait"],
        help="Whether to wait for a QPU's jobs, or leave them in its queue and exit with 3.",
    ),
)

trusting = click.option(
    "--ratio", type=float, help="Trust this p_max/p_min instead of measuring it."
)

recorded = together(
    click.option(
        "--samples",
        multiple=True,
        metavar="FILE...",
        help="Recorded reads, one batch per file: CSV, SampleSet JSON, Qiskit counts and others.",
    ),
    click.option(
        "--bit-order",
        type=click.Choice(BIT_ORDERS),
        help="Where bitstrings have the first variable. By default left in CSV and right in JSON.",
    ),
    click.option(
        "--invert-bits/--no-invert-bits",
        default=None,
        help="The samples have 0 for a variable at 1, and 1 for one at 0.",
    ),
    click.option(
        "--embedding", metavar="FILE", help="JSON of each variable's qubits, for samples of qubits."
    ),
)

encoding = together(
    click.option(
        "--penalty",
        "penalties",
        multiple=True,
        metavar="[LABEL=]WEIGHT",
        help="The weight of every constraint in the QUBO, or of one. By default it is tuned.",
    ),
    click.option(
        "--encoding",
        "form",
        type=click.Choice(FORMS),
        help="The QUBO to sample. Backends that need one take compact by default.",
    ),
)

repairing = click.option(
    "--repair", is_flag=True, help="Take each read down to a feasible local optimum first."
)

as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object instead of text."
)

printing = together(
    as_json, click.option("--report", type=OutputFile(), help="Also write an HTML report.")
)

tabulating = click.option(
    "--csv", type=OutputFile(), help="Also write the solutions, or an audit's table, as CSV."
)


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


@contextlib.contextmanager
def on_the_clock(settings: dict[str, Any]) -> Iterator[None]:
    """The time that reading takes in here is taken off ``max_seconds``."""
    budget = Budget(Limits.of_time(settings["max_seconds"]), paid=False)
    with reading_within(budget.seconds_left):
        yield
    settings["max_seconds"] = budget.seconds_left


def question_of(problem: Problem, feasible: bool, best: int) -> Problem:
    if feasible and best != 1:
        raise InputError("--feasible ignores the objective by which --best ranks; pass one")
    return best_of(feasibility_of(problem) if feasible else problem, best, "--best")


def encoded(problem: Problem, penalties: Sequence[str], form: str | None) -> Problem:
    """The problem as the flags encode it. A weight for all yields to those for one constraint."""
    if not penalties and form is None:
        return problem
    labels, for_all = {str(label): label for label in problem.penalties}, "auto"
    weights = {}
    for name, equals, text in (each.rpartition("=") for each in penalties):
        if equals:
            weights[labels.get(name, name)] = _value(text)
        else:
            for_all = _value(text)
    if weights and for_all != "auto":
        weights = dict.fromkeys(labels.values(), for_all) | weights
    return encode(problem, weights or for_all, form or "compact")


def backends_named(names: Sequence[str], pairs: Sequence[str]) -> list[Backend]:
    """The backends, each with its options.

    With several backends, an option goes to each that has it. A backend that is named as often as
    an option is given takes its values in turn.
    """
    given: dict[str, list[Any]] = defaultdict(list)
    for key, value in map(_option, pairs):
        given[key].append(value)
    if given and not names:
        raise InputError("--option is for a backend; name one with --backend")

    chosen: list[dict[str, Any]] = [{} for _ in names]
    for key, values in given.items():
        takers = [at for at, name in enumerate(names) if len(set(names)) == 1 or _has(name, key)]
        if not takers:
            raise InputError(f"none of these backends has the option {key!r}; see 'qenum backends'")
        is_repeated = len({names[at] for at in takers}) < len(takers)
        if is_repeated and len(values) not in (1, len(takers)):
            raise InputError(
                f"--option {key} has {len(values)} values for {len(takers)} backends; "
                "give one for all, or one for each"
            )
        if len(values) > 1 and not is_repeated:
            warn(f"Only the last --option {key} is used. To compare values, use audit --sweep.")
        for turn, at in enumerate(takers):
            chosen[at][key] = values[turn % len(values) if is_repeated else -1]
    return [get_backend(name, **options) for name, options in zip(names, chosen, strict=True)]


def swept(names: Sequence[str], pairs: Sequence[str], sweeps: Sequence[str]) -> dict[str, Backend]:
    """One backend for each value, named after it."""
    if len(names) != 1 or len(sweeps) != 1:
        raise InputError("--sweep varies one option of one backend; give each flag once")
    key, _, text = sweeps[0].partition("=")
    values = _OUTER_COMMA.split(text)
    if len(values) < 2:
        raise InputError(f"--sweep takes two values or more, as in KEY=1,2,3; got {sweeps[0]!r}")
    if _option(sweeps[0])[0] in dict(map(_option, pairs)):
        raise InputError(f"{key} is set by both --option and --sweep; leave one out")
    settings = [f"{key}={value.strip()}" for value in values]
    return {setting: backends_named(names, [*pairs, setting])[0] for setting in settings}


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


def _has(backend: str, option: str) -> bool:
    return option in inspect.signature(type(get_backend(backend))).parameters


def _option(pair: str) -> tuple[str, Any]:
    key, equals, text = pair.partition("=")
    if not equals:
        raise InputError(f"--option takes KEY=VALUE; got {pair!r}")
    return key.strip().replace("-", "_"), _value(text)


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return _WORDS.get(text.lower(), text)
