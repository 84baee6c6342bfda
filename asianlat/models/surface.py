"""A table of implied volatilities."""

import dataclasses
import inspect
import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.types import Floats
from asianlat.errors import InputError, QuoteWarning, UnsupportedError
from asianlat.models.base import LocalVolModel

if TYPE_CHECKING:
    from asianlat.market import Market
    from asianlat.models.fitted_surface import FittedSurface

MOST_TIMES, MOST_STRIKES = 1000, 2000
LEAST_TIME, LEAST_VOL, MOST_VOL = 1e-6, 1e-4, 1e3


@dataclass(frozen=True, repr=False)
class Surface(LocalVolModel):
    """Implied volatilities by expiry and strike. The model is the local volatility that reprices them.

    That is smooth in the price, and constant from one expiry to the next at a given ratio of the price to the
    forward. It levels off within one standard deviation beyond an expiry's outermost strikes, and after the
    last expiry it stays as it was. A `QuoteWarning` names the quotes that admit arbitrage, which are left
    out, and any other that is missed by more than 0.02 volatility points.

    Args:
        times: The expiries, in years. Or, alone, a DataFrame with these as its index and strikes as columns.
        strikes: Prices: one list for all times, or one for each.
        vols: One row for each time. None or NaN is a gap.

    >>> import numpy as np
    >>> import asianlat as al
    >>> surface = al.Surface([0.5, 1], [80, 100, 120], [[0.36, 0.30, 0.27], [0.34, 0.30, 0.28]])
    >>> surface.bind(al.Market(100, 0.05, surface)).local_vol(0.25, np.array([80.0, 100.0])).round(2)
    array([0.45, 0.29])
    """

    times: Any
    strikes: Any = None
    vols: Any = None
    # In a copy that is made for a bump: the surface and the forwards whose fit it follows.
    _origin: tuple["Surface", tuple[float, ...]] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        times, strikes, vols = _unpacked(self.times, self.strikes, self.vols)
        times = _axis("times", times, MOST_TIMES)
        rows = _rows("vols", vols, len(times))
        if shared := not _is_nested(strikes):
            axes = [_axis("strikes", strikes, MOST_STRIKES)] * len(times)
        else:
            lists = _rows("strikes", strikes, len(times))
            axes = [_axis(f"strikes[{i}]", each, MOST_STRIKES) for i, each in enumerate(lists)]
        vols = tuple(_quotes(f"vols[{i}]", row, len(axes[i])) for i, row in enumerate(rows))
        if not (quoted := [vol for row in vols for vol in row if vol is not None]):
            raise InputError("vols has no quote. Give at least one.")
        if min(times) < LEAST_TIME:
            raise InputError(f"times has {min(times):g}; each must be at least {LEAST_TIME:g} years.")
        if max(quoted) > unit_mistakes.LARGEST_VOL:
            unit_mistakes.of_percentage("vols", max(quoted))
        if max(times) > unit_mistakes.LONGEST_MATURITY:
            unit_mistakes.of_days("times", max(times))
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "strikes", axes[0] if shared else tuple(axes))
        object.__setattr__(self, "vols", vols)

    def __repr__(self) -> str:
        if (count := sum(map(len, self.vols))) <= 12:
            return f"Surface(times={self.times}, strikes={self.strikes}, vols={self.vols})"
        count -= sum(row.count(None) for row in self.vols)
        return f"<Surface of {count} quotes, at times from {min(self.times):g} to {max(self.times):g}>"

    def local_vol(self, time: float, prices: Floats) -> Floats:
        """A surface has none until it has a market's forwards: use `bind(market).local_vol`."""
        raise UnsupportedError("A surface's local volatility needs the forwards. Use bind(market).local_vol.")

    def bind(self, market: "Market") -> "FittedSurface":
        """What has the `local_vol` at this market's forwards, and the `times` at which that may jump.

        The latest fits are kept, so a second call costs almost nothing.
        """
        from asianlat.models.fitted_surface import FittedSurface  # it loads SciPy

        fitted = FittedSurface(self, market)
        if fitted.doubts:
            warnings.warn(fitted.doubts, QuoteWarning, stacklevel=_users_level())
        return fitted

    def plot(self, market: "Market | None" = None, ax: Any = None) -> Any:
        """Draws the quotes of each expiry, and returns the Matplotlib axes.

        With a market, the lines are the fit's own implied volatilities, and crosses mark what it left out.
        """
        from asianlat.models.smile_plots import of_surface

        return of_surface(self, market, ax)

    @cached_property
    def _rows(self) -> list[tuple[float, Floats, Floats]]:
        """The time, the strikes and the volatilities of each expiry that has quotes, all in order."""
        rows = []
        for index in np.argsort(self.times):
            strikes = np.array(self.strikes[index] if _is_nested(self.strikes) else self.strikes)
            vols = np.array(self.vols[index], dtype=float)
            order = [place for place in np.argsort(strikes) if not math.isnan(vols[place])]
            if order:
                rows.append((self.times[index], strikes[order], vols[order]))
        return rows

    def _forwards(self, market: "Market") -> tuple[float, ...]:
        return tuple(market.forward(np.array([row[0] for row in self._rows])).tolist())

    def _check_market(self, market: "Market") -> None:
        if (
            market.futures is not None
            and (last := self._rows[-1][0]) > (end := market.futures.times[-1]) + check.TIME_SLACK
        ):
            raise InputError(f"The surface has quotes at the time {last:g}, but the forwards end at {end:g}.")

    def _rough_variance(self, market: "Market", time: float) -> float:
        _, strikes, vols = next((row for row in self._rows if row[0] >= time), self._rows[-1])
        return float(np.interp(market.spot, strikes, vols)) ** 2 * time

    def _variance_rate(self, market: "Market") -> None:  # type: ignore[override]
        """Gamma holds the quotes still, and not the local volatility, so it does not give theta."""

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _held(self, market: "Market") -> "Surface":
        """A copy whose fits start from the one in this market, leave out the same quotes, and do not warn."""
        return self if self._origin else dataclasses.replace(self, _origin=(self, self._forwards(market)))


