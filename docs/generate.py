"""Remakes the manual's table of methods and its pictures: `make pictures`."""

import re
from pathlib import Path
from typing import Any

import numpy as np

import asianlat as al
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees._allocations import even_allocation, shares_by_probability
from asianlat._methods.trees._induction import Levels
from asianlat._plugins.discovery import built_in
from asianlat.cli._values import assignments

DOCS = Path(__file__).parent
MARKET = al.Market(spot=100, rate=0.05, vol=0.3)
F = al.Feature
COLUMNS = {
    "exercise": {F.EUROPEAN: "European", F.BERMUDAN: "Bermudan", F.AMERICAN: "American"},
    "fixings": {F.CONTINUOUS: "continuous", F.EVEN_FIXINGS: "even", F.UNEVEN_FIXINGS: "uneven"},
    "also": {
        F.AVERAGE_STRIKE: "average strike",
        F.GEOMETRIC: "geometric",
        F.SEASONED: "seasoned",
        F.FORWARD_START: "forward start",
        F.WEIGHTS: "weights",
        F.CURVES: "curves",
        F.EXERCISE_START: "exercise start",
    },
    "beyond one lognormal price": {
        F.LEVY: "jumps",
        F.STOCHASTIC_VOL: "Heston",
        F.LOCAL_VOL: "local volatility",
        F.FUTURES_VOLS: "futures' volatilities",
        F.BASKET: "baskets",
        F.BARRIER: "barriers",
    },
}


def methods_page() -> str:
    """The page, with a fresh table between its two comments."""
    registry = built_in()
    rows = [["method", "what", *COLUMNS, "default settings", "cost"]]
    rows.append(["---"] * len(rows[0]))
    for spec in registry.supporting(F(0)):
        schema = registry.schema(spec.name)
        settings = " ".join(f"`{each}`" for each in assignments(schema.report(schema.defaults)).split())
        features = [_words(spec, words) for words in COLUMNS.values()]
        cost = f"n^{spec.complexity:g}" if spec.complexity else ""
        rows.append([f"`{spec.name}`", spec.summary, *features, settings, cost])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    page = (DOCS / "methods.md").read_text(encoding="utf-8")
    return re.sub(r"(?s)(?<=-->\n).*(?=<!-- end -->)", lambda match: f"\n{table}\n", page)


def _words(spec: al.MethodSpec, words: dict[al.Feature, str]) -> str:
    has = [word for feature, word in words.items() if feature in spec.supports]
    return "any" if len(has) == len(words) and F.LEVY not in words else ", ".join(has)


def states(figure: Any) -> None:
    steps, problem = 40, al.Problem(al.AsianOption(100, 1.0), MARKET)
    levels = Levels(problem, CRR.build(problem, steps), steps)
    allocate = even_allocation(levels, 50, "cubic", 100.0, shares_by_probability, tight=True)
    points = [(np.full(len(lv.prices), lv.step), lv.prices, allocate(lv).counts) for lv in levels.backwards()]
    step, price, count = map(np.concatenate, zip(*points, strict=True))
    ax = figure.add_subplot(xlabel="step", ylabel="price", yscale="log")
    ax.set_yticks([25, 50, 100, 200, 400], ["25", "50", "100", "200", "400"])
    ax.minorticks_off()
    ax.scatter(
        step[count <= 1], price[count <= 1], s=5, color="0.7", label="one path, or sure to be exercised"
    )
    dots = ax.scatter(step[count > 1], price[count > 1], c=count[count > 1], s=24, norm="log")
    figure.colorbar(dots, label="states at the node")
    ax.legend(frameon=False, loc="upper left")


def convergence(figure: Any) -> None:
    ax, market = figure.add_subplot(), al.Market(spot=100, rate=0.09, vol=0.2)
    for method in ("hsu-lyuu", "willow", "pde", "vecer"):
        al.convergence(al.AsianOption(100, 1.0), market, method, steps=[25, 50, 100, 200, 400]).plot(ax)
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def boundary(figure: Any) -> None:
    kinds: Any = ("call", "put")
    for ax, kind in zip(figure.subplots(1, 2), kinds, strict=True):
        option = al.AsianOption(100, 1.0, kind, exercise="american")
        for time in (0.95, 0.25):
            al.exercise_boundary(option, MARKET, time).plot(ax)
        ax.set(title=f"American {kind}, strike 100", xlim=(65, 145), ylim=(65, 145))


def main() -> None:
    from matplotlib.figure import Figure

    (DOCS / "methods.md").write_text(methods_page(), encoding="utf-8")
    for draw in (states, convergence, boundary):
        figure = Figure(figsize=(8, 3.8), layout="constrained")
        draw(figure)
        figure.savefig(DOCS / "img" / f"{draw.__name__}.png", dpi=90)


if __name__ == "__main__":
    main()
