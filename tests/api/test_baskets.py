"""Futures with their own volatilities, spreads, baskets and conversion."""

import dataclasses
import math
import warnings
from statistics import NormalDist

import numpy as np
import pytest
from cases import correlated_reference, random_basket

import asianlat as al

CASES = [pytest.param(case, good_to, id=case.name) for case, good_to in correlated_reference()]
EXPIRIES, FORWARDS = [0.2, 0.4, 0.6, 0.8], [70.0, 72.0, 69.0, 68.0]
TIMES = np.linspace(0.1, 0.55, 10)
ASIAN = al.AsianOption(70, 0.55, fixings=TIMES)
FLAT = {"A": al.Market(100, 0.05, 0.3, 0.01), "B": al.Market(90, 0.05, 0.2, 0.03)}
N = NormalDist().cdf


def strip(vols=(0.5, 0.4, 0.3, 0.3), forwards=FORWARDS, **more):
    return al.Market.from_forwards(EXPIRIES, forwards, 0.04, al.FuturesVols(vols, **more))


def spread(strike=8.0, kind="call", fixings=6, **more):
    legs = [al.Leg("A", 1, fixings=fixings), al.Leg("B", -1, fixings=fixings)]
    return al.BasketOption(strike, 1.0, kind, legs=legs, **more)


def joint(correlation=0.6, **markets):
    return al.JointMarket(FLAT | markets, correlation, 0.05)


def size(option, market):
    return al.Problem(option, market).size


@pytest.mark.parametrize(("case", "good_to"), CASES)
def test_reference_prices(case, good_to):
    found = al.price(case.option, case.market)
    assert found.value == pytest.approx(case.value, abs=1e-6 * size(case.option, case.market) + good_to)
    assert abs(found.value - case.value) <= found.error + good_to
    assert (found.method, found.converged) == ("correlated", True)


@pytest.mark.parametrize(("case", "good_to"), CASES)
def test_simulation_agrees(case, good_to):
    found = al.price(case.option, case.market, "monte-carlo", paths=2**14)
    assert abs(found.value - case.value) <= 2 * found.error + good_to  # its error holds 19 times in 20
    assert found.error < 0.02 * case.value


def test_the_error_covers_the_distance_to_a_finer_run():
    rng = np.random.default_rng(3)
    for _ in range(25):
        option, market = random_basket(rng, most=12, vols=(0.05, 0.4))
        coarse, fine = (al.price(option, market, tol=tol) for tol in (3e-3, 1e-4))
        assert abs(coarse.value - fine.value) <= coarse.error + fine.error


@pytest.mark.parametrize("method", ["auto", "correlated"])
def test_a_default_tolerance_out_of_reach_is_said(method):
    wild = joint(0.1, A=al.Market(100, 0.05, 1.5), B=al.Market(90, 0.05, 1.5))
    with pytest.warns(al.ConvergenceWarning):
        assert not al.price(spread(fixings=40), wild, method).converged


@pytest.mark.parametrize("method", [None, "correlated"])
def test_futures_that_move_as_one_have_the_lognormal_price(method):
    plain = al.price(ASIAN, al.Market.from_forwards(EXPIRIES, FORWARDS, 0.04, 0.4))
    found = al.price(ASIAN, strip([0.4, 0.4, 0.4, 0.9]), *filter(None, [method]))
    assert found.value == pytest.approx(plain.value, abs=7e-5 if method else 0)
    assert found.method == (method or "density")


def test_early_exercise_needs_futures_that_move_as_one():
    option = dataclasses.replace(ASIAN, exercise="bermudan")
    plain = al.Market.from_forwards(EXPIRIES, FORWARDS, 0.04, 0.4)
    assert al.price(option, strip([0.4] * 4)).value == al.price(option, plain).value
    with pytest.raises(al.UnsupportedError, match="FuturesVols"):
        al.price(option, strip())


def test_fixings_on_one_future_take_its_volatility_alone():
    option = al.AsianOption(70, 0.4, fixings=[0.25, 0.3, 0.4])
    expected = al.price(option, al.Market(72, 0.04, 0.4, dividend=0.04))
    assert al.price(option, strip(decay=1)).value == pytest.approx(expected.value, abs=1e-6)


