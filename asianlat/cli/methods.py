"""`asianlat methods`."""

import json
from typing import Any

import click

from asianlat._api.listing import methods
from asianlat._plugins.discovery import installed
from asianlat._plugins.model_text import usage
from asianlat._utils.text import described
from asianlat.cli._options import json_option
from asianlat.cli._values import assignments
from asianlat.models.base import Model
from asianlat.spec import LatticeSpec, MethodSpec


@click.command("methods")
@json_option
def command(as_json: bool) -> None:
    """List the pricing methods, with what they support and their settings, the lattices and the models."""
    registry = installed()
    listed = [_describe(spec) for spec in methods()]
    if as_json:
        click.echo(json.dumps(listed, indent=2, default=str))
        return
    rows = []
    for method in listed:
        cited = f" [{method['reference']}]" if method["reference"] else ""
        lines = [
            method["summary"] + cited,
            f"source: {method['source']}",
            "supports: " + ", ".join(method["supports"]),
        ]
        if method["settings"]:
            lines.append("settings: " + assignments(method["settings"]))
        rows += [(method["name"], lines[0]), *(("", line) for line in lines[1:]), ("", "")]
    click.echo(described(rows))
    click.echo("Lattices, for the methods that have the setting `lattice`:\n")
    lattices = [
        (name, f"{spec.summary} ({registry.sources[LatticeSpec, name]})")
        for name, spec in sorted(registry.lattices.items())
    ]
    click.echo(described(lattices))
    if registry.models:
        click.echo("\nModels, for --model:\n")
        models = sorted(registry.models.items())
        click.echo(
            described([(name, f"{usage(model)} ({registry.sources[Model, name]})") for name, model in models])
        )
    if registry.failures:
        click.echo("\nPlugins that were skipped:\n")
        click.echo(described(list(registry.failures.items())))


def _describe(spec: MethodSpec) -> dict[str, Any]:
    schema = installed().schema(spec.name)
    return {
        "name": spec.name,
        "summary": spec.summary,
        "source": installed().sources[MethodSpec, spec.name],
        "reference": spec.reference,
        "supports": [str(feature.name).lower() for feature in spec.supports],
        "settings": schema.report(schema.defaults),
        "priority": spec.priority,
        "complexity": spec.complexity,
        "order": spec.order,
    }
