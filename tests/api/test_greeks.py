"""Greeks against high-order differences of the price."""

import dataclasses
import math

import numpy as np
import pytest
from cases import MARKET, random_european

import asianlat as al

NAMES = ("delta", "gamma", "vega", "theta", "rho", "dividend_rho")
CENTRAL = np.array([-1 / 60, 3 / 20, -3 / 4, 0, 3 / 4, -3 / 20, 1 / 60])
SECOND = np.array([1 / 90, -3 / 20, 3 / 2, -49 / 18, 3 / 2, -3 / 20, 1 / 90])
FORWARD = np.array([-137 / 60, 5, -5, 10 / 3, -5 / 4, 1 / 5])


def fine(option, market):
    return al.price(option, market, tol=2e-11 * market.spot).value


def shifted(source, by):
    return al.Curve(source.times, np.add(source.values, by)) if isinstance(source, al.Curve) else source + by


def later_curve(curve, dt, power):
    """The same forward rates or variances, seen `dt` later."""
    if not isinstance(curve, al.Curve):
        return curve
    times, values = np.append(curve.times, 100.0), np.append(curve.values, curve.values[-1])
    accrued = values**power * times - values[0] ** power * dt
    return al.Curve(times - dt, (accrued / (times - dt)) ** (1 / power))


def later(option, market, dt):
    """The contract and the market once `dt` has passed with the spot held."""
    terms = {"maturity": option.maturity - dt, "payment": option.payment and option.payment - dt}
    if option.fixings is None:
        start = option.averaging_start
        terms["averaging_start"] = start - dt
        if start <= 0 < dt:
            mean = math.log if option.average == "geometric" else float
            so_far = (-start * mean(option.past_average or 1) + dt * mean(market.spot)) / (dt - start)
            terms["past_average"] = math.exp(so_far) if option.average == "geometric" else so_far
    else:
        count = option.fixings
        times = (
            np.arange(1, count + 1) * option.maturity / count if isinstance(count, int) else np.array(count)
        )
        today = [market.spot] * int((times <= 0).sum() - len(option.past_fixings))
        terms |= {"fixings": times - dt, "past_fixings": [*option.past_fixings, *today]}
    changes = {n: later_curve(getattr(market, n), dt, 1 + (n == "vol")) for n in ("rate", "vol", "dividend")}
    if market.futures:
        changes["futures"] = al.Curve(np.subtract(market.futures.times, dt), market.futures.values)
    return dataclasses.replace(option, **terms), dataclasses.replace(market, **changes)


def differences(option, market):
    deviation = min(math.sqrt(market.variance(option.maturity)), 0.5)

    def along(name, h, points=range(-3, 4)):
        markets = (
            dataclasses.replace(market, **{name: shifted(getattr(market, name), k * h)}) for k in points
        )
        return np.array([fine(option, each) for each in markets])

    problem = al.Problem(option, market)
    events = [option.maturity, *problem.times, *(t for t in [option.averaging_start] if t > 0)]
    first = min(*events, market.knots(0.0, option.maturity)[1])
    ds, dv, dr = (
        0.015 * deviation * market.spot,
        0.003 * deviation / option.maturity**0.5,
        0.01 * deviation / option.maturity,
    )
    dt, spots = min(first / 10, option.maturity / 2000), along("spot", ds)
    return {
        "delta": CENTRAL @ spots / ds,
        "gamma": SECOND @ spots / ds**2,
        "vega": FORWARD @ along("vol", dv, range(6)) / dv,
        "theta": FORWARD @ [fine(*later(option, market, k * dt)) for k in range(6)] / dt,
        "rho": CENTRAL @ along("rate", dr) / dr,
        "dividend_rho": 0.0 if market.futures else CENTRAL @ along("dividend", dr) / dr,
    }


def in_spots(name, value, spot):
    return value * spot ** {"delta": 0, "gamma": 1}.get(name, -1)


def assert_matches(option, market, tolerance=1e-6, **method):
    found = al.greeks(option, market, **method)
    for name, expected in differences(option, market).items():
        assert abs(in_spots(name, getattr(found, name) - expected, market.spot)) < tolerance, name


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
@pytest.mark.parametrize("seed", range(60))
def test_european_greeks_match_differences(seed, average):
    rng = np.random.default_rng([7, seed])
    assert_matches(*random_european(rng, average, most=60, vols=(0.1, 0.8), years=(0.2, 5)))


