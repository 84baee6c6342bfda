"""`asianlat fit`."""

import datetime as dt
import json
from typing import Any

import click

from asianlat._api.fitting import fit
from asianlat._plugins.model_text import model_named, parse_model, written
from asianlat._utils.text import table
from asianlat.book import gathering, vol_rows
from asianlat.book._io import layouts
from asianlat.book._io.cells import as_key
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.inputs import Inputs
from asianlat.book._io.records import Record
from asianlat.book.calendars import as_date
from asianlat.cli._options import json_option
from asianlat.cli._values import Number, Rate
from asianlat.cli.book import reading_options
from asianlat.errors import InputError
from asianlat.market import Market
from asianlat.models.surface import Surface


@click.command("fit")
@click.argument("quotes", nargs=-1, required=True)
@click.option("--model", metavar="NAME", required=True, help="Such as heston. With parameters, a start.")
@click.option("--spot", type=Number(), required=True, help="Today's price.")
@click.option("--rate", type=Rate(1), required=True, help="5% or 0.05, or a curve: 0.5:4%,1:5%.")
@click.option("--dividend", type=Rate(1), default=0.0, help="A yield or foreign rate, or a curve.")
@click.option(
    "--date", metavar="YYYY-MM-DD", help="The quotes' date. Required, unless expiries are in years."
)
@click.option("--underlying", metavar="NAME", help="Whose quotes to take, if the file has several.")
@json_option
@reading_options
def command(
    *,
    quotes: tuple[str, ...],
    model: str,
    date: str | None,
    underlying: str | None,
    as_json: bool,
    reading: dict[str, Any],
    **market: Any,
) -> None:
    """Fit a model to a file of implied volatilities.

    QUOTES has the columns expiry, strike and vol, or is a grid of expiries by strikes. An expiry is a date, a
    tenor such as 3M, or a number of years. The model is printed as --model and the book take it.

    \b
    asianlat fit vols.csv --model heston --spot 100 --rate 4% --date 2026-03-13
    """
    start = parse_model(model) if ":" in model else model_named(model.strip())
    today = None if date is None else as_date("--date", date)
    inputs = Inputs({layouts.VOLS.name: quotes}, Conventions(today or dt.date.today(), **reading))
    rows = _chosen([row for row in inputs.records(layouts.VOLS) if row.cells["vol"] is not None], underlying)
    inputs.warn_of_unused_sheets()
    inputs.conventions.warn_of_unused()
    for doubt in [doubt for row in rows for doubt in row.doubts()]:
        click.echo(f"Warning: {doubt}", err=True)
    groups = gathering.grouped(rows, lambda row: _years(row, today))
    past = [row for time, same in groups.items() if time <= 0 for row in same]
    gathering.warn_of_ignored([f"{row}: It has expired." for row in past])
    if not (smiles := {time: vol_rows.smile(same) for time, same in groups.items() if time > 0}):
        raise InputError(f"{inputs.name(layouts.VOLS)} has no quote that is still to expire.")
    surface = Surface(
        list(smiles), [list(s) for s in smiles.values()], [list(s.values()) for s in smiles.values()]
    )
    found, count = fit(start, Market(vol=surface, **market)), sum(map(len, smiles.values()))
    if as_json:
        numbers = {"parameters": found.model._parameters(), "rms": found.rms, "worst": found.worst}
        click.echo(json.dumps({"model": written(found.model), **numbers, "quotes": count}))
        return
    misses = [(name, f"{100 * getattr(found, name):.3g} volatility points") for name in ("rms", "worst")]
    click.echo(f"model   {written(found.model)}")
    click.echo(table([*misses, ("quotes", f"{count}, at {len(smiles)} expiries")]))


def _chosen(rows: list[Record], underlying: str | None) -> list[Record]:
    names = {as_key(row["underlying"]): row["underlying"] for row in rows if "underlying" in row.cells}
    if (underlying is None and len(names) > 1) or (underlying and names and as_key(underlying) not in names):
        raise InputError(f"The quotes are for {', '.join(names.values())}. Choose one with --underlying.")
    wanted = {as_key(underlying)} if underlying else names
    return [row for row in rows if "underlying" not in row.cells or as_key(row["underlying"]) in wanted]


def _years(row: Record, today: dt.date | None) -> float:
    if not isinstance(expiry := row["expiry"], dt.date):
        return float(expiry)
    if today is None:
        raise InputError(f"{row.table.name} has dates or tenors. Give the date of the quotes with --date.")
    return (expiry - today).days / 365
