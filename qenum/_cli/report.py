"""``qenum report``."""

from pathlib import Path

import click

from qenum._audit.result import Audit
from qenum._cli import options as shared
from qenum._cli.outcome import Outputs, handled
from qenum._enumeration.result import Result
from qenum._loading import load


@click.command()
@click.argument("file")
@shared.printing
@shared.tabulating
def report(file: str, as_json: bool, report: Path | None, csv: Path | None) -> None:
    """Show a stored result, audit or journal again. Draws nothing."""
    outputs = Outputs(as_json, report, csv)
    with handled(outputs):
        shared.check_outputs([file], [report, csv])
        found = load(file)
        outputs._replace(count_only=_is_a_count(found) and not as_json).deliver(found)


def _is_a_count(found: Result | Audit) -> bool:
    """Nothing was drawn, and the set is too large to list."""
    return isinstance(found, Result) and not found.reads and found.stop_reason == "max_solutions"
