"""Plots of implied volatility against strike, with a colour for each expiry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from asianlat._utils.extras import require
from asianlat._utils.types import Floats

if TYPE_CHECKING:
    from asianlat.market import Market
    from asianlat.models.surface import Surface

MOST_LABELS = 16


def of_surface(surface: "Surface", market: "Market | None", ax: Any) -> Any:
    if market is None:
        return draw(surface, [vols for _, _, vols in surface._rows], "Implied volatilities", ax)
    slices = surface.bind(market).slices
    ax = draw(surface, [each.fitted for each in slices], "Quotes (points) and the local volatility's fit", ax)
    for each in slices:
        ax.plot(each.smile.strikes[~each.used], each.smile.vols[~each.used], "x", color="red", markersize=9)
    return ax


def draw(surface: "Surface", lines: Sequence[Floats], title: str, ax: Any) -> Any:
    """The quotes as points, and for each expiry a line through the given volatilities at its strikes."""
    pyplot, ticker = (require(f"matplotlib.{name}", "plot", "Plotting") for name in ("pyplot", "ticker"))
    if ax is None:
        _, ax = pyplot.subplots(figsize=(8, 5), layout="constrained")
    colours = pyplot.get_cmap("viridis")(np.linspace(0, 0.9, len(lines)))
    labelled = set(np.linspace(0, len(lines) - 1, MOST_LABELS).round())
    for index, ((time, strikes, vols), line) in enumerate(zip(surface._rows, lines, strict=True)):
        ax.plot(strikes, line, color=colours[index], label=f"{time:.3g}" if index in labelled else None)
        ax.plot(strikes, vols, "o", color=colours[index], markersize=3.5)
    ax.set(xlabel="strike", ylabel="implied volatility", title=title)
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1.0))
    ax.grid(visible=True, alpha=0.3)
    ax.legend(title="expiry (years)", loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
    return ax
