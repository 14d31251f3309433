"""``qenum backends``."""

import textwrap

import click

from qenum._backends.registry import listings


@click.command()
def backends() -> None:
    """List the backends and their options."""
    for name, summary, options, obstacle in listings():
        click.echo(f"{name} ({'ready' if obstacle is None else 'unavailable'})")
        defaults = ", ".join(f"{option}={default!r}" for option, default in options.items())
        for text in (summary, defaults and f"Options: {defaults}"):
            if text:
                click.echo(textwrap.indent(textwrap.fill(text, 84), "    "))
        if obstacle is not None:
            click.echo(f"    {obstacle[0].upper()}{obstacle[1:]}")
