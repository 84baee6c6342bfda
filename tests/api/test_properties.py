"""Identities and inequalities that every European price obeys."""

import dataclasses

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import asianlat as al

seeded = settings(max_examples=120, derandomize=True, database=None, deadline=None)
SLACK = 2e-7  # two prices, each within 1e-9 × spot

markets = st.builds(
    al.Market, st.just(100.0), st.floats(-0.02, 0.15), st.just(0.0) | st.floats(0.01, 1.5), st.floats(0, 0.1)
)
prices = st.floats(50, 150)


@st.composite
def options(draw):
    maturity, kind = draw(st.floats(0.02, 10)), draw(st.sampled_from(["call", "put"]))
    terms = {"payment": maturity + draw(st.floats(0, 0.5))}
    if draw(st.booleans()):
        times = sorted(maturity * t for t in draw(st.lists(st.floats(-1, 1), min_size=1, max_size=20)))
        past = sum(time < 0 for time in times)
        terms["fixings"] = times
        terms["past_fixings"] = draw(st.lists(prices, min_size=past, max_size=past))
        terms["weights"] = draw(
            st.none() | st.lists(st.floats(0.01, 5), min_size=len(times), max_size=len(times))
        )
    else:
        terms["averaging_start"] = start = maturity * draw(st.floats(-2, 0.99))
        terms["past_average"] = draw(prices) if start < 0 else None
    return al.AsianOption(draw(st.floats(0, 250)), maturity, kind, **terms)


def value(option, market, **changes):
    return al.price(dataclasses.replace(option, **changes), market).value


def expected_average(option, market):
    growth = market.rate - market.dividend
    if option.fixings is None:
        start, end = max(option.averaging_start, 0), option.maturity
        nodes, weights = np.polynomial.legendre.leggauss(20)
        integral = (
            (end - start) / 2 * weights @ (100 * np.exp(growth * (start + (end - start) * (nodes + 1) / 2)))
        )
        return (integral + (start - option.averaging_start) * (option.past_average or 0)) / (
            end - option.averaging_start
        )
    forwards = 100 * np.exp(growth * np.array(option.fixings[len(option.past_fixings) :]))
    return np.average([*option.past_fixings, *forwards], weights=option.weights)


@seeded
@given(options(), markets)
def test_put_call_parity(option, market):
    discount, mean = np.exp(-market.rate * option.payment), expected_average(option, market)
    difference = value(option, market, kind="call") - value(option, market, kind="put")
    assert abs(difference - discount * (mean - option.strike)) <= SLACK
    terms = {name: term for name, term in vars(option).items() if name not in ("strike", "barrier")}
    floating = al.AverageStrikeOption(**terms)
    difference = value(floating, market, kind="call") - value(floating, market, kind="put")
    final = 100 * np.exp((market.rate - market.dividend) * option.maturity)
    assert abs(difference - discount * (final - mean)) <= SLACK


@seeded
@given(options(), markets, st.floats(0.01, 30))
def test_monotone_and_convex_in_strike(option, market, gap):
    low, middle, high = (value(option, market, strike=option.strike + k * gap) for k in range(3))
    sign = 1 if option.kind == "call" else -1
    assert sign * (low - middle) >= -SLACK
    assert low + high - 2 * middle >= -2 * SLACK


@seeded
@given(options(), markets, st.floats(1e-6, 1e7))
def test_scales_with_spot_and_strike(option, market, factor):
    scaled = value(
        option,
        dataclasses.replace(market, spot=factor * market.spot),
        strike=factor * option.strike,
        past_fixings=[factor * price for price in option.past_fixings],
        past_average=option.past_average and factor * option.past_average,
    )
    assert abs(scaled / factor - value(option, market)) <= SLACK


@seeded
@given(options(), markets)
def test_a_geometric_call_is_worth_less(option, market):
    assert (
        value(option, market, kind="call", average="geometric") <= value(option, market, kind="call") + SLACK
    )


@seeded
@given(options(), markets, st.floats(1e-18, 1e-13), st.sampled_from(["arithmetic", "geometric"]))
def test_no_jump_as_a_fixing_passes(option, market, moment, average):
    rest = [option.maturity * i / 4 for i in (1, 2, 3, 4)]
    option = al.AsianOption(option.strike, option.maturity, option.kind, average=average)
    ahead = value(option, market, fixings=[moment, *rest])
    today = value(option, market, fixings=[0, *rest])
    behind = value(option, market, fixings=[-moment, *rest], past_fixings=[market.spot])
    assert abs(ahead - today) <= SLACK
    assert behind == today
