"""Plots of true errors, on logarithmic axes."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from asianlat._utils.extras import require
from asianlat.errors import AsianlatError
from asianlat.study.tables import TrialTable
from asianlat.study.trials import Trial

MARKERS = "os^DPX*"  # seven of them, so that with ten colours no pair comes round twice
SMALLEST_ERROR = 1e-16  # where a true price has no error at all


def error_against_time(trials: TrialTable, ax: Any) -> Any:
    ax, floor = _error_axes(trials, ax)
    for row, marker in zip(_priced(trials), itertools.cycle(MARKERS)):
        fill = "none" if row.true_error is None else "full"
        style = {"marker": marker, "markersize": 8, "fillstyle": fill, "linestyle": ""}
        ax.plot(row.seconds, row.true_error or floor, label=row.method, **style)
    if any(row.true_error is None for row in _priced(trials)):
        _shade_unknown(ax, floor)
    ax.set(xlabel="time (seconds)", title="Each method with its default settings")
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return ax


def error_against_steps(trials: TrialTable, method: str, order: float | None, ax: Any) -> Any:
    ax, floor = _error_axes(trials, ax)
    rows = _priced(trials)
    steps = np.array([row.steps for row in rows], dtype=float)
    errors = np.array([row.true_error for row in rows], dtype=float)
    known = ~np.isnan(errors)
    (points,) = ax.plot(steps[known], errors[known], "o", label=method)
    colour = points.get_color()
    if order is not None:
        # A least-squares line passes through the mean of the logarithms.
        scale = np.exp(np.mean(np.log(errors[known]) + order * np.log(steps[known])))
        ax.plot(steps[known], scale * steps[known] ** -order, "--", color=colour, label=f"order {order:.2f}")
    if not known.all():
        ax.plot(steps[~known], np.full((~known).sum(), floor), "o", color=colour, fillstyle="none")
        _shade_unknown(ax, floor)
    ax.set_xticks(steps, [f"{count:.0f}" for count in steps])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="steps", title="Convergence to the true price")
    ax.legend(frameon=False)
    return ax


def _priced(trials: TrialTable) -> Sequence[Trial]:
    return [row for row in trials if row.value is not None]


def _error_axes(trials: TrialTable, ax: Any) -> tuple[Any, float]:
    """The axes, and the error below which none is known."""
    if trials.reference is None or not _priced(trials):
        raise AsianlatError("There are no errors to plot: that takes a true price, and a row with a value.")
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "Plotting")
        _, ax = pyplot.subplots(figsize=(8, 5), layout="constrained")
    ax.set(xscale="log", yscale="log", ylabel="true error")
    ax.grid(visible=True, alpha=0.3)
    return ax, trials.reference.error or SMALLEST_ERROR


def _shade_unknown(ax: Any, floor: float) -> None:
    ax.axhspan(floor / 3, floor, color="0.9", zorder=0, label="too small to measure")
    ax.set_ylim(bottom=floor / 3)