@pytest.mark.parametrize(
    "contract",
    [lambda **terms: al.AsianOption(100, 1, **terms), lambda **terms: al.AverageStrikeOption(1, **terms)],
)
@pytest.mark.parametrize(
    "terms",
    [
        {"fixings": [0, 0.5, 1]},
        {"fixings": [0, 0.5, 1], "past_fixings": [97]},
        {"fixings": [-0.5, 0, 0, 0.5, 0.5, 0.75], "past_fixings": [91, 98], "kind": "put"},
        {"fixings": [-0.5, 0.5, 0.7, 1], "past_fixings": [99], "weights": [1, 0, 1, 0]},
        {"fixings": [-0.5, 0], "past_fixings": [110], "payment": 1.5},
        {"fixings": [-0.5, 0], "past_fixings": [110], "average": "geometric"},
        {"fixings": [-0.5, 0, 1], "past_fixings": [310]},
        {"averaging_start": -3, "past_average": 140},
        {"averaging_start": 1},
    ],
    ids=str,
)
def test_fixings_today_and_settled_contracts(contract, terms):
    assert_matches(contract(**terms), al.Market(100, 0.05, 0.3, 0.02))


def test_an_expired_option_only_earns_its_discount():
    option = al.AsianOption(100, -0.1, fixings=[-0.2, -0.1], past_fixings=[104, 108], payment=0.5)
    found, value = al.greeks(option, MARKET), 6 * math.exp(-0.025)
    assert [getattr(found, name) for name in NAMES] == pytest.approx([0, 0, 0, 0.05 * value, -0.5 * value, 0])
    assert found.fixing_deltas == (0, 0)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
@pytest.mark.parametrize("contract", [lambda **terms: al.AsianOption(71, **terms), al.AverageStrikeOption])
def test_fixing_deltas_hedge_each_future(contract, average):
    times, forwards = [0, 0.1, 0.3, 0.35, 0.5], np.array([70.0, 70.5, 71, 73, 72])
    option = contract(
        maturity=0.5,
        fixings=[-0.1, *times],
        past_fixings=[68],
        weights=range(1, 7),
        average=average,
        payment=0.6,
    )

    def value(bump):
        return fine(option, al.Market.from_forwards(times, forwards + bump, 0.04, 0.4))

    expected = [CENTRAL @ [value(k * 0.2 * one) for k in range(-3, 4)] / 0.2 for one in np.eye(5)]
    found = al.greeks(option, al.Market.from_forwards(times, forwards, 0.04, 0.4))
    assert found.fixing_deltas == pytest.approx([0, *expected], abs=1e-8)


def test_greeks_carry_the_same_result_as_price():
    for option in (al.AsianOption(100, 1), al.AsianOption(100, 1, fixings=52, payment=1.1)):
        assert al.greeks(option, MARKET).result == al.price(option, MARKET)


@pytest.mark.parametrize(
    "terms",
    [{}, {"fixings": np.linspace(0, 1, 5), "payment": 1.2, "kind": "put"}],
    ids=["continuous", "today"],
)
def test_a_lattice_is_bumped(terms):
    option = al.AsianOption(100, 1, **terms)
    bumped, exact = al.greeks(option, MARKET, "hsu-lyuu"), al.greeks(option, MARKET)
    for name in NAMES:
        assert getattr(bumped, name) == pytest.approx(getattr(exact, name), rel=0.01), name
    assert bumped.fixing_deltas is None


def test_bumps_suit_an_average_that_ends_long_before_maturity():
    option = al.AsianOption(100, 1, fixings=[0.01, 0.02])
    bumped, exact = al.greeks(option, MARKET, "pde", steps=(50, 100)), al.greeks(option, MARKET)
    for name in NAMES:
        assert getattr(bumped, name) == pytest.approx(getattr(exact, name), rel=0.005), name


def test_greeks_of_too_many_fixings_are_refused(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_MEMORY", "1e5")
    with pytest.raises(al.ResourceError, match="Greeks of 500 fixings"):
        al.greeks(al.AsianOption(100, 1, fixings=500), MARKET)