@pytest.mark.parametrize("correlation", [-1, -0.4, 0.7, 1])
@pytest.mark.parametrize("vol", [0, 0.2])
def test_margrabe(correlation, vol):
    a, b = 100 * math.exp(-0.01), 90 * math.exp(-0.03)
    deviation = math.sqrt(0.09 + vol**2 - 2 * correlation * 0.3 * vol)
    d = math.log(a / b) / deviation + deviation / 2
    found = al.price(spread(0, fixings=1), joint(correlation, B=al.Market(90, 0.05, vol, 0.03)), tol=1e-8)
    assert found.value == pytest.approx(a * N(d) - b * N(d - deviation), abs=1e-8)


@pytest.mark.parametrize("method", ["correlated", "monte-carlo"])
def test_parity_with_late_payment(method):
    call, put = (al.price(spread(kind=kind, payment=1.25), joint(), method).value for kind in ("call", "put"))
    times = np.arange(1, 7) / 6
    forward = np.mean(100 * np.exp(0.04 * times) - 90 * np.exp(0.02 * times))
    assert call - put == pytest.approx(math.exp(-0.05 * 1.25) * (forward - 8), abs=1e-9)


def test_a_leg_without_volatility_moves_the_strike():
    market = joint(B=al.Market(90, 0.05, 0.0, 0.05))
    expected = al.price(al.AsianOption(98, 1.0, fixings=6), FLAT["A"])
    assert al.price(spread(), market).value == pytest.approx(expected.value, abs=1e-4)


@pytest.mark.parametrize("quantity", [2.0, -2.0])
def test_one_seasoned_leg_is_an_asian_option(quantity):
    terms = {"fixings": [-0.1, 0.3, 0.6, 1.0], "past_fixings": [97.0], "weights": [1, 2, 3, 1]}
    basket = al.BasketOption(quantity * 101, 1.0, legs=[al.Leg("A", quantity, **terms)])
    plain = al.price(al.AsianOption(101, 1.0, "call" if quantity > 0 else "put", **terms), FLAT["A"])
    found = al.price(basket, joint())
    assert (found.value, found.method) == (pytest.approx(2 * plain.value, abs=1e-6), "density")


def test_a_basket_that_has_fixed_pays_what_is_known():
    legs = [
        al.Leg(name, q, fixings=[-0.2, -0.1], past_fixings=[p, p + 2])
        for name, q, p in [("A", 1, 99), ("B", -1, 80)]
    ]
    found = al.greeks(al.BasketOption(4, -0.1, legs=legs, payment=0.2), joint())
    assert (found.value, found.delta) == (pytest.approx(15 * math.exp(-0.01)), 0)


@pytest.mark.parametrize("quanto", [False, True])
def test_conversion_is_one_lognormal_price(quanto):
    market = al.JointMarket(
        {"A": al.Market(100, 0.05, 0.3), "FX": al.Market(1.3, 0.02, 0.1, 0.05)}, -0.4, 0.02
    )
    strike = 100 if quanto else 130
    option = al.BasketOption(strike, 1.0, legs=[al.Leg("A", fixings=6, fx="FX", quanto=quanto)])
    alone = (
        al.Market(100, 0.02, 0.3, 0.02 - 0.05 - 0.4 * 0.03) if quanto else al.Market(130, 0.02, 0.076**0.5)
    )
    expected = al.price(al.AsianOption(strike, 1.0, fixings=6), alone)
    assert al.price(option, market).value == pytest.approx(expected.value, abs=1.3e-4)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("floating", [False, True])
def test_other_payoffs_on_futures_against_their_paths(average, kind, floating):
    times, vols = np.array([0.15, 0.3, 0.5, 0.7]), np.array([0.5, 0.4, 0.3, 0.3])
    fading = np.exp(-1.5 * abs(np.subtract.outer(EXPIRIES, EXPIRIES)))
    covariance = fading * np.outer(vols, vols) * np.minimum.outer(times, times)
    logs = np.random.default_rng(1).multivariate_normal(-covariance.diagonal() / 2, covariance, 400_000)
    prices = np.column_stack([np.full(len(logs), 71.0), FORWARDS * np.exp(logs)])
    means = (
        prices[:, :4].mean(axis=1) if average == "arithmetic" else np.exp(np.log(prices[:, :4]).mean(axis=1))
    )
    gaps = prices[:, 4] - 0.98 * means if floating else means - 70
    payoffs = math.exp(-0.04 * 0.7) * np.maximum(gaps if kind == "call" else -gaps, 0)
    terms = {"kind": kind, "average": average, "fixings": [-0.1, *times[:3]], "past_fixings": [71]}
    option = (
        al.AverageStrikeOption(0.7, multiplier=0.98, **terms)
        if floating
        else al.AsianOption(70, 0.7, **terms)
    )
    assert al.price(option, strip(decay=1.5)).value == pytest.approx(
        payoffs.mean(), abs=4 * payoffs.std() / 632
    )


