"""`asianlat price`."""

import dataclasses
import json
from typing import Any

import click
import numpy as np

from asianlat._api.greeks import greeks
from asianlat._api.price import price
from asianlat._utils.text import table, to_its_error
from asianlat.cli._options import json_option, method_options, problem_options
from asianlat.cli._values import assignments
from asianlat.contracts import Option
from asianlat.market import Market
from asianlat.models.base import Model
from asianlat.result import GREEKS, Result


@click.command("price")
@problem_options
@method_options
@click.option("--greeks", "with_greeks", is_flag=True, help="Give the Greeks too.")
@json_option
def command(
    option: Option,
    market: Market,
    method: str,
    tol: float | None,
    settings: dict[str, Any],
    with_greeks: bool,
    as_json: bool,
) -> None:
    """Price one option.

    \b
    asianlat price --spot 100 --strike 100 --rate 5% --vol 30% --maturity 1 \\
                   --fixings 12
    """
    risks: dict[str, Any] = {}
    if with_greeks:
        found = greeks(option, market, method, tol=tol, **settings)
        result, risks = found.result, {name: getattr(found, name) for name in (*GREEKS, "fixing_deltas")}
        if isinstance(market.vol, Model):
            risks["by_parameter"] = {name: np.asarray(x).tolist() for name, x in found.by_parameter.items()}
    else:
        result = price(option, market, method, tol=tol, **settings)
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(result) | risks, indent=2))
    else:
        risks |= {f"by {name}": x for name, x in risks.pop("by_parameter", {}).items()}
        click.echo(table(_rows(result) + [(n, f"{x:.7g}") for n, x in risks.items() if isinstance(x, float)]))


def _rows(result: Result) -> list[tuple[str, str]]:
    error = "not estimated" if result.error is None else f"{result.error:.1e}"
    rows = [
        ("value", to_its_error(result.value, result.error)),
        ("error", error if result.converged else f"{error} (above the tolerance)"),
    ]
    for name, bound in (("lower", result.lower), ("upper", result.upper)):
        if bound is not None:
            rows.append((name, f"{bound:.10g} (on the {result.bounds_on}'s price)"))
    rows.append(("method", result.method))
    if result.settings:
        rows.append(("settings", assignments(result.settings)))
    if result.states:
        rows.append(("states", f"{result.states:,}"))
    return rows
