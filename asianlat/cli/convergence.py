"""`asianlat convergence`."""

from pathlib import Path
from typing import Any

import click

from asianlat.cli._options import json_option, problem_options
from asianlat.cli._trials import plot_option, show
from asianlat.cli._values import parse_settings
from asianlat.contracts import Option
from asianlat.market import Market
from asianlat.study import convergence


@click.command("convergence")
@problem_options
@click.option("--method", required=True, help="One from `asianlat methods` that has steps or points.")
@click.option("--steps", metavar="N,N,...", help="Default: the method's own, and three halvings of them.")
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Another setting of the method, such as lattice=trinomial. May be repeated.",
)
@json_option
@plot_option
def command(
    option: Option,
    market: Market,
    method: str,
    steps: str | None,
    assignments: tuple[str, ...],
    as_json: bool,
    plot: Path | None,
) -> None:
    """Show how a method's error falls as its steps grow, and fit its order.

    \b
    asianlat convergence --spot 100 --strike 100 --rate 5% --vol 30% \\
        --maturity 1 --method hsu-lyuu --steps 50,100,200,400
    """
    settings: dict[str, Any] = parse_settings((*assignments, f"steps={steps}") if steps else assignments)
    if isinstance(settings.get("steps"), int):
        settings["steps"] = [settings["steps"]]
    show(convergence(option, market, method, **settings), as_json, plot)
