"""The plots of the dashboard's page."""

import json
import math
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import asianlat as al

from . import scaling
from .frontier import Frontier
from .report import duration
from .support import needs

RESULTS = Path(".asv/results")
# For each benchmark, the label of its line. "{}" stands for its parameter.
TIMES = {
    "calls.European.time_price": "European, {} fixings",
    "calls.PaperSizes.time_price": "{} steps",
    "calls.American.time_price": "American, continuous",
    "calls.Risk.time_greeks": "Greeks, 252 fixings",
    "book.Book.time_files_to_file": "book of {}",
    "peers.Baseline.time_numpy_interp": "numpy.interp baseline",
}
EXPONENTS = {
    "scaling.HsuLyuu.track_exponent": "hsu-lyuu, {}",
    "scaling.WillowCrt.track_exponent": "willow-crt, {}",
    "scaling.Exact.track_exponent": "exact, {}",
}


def _figure(height: float) -> Any:
    return needs("matplotlib.figure", "Figure")(figsize=(11, height), layout="constrained")


def _label_times(axis: Any, subs: Sequence[float] = (1,)) -> None:
    axis.set_major_locator(needs("matplotlib.ticker", "LogLocator")(subs=subs))
    axis.set_major_formatter(lambda seconds, _: duration(seconds))
    axis.set_minor_formatter("")


def costs(measured: Sequence[scaling.Series]) -> Any:
    rows = math.ceil(len(measured) / 4)
    figure = _figure(2.8 * rows)
    figure.get_layout_engine().set(hspace=0.08)
    for index, series in enumerate(measured):
        ax, power, name = figure.add_subplot(rows, 4, index + 1), series.spec.complexity, series.spec.name
        at, logs = np.array(series.abscissae), np.log(series.seconds)
        slope = series.slope(series.seconds)
        ax.plot(at, series.seconds, "o", color="C0")
        ax.plot(at, np.exp(logs.mean() + slope * (at - at.mean())), color="C0", label=f"fit: {slope:.2f}")
        if power:
            claimed = np.exp(logs.mean() + power * (at - at.mean()))
            ax.plot(at, claimed, "--", color="0.4", label=f"claim: {power:g}")
        size = "steps" if scaling.default_steps(series.spec) else "fixings"
        ax.set(yscale="log", xlabel=size if power else f"{size}, spaced by their square root")
        model = f" ({scaling.OWN_MODELS[name]} model)" if name in scaling.OWN_MODELS else ""
        ax.set_title(name + model, fontweight="bold" if name in scaling.CLAIMS else "normal")
        ax.set_xticks(at[::2], series.sizes[::2])
        _label_times(ax.yaxis, (1, 2, 5))
        ax.legend(frameon=False, loc="upper left")
    return figure


def convergence() -> Any:
    """Against 1/steps an error of order 1 is a straight line, and a bias is where it meets the axis."""
    fsg = scaling.REFINEMENTS["fsg"]
    panels = {
        "The forward shooting grid": [
            ("fsg", "rho = 0.1", scaling.Refinement("", fsg.steps)),
            ("fsg", fsg.description, fsg),
        ],
        "The willow tree, with 30 nodes": [(name, name, scaling.WILLOW) for name in ("willow", "willow-crt")],
    }
    figure = _figure(3.6)
    for ax, (title, lines) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for method, label, refinement in lines:
            ax.plot(1 / np.array(refinement.steps), scaling.errors(method, refinement), "o-", label=label)
        marked = refinement.steps[:4]
        ax.set_xticks([0, *(1 / n for n in marked)], ["∞", *marked])
        ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set(title=title, xlabel="steps, spaced by 1/steps", ylabel="price less the true price", xlim=0)
        ax.grid(color="0.9")
        ax.legend(frameon=False, loc="lower left")
    return figure


def _draw(ax: Any, title: str, found: Sequence[Frontier]) -> None:
    ax.set(title=title, xscale="log", yscale="log", xlabel="time of a whole call")
    for name, ours, points, beyond in found:
        style = "o-" if ours else "s:"
        [line] = ax.plot(*zip(*points, strict=True), style, label=name)
        tail = zip(points[-1], *beyond, strict=True)
        ax.plot(*tail, style, color=line.get_color(), markerfacecolor="white", linewidth=0.8, zorder=1.9)
    _label_times(ax.xaxis)
    ax.grid(color="0.92")


def all_methods(found: Sequence[Frontier]) -> Any:
    """There are too many lines for one panel. Each panel has the others' lines in grey."""
    lattices = {spec.name for spec in al.methods() if spec.lattice}
    panels = {
        "asianlat's lattices": [each for each in found if each.name in lattices],
        "asianlat's other methods": [each for each in found if each.ours and each.name not in lattices],
        "Other libraries": [each for each in found if not each.ours],
    }
    figure = _figure(5.8)
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, (title, own) in zip(axes, panels.items(), strict=True):
        for other in found:
            ax.plot(*zip(*other.points, strict=True), ".-", color="0.85", linewidth=1, zorder=1.6)
        _draw(ax, title, own)
        ax.set_xticks([1e-5, 1e-3, 1e-1])
        columns = 2 if own[0].ours else 1
        ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=columns, fontsize=9)
    axes[0].set_ylabel("true error")
    return figure


def side_by_side(cases: Mapping[str, Sequence[Frontier]]) -> Any:
    figure = _figure(4.2)
    for ax, (title, found) in zip(figure.subplots(1, len(cases)), cases.items(), strict=True):
        _draw(ax, title, found)
        ax.set_ylabel("true error")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def _lines(runs: Sequence[Any], labels: Mapping[str, str]) -> dict[str, dict[str, float]]:
    """By label and commit."""
    lines: dict[str, dict[str, float]] = {}
    for run in runs:
        for name in filter(run["results"].__contains__, labels):
            values, parameters = run["results"][name][:2]
            for value, parameter in zip(values or [], parameters[0] if parameters else [""], strict=False):
                if value is not None and not math.isnan(value):
                    label = labels[name].format(parameter.strip("'")).replace("None fixings", "continuous")
                    lines.setdefault(label, {})[run["commit_hash"]] = value
    return lines


def history() -> Any | None:
    runs = [json.loads(path.read_text()) for path in RESULTS.glob("*/*.json") if path.name != "machine.json"]
    if not runs:
        return None
    order = subprocess.run(["git", "rev-list", "--reverse", "--all"], capture_output=True, text=True).stdout
    runs.sort(key=lambda run: order.find(run["commit_hash"]))
    commits = list(dict.fromkeys(run["commit_hash"] for run in runs))
    figure = _figure(7)
    times, exponents = figure.subplots(2, sharex=True)
    for ax, labels, show in ((times, TIMES, duration), (exponents, EXPONENTS, "{:.2f}".format)):
        for index, (label, points) in enumerate(_lines(runs, labels).items()):
            values = list(points.values())
            marker = "os"[index // 10 % 2]
            ax.plot(
                list(map(commits.index, points)), values, marker=marker, label=f"{label}: {show(values[-1])}"
            )
        if ax.lines:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False)
        ax.grid(color="0.92")
    times.set(yscale="log", title="Headline times")
    _label_times(times.yaxis)
    exponents.set(title="Fitted exponents of the three claims", xlabel="commit")
    exponents.set_xticks(range(len(commits)), [commit[:7] for commit in commits])
    return figure
