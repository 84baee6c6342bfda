"""Remakes the manual's tables of methods and its pictures: `make pictures`."""

import contextlib
import doctest
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import asianlat as al
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees._allocations import even_allocation, shares_by_probability
from asianlat._methods.trees._induction import Levels
from asianlat._plugins.discovery import built_in

DOCS = Path(__file__).resolve().parent
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MARKET = al.Market(spot=100, rate=0.05, vol=0.3)
F = al.Feature
MODELS: dict[str, Any] = {
    "Lognormal": 0.3,
    "A volatility for each future": al.FuturesVols([0.35, 0.3]),
    "Jumps": al.Merton(0.2, 1, -0.1, 0.1),
    "Heston, Bates": al.Heston(0.04, 2, 0.04, 0.3, -0.6),
    "Local volatility": al.CEV(0.3, 0.5, 100),
}
CONTRACTS: dict[str, Any] = {
    "European, on fixings": al.AsianOption(100, 1, fixings=12),
    "European, continuous": al.AsianOption(100, 1),
    "Average strike": al.AverageStrikeOption(1, fixings=12),
    "Geometric average": al.AsianOption(100, 1, fixings=12, average="geometric"),
    "Barrier": al.AsianOption(100, 1, fixings=12, barrier=al.Barrier(130, "up-and-out")),
    "Bermudan, American": al.AsianOption(100, 1, fixings=12, exercise="american"),
    "Spread, basket, quanto": al.BasketOption(0, 1, legs=[al.Leg(name, fixings=12) for name in "AB"]),
}
# What most methods price is left unsaid, and what they lack of it is named.
USUAL = {F.CONTINUOUS: "continuous averages", F.UNEVEN_FIXINGS: "uneven fixings", F.WEIGHTS: "weights"}
USUAL |= {F.CURVES: "curves", F.FORWARD_START: "forward starts", F.EUROPEAN: "European exercise"}
FURTHER = {
    F.AMERICAN: "early exercise",
    F.GEOMETRIC: "geometric averages",
    F.BARRIER: "barriers",
    F.BASKET: "correlated prices",
    F.LEVY: "jumps",
    F.STOCHASTIC_VOL: "stochastic volatility",
    F.LOCAL_VOL: "local volatility",
}
PAGES = {
    "density.md": "density geometric",
    "correlated.md": "correlated",
    "jumps-and-heston.md": "levy heston",
    "early-exercise.md": "quadrature",
    "pde.md": "pde vecer",
    "lattices.md": "hsu-lyuu hull-white fsg willow willow-crt",
    "exact-lattices.md": "nodelet exact",
    "approximations.md": "rogers-shi turnbull-wakeman ju monte-carlo",
}


def methods_page() -> str:
    """The page, with fresh tables between its comments."""
    page = (DOCS / "guides" / "methods.md").read_text(encoding="utf-8")
    for name, rows in (("automatic", automatic_methods()), ("methods", all_methods())):
        rows.insert(1, ["---"] * len(rows[0]))
        table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
        page = re.sub(rf"(?s)(<!-- {name}:.*?-->\n).*?(?=<!-- end -->)", rf"\1\n{table}\n", page)
    return page


def automatic_methods() -> list[list[str]]:
    rows = [[name, *(_choice(option, vol) for vol in MODELS.values())] for name, option in CONTRACTS.items()]
    return [["", *MODELS], *rows]


def _choice(option: Any, vol: Any) -> str:
    market: Any = al.Market.from_forwards([0.5, 1], [100, 101], 0.05, vol)
    try:
        if isinstance(option, al.BasketOption):
            market = al.JointMarket(dict.fromkeys("AB", market), 0.5, 0.05)
        able = list(built_in().applicable(al.Problem(option, market)))
    except al.UnsupportedError:
        able = []
    if not able:
        return "—"
    return f"(`{able[0].name}`)" if able[0].priority is None else f"`{able[0].name}`"


def all_methods() -> list[list[str]]:
    specs = {spec.name: spec for spec in built_in().supporting(F(0))}
    rows = [["Method", "What it is", "Takes", "Does not take"]]
    for page, names in PAGES.items():
        for spec in map(specs.pop, names.split()):
            also = ", ".join(word for feature, word in FURTHER.items() if feature in spec.supports)
            lacks = ", ".join(word for feature, word in USUAL.items() if feature not in spec.supports)
            rows.append([f"[`{spec.name}`](../{page})", spec.summary, also, lacks])
    assert not specs, f"give each of these a page: {list(specs)}"
    return rows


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


def tutorial_pictures(page: Path) -> None:
    """Runs the page's own code, and keeps the pictures that it saves."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        doctest.testfile(str(page), module_relative=False, optionflags=FLAGS, encoding="utf-8")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "img")


def main() -> None:
    from matplotlib.figure import Figure

    (DOCS / "guides" / "methods.md").write_text(methods_page(), encoding="utf-8")
    for draw in (states, convergence):
        figure = Figure(figsize=(8, 3.8), layout="constrained")
        draw(figure)
        figure.savefig(DOCS / "img" / f"{draw.__name__}.png", dpi=90)
    sys.path.append(str(DOCS.parent / "examples" / "plugin"))
    for page in DOCS.glob("tutorials/*.md"):
        tutorial_pictures(page)


if __name__ == "__main__":
    main()
