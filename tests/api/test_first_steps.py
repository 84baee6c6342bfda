"""What a new user tries first."""

import dataclasses
import datetime as dt
import pydoc

import numpy as np
import pandas as pd
import pytest
from cases import MARKET
from click.testing import CliRunner

import asianlat as al
from asianlat.book import Trade, Underlying
from asianlat.cli import main

OPTION = al.AsianOption(100, 1.0, fixings=252)


@pytest.mark.parametrize(
    ("make", "meant"),
    [
        (lambda: al.Market(100, 0.05, 30), "vol=30 .* write 0.3"),
        (lambda: al.Market(100, 5, 0.3), "rate=5 .* write 0.05"),
        (lambda: al.Market(100, 0.05, 0.3, al.Curve([1, 2], [0.5, -2])), "dividend=-2"),
        (lambda: al.Market.from_forwards([1], [70], 0.04, 35.0), "vol=35"),
        (lambda: dataclasses.replace(MARKET, vol=30), "vol=30"),
        (lambda: al.AsianOption(100, 365), "write 365/365"),
        (lambda: al.AverageStrikeOption(180), "write 180/365"),
        (lambda: al.price_grid(al.AsianOption(100, 1, fixings=2), MARKET, vol=[0.2, 20]), "vol=20"),
        (lambda: Underlying("X", spot=70, rate=4, vol=0.3), "rate=4"),
        (lambda: Trade(70, period="Apr-26", vol=33), "vol=33"),
    ],
)
def test_a_mistake_of_unit_gets_one_warning_at_the_users_line(make, meant):
    with pytest.warns(al.UnitWarning, match=meant) as caught:
        make()
    assert [warning.filename for warning in caught] == [__file__]


def test_the_librarys_own_markets_get_none():
    option = al.AsianOption(100, 0.01, fixings=2, payment=0.02)
    with pytest.warns(al.UnitWarning):
        wild = al.Market(100, 0.05, 8.0)
    assert al.implied_vol(option, MARKET, al.greeks(option, wild, "ju").value, "ju") == pytest.approx(8.0)


def test_results_print_shortly():
    result, greeks = al.price(OPTION, MARKET), al.greeks(OPTION, MARKET)
    assert (f"{result:.4f}", round(result, 2), f"{result}") == (f"{result.value:.4f}", 7.97, repr(result))
    assert max(len(repr(result)), len(repr(greeks))) < 150
    assert len(repr(al.methods())) < 2000
    for shown, text in ((result, "density"), (greeks, "gamma"), (al.methods(), "hsu-lyuu")):
        assert shown._repr_html_().startswith("<table>")
        assert text in shown._repr_html_()
    assert "_strip" not in pydoc.render_doc(al.Market)


@pytest.mark.parametrize(
    ("make", "pointer"),
    [
        (lambda: al.AsianOption(100, dt.date(2027, 1, 1)), "book.Trade"),
        (lambda: al.AsianOption(100, "2027-01-01"), "book.Trade"),
        (lambda: al.AsianOption(100, 1, fixings=[dt.date(2027, 1, 1)]), "book.Trade"),
        (lambda: al.AsianOption(100, 1, fixings=pd.date_range("2027-01-01", periods=3)), "book.Trade"),
        (lambda: al.AsianOption(np.array([90, 100]), 1), "price_grid or price_many"),
        (lambda: al.Market(100, 0.05, pd.Series([0.2, 0.3])), "price_grid or price_many, and .* a Curve"),
        (lambda: al.price([OPTION], MARKET), "price_many"),
        (lambda: al.price(Trade(70, period="Apr-26"), MARKET), "resolve"),
    ],
)
def test_a_refusal_points_the_way(make, pointer):
    with pytest.raises(al.InputError, match=pointer):
        make()


def test_compare_gives_a_setting_to_each_method_that_has_it():
    arguments = "compare --spot 100 --strike 100 --rate 5% --vol 30% --maturity 1 --fixings 6 --set"
    lines = {
        line.split()[0]: line
        for line in CliRunner().invoke(main, f"{arguments} steps=12,24").stdout.split("\n")
        if line
    }
    assert ("(12, 24)" in lines["hsu-lyuu"], "(12, 24)" in lines["density"]) == (True, False)
    assert "Did you mean 'steps'" in CliRunner().invoke(main, f"{arguments} step=12").stderr


def test_a_method_gets_a_tolerance_that_allows_for_late_payment():
    seen = []
    settings = dataclasses.make_dataclass("Settings", [("tol", float)])
    solve = lambda problem, given: seen.append(given.tol) or al.Estimate(1.0, given.tol / 2)  # noqa: E731
    al.register(
        al.MethodSpec(
            name="mine",
            summary="",
            solve=solve,
            settings=settings,
            supports=al.Feature.EUROPEAN | al.Feature.CONTINUOUS,
        )
    )
    try:
        result = al.price(al.AsianOption(100, 1, payment=11), al.Market(100, -0.1, 0.3), "mine", tol=1e-3)
    finally:
        al.unregister("mine")
    assert (seen, result.settings["tol"], result.converged) == ([pytest.approx(1e-3 / np.e)], 1e-3, True)
