"""Draws the figure of early-exercise.md: python docs/figures_exercise.py"""

from pathlib import Path

from matplotlib.figure import Figure

import asianlat as al


def boundary(path: Path) -> None:
    market = al.Market(spot=100, rate=0.05, vol=0.3)
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    for ax, kind in zip(figure.subplots(1, 2), ("call", "put"), strict=True):
        option = al.AsianOption(100, 1.0, kind, exercise="american")
        for time in (0.95, 0.25):
            al.exercise_boundary(option, market, time).plot(ax)
        ax.set(title=f"American {kind}, strike 100", xlim=(65, 145), ylim=(65, 145))
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    boundary(Path(__file__).parent / "img" / "boundary.png")