def test_turnbull_wakeman_matches_two_moments():
    places = np.searchsorted(EXPIRIES, TIMES - 1e-12)
    vols, means = np.array([0.5, 0.4, 0.3])[places], np.array(FORWARDS)[places] / 10
    second = means @ np.exp(np.outer(vols, vols) * np.minimum.outer(TIMES, TIMES)) @ means
    deviation = math.sqrt(math.log(second / means.sum() ** 2))
    d = math.log(means.sum() / 70) / deviation + deviation / 2
    expected = math.exp(-0.04 * 0.55) * (means.sum() * N(d) - 70 * N(d - deviation))
    assert al.price(ASIAN, strip(), "turnbull-wakeman").value == pytest.approx(expected)
    with pytest.raises(al.UnsupportedError, match="negative"):
        al.price(spread(), joint(), "turnbull-wakeman")


def slope(make, h=1e-3):
    """Of the price, by differences. `make` gives the option and the market after a move."""
    down, up = (al.price(*make(x), tol=2e-7).value for x in (-h, h))
    return pytest.approx((up - down) / (2 * h), rel=1e-3, abs=3e-4)


@pytest.mark.parametrize(
    "option", [ASIAN, al.AverageStrikeOption(0.7, "put", fixings=TIMES[::3], average="geometric")]
)
def test_greeks_by_future(option):
    found, vols = al.greeks(option, strip(decay=0.8)), np.array([0.5, 0.4, 0.3, 0.3])
    for place, unit in enumerate(np.eye(4)):
        assert found.by_parameter["vols"][place] == slope(
            lambda x, u=unit: (option, strip(vols + x * u, decay=0.8))
        )
        moved = slope(lambda x, u=unit: (option, strip(forwards=FORWARDS + x * u, decay=0.8)), 0.05)
        assert found.future_deltas[place] == moved
    assert found.by_parameter["decay"] == slope(lambda x: (option, strip(decay=0.8 + x)), 0.02)
    assert found.vega == pytest.approx(sum(found.by_parameter["vols"]))


def test_theta_rho_and_delta_on_futures():
    def make(days=0.0, rate=0.04, scale=1.0):
        vols = al.FuturesVols([0.5, 0.4, 0.3, 0.3], decay=0.8)
        market = al.Market.from_forwards(
            np.subtract(EXPIRIES, days), np.multiply(FORWARDS, scale), rate, vols
        )
        return al.AsianOption(70, 0.55 - days, fixings=TIMES - days, payment=0.6 - days), market

    found = al.greeks(*make())
    assert found.theta == slope(lambda x: make(days=x))
    assert found.rho == slope(lambda x: make(rate=0.04 + x))
    assert found.delta == slope(lambda x: make(scale=1 + x / 70), 0.05)


def test_greeks_of_futures_that_move_as_one_are_still_by_future():
    found = al.greeks(ASIAN, strip([0.4] * 4))
    assert found.by_parameter["vols"][1] == slope(lambda x: (ASIAN, strip([0.4, 0.4 + x, 0.4, 0.4])))


