"""``qenum estimate``."""

from typing import Any

import click

from qenum._cli import options as shared
from qenum._cli.outcome import Outputs, handled
from qenum._enumeration.estimate import estimate as estimated


@click.command()
@click.argument("file")
@shared.reading
@shared.asking
@click.option("--backend", required=True, help="See 'qenum backends'.")
@shared.encoding
@shared.repairing
@shared.pricing
@shared.trusting
@click.option("--solutions", type=int, help="How many you expect. By default they are counted.")
@shared.as_json
def estimate(
    backend: str, options: tuple[str, ...], as_json: bool, feasible: bool, best: int, **flags: Any
) -> None:
    """Say what enumerating FILE would cost, and spend nothing."""
    with handled(Outputs(as_json, None)):
        (sampler,) = shared.backends_named([backend], options)
        reading = {name: flags.pop(name) for name in shared.READING}
        problem = shared.question_of(shared.problem_in(**reading), feasible, best)
        problem = shared.encoded(problem, flags.pop("penalties"), flags.pop("form"))
        found = estimated(problem, sampler, **flags)
        click.echo(found.to_json() if as_json else found)
