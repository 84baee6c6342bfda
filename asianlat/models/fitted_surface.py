"""A surface in one market: its local volatility, and what it could not reprice."""

import functools
import math
from bisect import bisect_left
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from asianlat._utils.checks import TIME_SLACK
from asianlat._utils.types import Floats
from asianlat.errors import InputError
from asianlat.models.bootstrap import FARTHEST, TOLERANCE, Slice, fit_slices
from asianlat.models.vanilla import NEGLIGIBLE, Smile, black

if TYPE_CHECKING:
    from asianlat.market import Market
    from asianlat.models.surface import Surface

MOST_NAMED = 12  # quotes of each kind, in a warning


class FittedSurface:
    """What `Surface.bind` returns.

    Attributes:
        times: The times at which the local volatility may jump.
        doubts: The text of the warning, which is empty if every quote is repriced.
    """

    def __init__(self, surface: "Surface", market: "Market") -> None:
        self.slices, self.doubts = _fitted(surface, surface._forwards(market))
        self._forward = market.forward
        self._used = [each for each in self.slices if each.log_vol is not None]
        self._ends = [each.smile.time for each in self._used[:-1]]
        self.times = tuple(sorted({*self._ends, *(market.futures.times if market.futures else ())}))

    def local_vol(self, time: float, prices: Floats) -> Floats:
        """At one of `times`, it is still that of the interval which ends there."""
        ratios = np.divide(prices, self._forward(float(time)))
        return self._used[bisect_left(self._ends, time - TIME_SLACK)].local_vol(ratios)


def smiles_of(surface: "Surface", forwards: tuple[float, ...]) -> list[Smile]:
    smiles = [
        Smile(time, strikes, np.log(strikes / forward), vols)
        for (time, strikes, vols), forward in zip(surface._rows, forwards, strict=True)
    ]
    worth = max(black(smile.moneyness, smile.spreads)[0].max() for smile in smiles)
    if worth < 100 * NEGLIGIBLE or max(abs(smile.moneyness).max() for smile in smiles) > FARTHEST / 2:
        strikes = np.concatenate([smile.strikes for smile in smiles])
        raise InputError(
            f"The surface's strikes, from {strikes.min():g} to {strikes.max():g}, are too far from the "
            f"forward of {forwards[0]:g}. Give them as prices, not as shares of the spot or as deltas."
        )
    return smiles


@functools.lru_cache(maxsize=128)
def _fitted(surface: "Surface", forwards: tuple[float, ...]) -> tuple[tuple[Slice, ...], str]:
    if surface._origin is None:
        slices = fit_slices(smiles_of(surface, forwards))
        return slices, doubts_of(slices, lambda time: f"time {time:.4g}", MOST_NAMED)
    return fit_slices(smiles_of(surface, forwards), near=_fitted(*surface._origin)[0]), ""


def doubts_of(slices: tuple[Slice, ...], label: Callable[[float], str], most: int) -> str:
    """Names the worst quotes of each kind, up to `most`. `label` names an expiry."""
    missed = [each.used & (abs(each.fitted - each.smile.vols) > TOLERANCE) for each in slices]
    kinds = {
        "Left out, as they admit arbitrage against the strikes beside them": [s.in_strike for s in slices],
        "Left out, as they admit arbitrage against the fit of the expiry before": [s.in_time for s in slices],
        f"Missed by more than {100 * TOLERANCE:g} volatility points": missed,
    }
    sentences, total = [], 0
    for kind, marks in kinds.items():
        quotes: list[Any] = [
            (label(each.smile.time), *quote)
            for each, marked in zip(slices, marks, strict=True)
            for quote in np.c_[each.smile.strikes, each.smile.vols, each.fitted][marked].tolist()
        ]
        total += len(quotes)
        quotes.sort(key=lambda quote: -np.nan_to_num(abs(quote[3] - quote[2])))
        if named := "; ".join(_named(*quote) for quote in quotes[:most]):
            more = f"; and {len(quotes) - most} more" if len(quotes) > most else ""
            sentences.append(f"{kind}: {named}{more}.")
    if not total:
        return ""
    count, end = sum(len(each.fitted) for each in slices), label(slices[-1].smile.time)
    return f"The surface does not reprice {total} of the {count} quotes up to {end}. {' '.join(sentences)}"


def _named(expiry: str, strike: float, vol: float, fitted: float) -> str:
    found = "" if math.isnan(fitted) else f", fitted {fitted:.4f}"
    return f"{expiry}, strike {strike:g} (quoted {vol:.4f}{found})"
