"""``qenum enumerate``."""

import sys
from pathlib import Path
from typing import Any

import click

from qenum._cli import options as shared
from qenum._cli.outcome import STOPPED_EARLY, Outputs, handled
from qenum._enumeration.api import enumerate_feasible, enumerate_optima


@click.command("enumerate")
@click.argument("file")
@shared.reading
@click.option("--feasible", is_flag=True, help="List every feasible solution, not only the best.")
@click.option("--backend", default="anneal", show_default=True, help="See 'qenum backends'.")
@shared.sampling
@click.option("--ratio", type=float, help="Trust this p_max/p_min instead of measuring it.")
@click.option("--verify/--no-verify", default=True, help="Follow sampling with the exact check.")
@click.option("--max-reads", type=int, help="Budget of reads.")
@click.option("--max-solutions", default=1_000_000, help="Stop on finding more than this many.")
@click.option("--journal", metavar="PATH", help="Keep every batch here; run again to resume.")
@click.option("--progress/--no-progress", default=None, help="By default, on a terminal.")
@shared.printing
@shared.tabulating
def enumerate_(
    file: str,
    question: str | None,
    format: str | None,
    vartype: str | None,
    maximize: bool,
    tolerance: float,
    feasible: bool,
    backend: str,
    options: tuple[str, ...],
    scheduler: str | None,
    as_json: bool,
    report: Path | None,
    csv: Path | None,
    **settings: Any,
) -> None:
    """List every optimum of the graph, formula or model in FILE (- is standard input)."""
    outputs = Outputs(as_json, report, csv)
    with handled(outputs):
        shared.check_outputs([file, settings["journal"]], [report, csv])
        (sampler,) = shared.backends_named([backend], options)
        problem = shared.problem_in(file, format, question, maximize, tolerance, vartype)
        run = enumerate_feasible if feasible else enumerate_optima
        with shared.cluster(scheduler) as executor:
            result = run(problem, sampler, executor=executor, **settings)
        outputs.deliver(result)
    sys.exit(0 if result.complete else STOPPED_EARLY)
