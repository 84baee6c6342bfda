"""`asianlat implied-vol`."""

import json
from typing import Any

import click

from asianlat._api.implied_vol import implied_vol
from asianlat.cli._options import json_option, method_options, problem_options_without_vol
from asianlat.cli._values import Number
from asianlat.contracts import Option
from asianlat.market import Market


@click.command("implied-vol")
@click.option("--price", type=Number(), required=True, help="The option's price.")
@problem_options_without_vol
@method_options
@json_option
def command(
    option: Option,
    market: Market,
    price: float,
    method: str,
    tol: float | None,
    settings: dict[str, Any],
    as_json: bool,
) -> None:
    """Find the volatility that gives a price.

    \b
    asianlat implied-vol --price 8.47 --spot 100 --strike 100 --rate 5% \\
                         --maturity 1 --fixings 12
    """
    vol = implied_vol(option, market, price, method, tol=tol, **settings)
    click.echo(json.dumps({"vol": vol}) if as_json else f"{vol:.8g}")
