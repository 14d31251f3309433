"""``qenum audit``."""

import sys
from pathlib import Path
from typing import Any

import click

from qenum._audit import api
from qenum._cli import options as shared
from qenum._cli.outcome import STOPPED_EARLY, Outputs, handled


@click.command(cls=shared.TakesLists)
@click.argument("file", required=False)
@shared.reading
@shared.ranking
@click.option("--backend", "names", multiple=True, metavar="NAME...", help="Backends to draw from.")
@click.option(
    "--sweep",
    multiple=True,
    metavar="KEY=A,B,...",
    help="Draw once with each value of this option.",
)
@shared.recorded
@click.option(
    "--journal",
    metavar="PATH",
    help="Audit this; or keep the reads here, in a folder for several backends.",
)
@click.option("--reads", default=10_000, show_default=True, help="Reads from each backend.")
@click.option(
    "--runs", default=0, help="Also enumerate this many times with ratio 1, and count misses."
)
@shared.encoding
@shared.repairing
@shared.sampling
@shared.printing
@shared.tabulating
def audit(
    file: str | None,
    question: str | None,
    format: str | None,
    vartype: str | None,
    weight: str | None,
    maximize: bool,
    tolerance: float,
    names: tuple[str, ...],
    sweep: tuple[str, ...],
    samples: tuple[str, ...],
    options: tuple[str, ...],
    penalties: tuple[str, ...],
    form: str | None,
    scheduler: str | None,
    as_json: bool,
    report: Path | None,
    csv: Path | None,
    **settings: Any,
) -> None:
    """Test whether a sampler draws the optima of FILE evenly. A journal needs no FILE."""
    if file is None and (names or samples or penalties or form or settings["journal"] is None):
        raise click.UsageError("name the problem's FILE first, before --backend or --samples")
    outputs = Outputs(as_json, report, csv)
    with handled(outputs):
        inputs = [file, settings["journal"], settings["embedding"], *samples]
        shared.check_outputs(inputs, [report, csv])
        named = shared.swept(names, options, sweep) if sweep else None
        backends = named or shared.backends_named(names, options) or None
        with shared.on_the_clock(settings):
            reading = (format, question, maximize, tolerance, vartype, weight)
            problem = file and shared.encoded(shared.problem_in(file, *reading), penalties, form)
        with shared.cluster(scheduler) as executor:
            found = api.audit(
                problem, backends, samples=samples or None, executor=executor, **settings
            )
        outputs.deliver(found)
    sys.exit(STOPPED_EARLY if any(source.stopped_early for source in found.sources) else 0)
