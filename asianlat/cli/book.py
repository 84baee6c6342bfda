"""`asianlat book`."""

import os
from collections.abc import Callable
from typing import Any

import click

from asianlat.book import layouts, report
from asianlat.book.calendars import as_date
from asianlat.book.cells import DATE_ORDERS, DECIMALS
from asianlat.book.columns import Conventions
from asianlat.book.loading import Book
from asianlat.book.rows import Pricing
from asianlat.book.valuation import Valuation, find, value
from asianlat.book.writers import check_target
from asianlat.cli._cluster import cluster
from asianlat.cli._options import Command, method_options
from asianlat.errors import InputError

MOST_MESSAGES = 20  # on the terminal, when a file has them all


def _file_option(
    layout: layouts.Layout, what: str, *, required: bool = False
) -> Callable[[Command], Command]:
    columns = ", ".join(c.name if c.required else f"[{c.name}]" for c in layout.columns)
    return click.option(f"--{layout.name}", metavar="FILE", required=required, help=f"{what}: {columns}.")


@click.command("book")
@click.argument("trades")
@_file_option(layouts.MARKET, "Today's market", required=True)
@_file_option(layouts.HISTORY, "Past fixings")
@_file_option(layouts.FUTURES, "Today's futures")
@_file_option(layouts.SCHEDULE, "Listed fixings")
@click.option("--date", metavar="YYYY-MM-DD", required=True, help="The valuation date.")
@click.option("-o", "--output", metavar="FILE", help="Write a .csv, .xlsx or .json file, not a table.")
@click.option("--deltas", metavar="FILE", help="Also write the delta by underlying and future.")
@click.option("--explain", metavar="ID", help="Show this trade's fixings, not the table.")
@method_options
@click.option("--workers", type=click.IntRange(min=1), help="How many threads to use.")
@click.option("--scheduler", metavar="ADDRESS", help="Value on this Dask cluster: tcp://host:8786.")
@click.option("--decimal", type=click.Choice(DECIMALS), help="Settles numbers such as 1,250.")
@click.option("--date-order", type=click.Choice(DATE_ORDERS), help="Settles dates such as 03/04/2026.")
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode: cp1251.")
def command(
    *,
    date: str,
    output: str | None,
    deltas: str | None,
    explain: str | None,
    method: str,
    tol: float | None,
    settings: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    decimal: str | None,
    date_order: str | None,
    encoding: str | None,
    **sources: str | None,
) -> None:
    """Value a book of trades from CSV or xlsx files.

    TRADES has the columns id, underlying, type, strike, start and end, and may have side, quantity,
    frequency, payoff, exercise, expiry, payment_lag, vol and calendar. The exit status is 1 if a trade fails.

    \b
    asianlat book trades.csv --market market.csv --history history.csv \\
                  --date 2026-03-13 -o out.csv
    """
    pricing = Pricing(method, tol, settings)
    pricing.validate()
    book = Book(sources, Conventions(as_date("--date", date), decimal, date_order, encoding))
    targets = [check_target(path, book.paths) for path in (output, deltas) if path is not None]
    if len(set(map(os.path.normcase, targets))) < len(targets):
        raise InputError("--output and --deltas must be different files.")
    explained = [] if explain is None else [book.entries[find(book.entries, explain)]]
    entries = explained if explained and not targets else book.entries
    with cluster(scheduler) as client:
        valuation = value(book, entries, pricing, workers=workers, executor=client)
    if output is not None:
        valuation.write(output)
    if deltas is not None:
        valuation.write_deltas(deltas)
    if explain is not None:
        click.echo(valuation.explain(explain))
    elif output is None:
        click.echo(str(valuation))
    if entries is book.entries:
        _tell(valuation, output)
    if any(row.status == "failed" for row in valuation.rows):
        click.get_current_context().exit(1)


def _tell(valuation: Valuation, output: str | None) -> None:
    lines = [
        f"{'Failed' if row.status == 'failed' else 'Warning'}: {row.id or '(no id)'}: {row.message}"
        for row in valuation.rows
        if row.message
    ]
    if output is not None and len(lines) > MOST_MESSAGES:
        lines[MOST_MESSAGES:] = [f"{len(lines) - MOST_MESSAGES:,} more messages are in {output}."]
    for line in (*lines, report.summary(valuation.date, valuation.rows)):
        click.echo(report.printable(line), err=True)
