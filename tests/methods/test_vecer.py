"""Večeř's PDE."""

import numpy as np
import pytest
from cases import MARKET, random_european

import asianlat as al

OPTION = al.AsianOption(100, 1.0)


@pytest.mark.parametrize(
    ("vol", "maturity", "strike", "exact"),
    [
        (0.05, 1, 100, 4.3082350),
        (0.05, 3, 105, 7.5533233),
        (0.3, 1, 95, 11.6558858),
        (0.5, 3, 105, 20.8431853),
    ],
)
def test_exact_column_of_hsu_and_lyuu_table_5(vol, maturity, strike, exact):
    result = al.price(al.AsianOption(strike, maturity), al.Market(100, 0.09, vol), "vecer")
    assert result.value == pytest.approx(exact, abs=1e-5)  # the column is itself off by up to 6e-6


@pytest.mark.parametrize("strike", [95, 100, 105])
def test_is_accurate_where_the_fixed_grids_of_table_5_fail(strike):
    option, market = al.AsianOption(strike, 3), al.Market(100, 0.09, 1.0)
    result = al.price(option, market, "vecer")
    assert abs(result.value - al.price(option, market, tol=1e-9).value) < result.error < 1e-5


@pytest.mark.parametrize("seed", range(30))
def test_error_is_honest_on_every_european_form(seed):
    option, market = random_european(np.random.default_rng(seed), most=100)
    result, true = al.price(option, market, "vecer", steps=(200, 400)), al.price(option, market)
    assert abs(result.value - true.value) <= result.error + true.error
    assert result.error < 1e-5 * market.spot


@pytest.mark.parametrize("vol", [1e-2, 1e-4, 1e-8])
@pytest.mark.parametrize("fixings", [None, 12])
def test_keeps_its_relative_accuracy_as_volatility_vanishes(vol, fixings):
    option, market = al.AsianOption(100, 1, fixings=fixings), al.Market(100, 0.04, vol, dividend=0.04)
    value = al.price(option, market, "vecer", steps=(100, 200)).value
    assert value == pytest.approx(al.price(option, market, tol=1e-4 * vol + 1e-11).value, rel=1e-5)


def test_is_continuous_where_the_rate_equals_the_dividend():
    below, at, above = (
        al.price(OPTION, al.Market(100, 0.04, 0.3, 0.04 + gap), "vecer", steps=100).value
        for gap in (-1e-9, 0, 1e-9)
    )
    assert 0 < at - above < 1e-7
    assert below - at == pytest.approx(at - above, rel=1e-3)


def test_error_is_of_second_order():
    true = al.price(OPTION, MARKET).value
    coarse, fine = (al.price(OPTION, MARKET, "vecer", steps=steps).value - true for steps in (100, 200))
    assert coarse / fine == pytest.approx(4, rel=0.02)


def test_a_variance_of_hundreds_is_priced_and_one_of_thousands_refused():
    option, market = al.AsianOption(100, 4, fixings=12), al.Market(100, 0.03, 5.0)
    result = al.price(option, market, "vecer")
    assert abs(result.value - al.price(option, market).value) < result.error < 0.1
    with pytest.raises(al.UnsupportedError, match="vol²·t is 2500"):
        al.price(al.AsianOption(100, 100), market, "vecer")
