"""`asianlat check`."""

import dataclasses
import json
from typing import Any

import click

from asianlat import testing
from asianlat._plugins.discovery import installed
from asianlat._plugins.model_text import parse_model
from asianlat._utils.text import described
from asianlat.cli._options import json_option, settings_option
from asianlat.cli._values import Number
from asianlat.market import Market


@click.command("check")
@click.argument("name", required=False)
@click.option("--model", metavar="NAME:KEY=VALUE,...", help="A model to check, in place of NAME.")
@click.option("--spot", type=Number(), help="The spot at which the model is tried. Default: 100.")
@click.option(
    "--accuracy",
    type=Number(),
    help="How far a price may be from the true one, as a share of it. Default: what its own error allows.",
)
@settings_option
@json_option
def command(
    name: str | None,
    model: str | None,
    spot: float | None,
    accuracy: float | None,
    settings: dict[str, Any],
    as_json: bool,
) -> None:
    """Test a method, a lattice or a model against what it declares. The exit status is 1 if one fails."""
    outcomes = testing.run(_subject(name, model, spot), accuracy=accuracy, **settings)
    if as_json:
        click.echo(json.dumps([dataclasses.asdict(outcome) for outcome in outcomes], indent=2))
    else:
        click.echo(described([dataclasses.astuple(outcome) for outcome in outcomes]))
    if any(outcome.status == "failed" for outcome in outcomes):
        raise SystemExit(1)


def _subject(name: str | None, model: str | None, spot: float | None) -> str | Market:
    if (name is None) == (model is None):
        raise click.UsageError("Give either the NAME of a method or a lattice, or --model.")
    registry = installed()
    # "heston" is a method and a model. With parameters, it is the model.
    if (
        name is not None
        and ":" not in name
        and (name in registry.methods or name in registry.lattices or name not in registry.models)
    ):
        if spot is not None:
            raise click.UsageError("--spot is for a model.")
        return name
    return Market(100 if spot is None else spot, 0.05, parse_model(name or model or ""), 0.02)
