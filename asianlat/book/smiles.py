"""An underlying's implied volatilities: a surface for a spot, or a smile for each future."""

import dataclasses
import datetime as dt
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat.book.calendars import as_date
from asianlat.contracts import AsianOption, Option
from asianlat.errors import InputError
from asianlat.models.base import LocalVolModel, Model
from asianlat.models.cev import CEV
from asianlat.models.surface import Surface

if TYPE_CHECKING:
    from asianlat.book.underlyings import Underlying


def as_smiles(name: str, given: Any) -> dict[dt.date, dict[float, float]]:
    """By expiry and then by strike, both in order, and without gaps."""
    rows = given.iterrows() if hasattr(given, "iterrows") else getattr(given, "items", lambda: None)()
    if rows is None:
        raise InputError(f"{name}={check.shown(given)} must map each expiry to volatilities by strike.")
    smiles: dict[dt.date, dict[float, float]] = {}
    for key, row in rows:
        day = as_date(f"an expiry of {name}", key)
        if not hasattr(row, "items") or day in smiles:
            raise InputError(f"{name}[{day}] must be given once, as a mapping from strikes to volatilities.")
        smiles[day] = {
            check.positive(f"a strike of {name}[{day}]", strike): check.positive(
                f"{name}[{day}][{strike}]", vol
            )
            for strike, vol in row.items()
            if vol is not None and not (isinstance(vol, float) and math.isnan(vol))
        }
    found = {day: dict(sorted(smiles[day].items())) for day in sorted(smiles) if smiles[day]}
    if (most := max((max(row.values()) for row in found.values()), default=0)) > unit_mistakes.LARGEST_VOL:
        unit_mistakes.of_percentage(name, most)
    return found


def surface_of(underlying: "Underlying", today: dt.date) -> Surface:
    assert underlying.vols is not None
    if not (ahead := {day: smile for day, smile in underlying.vols.items() if day > today}):
        raise InputError(f"{underlying.name}'s vols have no expiry after {today}.")
    if underlying.forward and (last := max(ahead)) > (end := max(underlying.forward)):
        raise InputError(f"{underlying.name} has vols for {last}, but its last forward is for {end}.")
    times = [underlying._years(today, day) for day in ahead]
    return Surface(times, [list(each) for each in ahead.values()], [list(s.values()) for s in ahead.values()])


def geared(model: Model, scale: float) -> Model:
    """The same model for the price times `scale`."""
    if scale == 1 or not isinstance(model, LocalVolModel):
        return model
    if isinstance(model, Surface):
        strikes = [np.multiply(each, scale).tolist() for each in model.strikes]
        return dataclasses.replace(model, strikes=strikes)
    if type(model) is CEV:
        return dataclasses.replace(model, level=scale * model.level)
    raise InputError(f"A trade under {model!r} cannot have a gearing, nor a spread above its strike.")


def vol_at(smile: Mapping[float, float], level: float) -> float:
    """Linear between the strikes, and flat beyond them."""
    return float(np.interp(level, list(smile), list(smile.values())))


def effective_strike(option: Option, scale: float) -> float | None:
    """What the open fixings must average for the option to pay, in the underlying's own prices.

    None if it has no fixed strike, or no open fixing.
    """
    if not isinstance(option, AsianOption):
        return None
    if option.fixings is None:
        share = max(-option.averaging_start, 0.0) / (option.maturity - option.averaging_start)
        shares, past = np.array([share] if share else []), np.array([option.past_average] if share else [])
    else:
        assert not isinstance(option.fixings, int)
        weights, past = np.array(option.weights or [1.0] * len(option.fixings)), np.array(option.past_fixings)
        shares = weights[: len(past)] / weights.sum()
    if (rest := 1 - shares.sum()) < 1e-12:
        return None
    if option.average == "arithmetic" or option.strike == 0:
        return float((option.strike - shares @ past) / rest / scale)
    return math.exp(min((math.log(option.strike) - shares @ np.log(past)) / rest, 700.0)) / scale
