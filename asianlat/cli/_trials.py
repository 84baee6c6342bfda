"""What `compare` and `convergence` share: printing a table of trials, and saving its plot."""

import json
from pathlib import Path

import click

from asianlat._utils.extras import require
from asianlat.study import Comparison, Convergence


def _checked_plot_file(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """Finds what would stop the plot before the work is done."""
    if path is not None:
        canvas = require("matplotlib.backend_bases", "plot", "--plot").FigureCanvasBase
        if path.suffix[1:].lower() not in canvas.get_supported_filetypes():
            raise click.BadParameter(f"{path} must end in the name of a format, such as .png, .svg or .pdf.")
        if not path.parent.is_dir():
            raise click.BadParameter(f"the folder {path.parent} does not exist.")
    return path


plot_option = click.option(
    "--plot",
    type=click.Path(dir_okay=False, writable=True, readable=False, path_type=Path),
    callback=_checked_plot_file,
    help="Save a plot as this .png, .svg or .pdf file.",
)


def show(trials: Comparison | Convergence, as_json: bool, plot: Path | None) -> None:
    """Prints and plots. The exit status is 1 if a method broke, or if no row has a price."""
    click.echo(json.dumps(trials.to_dict(), indent=2, default=str) if as_json else trials)
    if plot is not None:
        # A bare figure needs no display, whatever backend the user has set.
        figure = require("matplotlib.figure", "plot", "--plot").Figure(figsize=(8, 5), layout="constrained")
        trials.plot(figure.subplots())
        try:
            figure.savefig(plot, dpi=150)
        except (OSError, RuntimeError) as error:  # the latter from formats that need another program
            raise click.BadParameter(f"{plot} cannot be written: {error}", param_hint="--plot") from error
    statuses = {row.status for row in trials}
    if "failed" in statuses or "ok" not in statuses:
        click.get_current_context().exit(1)
