import dataclasses

import numpy as np
import pytest
from cases import MARKET, log_uniform, random_european

import asianlat as al

OPTION = al.AsianOption(100, 1, fixings=12)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_recovers_the_volatility(average):
    rng, tried = np.random.default_rng(6), 0
    while tried < 80:
        option, market = random_european(rng, average, most=100)
        vol = log_uniform(rng, 0.02, 1.5)
        flat = dataclasses.replace(market, vol=vol)
        found = al.greeks(option, flat)
        rising = found.value > al.price(option, dataclasses.replace(market, vol=0)).value
        if rising and found.vega > 1e-3 * market.spot:
            assert al.implied_vol(option, market, found.value) == pytest.approx(vol, abs=1e-7)
            tried += 1


def test_gives_the_smaller_of_two_volatilities():
    option = al.AsianOption(100, 5, average="geometric")
    vols = np.linspace(0, 3, 3001)
    prices = al.price_grid(option, MARKET, vol=vols)
    top = prices.argmax()
    for beyond in (top + 2, top + 300):
        vol = al.implied_vol(option, MARKET, prices[beyond])
        assert vol < vols[top]
        assert al.price(option, al.Market(100, 0.05, vol)).value == pytest.approx(prices[beyond], abs=1e-10)
    assert al.implied_vol(option, MARKET, prices[2500]) == pytest.approx(2.5)  # below the price at vol 0


def test_the_price_without_volatility_gives_zero():
    assert al.implied_vol(OPTION, MARKET, al.price(OPTION, al.Market(100, 0.05, 0)).value) == 0


@pytest.mark.parametrize("price", [-1, 2.5, 99])
def test_a_price_out_of_reach_gets_the_range(price):
    with pytest.raises(al.InputError, match=r"attainable range, 2\.62\d+ to 97\.74"):
        al.implied_vol(OPTION, MARKET, price)


@pytest.mark.parametrize(
    "option",
    [
        al.AsianOption(0, 1),
        al.AsianOption(40, 1, fixings=[-1, 1], past_fixings=[100]),
        al.AsianOption(90, 0),
        al.AverageStrikeOption(1, fixings=1, multiplier=0.9),
        al.AverageStrikeOption(1, fixings=1, multiplier=0.9, exercise="bermudan"),
    ],
    ids=str,
)
def test_a_price_that_ignores_volatility(option):
    for price in (al.price(option, MARKET).value, 1.0):
        with pytest.raises(al.InputError, match="no longer depends on volatility"):
            al.implied_vol(option, MARKET, price)


@pytest.mark.parametrize(
    ("method", "vol", "settings"),
    [("hull-white", 0.025, {"steps": 24}), ("nodelet", 0.025, {"steps": 24}), ("ju", 1.75, {})],
)
def test_a_volatility_close_to_those_that_the_method_refuses(method, vol, settings):
    option, market = al.AsianOption(105, 1, fixings=12), al.Market(100, 0.1, vol)
    price = al.price(option, market, method, **settings)
    assert al.implied_vol(option, market, price, method, **settings) == pytest.approx(vol, abs=1e-9)


def test_a_lattice_that_refuses_the_first_volatility_tried():
    option, market = al.AsianOption(100, 9), al.Market(100, 0.2, 0.3)
    price = al.price(option, market, "fsg", steps=6)
    assert al.implied_vol(option, market, price, "fsg", steps=6) == pytest.approx(0.3)


def test_the_range_of_a_method_ends_where_it_refuses():
    with pytest.raises(al.InputError, match=r"attainable range, 2\.62.* refused: 'ju' cannot price this"):
        al.implied_vol(OPTION, MARKET, 99, "ju")


@pytest.mark.parametrize("terms", [{}, {"fixings": 4}, {"fixings": 4, "average": "geometric"}], ids=str)
def test_recovers_the_volatility_with_early_exercise(terms):
    option = al.AsianOption(100, 1, "put", exercise="american", **terms)
    assert al.implied_vol(option, MARKET, al.price(option, MARKET)) == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("offset", [-1e-5, 1e-5])
def test_a_price_that_the_method_cannot_tell_from_that_without_volatility(offset):
    option = al.AsianOption(89, 2, averaging_start=-0.72, past_average=92, exercise="american")
    still = al.Market(100, 0.027, 0, 0.094)
    assert 0 <= al.implied_vol(option, still, al.price(option, still).value + offset) < 1e-3
