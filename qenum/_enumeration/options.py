"""The options of an enumeration. Each is declared here, and nowhere else."""

import dataclasses
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypedDict, TypeVar, cast, get_args, get_type_hints

from qenum._arguments import check_keywords, real_number, whole_number
from qenum._backends.contract import Backend
from qenum._errors import InputTypeError
from qenum._problems.base import Problem
from qenum._readers.samples import Conventions
from qenum._records.run import Settings, StopReason
from qenum._rule.deadlines import checked_epsilon, checked_ratio
from qenum._run.budget import Limits

Function = TypeVar("Function", bound=Callable[..., Any])
_Path = str | os.PathLike[str]

_LARGEST_BUDGET = 1e300
"""JSON has no infinity."""


class Options(TypedDict, total=False):
    """Each option's type, its default, and what ``help(enumerate_optima)`` says of it."""

    epsilon: Annotated[float, 0.01, "The tolerated chance of stopping with a wrong list."]
    ratio: Annotated[float | None, None, "A p_max/p_min to trust: 1 is fair, and None measures it."]
    seed: Annotated[int | None, None, "Repeats a run on any workers. None draws and records one."]
    max_reads: Annotated[int | None, None, "A budget of reads. Budgets count across resumptions."]
    max_seconds: Annotated[float | None, 600, "A budget of time, which the engines heed too."]
    max_qpu_seconds: Annotated[float | None, None, "A budget of billed time, modest by default."]
    max_solutions: Annotated[int, 1_000_000, "List no more, and stop if the sampler finds more."]
    verify: Annotated[bool, True, "Let the exact engines take turns with the sampler."]
    verify_budget: Annotated[float, 1, "A multiple of their default work, and of recombination's."]
    journal: Annotated[_Path | None, None, "A file that keeps every batch. Call again to resume."]
    wait: Annotated[bool, True, "False leaves a QPU's jobs in its queue. Call again to go on."]
    executor: Annotated[Any, None, "An Executor or Dask client to draw on, unless reads are paid."]
    progress: Annotated[bool | None, None, "Show a bar. By default, in a terminal or a notebook."]
    recombine: Annotated[bool | None, None, "Build optima from low reads. None follows ``verify``."]
    repair: Annotated[bool, False, "Take each read down to a feasible local optimum first."]
    samples: Annotated[Any, None, "Reads that you have, as for :func:`audit`. Nothing is drawn."]
    bit_order: Annotated[str | None, None, "How to read ``samples``, as for :func:`audit`."]
    embedding: Annotated[Any, None, "For ``samples`` of a QPU's qubits, each variable's chain."]
    invert_bits: Annotated[bool | None, None, "Whether ``samples`` have 0 and 1 exchanged."]


_DECLARED = {n: get_args(each) for n, each in get_type_hints(Options, include_extras=True).items()}
DEFAULTS: dict[str, Any] = {name: default for name, (_, default, _) in _DECLARED.items()}


def with_defaults(given: Mapping[str, Any], *others: str) -> Options:
    """All the options. ``others`` are the caller's own arguments, to suggest for a mistyped one."""
    check_keywords(given, [*DEFAULTS, *others])
    return cast(Options, {**DEFAULTS, **given})


def spelling_out(function: Function) -> Function:
    """Put each option in place of ``**options``, in a function's signature and its docstring."""
    signature, lines = inspect.signature(function), []
    parameters = list(signature.parameters.values())[:-1]
    for name, (kind, default, meaning) in _DECLARED.items():
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter(name, keyword, default=default, annotation=kind))
        lines += textwrap.wrap(f"{name}: {meaning}", 88, subsequent_indent="    ")
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    spelt = "\n".join(rf"\1{line}" for line in lines)
    function.__doc__ = re.sub(r"( *)\*\*options: .*", spelt, function.__doc__ or "")
    return function


def conventions_in(options: Options) -> Conventions:
    return Conventions(options["bit_order"], options["invert_bits"], options["embedding"])


def limits_in(options: Options, backend: Backend) -> Limits:
    seconds, qpu_seconds = options["max_seconds"], options["max_qpu_seconds"]
    return Limits.of(backend, options["max_reads"], seconds, qpu_seconds)


def settings_in(options: Options, problem: Problem, backend: Backend | None) -> Settings:
    epsilon = checked_epsilon(options["epsilon"], optimize=problem.optimize)
    ratio = None if options["ratio"] is None else checked_ratio(options["ratio"])
    most = whole_number("max_solutions", options["max_solutions"])
    verify, recombine = options["verify"], options["recombine"]
    if recombine not in (None, True, False):
        raise InputTypeError(f"recombine must be True, False or None; got {recombine!r}")
    recombine, work = verify if recombine is None else recombine, 0.0
    if verify or recombine:
        work = real_number("verify_budget", options["verify_budget"], infinite=True)
        work = min(work, _LARGEST_BUDGET)
    tilt: Any = None if backend is None else backend.tilt_size
    tilt = 0 if tilt == "auto" and ratio is not None else tilt
    return Settings(epsilon, ratio, most, work if verify else 0, work if recombine else 0, tilt)


def sparing(settings: Settings, ending: tuple[StopReason, int, dict[str, Any]] | None) -> Settings:
    """Without recombination, if the run has met this same rule without it, lest it draw again."""
    if ending is None or ending[0] not in ("deadline", "exact_check"):
        return settings
    earlier = ending[2]
    is_alike = (earlier["epsilon"], earlier["ratio"]) == (settings.epsilon, settings.ratio)
    is_spared = is_alike and "recombine_budget" not in earlier
    return dataclasses.replace(settings, recombine_budget=0) if is_spared else settings


def as_begun(settings: Settings, earlier: dict[str, Any] | None) -> Settings:
    """With no tilts, if the run began in a version that had none. Its budget was not for them."""
    return (
        settings if not earlier or "tilt" in earlier else dataclasses.replace(settings, tilt=None)
    )