@pytest.mark.parametrize("quanto", [False, True])
def test_greeks_by_underlying(quanto):
    curve = al.Curve([0.4, 1.0], [0.25, 0.2])
    markets = FLAT | {"B": al.Market(90, 0.05, curve, 0.03), "FX": al.Market(1.1, 0.05, 0.1, 0.02)}
    matrix = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])

    def make(name="A", correlation=matrix, days=0.0, **changes):
        times = np.array([0.5, 1.0]) - days
        legs = [al.Leg("A", fixings=times), al.Leg("B", -1, fixings=times, fx="FX", quanto=quanto)]
        moved = markets | {name: dataclasses.replace(markets[name], **changes)}
        return al.BasketOption(3, 1 - days, "put", legs=legs), al.JointMarket(moved, correlation, 0.05)

    found = al.greeks(*make())
    for name, market in markets.items():
        own, spot = found.by_underlying[name], market.spot
        assert own.delta == slope(lambda x, n=name, s=spot: make(n, spot=s + x), spot / 1000)
        assert own.dividend_rho == slope(lambda x, n=name, d=market.dividend: make(n, dividend=d + x))
    down, centre, up = (al.price(*make(spot=spot), tol=1e-7).value for spot in (99, 100, 101))
    assert found.by_underlying["A"].gamma == pytest.approx(down - 2 * centre + up, rel=1e-3)
    assert found.by_underlying["FX"].vega == slope(lambda x: make("FX", vol=0.1 + x))
    shifted = slope(lambda x: make("B", vol=al.Curve([0.4, 1.0], [0.25 + x, 0.2 + x])))
    assert found.by_underlying["B"].vega == shifted
    pair = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    assert found.by_parameter["correlation"][1][2] == slope(lambda x: make(correlation=matrix + x * pair))


def test_theta_and_rho_of_a_spread():
    def make(days=0.0, rate=0.05):
        legs = [al.Leg(name, q, fixings=[0.5 - days, 1 - days]) for name, q in [("A", 1), ("B", -1)]]
        markets = {name: dataclasses.replace(market, rate=rate) for name, market in FLAT.items()}
        return al.BasketOption(8, 1 - days, legs=legs, payment=1.1 - days), al.JointMarket(markets, 0.6, rate)

    found = al.greeks(*make())
    assert found.theta == slope(lambda x: make(days=x))
    assert found.rho == slope(lambda x: make(rate=0.05 + x))
    by_differences = al.greeks(*make(), "monte-carlo")
    assert by_differences.by_parameter["correlation"] == pytest.approx(
        found.by_parameter["correlation"], rel=0.02
    )


def test_the_other_functions_take_baskets():
    value = al.price(spread(), joint()).value
    assert [found.value for found in al.price_many([spread()] * 2, joint())] == [value] * 2
    grid = al.price_grid(spread(), joint(), strike=[8.0, 9.0])
    assert np.asarray(grid).tolist() == pytest.approx([value, al.price(spread(9), joint()).value], abs=2e-4)
    assert "correlated" in str(al.compare(spread(), joint()))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: joint(1.2), "correlation=1.2 must be from -1 to 1"),
        (lambda: joint([[1, 0.5], [0.4, 1]]), "A with B is 0.5 and 0.4"),
        (lambda: joint([[1, 0.5], [0.5, 0.9]]), "0.9 for B with itself"),
        (lambda: joint(np.eye(3)), "2 rows and 2 columns"),
        (lambda: joint(-0.9, C=FLAT["A"]), "not positive semidefinite"),
        (lambda: al.price(al.BasketOption(1, 1, legs=[al.Leg("C", fixings=2)]), joint()), "'C'"),
        (lambda: al.price(al.BasketOption(1, 1, legs=[al.Leg("A", fixings=2, fx="EUR")]), joint()), "'EUR'"),
        (lambda: al.price(spread(), FLAT["A"]), "JointMarket"),
        (lambda: al.price(ASIAN, joint()), "BasketOption"),
        (lambda: strip([0.3, 0.3]), "2 entries, but there are 4 futures"),
        (lambda: strip([0.3, math.nan, 0.3, 0.3]), r"vols\[1\]"),
        (lambda: al.Market(70, 0.04, al.FuturesVols([0.3])), "from_forwards"),
        (lambda: al.Leg("A", fixings=2, quanto=True), "needs fx"),
        (lambda: al.Market(70, 0.04, al.Curve([0.1, 0.12], [0.9, 0.3])), "FuturesVols"),
        (
            lambda: al.price(
                al.BasketOption(0, 0.7, legs=[al.Leg("A", fixings=8), al.Leg("B", -1, fixings=8)]),
                al.JointMarket({"A": strip(decay=0), "B": strip(decay=8)}, 0.99, 0.04),
            ),
            "8 for B",
        ),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(al.InputError, match=message):
        make()


def test_the_limit_of_terms():
    with warnings.catch_warnings(action="ignore"):
        assert al.price(spread(fixings=1250), joint(), tol=0.01).error < 0.01
    with pytest.raises(al.ResourceError, match="2,502 fixings"):
        al.price(spread(fixings=1251), joint())
