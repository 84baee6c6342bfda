"""`fit`: the parameters with which a model comes closest to a surface."""

import dataclasses
import functools
import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from asianlat._api import fit_starts
from asianlat._utils import checks as check
from asianlat._utils.types import Floats
from asianlat.errors import ConvergenceWarning, InputError, UnsupportedError
from asianlat.market import Market
from asianlat.models import smile_plots
from asianlat.models.base import LevyModel, Model
from asianlat.models.cev import CEV
from asianlat.models.fitted_surface import smiles_of
from asianlat.models.heston import SquareRootModel
from asianlat.models.surface import Surface
from asianlat.models.time_values import ByInversion, ByTimeChange
from asianlat.models.vanilla import implied_spreads

NEGLIGIBLE = 1e-10  # a time value that the inversion still finds to three digits
EXACT = 1e-7  # a root mean square that no other start need try to beat
SCOUTS, SCOUT_STEPS, MOST_STEPS = 4, 12, 300
DIFFERENCE = 1e-6  # the share of a parameter by which it is moved for a derivative


@dataclass(frozen=True)
class Fit:
    """A model fitted to quotes, from `fit`.

    Attributes:
        model: With the fitted parameters.
        market: The market that was given, with that model in place of its surface.
        rms: The root mean square of the misses in implied volatility: 0.01 is one volatility point.
        worst: The largest miss, in size.
    """

    model: Model
    market: Market = field(repr=False)
    rms: float
    worst: float
    _surface: Surface = field(repr=False)
    _vols: tuple[tuple[float, ...], ...] = field(repr=False)  # the model's, for each expiry with quotes

    def plot(self, ax: Any = None) -> Any:
        """Draws the quotes and the model's implied volatilities, and returns the Matplotlib axes."""
        title = f"Quotes (points) and {type(self.model).__name__}: rms {100 * self.rms:.2g} volatility points"
        return smile_plots.draw(self._surface, [np.array(row) for row in self._vols], title, ax)


def fit(model_class: type[Model] | Model, market: Market) -> Fit:
    """Fits a model to a market whose `vol` is a `Surface`, by least squares in implied volatility.

    Every quote has the same weight, except one that is too far from the money to be worth anything.

    Args:
        model_class: `Heston`, `Bates`, `CEV` or any `LevyModel`. CEV's `level` is the spot. In place of the
            class, a model is the one point that the search starts from.
        market: It gives the quotes and the forwards.

    >>> import asianlat as al
    >>> quotes = al.Surface([0.5, 1], [80, 100, 120], [[0.317, 0.3, 0.287], [0.317, 0.3, 0.287]])
    >>> found = al.fit(al.CEV, al.Market(100, 0.05, quotes))
    >>> round(found.model.vol, 2), round(found.model.beta, 1), found.worst < 0.001
    (0.3, 0.5, True)
    """
    kind = _kind(model_class)
    if not (isinstance(market, Market) and isinstance(market.vol, Surface)):
        raise InputError(
            f"market={check.shown(market)} must be a Market whose vol is a Surface of the quotes."
        )
    make: Callable[..., Model]
    smiles = smiles_of(market.vol, market.vol._forwards(market))
    if isinstance(model_class, Model):
        given = {name: x for name, x in model_class._parameters().items() if isinstance(x, float)}
        make, starts = model_class._with, [{name: given[name] for name in fit_starts.RANGES.get(kind, given)}]
    else:
        near, far = (float(np.interp(0.0, smile.moneyness, smile.vols)) for smile in (smiles[0], smiles[-1]))
        make = functools.partial(CEV, level=market.spot) if kind is CEV else kind
        starts = list(fit_starts.starts(kind, near, far))
    names, counts = list(starts[0]), [len(smile.vols) for smile in smiles]
    if sum(counts) < len(names):
        raise InputError(f"{kind.__name__} has {len(names)} parameters, but there are {sum(counts)} quotes.")
    values = ByTimeChange(smiles, market) if kind is CEV else ByInversion(smiles)
    moneyness, spreads = (
        np.concatenate([getattr(s, name) for s in smiles]) for name in ("moneyness", "spreads")
    )
    roots = np.repeat(np.sqrt([smile.time for smile in smiles]), counts)

    def model_at(point: Floats) -> Model:
        return make(**dict(zip(names, point.tolist(), strict=True)))

    def misses(point: Floats) -> Floats:
        """NaN where the model refuses the parameters. SciPy then takes a shorter step."""
        try:
            found = values(model) if _has_forward(model := model_at(point)) else None
        except (ValueError, ArithmeticError, AssertionError):
            found = None
        if found is None or not np.isfinite(found).all():
            return np.full(len(roots), np.nan)
        missed: Floats = (implied_spreads(moneyness, found, spreads, NEGLIGIBLE) - spreads) / roots
        return missed

    ranges = np.array([fit_starts.RANGES.get(kind, {}).get(name, fit_starts.ANY) for name in names]).T
    with np.errstate(all="ignore"):
        point = _search(misses, [np.array(list(start.values())) for start in starts], ranges, kind.__name__)
        missed = misses(point)
    vols = tuple(tuple(row.tolist()) for row in np.split(missed + spreads / roots, np.cumsum(counts)[:-1]))
    model = model_at(point)
    return Fit(
        model,
        dataclasses.replace(market, vol=model),
        _rms(missed),
        float(abs(missed).max()),
        market.vol,
        vols,
    )


