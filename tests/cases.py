"""Contracts with known prices, and seeded random ones."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import asianlat as al

MARKET = al.Market(spot=100, rate=0.05, vol=0.3)


class Case(NamedTuple):
    name: str
    option: object
    market: al.Market
    value: float


def reference(name):
    """The cases of a file in tests/data."""
    cases = []
    for index, entry in enumerate(json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())):
        contract = al.AsianOption if "strike" in entry["option"] else al.AverageStrikeOption
        label = f"{index}-{entry.get('name', name)}"
        cases.append(Case(label, contract(**entry["option"]), al.Market(**entry["market"]), entry["value"]))
    return cases


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_market(rng, maturity, vols=(0.01, 1.5)):
    """Flat, with curves, or from a strip of forwards."""
    spot, vol = (
        log_uniform(rng, 0.5, 5000),
        log_uniform(rng, *vols) if rng.random() < 0.5 else rng.uniform(*vols),
    )
    rate, dividend = rng.uniform(-0.02, 0.12), rng.choice([0.0, rng.uniform(0, 0.1)])
    form = rng.random()
    if form < 0.6:
        return al.Market(spot, rate, vol, dividend)
    times = np.sort(rng.uniform(0.02, 1.3, rng.integers(1, 7))) * maturity
    forward_vols = np.clip(vol * rng.uniform(0.3, 1.5, len(times)), *vols) * (rng.random(len(times)) > 0.1)
    forward_vols[0] = vol
    vol_curve = al.Curve(times, np.sqrt(np.cumsum(forward_vols**2 * np.diff(times, prepend=0)) / times))
    rates = al.Curve(times, rate + rng.uniform(-0.01, 0.01, len(times)))
    if form < 0.8:
        return al.Market(spot, rates, vol_curve, al.Curve([maturity / 2, maturity], [dividend, dividend / 2]))
    expiries = np.append(times[times < maturity], maturity)
    return al.Market.from_forwards(expiries, spot * rng.uniform(0.9, 1.1, len(expiries)), rates, vol_curve)


def random_schedule(rng, maturity, spot, most=500):
    """The keyword arguments that say what is averaged."""
    form, count = rng.random(), round(log_uniform(rng, 1, most))
    if form < 0.12:
        return {}
    if form < 0.21:
        return {"averaging_start": maturity * rng.random() ** 2}
    if form < 0.3:
        return {
            "averaging_start": -maturity * rng.uniform(0, 2),
            "past_average": spot * rng.uniform(0.8, 1.2),
        }
    if form < 0.45:
        terms = {"fixings": count}
    else:
        start = rng.choice([0.0, rng.uniform(0, 0.9), -rng.uniform(0, 1.5)])
        spaced = np.linspace(start, 1, count) if form < 0.65 else np.sort(rng.uniform(start, 1, count))
        times = maturity * (spaced.round(2) if rng.random() < 0.15 else spaced)  # rounding repeats some
        terms = {"fixings": times, "past_fixings": spot * rng.uniform(0.8, 1.2, (times < 0).sum())}
    if rng.random() < 0.35:
        weights = rng.exponential(size=count) ** rng.choice([1, 3]) * (rng.random(count) > 0.1)
        terms["weights"] = weights if weights.any() else None
    return terms


def random_european(rng, average="arithmetic", most=500, vols=(0.01, 1.5), years=(1 / 52, 10)):
    """An option of any European form, and a market for it."""
    maturity = log_uniform(rng, *years)
    market = random_market(rng, maturity, vols)
    terms = random_schedule(rng, maturity, market.spot, most)
    terms |= {"kind": rng.choice(["call", "put"]), "average": average}
    if rng.random() < 0.2:
        terms["payment"] = maturity + rng.uniform(0, 0.3)
    moneyness = math.exp(rng.normal() * 0.7 * math.sqrt(market.variance(maturity)))
    if rng.random() < 0.25:
        return al.AverageStrikeOption(maturity, multiplier=rng.choice([1.0, moneyness]), **terms), market
    return al.AsianOption(market.forward(maturity / 2) * moneyness, maturity, **terms), market


def correlated_reference():
    """Each case of correlated.json, with how far its value can be trusted.

    A case named for a paper has its printed value. The others are from a separate NumPy program: the first
    factor exactly, as in Choi (2018), and the rest on 200,000 points.
    """
    for index, entry in enumerate(json.loads((Path(__file__).parent / "data/correlated.json").read_text())):
        option, market = entry["option"], entry["market"]
        if "legs" in option:
            option = al.BasketOption(**option | {"legs": [al.Leg(**leg) for leg in option["legs"]]})
            markets = {name: _market(terms) for name, terms in market["markets"].items()}
            market = al.JointMarket(**market | {"markets": markets})
        else:
            option, market = al.AsianOption(**option), _market(market)
        yield Case(f"{index}-{entry['name']}", option, market, entry["value"]), entry["good_to"]


def _market(terms):
    if isinstance(vol := terms["vol"], dict):
        terms = terms | {"vol": al.FuturesVols(**{key: vol[key] for key in vol if key != "model"})}
    return al.Market(**terms) if "spot" in terms else al.Market.from_forwards(**terms)


def random_basket(rng, most=260, vols=(0.05, 1.5)):
    """One to five underlyings with mixed signs, some of them strips of futures, and their joint market."""
    count, maturity, decay = rng.integers(1, 6), log_uniform(rng, 0.05, 3), rng.choice([0, 0.3, 2])
    markets, legs, level, spread = {}, [], 0.0, 0.0
    for name in "ABCDE"[:count]:
        spot, vol, quantity = rng.uniform(50, 150), log_uniform(rng, *vols), rng.choice([1, 1, -1, 0.5])
        if count == 1 or rng.random() < 0.3:
            own = al.FuturesVols(vol * rng.uniform(0.6, 1, 4), decay=decay)
            expiries = maturity * np.array([0.3, 0.6, 0.9, 1.2])
            markets[name] = al.Market.from_forwards(expiries, spot * rng.uniform(0.95, 1.05, 4), 0.04, own)
        else:
            markets[name] = al.Market(spot, 0.04, vol, rng.uniform(0, 0.06))
        times = np.linspace(maturity, maturity * rng.uniform(0.02, 0.9), round(log_uniform(rng, 1, most)))
        legs.append(al.Leg(name, quantity, fixings=times[::-1]))
        level, spread = level + quantity * spot, math.hypot(spread, spot * min(vol * maturity**0.5, 1))
    if rng.random() < 0.4:
        correlation = rng.choice([1.0, rng.uniform(max(-0.9, -1 / max(count - 1, 1)), 1)])
    else:
        loadings = rng.normal(size=(count, 3)) + rng.uniform(0, 2)
        loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
        correlation = loadings @ loadings.T
    option = al.BasketOption(
        level + spread * rng.normal() / 2, maturity, rng.choice(["call", "put"]), legs=legs
    )
    market = al.JointMarket(markets, correlation, 0.04)
    try:
        assert al.Problem(option, market).terms
    except al.InputError:  # no prices can have these decays with these correlations
        return random_basket(rng, most, vols)
    return option, market
