"""``qenum report``."""

from pathlib import Path

import click

from qenum._cli import options as shared
from qenum._cli.outcome import Outputs, handled
from qenum._loading import load


@click.command()
@click.argument("file")
@shared.printing
def report(file: str, as_json: bool, report: Path | None) -> None:
    """Show a stored result, audit or journal again. Draws nothing."""
    outputs = Outputs(as_json, report)
    with handled(outputs):
        shared.check_outputs([file], [report])
        outputs.deliver(load(file))