def _kind(given: Any) -> type[Model]:
    kind = given if inspect.isclass(given) else type(given)
    if not issubclass(kind, Model) or inspect.isabstract(kind):
        raise InputError(f"model_class={check.shown(given)} must be a class of model, such as Heston.")
    if not (issubclass(kind, LevyModel | SquareRootModel) or kind is CEV):
        raise UnsupportedError(f"{kind.__name__} cannot be fitted. Heston, Bates, CEV and any LevyModel can.")
    return kind


def _has_forward(model: Model) -> bool:
    if not isinstance(model, LevyModel):
        return True
    (low, high), growth = model.moments, complex(model.exponent(np.array([-1j]))[0])
    return bool(low <= 0 and high >= 1 and abs(growth.imag) <= 1e-9 * (1 + abs(growth.real)))


def _rms(misses: Floats) -> float:
    """Infinite where there is no model."""
    found = math.sqrt(np.mean(misses**2))
    return math.inf if math.isnan(found) else found


def _search(misses: Callable[[Floats], Floats], starts: list[Floats], ranges: Floats, name: str) -> Floats:
    """A few steps from each of the best starts, and then to the end from the best of those."""

    def slopes(point: Floats) -> Floats:
        centre, columns = misses(point), []
        for step in np.diag(DIFFERENCE * np.maximum(abs(point), 0.01)):
            change = misses(point + step) - centre
            change = change if np.isfinite(change).all() else centre - misses(point - step)
            columns.append(np.nan_to_num(change) / step.sum())
        return np.transpose(columns)

    def descend(point: Floats, steps: int) -> Any:
        scales = np.maximum(abs(point), 0.05)
        return least_squares(misses, point, slopes, ranges, x_scale=scales, gtol=1e-14, max_nfev=steps)

    ranked = sorted(((_rms(misses(start)), index) for index, start in enumerate(starts)))
    if ranked[0][0] == math.inf:
        raise InputError(
            f"No parameters that were tried give {name} a price. Give a model to start from: "
            f"fit({name}(...), market)."
        )
    scouts: list[Any] = []
    for rms, index in ranked[:SCOUTS]:
        if rms < math.inf and not any(_rms(scout.fun) < EXACT for scout in scouts):
            scouts.append(descend(starts[index], SCOUT_STEPS))
    best = min(scouts, key=lambda scout: scout.cost)
    if best.status == 0:
        best = descend(best.x, MOST_STEPS)
    if best.status == 0 and _rms(best.fun) > 100 * EXACT:
        warnings.warn(
            f"The fit of {name} was still improving after {MOST_STEPS} steps. The quotes may not determine "
            "all of its parameters.",
            ConvergenceWarning,
            stacklevel=3,
        )
    point: Floats = best.x
    for flip in np.diag(np.where(point < 0, -2 * point, 0.0)):  # a volatility enters only by its square
        if flip.any() and np.array_equal(misses(point + flip), best.fun):
            point = point + flip
    return point
