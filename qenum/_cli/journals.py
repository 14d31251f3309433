"""``qenum journals`` and ``qenum cancel``."""

from pathlib import Path

import click

from qenum._cli import options as shared
from qenum._cli.outcome import Outputs, handled
from qenum._journal.opening import data_folder
from qenum._journal.overview import Overview, overviews
from qenum._output.documents import journals_json
from qenum._run import cancelling
from qenum_text import abridged, counted, number

_HEADINGS = ("journal", "backend", "state", "reads", "QPU s", "pending", "problem")
_NUMBERS = ("reads", "QPU s", "pending")


@click.command()
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@shared.as_json
def journals(folder: Path | None, as_json: bool) -> None:
    """List the journals in FOLDER, or those that paid runs keep unasked. Needs no account."""
    with handled(Outputs(as_json, None)):
        where = data_folder() if folder is None else folder.expanduser().absolute()
        found = list(overviews(where)) if folder or where.exists() else []
        if as_json:
            click.echo(journals_json(str(where), found))
            return
        click.echo(f"{counted(len(found), 'journal')} in {where}")
        if found:
            click.echo(_table([_HEADINGS, *map(_row, found)]))


@click.command()
@click.argument("journal")
def cancel(journal: str) -> None:
    """Cancel the pending jobs of JOURNAL. Its reads are kept."""
    with handled(Outputs(False, None)):
        click.echo(f"Cancelled {counted(len(cancelling.cancel(journal)), 'job')}.")


def _row(journal: Overview) -> tuple[str, ...]:
    name = Path(journal.path).name
    if journal.error is not None:
        return name, "", journal.state, "", "", "", journal.error.replace(journal.path, "it")
    problem = abridged(f"{'audit of ' * (journal.kind == 'audit')}{journal.problem}", 80)
    spent = f"{journal.reads:,}", number(journal.qpu_seconds or 0), str(len(journal.pending_jobs))
    return name, str(journal.backend), journal.state, *spent, problem


def _table(rows: list[tuple[str, ...]]) -> str:
    formats = [
        f"{'>' if column[0] in _NUMBERS else '<'}{max(map(len, column))}"
        for column in zip(*rows, strict=True)
    ]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)
