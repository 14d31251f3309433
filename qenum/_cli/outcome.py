"""Print what a command found, and end with the status that says how it went."""

import contextlib
import io
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import click

from qenum._audit.result import Audit
from qenum._enumeration.result import Result
from qenum._errors import OutOfTime, QenumWarning, RunError, is_bad_input, warn
from qenum._output.documents import audit_json, count_json, result_json
from qenum._output.wording import count_summary, in_full
from qenum._records.result import is_cut

FAILED, BAD_INPUT, STOPPED_EARLY = 1, 2, 3

_OUT_OF_MEMORY = (
    "qenum ran out of memory. Check the size that the file declares, allow the process more "
    "memory, or lower --max-solutions. A journal keeps the reads drawn so far"
)


class Outputs(NamedTuple):
    """What a command prints, and the files that it writes."""

    as_json: bool
    report: Path | None
    csv: Path | None = None
    count_only: bool = False

    def deliver(self, found: Result | Audit) -> None:
        try:  # Files first: they must not depend on a reader of standard output, such as head.
            if self.report is not None:
                found.write_html(self.report)
            if self.csv is not None:
                found.write_csv(self.csv)
                if self.count_only and isinstance(found, Result) and is_cut(found):
                    warn(f"{self.csv} holds only the first {len(found.objectives):,} solutions.")
        finally:
            for piece in self._text(found):
                click.echo(piece, nl=False)
            click.echo()

    def _text(self, found: Result | Audit) -> Iterable[str]:
        if isinstance(found, Audit):
            return audit_json(found) if self.as_json else [str(found)]
        if self.count_only:
            return [count_json(found) if self.as_json else count_summary(found)]
        return result_json(found) if self.as_json else in_full(found)


@contextlib.contextmanager
def handled(outputs: Outputs) -> Iterator[None]:
    """Turn errors into one line and an exit status, and print a partial result first."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Not every terminal has ε and χ.
    with warnings.catch_warnings():
        warnings.simplefilter("always", QenumWarning)
        warnings.showwarning = lambda text, *_, **__: click.echo(f"Warning: {text}", err=True)
        try:
            try:
                yield
            except RunError as error:
                if error.result is not None and (outputs.as_json or _got_going(error.result)):
                    outputs.deliver(error.result)
                _exit(error, FAILED)
        except BrokenPipeError:
            raise  # click ends quietly.
        except OutOfTime as error:
            _exit(error, STOPPED_EARLY)
        except OSError as error:
            _exit(error, FAILED)
        except MemoryError:
            _exit(_OUT_OF_MEMORY, FAILED)
        except Exception as error:
            if is_bad_input(error):
                _exit(error, BAD_INPUT)
            traceback.print_exc()
            _exit("this is a fault in qenum, not in your input; please report the above", FAILED)
        except KeyboardInterrupt:
            _exit("interrupted before there was a result; a journal keeps its reads", STOPPED_EARLY)


def _got_going(found: Result | Audit) -> bool:
    """After a failure in setting up, "no solution found" would only hide the error."""
    if isinstance(found, Audit):
        return True
    return bool(found.reads or found.spending.tuning_reads or found.journal)


def _exit(cause: object, status: int) -> None:
    click.echo(f"Error: {cause}", err=True)
    sys.exit(status)
