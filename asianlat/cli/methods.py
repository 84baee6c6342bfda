"""`asianlat methods`."""

import json
import textwrap
from typing import Any

import click

from asianlat._text import table
from asianlat.cli._options import json_option
from asianlat.cli.price import assignments
from asianlat.registry import installed, methods
from asianlat.spec import LatticeSpec, MethodSpec


@click.command("methods")
@json_option
def command(as_json: bool) -> None:
    """List the pricing methods, with what they support and their settings, and the lattices."""
    catalogue = installed()
    described = [_describe(spec) for spec in methods()]
    if as_json:
        click.echo(json.dumps(described, indent=2, default=str))
        return
    rows = []
    for method in described:
        source = f" [{method['reference']}]" if method["reference"] else ""
        lines = [
            method["summary"] + source,
            f"source: {method['source']}",
            "supports: " + ", ".join(method["supports"]),
        ]
        if method["settings"]:
            lines.append("settings: " + assignments(method["settings"]))
        wrapped = [part for line in lines for part in textwrap.wrap(line, 88, subsequent_indent="  ")]
        rows += [(method["name"], wrapped[0]), *(("", line) for line in wrapped[1:]), ("", "")]
    click.echo(table(rows))
    click.echo("Lattices, for the methods that have the setting `lattice`:\n")
    lattices = sorted(catalogue.lattices.items())
    click.echo(
        table([(name, f"{spec.summary} ({catalogue.sources[LatticeSpec, name]})") for name, spec in lattices])
    )
    if catalogue.failures:
        click.echo("\nPlugins that were skipped:\n")
        click.echo(table(list(catalogue.failures.items())))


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
