"""Barriers, through every function that takes an option."""

import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest
from cases import MARKET
from click.testing import CliRunner
from scipy.special import ndtr

import asianlat as al
from asianlat.cli import main

CEV = al.Market(100, 0.05, al.CEV(0.3, 0.5, 100))


def barred(level, kind, strike=100, payoff="call", **terms):
    return al.AsianOption(strike, 1, payoff, barrier=al.Barrier(level, kind), **terms)


def between(spot, market, low, high, strike, sign):
    """The value of sign·(S − strike), paid in a year if S is from low to high."""
    forward, vol = spot / market.spot * market.forward(1.0), market.vol
    with np.errstate(divide="ignore"):
        d = np.log(forward / np.array([low, max(high, low)])) / vol + vol / 2
    return sign * market.discount(1.0) * float(-np.diff(forward * ndtr(d) - strike * ndtr(d - vol))[0])


def knock_out(market, level, is_up, strike, payoff, watched):
    """On the last price. If the barrier is watched all the time, by reflection: Merton (1973)."""
    low, high = (strike, math.inf) if payoff == "call" else (0.0, strike)
    low, high = (low, min(high, level)) if is_up else (max(low, level), high)
    terms = (market, low, high, strike, 1 if payoff == "call" else -1)
    power = 2 * (market.rate - market.dividend) / market.vol**2 - 1
    image = (level / market.spot) ** power * between(level**2 / market.spot, *terms) if watched else 0.0
    return between(market.spot, *terms) - image


@pytest.mark.parametrize("watched", [False, True])
@pytest.mark.parametrize(
    ("level", "payoff"), list(itertools.product([70, 99.9, 100.5, 130], ["call", "put"]))
)
@pytest.mark.parametrize("market", [MARKET, al.Market(100, 0.01, 0.08, 0.1)], ids=["usual", "drifting"])
def test_closed_forms_and_their_greeks(market, level, payoff, watched):
    terms = {"averaging_start": 1} if watched else {"fixings": 1}
    found = al.greeks(
        barred(level, "up-and-out" if level > 100 else "down-and-out", 97, payoff, **terms), market
    )

    def true(**changes):
        return knock_out(dataclasses.replace(market, **changes), level, level > 100, 97, payoff, watched)

    assert abs(found.value - true()) <= found.result.error <= 2e-3
    down, up = true(spot=99.99), true(spot=100.01)
    assert found.delta == pytest.approx((up - down) / 0.02, rel=2e-3, abs=5e-4)
    assert found.gamma == pytest.approx((up - 2 * true() + down) / 1e-4, rel=1e-2, abs=3e-4)
    vega = (true(vol=market.vol + 1e-5) - true(vol=market.vol - 1e-5)) / 2e-5
    assert found.vega == pytest.approx(vega, rel=5e-3, abs=3e-2)


SCHEDULES = [
    {"fixings": 12},
    {},
    {"fixings": [-0.1, 0, 0.3, 0.8], "past_fixings": [101], "weights": [1, 1, 0, 2]},
]


@pytest.mark.parametrize("market", [MARKET, CEV], ids=["lognormal", "cev"])
@pytest.mark.parametrize("terms", SCHEDULES, ids=["monthly", "continuous", "seasoned"])
class TestIdentities:
    @pytest.mark.parametrize(("level", "side"), [(120, "up"), (90, "down")])
    def test_in_plus_out_is_the_plain_option(self, market, terms, level, side):
        parts = [al.price(barred(level, f"{side}-and-{way}", **terms), market) for way in ("in", "out")]
        plain = al.price(al.AsianOption(100, 1, **terms), market, tol=1e-4)
        assert min(part.value for part in parts) > 0.05
        assert abs(sum(map(float, parts)) - plain.value) <= sum(part.error for part in (*parts, plain))

    def test_a_barrier_out_of_reach_changes_nothing(self, market, terms):
        plain = al.price(al.AsianOption(100, 1, **terms), market, tol=1e-4)
        for level in (900, 1e90):
            result = al.price(barred(level, "up-and-out", **terms), market)
            assert abs(result.value - plain.value) <= result.error + plain.error
            assert al.price(barred(level, "up-and-in", **terms), market).value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("option", "market"),
    [
        (barred(120, "up-and-out", 0, fixings=6), MARKET),  # exercise is certain, but the barrier is open
        (barred(90, "down-and-in", 100, "put", averaging_start=-1, past_average=95), CEV),
        (barred(115, "up-and-out", 95), al.Market.from_forwards([0.3, 0.6, 1], [100, 108, 97], 0.05, 0.2)),
        (barred(115, "up-and-in", fixings=[-1, 0.5, 1], past_fixings=[110], weights=[1, 0, 0]), MARKET),
    ],
    ids=range(4),
)
def test_agrees_with_simulation(option, market):
    result, simulated = al.price(option, market), al.price(option, market, "monte-carlo", paths=2**15)
    assert abs(result.value - simulated.value) <= result.error + 1.5 * simulated.error


