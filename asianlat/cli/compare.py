"""`asianlat compare`."""

from pathlib import Path
from typing import Any

import click

from asianlat.cli._options import json_option, problem_options, settings_option
from asianlat.cli._trials import plot_option, show
from asianlat.contracts import Option
from asianlat.market import Market
from asianlat.study import compare


@click.command("compare")
@problem_options
@settings_option
@json_option
@plot_option
def command(
    option: Option, market: Market, settings: dict[str, Any], as_json: bool, plot: Path | None
) -> None:
    """Price one option by every method, with its true error and its time.

    --set goes to each method that has the setting.

    \b
    asianlat compare --spot 100 --strike 100 --rate 5% --vol 30% --maturity 1 \\
                     --plot methods.png
    """
    show(compare(option, market, **settings), as_json, plot)
