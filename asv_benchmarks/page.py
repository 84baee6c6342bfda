"""One self-contained page of plots: the scaling claims, error against time, and asv's history.

`python -m asv_benchmarks.page PAGE [FOLDER]` writes it, and all but the history as PNG files in the folder.
"""

import html
import io
import json
import math
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import asianlat as al

from . import correlated, local_vol, scaling
from .frontier import Frontier, frontiers
from .report import scaling_rows
from .support import needs, sized

RESULTS = Path(".asv/results")
HISTORY = {
    "calls.European.time_price": "European, fixings = {}",
    "calls.PaperSizes.time_price": "{} steps",
    "calls.American.time_price": "American, continuous",
    "calls.Risk.time_greeks": "Greeks, 252 fixings",
    "peers.Baseline.time_numpy_interp": "numpy.interp baseline",
}
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
svg { max-width: 100%; height: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .9rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
"""


def _figure(width: float, height: float) -> Any:
    return needs("matplotlib.figure", "Figure")(figsize=(width, height), layout="constrained")


def scaling_plot(measured: Sequence[scaling.Series]) -> Any:
    rows = math.ceil(len(measured) / 4)
    figure = _figure(11, 2.7 * rows)
    for index, series in enumerate(measured):
        ax, power = figure.add_subplot(rows, 4, index + 1), series.spec.complexity
        at, logs = np.array(series.abscissae), np.log(series.seconds)
        x, slope = series.sizes if power else at, series.slope(series.seconds)
        ax.plot(x, series.seconds, "o", color="C0")
        ax.plot(x, np.exp(logs.mean() + slope * (at - at.mean())), color="C0", label=f"fit: {slope:.2f}")
        if power:
            ax.plot(
                x,
                np.exp(logs.mean() + power * (at - at.mean())),
                "--",
                color="0.4",
                label=f"claim: {power:g}",
            )
        size = "steps" if series.errors else "fixings"
        ax.set(title=series.spec.name, yscale="log", xscale="log" if power else "linear")
        ax.set(xlabel=size if power else f"√{size}", ylabel="" if index % 4 else "seconds")
        ax.set_xticks(x[::2], [f"{value:.4g}" if power else f"{value:.1f}" for value in x[::2]])
        ax.tick_params(which="minor", bottom=False, labelbottom=False, labelleft=False)
        ax.legend(frameon=False)
    return figure


def _draw(ax: Any, found: Sequence[Frontier]) -> None:
    ax.set(xscale="log", yscale="log", xlabel="seconds for a whole call", ylabel="true error")
    for index, (name, ours, points) in enumerate(found):
        style = {"marker": "osD"[index // 10 % 3]} if ours else {"marker": "x", "linestyle": ":"}
        ax.plot(*zip(*points, strict=True), label=name, color=f"C{index}", **style)
    ax.grid(color="0.9")


def frontier_plot(found: Sequence[Frontier]) -> Any:
    figure = _figure(11, 6)
    _draw(figure.add_subplot(), found)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def correlated_plot() -> Any:
    figure = _figure(11, 4.2)
    titles = ("A month on two futures", "A month's spread of two underlyings")
    for ax, case, title in zip(figure.subplots(1, 2), correlated.CASES, titles, strict=True):
        _draw(ax, correlated.frontiers(case, sized(None, 1)))
        ax.set_title(title)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def local_vol_plot() -> Any:
    figure = _figure(11, 4.2)
    titles = ("CEV with beta = 0.5", "A surface of 10 × 15 quotes")
    for ax, case, title in zip(figure.subplots(1, 2), local_vol.CASES, titles, strict=True):
        _draw(ax, local_vol.frontiers(case, sized(None, 1)))
        ax.set_title(title)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure


def history_plot() -> Any | None:
    runs = [json.loads(path.read_text()) for path in RESULTS.glob("*/*.json") if path.name != "machine.json"]
    if not runs:
        return None
    order = subprocess.run(["git", "rev-list", "--reverse", "--all"], capture_output=True, text=True).stdout
    runs.sort(key=lambda run: order.find(run["commit_hash"]))
    lines: dict[str, dict[int, float]] = {}
    for index, run in enumerate(runs):
        for name in HISTORY.keys() & run["results"].keys():
            values, parameters = run["results"][name][:2]
            for value, parameter in zip(values or [], parameters[0] if parameters else [""], strict=False):
                if value is not None and not math.isnan(value):
                    lines.setdefault(HISTORY[name].format(parameter.strip("'")), {})[index] = value
    figure = _figure(11, 4.5)
    ax = figure.add_subplot(yscale="log", xlabel="commit", ylabel="seconds")
    for label, points in sorted(lines.items()):
        ax.plot(list(points), list(points.values()), marker="o", label=label)
    ax.set_xticks(range(len(runs)), [run["commit_hash"][:7] for run in runs])
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def _inline(figure: Any) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg")
    return text.getvalue()[text.getvalue().index("<svg") :]


def _table(rows: Sequence[Sequence[str]]) -> str:
    tagged = [("th" if index == 0 else "td", row) for index, row in enumerate(rows)]
    lines = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) for tag, row in tagged)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def main(page: str, pictures: str | None = None) -> None:
    measured = [scaling.measure(spec) for spec in filter(scaling.has_size, al.methods())]
    plots = {"scaling": scaling_plot(measured), "frontier": frontier_plot(frontiers(sized(None, 1)))}
    plots["correlated"] = correlated_plot()
    plots["local-vol"] = local_vol_plot()
    parts = [
        "<h1>asianlat: speed and scaling</h1>",
        "<h2>Error against time</h2><p>A call with S = K = 100, r = 5%, σ = 30%, T = 1 and 12 fixings. "
        "Each line shows the best of several settings. Dotted lines are other libraries.</p>",
        _inline(plots["frontier"]),
        "<h2>Correlated prices</h2><p>Calls near the money, on 21 daily fixings of each underlying.</p>",
        _inline(plots["correlated"]),
        "<h2>Local volatility</h2><p>A call at the money with 12 fixings.</p>",
        _inline(plots["local-vol"]),
        "<h2>The scaling claims</h2><p>Measured time against size, on a continuous average with σ = 20%. "
        "Methods without steps take more fixings, levy under Kou's model and heston under Heston's. The "
        "table gives the fitted exponents of time and of states, and the fitted order of the error.</p>",
        _inline(plots["scaling"]),
        _table(scaling_rows(measured)),
    ]
    if (history := history_plot()) is not None:
        parts += [
            "<h2>Across commits</h2><p>From asv, whose <a href='index.html'>own site</a> has every benchmark "
            "but needs a network. A line starts where its feature does.</p>",
            _inline(history),
        ]
    head = "<!doctype html><html lang='en'><meta charset='utf-8'><title>asianlat benchmarks</title>"
    Path(page).parent.mkdir(parents=True, exist_ok=True)
    Path(page).write_text("\n".join([head, f"<style>{STYLE}</style>", *parts, "</html>"]), encoding="utf-8")
    for name, figure in plots.items() if pictures else ():
        figure.savefig(f"{pictures}/{name}.png", dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