def test_a_drift_that_far_outweighs_the_volatility():
    still, plain = al.Market(100, 0.05, 1e-6), al.AsianOption(100, 1)
    assert al.price(barred(99, "down-and-out"), still) == al.price(plain, still)
    assert al.price(barred(103, "up-and-in"), still) == al.price(plain, still)
    pegged = al.Market(100, 0.05, 0.005)
    result = al.price(barred(99, "down-and-out"), pegged)
    assert abs(result.value - al.price(plain, pegged).value) <= result.error


def test_a_past_fixing_that_touched_it_has_decided_the_trade():
    terms = {"fixings": [-0.5, 0.5, 1], "past_fixings": [120]}
    assert al.price(barred(120, "up-and-in", **terms), MARKET) == al.price(
        al.AsianOption(100, 1, **terms), MARKET
    )
    for market in (MARKET, CEV):
        dead = al.greeks(barred(120, "up-and-out", **terms), market)
        assert (dead.value, dead.delta, dead.gamma, dead.fixing_deltas) == (0, 0, 0, (0, 0, 0))


def test_the_spot_decides_only_a_barrier_that_is_watched_today():
    assert al.price(barred(100, "down-and-out"), MARKET).value == 0
    assert al.price(barred(100, "down-and-out", fixings=[0, 1]), MARKET).value == 0
    assert al.price(barred(105, "down-and-out", fixings=2), MARKET).value > 5


def test_bumps_do_not_cross_the_barrier():
    option = barred(99.5, "down-and-out", fixings=[0, 0.5, 1])
    assert al.greeks(option, MARKET, "pde", steps=200).delta == pytest.approx(
        al.greeks(option, MARKET).delta, abs=5e-3
    )


def test_a_grid_prices_each_spot_against_the_same_level():
    option, spots = barred(90, "down-and-in"), [85, 95, 105]
    each = [al.price(option, dataclasses.replace(MARKET, spot=spot)).value for spot in spots]
    assert al.price_grid(option, MARKET, spot=spots).tolist() == each


def test_implied_vol_is_the_smaller_of_two():
    option = barred(130, "up-and-out", 105, fixings=4)
    price = al.price(option, MARKET).value
    vol = al.implied_vol(option, MARKET, price)
    assert vol < 0.15
    assert al.price(option, al.Market(100, 0.05, vol)).value == pytest.approx(price, abs=2e-3)
    assert al.implied_vol(
        barred(80, "down-and-in", 100, "put", fixings=12), MARKET, 5.2731087
    ) == pytest.approx(0.3, abs=1e-4)


def test_only_the_methods_that_know_barriers_are_offered():
    option = barred(130, "up-and-out", fixings=12)
    assert [spec.name for spec in al.methods(option)] == ["pde", "monte-carlo"]
    assert {row.method for row in al.compare(option, MARKET, paths=1024).rows} == {"pde", "monte-carlo"}
    with pytest.raises(al.UnsupportedError, match="'density' cannot price a barrier"):
        al.price(option, MARKET, "density")


@pytest.mark.parametrize("model", [al.Merton(0.2, 1, -0.1, 0.1), al.Heston(0.04, 1, 0.04, 0.5, -0.5)])
def test_other_models_point_to_simulation(model):
    with pytest.raises(al.UnsupportedError, match=r"cannot price a barrier.*These can: monte-carlo\.$"):
        al.price(barred(130, "up-and-out", fixings=12), al.Market(100, 0.05, model))


def test_an_option_that_was_pickled_without_the_field_has_no_barrier():
    option = al.AsianOption(100, 1, fixings=12)
    object.__delattr__(option, "barrier")
    assert b"barrier" not in (stored := pickle.dumps(option))
    assert pickle.loads(stored) == al.AsianOption(100, 1, fixings=12)
    assert al.price(pickle.loads(stored), MARKET).method == "density"


def test_on_the_command_line():
    command = "price --spot 100 --strike 100 --rate 5% --maturity 1 --fixings 12 --barrier 90"
    command += " --model cev:vol=30%,beta=0.5,level=100"
    assert "7.67" in CliRunner().invoke(main, f"{command} --barrier-kind down-and-out").output
    assert "go together" in CliRunner().invoke(main, command).output
