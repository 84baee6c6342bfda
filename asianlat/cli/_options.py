"""The options that describe a contract, a market and a method, shared by the commands."""

import functools
from collections.abc import Callable
from typing import Any

import click

from asianlat._plugins.model_text import parse_model
from asianlat.cli._values import Fixings, Number, NumberList, Rate, parse_settings
from asianlat.contracts import BARRIER_KINDS, AsianOption, AverageStrikeOption, Barrier, Option
from asianlat.market import Market

Command = Callable[..., None]

_MARKET = {
    "spot": click.option("--spot", type=Number(), required=True, help="Today's price."),
    "rate": click.option("--rate", type=Rate(1), required=True, help="5% or 0.05, or a curve: 0.5:4%,1:5%."),
    "vol": click.option("--vol", type=Rate(5), help="30% or 0.3, or a curve. Required, except with --model."),
    "model": click.option(
        "--model", metavar="NAME:A=1,B=2", help="In place of --vol: a model and its parameters."
    ),
    "dividend": click.option(
        "--dividend", type=Rate(1), default=0.0, help="A yield or foreign rate, or a curve."
    ),
}
_CONTRACT = {
    "strike": click.option("--strike", type=Number(), help="Required, except with --average-strike."),
    "maturity": click.option("--maturity", type=Number(), required=True, help="In years: 0.5 or 30/365."),
    "put": click.option("--put/--call", help="A call by default."),
    "fixings": click.option(
        "--fixings",
        type=Fixings(),
        help="How many, evenly spaced, or their times: -0.1,0.5,1. Default: continuous.",
    ),
    "weights": click.option("--weights", type=NumberList(), help="One per fixing: 1,2,3."),
    "past_fixings": click.option("--past-fixings", type=NumberList(), help="One price per negative time."),
    "averaging_start": click.option("--averaging-start", type=Number(), help="Of a continuous average."),
    "past_average": click.option("--past-average", type=Number(), help="The continuous average so far."),
    "payment": click.option("--payment", type=Number(), help="When it is paid. Default: at maturity."),
    "exercise": click.option("--exercise", type=click.Choice(["european", "bermudan", "american"])),
    "exercise_start": click.option("--exercise-start", type=Number(), help="No early exercise before this."),
    "average": click.option("--average", type=click.Choice(["arithmetic", "geometric"])),
    "barrier": click.option(
        "--barrier", type=Number(), help="A level of the price. It needs --barrier-kind."
    ),
    "barrier_kind": click.option(
        "--barrier-kind", "--barrier-type", "barrier_kind", type=click.Choice(BARRIER_KINDS)
    ),
    "average_strike": click.option("--average-strike", is_flag=True, help="The average is the strike."),
    "multiplier": click.option("--multiplier", type=Number(), help="Of the average, with --average-strike."),
}
settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda ctx, param, value: parse_settings(value),
    help="A setting of the method, such as steps=200,400. May be repeated.",
)
_METHOD = [
    click.option("--method", default="auto", help="One from `asianlat methods`. Default: auto."),
    click.option("--tol", type=Number(), help="The absolute error to aim for."),
    settings_option,
]

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _with(options: list[Any], command: Command) -> Command:
    return functools.reduce(lambda decorated, option: option(decorated), reversed(options), command)


def method_options(command: Command) -> Command:
    """Gives a command the arguments `method`, `tol` and `settings`."""
    return _with(_METHOD, command)


def problem_options(command: Command, needs_vol: bool = True) -> Command:
    """Gives a command the arguments `option` and `market`."""

    @functools.wraps(command)
    def with_problem(**arguments: Any) -> None:
        spot, rate, vol, model, dividend = (arguments.pop(name) for name in _MARKET)
        if vol is not None and model is not None:
            raise click.UsageError("--model takes the place of --vol. Give only one of them.")
        if vol is None and model is None and needs_vol:
            raise click.UsageError("Missing option '--vol'. Or give --model.")
        market = Market(spot, rate, (vol or 0.0) if model is None else parse_model(model), dividend)
        option = _contract({name: value for name in _CONTRACT if (value := arguments.pop(name)) is not None})
        command(option=option, market=market, **arguments)

    tolerated = {
        "vol": click.option("--vol", type=Rate(5), hidden=True),
        "model": click.option("--model", hidden=True),
    }
    market_options = _MARKET if needs_vol else _MARKET | tolerated
    return _with([*market_options.values(), *_CONTRACT.values()], with_problem)


def problem_options_without_vol(command: Command) -> Command:
    """The same, but --vol and --model are only tolerated, so that the options of `price` can be reused."""
    return problem_options(command, needs_vol=False)


def _contract(terms: dict[str, Any]) -> Option:
    terms["kind"] = "put" if terms.pop("put") else "call"
    if ("barrier" in terms) != ("barrier_kind" in terms):
        raise click.UsageError(
            "--barrier and --barrier-kind go together: --barrier 130 --barrier-kind up-and-out."
        )
    if "barrier" in terms:
        terms["barrier"] = Barrier(terms["barrier"], terms.pop("barrier_kind"))
    if terms.pop("average_strike"):
        if "barrier" in terms:
            raise click.UsageError("--average-strike takes no --barrier.")
        if "strike" in terms:
            raise click.UsageError("--average-strike takes no --strike: the average is the strike.")
        return AverageStrikeOption(**terms)
    if "strike" not in terms:
        raise click.UsageError(
            "Missing option '--strike'. For an average-strike option, give --average-strike."
        )
    if "multiplier" in terms:
        raise click.UsageError("--multiplier needs --average-strike.")
    return AsianOption(**terms)
