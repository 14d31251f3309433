"""``qenum enumerate`` and ``qenum count``, which take the same flags."""

import sys
from pathlib import Path
from typing import Any

import click

from qenum._cli import options as shared
from qenum._cli.outcome import STOPPED_EARLY, Outputs, handled
from qenum._enumeration.options import DEFAULTS, with_defaults
from qenum._enumeration.result import Result
from qenum._enumeration.running import enumerated, warn_about

_flags = shared.together(
    click.argument("file"),
    shared.reading,
    shared.asking,
    click.option("--backend", default="anneal", show_default=True, help="See 'qenum backends'."),
    shared.encoding,
    shared.repairing,
    shared.sampling,
    shared.trusting,
    click.option(
        "--verify/--no-verify", default=DEFAULTS["verify"], help="Let the exact engines take turns."
    ),
    click.option(
        "--recombine/--no-recombine",
        default=None,
        help="Put optima together from parts of low reads. By default, as --verify.",
    ),
    shared.recorded,
    click.option("--max-reads", type=int, help="Budget of reads."),
    click.option(
        "--max-solutions",
        default=DEFAULTS["max_solutions"],
        help="List no more of a larger set, and stop if sampling finds more.",
    ),
    click.option("--journal", metavar="PATH", help="Keep every batch here; run again to resume."),
    shared.printing,
    shared.tabulating,
)


@click.command("enumerate", cls=shared.TakesLists)
@_flags
def enumerate_(as_json: bool, report: Path | None, csv: Path | None, **flags: Any) -> None:
    """List every optimum of FILE.

    It holds a graph, a formula or a model, and - is standard input.
    """
    result = _run(Outputs(as_json, report, csv), **flags)
    sys.exit(0 if result.complete and result.stop_reason != "waiting" else STOPPED_EARLY)


@click.command(cls=shared.TakesLists)
@_flags
def count(as_json: bool, report: Path | None, csv: Path | None, **flags: Any) -> None:
    """Count the optima of FILE, however many, without listing them."""
    result = _run(Outputs(as_json, report, csv, count_only=True), **flags)
    sys.exit(STOPPED_EARLY if result.solution_set.basis == "none" else 0)


def _run(
    outputs: Outputs,
    feasible: bool,
    best: int,
    backend: str,
    options: tuple[str, ...],
    scheduler: str | None,
    samples: tuple[str, ...],
    penalties: tuple[str, ...],
    form: str | None,
    **settings: Any,
) -> Result:
    with handled(outputs):
        reading = {name: settings.pop(name) for name in shared.READING}
        inputs = [reading["file"], settings["journal"], settings["embedding"], *samples]
        shared.check_outputs(inputs, [outputs.report, outputs.csv])
        (sampler,) = shared.backends_named([backend], options)
        with shared.on_the_clock(settings):
            problem = shared.question_of(shared.problem_in(**reading), feasible, best)
            problem = shared.encoded(problem, penalties, form)
        with shared.cluster(scheduler) as executor:
            settings |= {"executor": executor, "samples": samples or None}
            source = backend if samples and not options else sampler
            with_pilot = not outputs.count_only
            result = enumerated(problem, source, with_defaults(settings), with_pilot=with_pilot)
        is_whole = result.solution_set.basis != "none" if outputs.count_only else result.complete
        warn_about(result, is_whole or not outputs.as_json)  # The text itself says if it is not.
        outputs.deliver(result)
    return result
