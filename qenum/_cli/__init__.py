"""The ``qenum`` command."""

import click

from qenum._cli.audit import audit
from qenum._cli.backends import backends
from qenum._cli.enumerate import count, enumerate_
from qenum._cli.estimate import estimate
from qenum._cli.journals import cancel, journals
from qenum._cli.report import report


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="qenum", prog_name="qenum")
def main() -> None:
    """Find all optimal solutions by sampling, and know when to stop.

    Exit status: 0 complete, 1 failure, 2 bad input, 3 stopped early or waiting.
    """


for command in (enumerate_, count, estimate, audit, report, journals, cancel, backends):
    main.add_command(command)
