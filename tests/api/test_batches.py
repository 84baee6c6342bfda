"""`price_many` and `price_grid` against `price`, one option at a time."""

import dataclasses
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from cases import MARKET, random_european

import asianlat as al

OPTION = al.AsianOption(100, 1, fixings=12)


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(3)
    options, markets = zip(*(random_european(rng, most=100) for _ in range(120)), strict=True)
    return options, markets, [al.price(*pair) for pair in zip(options, markets, strict=True)]


@pytest.mark.parametrize("workers", [None, 1, 2, 7])
def test_results_do_not_depend_on_the_workers(book, workers):
    options, markets, expected = book
    assert al.price_many(options, markets, workers=workers) == expected


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))]
)
def test_any_executor_serves(book, pool):
    options, markets, expected = book
    with pool(2) as executor:
        assert al.price_many(options, markets, executor=executor) == expected


def test_one_market_and_settings_serve_all(capsys):
    found = al.price_many(iter([OPTION] * 2), MARKET, method="hsu-lyuu", steps=24, progress=True)
    assert found == [al.price(OPTION, MARKET, "hsu-lyuu", steps=24)] * 2
    assert "2/2" in capsys.readouterr().err
    assert al.price_many([], MARKET) == []


@pytest.mark.parametrize("workers", [1, 3])
def test_an_error_names_the_first_bad_option(workers):
    options = [OPTION] * 50
    options[17] = options[40] = al.AsianOption(100, 1, fixings=[0.3, 1])
    with pytest.raises(al.UnsupportedError, match=r"options\[17\]: 'hsu-lyuu' cannot"):
        al.price_many(options, MARKET, workers=workers, method="hsu-lyuu", steps=12)


def test_one_warning_covers_all_that_fell_short():
    with pytest.warns(al.ConvergenceWarning, match=r"options\[0\].*2 more"):
        al.price_many([OPTION] * 3, MARKET, tol=1e-20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: al.price_many(OPTION, MARKET), "must be a sequence"),
        (lambda: al.price_many([OPTION], [MARKET] * 2), "1 options but 2 markets"),
        (lambda: al.price_many([OPTION], MARKET, workers=0), "at least 1"),
        (lambda: al.price_many([OPTION], MARKET, executor="dask"), "must be an Executor"),
        (lambda: al.price_grid(OPTION, MARKET, strikes=[1]), "Did you mean 'strike'"),
        (lambda: al.price_grid(OPTION, MARKET, strike=[1, 2], spot=[1, 2, 3]), "do not broadcast"),
        (lambda: al.price_grid(OPTION, MARKET, strike=[100, np.nan]), "strike=nan"),
        (lambda: al.price_grid(OPTION, MARKET, strike=[-1, 100]), "strike=-1"),
        (lambda: al.price_grid(OPTION, MARKET, spot=[0, 100]), "spot=0"),
        (lambda: al.price_grid(OPTION, MARKET, vol=["0.3"]), "array of numbers"),
        (lambda: al.price_grid(al.AverageStrikeOption(1), MARKET, strike=1), "no strike"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(call, message):
    with pytest.raises(al.InputError, match=message):
        call()


@pytest.mark.parametrize("seed", range(40))
def test_a_grid_of_strikes_and_spots_matches_single_prices(seed):
    option, market = random_european(
        np.random.default_rng([4, seed]), "geometric" if seed < 4 else "arithmetic", most=60
    )
    arrays = {"spot": market.spot * np.array([[0.6], [1], [1.7]])}
    if isinstance(option, al.AsianOption):
        arrays["strike"] = option.strike * np.array([0, 0.3, 0.95, 1, 1.2, 8])
    found = al.price_grid(option, market, **arrays)
    for (row, column), value in np.ndenumerate(found):
        one = dataclasses.replace(option, strike=arrays["strike"][column]) if "strike" in arrays else option
        spot = arrays["spot"][row, 0]
        assert value == pytest.approx(
            al.price(one, dataclasses.replace(market, spot=spot)).value, abs=2e-9 * spot
        )


def test_a_grid_broadcasts_over_the_market():
    found = al.price_grid(OPTION, MARKET, vol=[0, 0.2], rate=[[0.01], [0.03]], dividend=0.02, strike=[[[95]]])
    assert found.shape == (1, 2, 2)
    for (_, row, column), value in np.ndenumerate(found):
        market = al.Market(100, [0.01, 0.03][row], [0, 0.2][column], 0.02)
        assert value == pytest.approx(al.price(al.AsianOption(95, 1, fixings=12), market).value, abs=2e-7)
    assert al.price_grid(OPTION, MARKET).shape == ()
    assert al.price_grid(OPTION, MARKET, strike=[]).shape == (0,)
