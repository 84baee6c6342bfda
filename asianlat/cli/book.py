"""`asianlat book`."""

import datetime as dt
import functools
import os
import shlex
from collections.abc import Callable
from typing import Any

import click

from asianlat._engine.parallel import Workers
from asianlat.book import report
from asianlat.book._io import layouts, notes
from asianlat.book._io.cells import DATE_ORDERS, DECIMALS
from asianlat.book._io.conventions import Conventions
from asianlat.book._io.schema import Layout
from asianlat.book._io.template import write_template
from asianlat.book._io.writers import check_target
from asianlat.book.calendars import as_date
from asianlat.book.loading import Book
from asianlat.book.parts import MethodChoice
from asianlat.book.running import Run, value_trades
from asianlat.book.scenarios import Moves
from asianlat.book.valuation import PAGE, find, is_page, scenario_doubts, valuation_of
from asianlat.cli._cluster import cluster
from asianlat.cli._options import Command, method_options
from asianlat.cli._values import Shares
from asianlat.errors import InputError

MOST_MESSAGES = 20  # on the terminal, when a file has them all


def _file_option(layout: Layout, what: str) -> Callable[[Command], Command]:
    columns = ", ".join(c.name if c.required else f"[{c.name}]" for c in layout.columns)
    return click.option(f"--{layout.name}", metavar="FILE", multiple=True, help=f"{what}: {columns}.")


