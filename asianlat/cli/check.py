"""`asianlat check`."""

import dataclasses
import json
from typing import Any

import click

from asianlat import testing
from asianlat._utils.text import described
from asianlat.cli._options import json_option, settings_option
from asianlat.cli._values import Number


@click.command("check")
@click.argument("name")
@click.option(
    "--accuracy",
    type=Number(),
    help="How far a price may be from the true one, as a share of it. Default: what its own error allows.",
)
@settings_option
@json_option
def command(name: str, accuracy: float | None, settings: dict[str, Any], as_json: bool) -> None:
    """Test a method or a lattice against what it declares. The exit status is 1 if a check fails."""
    outcomes = testing.run(name, accuracy=accuracy, **settings)
    if as_json:
        click.echo(json.dumps([dataclasses.asdict(outcome) for outcome in outcomes], indent=2))
    else:
        click.echo(described([dataclasses.astuple(outcome) for outcome in outcomes]))
    if any(outcome.status == "failed" for outcome in outcomes):
        raise SystemExit(1)
