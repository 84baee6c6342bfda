"""One self-contained page of plots: the scaling claims, error against time, and asv's history.

`python -m asv_benchmarks.page PAGE [FOLDER]` writes it, and the pictures that the manual shows in the folder.
"""

import html
import io
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import asianlat as al

from . import correlated, local_vol, plots, scaling
from .frontier import Frontier, frontiers
from .report import duration
from .support import HASTY, sized

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem }
svg { width: 100%; height: auto }
table { display: inline-table; margin: 1rem 1.5rem 0 0; border-collapse: collapse; font-size: 13px }
th, td { padding: .2rem .55rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child, th:nth-child(8), td:nth-child(8) { text-align: left }
"""
SCALING = """Time against size, on a continuous average with r = 9% and σ = 20%. A method without steps takes
more fixings instead. The three claims that give the papers their titles are in bold: a quadratic cost for
hsu-lyuu, the power 1.5 for willow-crt, and for exact a cost that grows no faster than the exponential of
√steps. The table has the fitted exponents of time and of states beside the claim, and the fitted order of the
error beside the declared one. A time exponent below the claim comes from the fixed cost of each level."""
CONVERGENCE = """With their default settings, three methods converge to a price that is slightly wrong, so an
order fitted to their true error would mean nothing. For fsg, Forsyth, Vetzal and Zvan (1998, eq. 34) require
rho to fall as √Δt. That removes the bias, and raises the exponent of the cost from 3 to 3.5. For the willow
methods, Lu, Xu and Qian refine the steps and the averages but keep 30 nodes, whose thin tails leave a bias.
Their order of 1 holds only towards the tree's own limit, so the table fits it to the change in price as the
steps double. willow-crt approaches that limit unevenly, so its fitted order is rough. Below, an error of
order 1 is a straight line, and the bias is where the line meets the left edge."""
FRONTIER = """A call with S = K = 100, r = 5%, σ = 30%, T = 1 and 12 fixings. Lower left is better.
Each line joins the best of several settings. A hollow mark is a slower setting that gained nothing.
Dotted lines are other libraries. The tables give the time to reach each error."""
CORRELATED = "Calls near the money, on 21 daily fixings of each underlying."
LOCAL_VOL = """A call at the money with 12 fixings. The true price is that of pde at a tolerance of 2e-6.
QuantLib is handed the same local volatility. Its engine takes one step from each fixing to the next, which
leaves a bias that more paths do not remove."""
HISTORY = """From asv, whose <a href="index.html">own site</a> has every benchmark that was run but needs a
network. The legends give the latest values. An error's exponent is minus its order, and exact's other two
are slopes against √steps."""


class Section(NamedTuple):
    name: str  # of its picture in the manual, if it has one
    title: str
    text: str
    figure: Any
    tables: Sequence[Sequence[Sequence[str]]] = ()


def _progress(work: str, start: float = time.monotonic()) -> None:
    print(f"[{time.monotonic() - start:4.0f} s] {work}", file=sys.stderr, flush=True)


def _times_to(errors: Sequence[str], title: str, found: Sequence[Frontier]) -> list[tuple[str, ...]]:
    rows = [(title, *errors)]
    for frontier in found:
        times = (frontier.seconds_to(float(error)) for error in errors)
        rows.append((frontier.name, *(duration(seconds) if seconds else "–" for seconds in times)))
    return rows


def _cases(module: ModuleType, titles: Sequence[str]) -> tuple[Any, list[list[tuple[str, ...]]]]:
    """The figure and the tables of a module's frontiers."""
    cases = {}
    for case, title in zip(module.CASES, titles, strict=True):
        _progress(f"Error against time: {title}")
        cases[title] = module.frontiers(case, sized(None, 1))
    errors = ("0.1", "1e-2", "1e-3", "1e-5")
    return plots.side_by_side(cases), [_times_to(errors, *each) for each in cases.items()]


def sections() -> Iterator[Section]:
    specs = sorted(filter(scaling.has_size, al.methods()), key=lambda spec: spec.name not in scaling.CLAIMS)
    measured = []
    for number, spec in enumerate(specs, 1):
        _progress(f"Scaling, {number} of {len(specs)}: {spec.name}")
        measured.append(scaling.measure(spec))
    yield Section("scaling", "The scaling claims", SCALING, plots.costs(measured), [scaling.rows(measured)])
    _progress("Convergence")
    yield Section("", "Methods that keep a bias", CONVERGENCE, plots.convergence())
    _progress("Error against time: every method and peer")
    found = frontiers(sized(None, 1))
    halves = {"asianlat": [f for f in found if f.ours], "Other libraries": [f for f in found if not f.ours]}
    tables = [_times_to(("0.1", "1e-3", "1e-5", "1e-7"), *each) for each in halves.items()]
    yield Section("frontier", "Error against time", FRONTIER, plots.all_methods(found), tables)
    titles = ("A month on two futures", "A month's spread")
    yield Section("correlated", "Correlated prices", CORRELATED, *_cases(correlated, titles))
    titles = ("CEV with beta = 0.5", "A surface of 10 × 15 quotes")
    yield Section("local-vol", "Local volatility", LOCAL_VOL, *_cases(local_vol, titles))
    if (history := plots.history()) is not None:
        yield Section("", "Across commits", HISTORY, history)


def _inline(figure: Any) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg")
    return text.getvalue()[text.getvalue().index("<svg") :]


def _table(rows: Sequence[Sequence[str]]) -> str:
    tagged = [("th" if index == 0 else "td", row) for index, row in enumerate(rows)]
    lines = ("".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) for tag, row in tagged)
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def main(page: str, pictures: str | None = None) -> None:
    parts = [
        "<!doctype html><html lang='en'><meta charset='utf-8'><title>asianlat benchmarks</title>",
        f"<style>{STYLE}</style><h1>asianlat: speed and scaling</h1>",
    ]
    if HASTY:
        parts.append("<p>A quick run, which times slow calls once. <code>FULL=1</code> takes more care.</p>")
    for name, title, text, figure, tables in sections():
        parts += [f"<h2>{title}</h2><p>{text}</p>", _inline(figure), *map(_table, tables)]
        if pictures and name:
            figure.savefig(f"{pictures}/{name}.png", dpi=80)
    Path(page).parent.mkdir(parents=True, exist_ok=True)
    Path(page).write_text("\n".join([*parts, "</html>"]), encoding="utf-8")
    _progress(f"Wrote {page}")


if __name__ == "__main__":
    main(*sys.argv[1:])
