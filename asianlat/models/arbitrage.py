"""Finds the quotes of one expiry that admit arbitrage among themselves."""

import numpy as np

from asianlat._utils.types import Floats
from asianlat.models.vanilla import NEGLIGIBLE, Smile, black


def in_strike(smile: Smile, slack: float) -> np.ndarray:
    """Marks few quotes, without which the calls fall with the strike and are convex in it.

    Arbitrage that a change of `slack` in each volatility could remove does not count.
    """
    kept = np.ones(len(smile.vols), dtype=bool)

    def trouble_without(place: int) -> tuple[int, float]:
        rest = smile.only(kept & (np.arange(len(kept)) != place))
        bends = np.diff(np.diff(rest.vols) / np.diff(rest.moneyness))
        return int(np.sum(_excess(rest, slack) > 0)), float(np.sum(abs(bends)))

    while (excess := _excess(smile.only(kept), slack)).max() > 0:
        # A quote that is too low makes its neighbours look too high, so each of the three is a suspect.
        worst = int(excess.argmax())
        kept[min(np.flatnonzero(kept)[max(worst - 1, 0) : worst + 2], key=trouble_without)] = False
    return ~kept


def _excess(smile: Smile, slack: float) -> Floats:
    """How far each option lies above the line between its neighbours, in its own allowances.

    The first one's lower neighbour is the strike 0, and the last call must not exceed the one before.
    """
    values, ratios = black(smile.moneyness, smile.spreads)
    strikes = np.exp(smile.moneyness)
    allowances = np.sqrt(strikes) * (values / ratios * slack * np.sqrt(smile.time) + NEGLIGIBLE)
    calls = np.sqrt(strikes) * values + np.maximum(1 - strikes, 0.0)
    gaps = np.diff(strikes, prepend=0.0)
    shares = np.append(gaps[:-1] / (gaps[:-1] + gaps[1:]), 0.0)  # of the upper neighbour
    dearest = np.concatenate([[1.0], calls + allowances, [0.0]])
    excess: Floats = (calls - (1 - shares) * dearest[:-2] - shares * dearest[2:]) / allowances - 1
    return excess