def _columns(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for text in given:
        heading, _, name = text.rpartition("=")
        if not heading or columns.setdefault(heading, name) != name:
            raise click.BadParameter(f"{text!r} must be HEADING=name, once for each heading.")
    return columns


def reading_options(command: Command) -> Command:
    """Gives a command the argument `reading`: what `Conventions` takes beside the date."""

    @click.option(
        "--column",
        "columns",
        metavar="HEADING=name",
        multiple=True,
        callback=_columns,
        help="Say what a column is.",
    )
    @click.option(
        "--ignore-column", "ignored", metavar="HEADING", multiple=True, help="Say that it has no bearing."
    )
    @click.option("--decimal", type=click.Choice(DECIMALS), help="Settles numbers such as 1,250.")
    @click.option("--date-order", type=click.Choice(DATE_ORDERS), help="Settles dates such as 03/04/2026.")
    @click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode: cp1251.")
    @functools.wraps(command)
    def with_reading(**arguments: Any) -> None:
        names = ("columns", "ignored", "decimal", "date_order", "encoding")
        reading = {name: arguments.pop(name) for name in names}
        command(reading=reading, **arguments)

    return with_reading


@click.command("book")
@click.argument("trades", nargs=-1)
@_file_option(layouts.MARKET, "Today's market")
@_file_option(layouts.HISTORY, "Past fixings. NAME=FILE[:HEADING] takes one series as downloaded. Else")
@_file_option(layouts.FUTURES, "Today's futures")
@_file_option(layouts.SCHEDULE, "Listed fixings")
@_file_option(layouts.CORRELATIONS, "A square table, or")
@_file_option(layouts.VOLS, "Implied volatilities, also as NAME=FILE. A grid of expiries by strikes, or")
@click.option("--date", metavar="YYYY-MM-DD", help="The valuation date. Required.")
@click.option(
    "-o", "--output", metavar="FILE", help="Write .csv, .xlsx, .json or an .html report, not a table."
)
@click.option("--deltas", metavar="FILE", help="Also write delta and vega by underlying and future.")
@click.option(
    "--scenarios", metavar="FILE", help="Also write the book's value after moves of each underlying."
)
@click.option("--price-moves", type=Shares(), help="Of the scenarios.  [default: -20%,-10%,-5%,0,5%,10%,20%]")
@click.option("--vol-moves", type=Shares(), help="Likewise, in points.  [default: -10%,-5%,0,5%,10%]")
@click.option("--explain", metavar="ID", help="Show this trade's terms and fixings, not the table.")
@click.option("--strict", is_flag=True, help="Fail each trade that is in doubt.")
@click.option("--template", metavar="FILE.xlsx", help="Write a workbook to fill in, and value nothing.")
@method_options
@click.option("--workers", type=click.IntRange(min=1), help="How many threads to use.")
@click.option("--scheduler", metavar="ADDRESS", help="Value on this Dask cluster: tcp://host:8786.")
@reading_options
def command(
    *,
    date: str | None,
    output: str | None,
    deltas: str | None,
    scenarios: str | None,
    price_moves: list[float] | None,
    vol_moves: list[float] | None,
    explain: str | None,
    strict: bool,
    template: str | None,
    method: str,
    tol: float | None,
    settings: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
    reading: dict[str, Any],
    **sources: tuple[str, ...],
) -> None:
    """Value a book of trades from CSV or xlsx files.

    TRADES has the columns id, underlying, type, strike, and start and end or period. --template shows the
    others. Without --market, TRADES is a workbook whose sheets are the inputs. Any input may be given more
    than once, and its files add up. The exit status is 1 if a trade fails.

    \b
    asianlat book trades.csv --market market.csv --history history.csv \\
                  --date 2026-03-13 -o out.csv
    """
    if template is not None:
        if any(sources.values()) or output or deltas or scenarios or price_moves or vol_moves or explain:
            raise click.UsageError("--template takes no other file, as it values nothing.")
        day = dt.date.today() if date is None else as_date("--date", date)
        write_template(template, day)
        click.echo(f"Fill it in, and value it with: asianlat book {shlex.quote(template)} --date {day}")
        return
    if not sources["trades"] or date is None:
        raise click.UsageError(
            "Missing option '--date'." if sources["trades"] else "Missing argument 'TRADES'."
        )
    is_report = output is not None and is_page(output)
    if (price_moves or vol_moves) and not (scenarios or is_report):
        raise click.UsageError("The moves need --scenarios FILE, or a report: -o FILE.html.")
    moves = Moves.of(price_moves, vol_moves) if scenarios or is_report else None
    choice = MethodChoice(method, tol, settings).checked()
    with notes.keeping() as said:
        book = Book(sources, Conventions(as_date("--date", date), **reading))
        files = ((output, PAGE), (deltas, ""), (scenarios, ""))
        targets = [check_target(path, book.paths, also) for path, also in files if path is not None]
        if len(set(map(os.path.normcase, targets))) < len(targets):
            raise InputError("--output, --deltas and --scenarios must be different files.")
        explained = None if explain is None else find(book.ids, explain, lambda place: book[place].skipped)
        only = None if targets else explained
        with cluster(scheduler) as client:
            run = value_trades(book, choice, Workers(workers, client), strict=strict, moves=moves, only=only)
    valuation = valuation_of(book, run, said, only)
    if output is not None:
        valuation.write(output)
    if deltas is not None:
        valuation.write_deltas(deltas)
    if scenarios is not None:
        valuation.write_scenarios(scenarios)
    if explain is not None:
        click.echo(valuation.explain(explain))
    elif output is None:
        click.echo(str(valuation))
    if only is None:
        _tell(run, book.today, output)
    if "failed" in run.outcomes.statuses:
        click.get_current_context().exit(1)


def _tell(run: Run, today: dt.date, output: str | None) -> None:
    each = run.outcomes
    lines = [
        f"{'Failed' if status == 'failed' else 'Warning'}: {label or '(no id)'}: {message}"
        for label, status, message in zip(each.ids, each.statuses, each.messages, strict=True)
        if message
    ]
    if output is not None and len(lines) > MOST_MESSAGES:
        lines[MOST_MESSAGES:] = [f"{len(lines) - MOST_MESSAGES:,} more messages are in {output}."]
    lines += [f"Warning: {doubt}" for doubt in scenario_doubts(run.scenarios)]
    for line in (*lines, report.summary(today, each)):
        click.echo(report.printable(line), err=True)