def _users_level() -> int:
    """The `stacklevel`, from the caller, of the first line outside the library."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("asianlat."):
        frame, level = frame.f_back, level + 1
    return level


def _unpacked(times: Any, strikes: Any, vols: Any) -> tuple[Any, Any, Any]:
    """The three arguments, from a DataFrame if there is one."""
    if hasattr(times, "columns") and strikes is None and vols is None:
        return times.index, [_label(each) for each in times.columns], _cells(times)
    if strikes is None or vols is None:
        raise InputError("A Surface takes times, strikes and vols, or one DataFrame of expiries by strikes.")
    if not hasattr(vols, "columns"):
        return times, strikes, vols
    for name, given, labels in (("times", times, vols.index), ("strikes", strikes, vols.columns)):
        named = [_label(each) for each in labels]
        numbered = all(isinstance(each, float) for each in named) and named != list(range(len(named)))
        if numbered and check.is_sequence(given) and not _is_nested(given):
            given = check.numbers(name, given)
            if len(given) != len(named) or not np.allclose(given, named):
                raise InputError(
                    f"{name}={check.shown(given)} differs from the labels {check.shown(named)} of vols. "
                    "Give the DataFrame alone, with expiries as its index and strikes as its columns."
                )
    return times, strikes, _cells(vols)


def _label(label: Any) -> Any:
    """A CSV file's headings are read as text."""
    try:
        return float(label)
    except (TypeError, ValueError):
        return label


def _cells(frame: Any) -> list[list[Any]]:
    cells: list[list[Any]] = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return cells


def _is_nested(values: Any) -> bool:
    if getattr(values, "ndim", 1) == 2:
        return True
    return check.is_sequence(values) and len(values) > 0 and check.is_sequence(next(iter(values)))


def _rows(name: str, table: Any, count: int) -> list[Any]:
    if not _is_nested(table):
        raise InputError(f"{name}={check.shown(table)} must have one row for each time: a list of lists.")
    if len(table) != count:
        raise InputError(f"{name} has {len(table)} rows, but there are {count} times. Give one row for each.")
    return list(_cells(table) if hasattr(table, "columns") else table)


def _axis(name: str, given: Any, most: int) -> tuple[float, ...]:
    values = check.numbers(name, given)
    if len(values) > most:
        raise InputError(f"{name} has {len(values):,} entries; the limit is {most:,}.")
    ordered = np.sort(values)
    if values and ordered[0] <= 0:
        raise InputError(f"{name} has {ordered[0]:g}; all must be positive.")
    if len(twice := ordered[1:][np.diff(ordered) <= 1e-9 * ordered[1:]]):
        raise InputError(f"{name} has {twice[0]:g} twice.")
    return values


def _quotes(name: str, row: Any, count: int) -> tuple[float | None, ...]:
    if not check.is_sequence(row) or len(row) != count:
        raise InputError(
            f"{name}={check.shown(row)} must have an entry for each of its {count} strikes. "
            "Write None for a gap."
        )
    quotes: list[float | None] = []
    for index, given in enumerate(row.tolist() if hasattr(row, "tolist") else row):
        if given is None or (isinstance(given, float | np.floating) and math.isnan(given)):
            quotes.append(None)
        elif LEAST_VOL <= (vol := check.number(f"{name}[{index}]", given)) <= MOST_VOL:
            quotes.append(vol)
        else:
            raise InputError(
                f"{name}[{index}]={vol:g} must be from {LEAST_VOL:g} to {MOST_VOL:g}. Write None for a gap."
            )
    return tuple(quotes)
