"""A surface of implied volatilities."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from quotes import STRIKES, TIMES, black, implied, of_cev, repriced, skewed

import asianlat as al

POINT = 0.01
FEW_TIMES, FEW_STRIKES = [0.25, 0.5, 1], [70, 85, 100, 115, 130]
SMALL = al.Surface(FEW_TIMES, FEW_STRIKES, skewed(FEW_TIMES, FEW_STRIKES))
ASIAN = al.AsianOption(100, 1, fixings=4)
MARKETS = {
    "flat rates": lambda vol: al.Market(100, 0.03, vol),
    "curves": lambda vol: al.Market(
        100, al.Curve([0.4, 2], [0.07, 0.05]), vol, al.Curve([0.7, 1], [0.01, 0.04])
    ),
    "futures": lambda vol: al.Market.from_forwards([0.1, 0.3, 0.6, 1], [104, 99, 103, 101], 0.03, vol),
}


def misses(market):
    return np.concatenate([each.fitted - each.smile.vols for each in market.vol.bind(market).slices])


@pytest.mark.parametrize("name", MARKETS)
def test_one_fixing_reprices_a_quote(name):
    market = MARKETS[name](SMALL)
    for row, column in [(0, 1), (0, 3), (1, 0), (1, 2), (2, 2), (2, 4)]:
        found = repriced(market, FEW_TIMES[row], FEW_STRIKES[column], tol=1e-4)
        assert found == pytest.approx(SMALL.vols[row][column], abs=0.02 * POINT)


@pytest.mark.parametrize("digits", [3, 4, 12])
def test_ragged_and_rounded_quotes_are_all_fitted(digits):
    vols = skewed().round(digits)
    vols[np.random.default_rng(digits).random(vols.shape) < 0.3] = np.nan
    assert abs(misses(al.Market(100, 0.03, al.Surface(TIMES, STRIKES, vols)))).max() < 0.02 * POINT


def test_a_flat_surface_is_lognormal():
    flat = al.Market(100, 0.05, al.Surface(FEW_TIMES, FEW_STRIKES, np.full((3, 5), 0.3)), 0.02)
    assert flat.vol.bind(flat).local_vol(7.0, np.array([0, 50, 100, np.inf])) == pytest.approx(0.3, abs=1e-5)
    ours, true = al.greeks(ASIAN, flat), al.greeks(ASIAN, dataclasses.replace(flat, vol=0.3))
    assert ours.value == pytest.approx(true.value, abs=2e-3)
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(ours, name) == pytest.approx(getattr(true, name), rel=3e-3), name


def test_one_strike_for_each_expiry_is_a_curve():
    market = al.Market(100, 0.05, al.Surface([0.5, 1], [100], [[0.2], [0.3]]))
    bound, prices = market.vol.bind(market), np.array([60.0, 140.0])
    assert bound.times == (0.5,)
    assert bound.local_vol(0.5, prices) == pytest.approx(0.2, abs=1e-4)
    assert bound.local_vol(0.6, prices) == pytest.approx(np.sqrt(0.14), rel=0.01)


def test_a_dense_surface_from_cev_gives_its_asian_price():
    model = al.CEV(0.3, 0.5, 100)
    surface = of_cev(model, 0.05, np.arange(1, 7) / 6, np.arange(50, 171, 10))
    option = al.AsianOption(100, 1, fixings=12)
    assert al.price(option, al.Market(100, 0.05, surface)).value == pytest.approx(8.4883379638, abs=1e-2)


def test_the_greeks_of_a_quoted_option_are_blacks():
    """The quotes stay still, so its volatility does."""
    option = al.AsianOption(85, 0.5, "put", fixings=1)
    ours = al.greeks(option, al.Market(100, 0.03, SMALL))
    true = al.greeks(option, al.Market(100, 0.03, SMALL.vols[1][1]))
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(ours, name) == pytest.approx(getattr(true, name), rel=5e-3), name
    only_its_own = np.zeros((3, 5))
    only_its_own[1, 1] = true.vega
    assert ours.by_parameter["vols"] == pytest.approx(only_its_own, abs=0.01 * true.vega)
    assert list(pickle.loads(pickle.dumps(ours)).by_parameter) == ["vols"]


def test_the_fit_is_smooth_in_the_spot():
    prices = np.array([80.0, 100.0, 120.0])
    vols = [SMALL.bind(al.Market(100 + k / 100, 0.03, SMALL)).local_vol(0.7, prices) for k in range(5)]
    assert abs(np.diff(vols, 3, axis=0)).max() < 1e-6 < abs(np.diff(vols, axis=0)).min()


def test_the_fit_is_kept():
    market = al.Market(100, 0.03, SMALL)
    again = pickle.loads(pickle.dumps(market))
    assert again == market
    assert again.vol.bind(again).slices is SMALL.bind(market).slices


@pytest.mark.parametrize(
    ("row", "column", "change"), [(3, 7, 0.03), (6, 4, -0.02), (5, 14, 0.06), (2, 0, 0.2)]
)
def test_a_quote_that_admits_arbitrage_in_strike_is_named_and_left_out(row, column, change):
    vols = skewed()
    vols[row, column] += change
    with pytest.warns(
        al.QuoteWarning, match=f"1 of the 150 .* time {TIMES[row]}, strike {STRIKES[column]:g} "
    ):
        missed = misses(al.Market(100, 0.03, al.Surface(TIMES, STRIKES, vols))).reshape(vols.shape)
    assert missed[row, column] == pytest.approx(-change, abs=0.5 * POINT)
    assert np.sort(abs(missed).ravel())[-2] < 0.02 * POINT


def test_an_expiry_whose_variance_falls_is_named_and_left_out():
    market = al.Market(100, 0.0, al.Surface([0.5, 0.6, 1], [90, 110], [[0.3, 0.3], [0.2, 0.2], [0.3, 0.3]]))
    with pytest.warns(al.QuoteWarning, match="expiry before: time 0.6, strike 90 .* strike 110") as caught:
        found = al.greeks(ASIAN, market)
    assert {each.filename for each in caught} == {__file__}
    assert found.value == pytest.approx(al.price(ASIAN, al.Market(100, 0.0, 0.3)).value, abs=2e-3)


def test_a_quote_that_is_missed_is_named():
    """A butterfly that costs nothing is no arbitrage, but needs an infinite local volatility."""
    strikes = [80, 90, 100, 110, 120]
    calls = {strike: black(100, strike, 1, 0.3) + max(100 - strike, 0) for strike in strikes}
    vols = [0.3, 0.3, implied(100, 100, 1, (calls[90] + calls[110]) / 2), 0.3, 0.3]
    with pytest.warns(
        al.QuoteWarning, match="Missed by more than 0.02 volatility points: time 1, strike 100"
    ):
        misses(al.Market(100, 0.0, al.Surface([1], strikes, [vols])))


def test_a_data_frame_with_gaps():
    frame = pd.DataFrame({"110": [0.27, None], "90": [0.33, 0.32]}, index=[1.0, 0.5])
    surface = al.Surface([1, 0.5], [110, 90], [[0.27, 0.33], [float("nan"), 0.32]])
    assert al.Surface(frame) == al.Surface(frame.convert_dtypes()) == surface
    assert al.Surface([1, 0.5], [110, 90], frame) == surface
    ragged = al.Surface([0.5, 1], [[90], [90, 110]], [[0.32], [0.33, 0.27]])
    assert (misses(al.Market(100, 0.0, ragged)) == misses(al.Market(100, 0.0, surface))).all()
    with pytest.raises(al.InputError, match="differs from the labels"):
        al.Surface([0.5, 1], [110, 90], frame)
    with pytest.raises(al.InputError, match="Times are in years"):
        al.Surface(frame.set_axis(pd.to_datetime(["2027-01-01", "2028-01-01"])))


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (([1], [100]), "takes times, strikes and vols"),
        (([1], [90, 100], [0.3, 0.3]), "one row for each time"),
        (([1, 2], [100], [[0.3]]), "1 rows, but there are 2 times"),
        (([1], [90, 100], [[0.3]]), "each of its 2 strikes"),
        (([1], [100, 100], [[0.3, 0.3]]), "strikes has 100 twice"),
        (([0], [100], [[0.3]]), "times has 0"),
        (([1], [100], [[0]]), "Write None for a gap"),
        (([1], [100], [["30%"]]), "must be a number"),
        (([1], [100], [[None]]), "no quote"),
        (([1], [0.9, 1.1], [[0.3, 0.3]]), "not as shares of the spot"),
    ],
)
def test_bad_input_is_refused(arguments, text):
    with pytest.raises(al.InputError, match=text):
        misses(al.Market(100, 0.0, al.Surface(*arguments)))


def test_mistakes_of_unit_and_of_reach():
    with pytest.warns(al.UnitWarning, match="write 0.3"):
        al.Surface([1], [100], [[30]])
    with pytest.raises(al.InputError, match=r"the forwards end at 0\.5"):
        al.Market.from_forwards([0.5], [100], 0.0, SMALL)


def test_the_plot_has_each_expiry():
    figure = pytest.importorskip("matplotlib.figure")
    for market in (None, al.Market(100, 0.03, SMALL)):
        ax = SMALL.plot(market, figure.Figure().subplots())
        assert [text.get_text() for text in ax.get_legend().get_texts()] == ["0.25", "0.5", "1"]
        assert ax.lines[0].get_ydata() == pytest.approx(SMALL.vols[0], abs=0.02 * POINT)
