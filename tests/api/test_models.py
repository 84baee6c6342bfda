"""The seam for models: nothing treats another model as lognormal, and a stranger's model gets everything."""

import dataclasses
import math
import pickle
import sys
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pytest
from cases import MARKET
from click.testing import CliRunner

import asianlat as al
from asianlat import testing, toolkit
from asianlat.book import Trade, Underlying
from asianlat.cli import main

F = al.Feature
OPTION = al.AsianOption(100, 1.0, fixings=12)
AMERICAN = al.AsianOption(100, 1.0, exercise="american")
SCHEDULES = F.EUROPEAN | F.EVEN_FIXINGS | F.UNEVEN_FIXINGS | F.SEASONED | F.CURVES


@dataclass(frozen=True)
class Bachelier(al.Model):
    """Prices are normal, and may be negative."""

    width: float


@dataclass(frozen=True)
class Disguised(al.LevyModel):
    vol: float

    def exponent(self, u):
        return -0.5 * (self.vol * u) ** 2


@dataclass(frozen=True)
class Flat(al.LocalVolModel):
    vol: float

    def local_vol(self, time, prices):
        return np.full_like(prices, self.vol)


def normal(problem, settings):
    variances = problem.market.vol.width**2 * np.minimum.outer(problem.times, problem.times)
    deviation = math.sqrt(problem.weights @ variances @ problem.weights)
    gap = problem.fixed + problem.weights @ problem.forwards - problem.option.strike
    z = (gap if problem.option.kind == "call" else -gap) / deviation
    return al.Estimate(problem.discount * deviation * (z * NormalDist().cdf(z) + NormalDist().pdf(z)), 1e-13)


def lognormal(problem, settings):
    result = al.price(
        problem.option, dataclasses.replace(problem.market, vol=problem.market.vol.vol), tol=1e-11
    )
    return al.Estimate(result.value, result.error)


def only(*models):
    return lambda problem: None if isinstance(problem.market.vol, models) else "it is for its own model"


NORMAL = al.MethodSpec(
    name="normal",
    summary="",
    solve=normal,
    supports=SCHEDULES | F.OTHER_MODEL,
    refuses=only(Bachelier),
    priority=200,
)
UNMASK = al.MethodSpec(
    name="unmask",
    summary="",
    solve=lognormal,
    supports=SCHEDULES | F.CONTINUOUS | F.GEOMETRIC | F.AVERAGE_STRIKE | F.LEVY | F.LOCAL_VOL,
    refuses=only(Disguised, Flat),
    priority=200,
)


@pytest.fixture
def toys():
    for plugin in (NORMAL, UNMASK, Bachelier):
        al.register(plugin)
    yield
    for name in ("normal", "unmask", "bachelier"):
        al.unregister(name)


@dataclass(frozen=True)
class Strange(al.Model):
    vol: float = 0.3


CALLS = {
    "price": lambda market: al.price(OPTION, market),
    "a named method": lambda market: al.price(OPTION, market, "hsu-lyuu"),
    "certain exercise": lambda market: al.price(al.AsianOption(0, 1, fixings=4), market),
    "geometric": lambda market: al.price(al.AsianOption(100, 1, average="geometric"), market),
    "early exercise": lambda market: al.price(AMERICAN, market),
    "greeks": lambda market: al.greeks(OPTION, market),
    "implied_vol": lambda market: al.implied_vol(OPTION, market, 8.0),
    "price_grid": lambda market: al.price_grid(OPTION, market, vol=[0.2, 0.3], spot=100),
    "price_many": lambda market: al.price_many([OPTION], market),
    "exercise_boundary": lambda market: al.exercise_boundary(AMERICAN, market, 0.5),
    "compare": lambda market: al.compare(OPTION, market),
    "convergence": lambda market: al.convergence(OPTION, market, "hsu-lyuu"),
    "variance": lambda market: market.variance(1.0),
    "variances": lambda market: al.Problem(OPTION, market).variances,
    "backward_induction": lambda market: toolkit.backward_induction(
        al.Problem(OPTION, market), "crr", 12, toolkit.EvenAllocation()
    ),
    "induction_cost": lambda market: toolkit.induction_cost(
        al.Problem(OPTION, market), "crr", 12, toolkit.EvenAllocation()
    ),
    "a trade": lambda market: al.price(
        *Trade(70, period="Apr-26").resolve(Underlying("X", spot=70, rate=0.04, vol=market.vol), "2026-03-13")
    ),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_model_that_no_method_knows_is_refused_by_name(call):
    market = al.Market(100, 0.05, Strange())
    with pytest.raises(al.UnsupportedError, match="Strange"):
        CALLS[call](market)
    assert al.methods(OPTION, market) == al.methods(market=market) == []


@pytest.mark.parametrize("model", [Disguised(0.3), Flat(0.3)], ids=repr)
@pytest.mark.parametrize("call", ["variance", "variances", "backward_induction", "induction_cost"])
def test_what_is_only_lognormal_refuses_the_other_kinds_by_name(call, model):
    with pytest.raises(al.UnsupportedError, match=type(model).__name__):
        CALLS[call](al.Market(100, 0.05, model))


CONTRACT = "--spot 100 --strike 100 --rate 5% --maturity 1 --fixings 12"
PLUGIN = """
import dataclasses, asianlat as al

@dataclasses.dataclass(frozen=True)
class OddOne(al.Model):
    jump_size: float
"""


@pytest.mark.parametrize(
    "command", ["price", "price --greeks", "implied-vol --price 8", "compare", "convergence --method fsg"]
)
def test_each_command_refuses_it_by_name(command, tmp_path, monkeypatch):
    (tmp_path / "odd_plugin.py").write_text(PLUGIN)
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(main, f"{command} {CONTRACT} --model odd-one:jump_size=5% --plugin odd_plugin")
    al.unregister("odd-one")
    del sys.modules["odd_plugin"]
    assert (done.exit_code, "OddOne(jump_size=0.05)" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("options", "status", "text"),
    [
        ("--model bachelier:width=20 --greeks", 0, "by width"),
        ("--model bachelor:width=20", 2, "Did you mean 'bachelier'"),
        ("--model bachelier", 2, "needs a value for width"),
        ("--model bachelier:wide=2", 2, "Did you mean 'width'"),
        ("--model bachelier:width=x", 2, "'x' is not a number"),
        ("--model bachelier:width=20 --vol 0.3", 2, "only one of them"),
        ("--vol 0.3 --plugin no_such_module", 2, "No module named"),
        ("", 2, "Missing option '--vol'"),
    ],
)
def test_the_option_model(toys, options, status, text):
    done = CliRunner().invoke(main, f"price {CONTRACT} {options}")
    assert (done.exit_code, text in done.output) == (status, True)
    assert "bachelier:width=..." in CliRunner().invoke(main, "methods").stdout


def test_no_shortcut_overrides_a_model_of_its_own_kind(toys):
    """At a strike of 0 a put on positive prices is worthless, and a call is below the forward."""
    market = al.Market(100, 0.0, Bachelier(400.0))
    put, call = (al.price(al.AsianOption(0, 1, kind, fixings=1), market).value for kind in ("put", "call"))
    assert (put, call) == pytest.approx((114.5379, 214.5379), abs=1e-4)
    assert al.price(OPTION, MARKET).method == "density"
    assert pickle.loads(pickle.dumps(al.Problem(OPTION, market))).market == market


def test_its_greeks_are_those_of_its_formula(toys):
    found = al.greeks(al.AsianOption(100, 1, fixings=1), al.Market(100, 0.0, Bachelier(20.0)))
    peak = NormalDist().pdf(0)
    assert (found.vega, dict(found.by_parameter)) == (None, {"width": pytest.approx(peak)})
    assert (found.delta, found.gamma, found.theta) == pytest.approx((0.5, peak / 20, -10 * peak), rel=1e-5)


def test_a_grid_does_not_scale_it_by_the_spot(toys):
    spots, widths = np.array([[80.0], [120.0]]), np.array([10.0, 30.0])
    found = al.price_grid(OPTION, al.Market(100, 0.05, Bachelier(20.0)), spot=spots, width=widths)
    expected = [
        [al.price(OPTION, al.Market(s, 0.05, Bachelier(w))).value for w in widths] for s in spots[:, 0]
    ]
    assert found.tolist() == expected
    with pytest.raises(al.InputError, match="cannot vary 'vol'"):
        al.price_grid(OPTION, al.Market(100, 0.05, Bachelier(20.0)), vol=[0.2])


RATES = al.Curve([0.5, 1], [0.02, 0.06])


@pytest.mark.parametrize("model", [Disguised(0.3), Flat(0.3)], ids=repr)
@pytest.mark.parametrize(
    "option",
    [
        al.AsianOption(100, 1, fixings=12, payment=1.5),
        al.AsianOption(100, 1, "put", fixings=[-0.1, 0, 0.4, 1], past_fixings=[90]),
        al.AsianOption(100, 1, averaging_start=-0.5, past_average=95, average="geometric"),
        al.AverageStrikeOption(1, fixings=[-0.2, -0.1], past_fixings=[90, 110]),
        al.AsianOption(20, 1, fixings=[-0.1, 1], past_fixings=[90]),
        al.AsianOption(90, -0.1, fixings=[-0.1], past_fixings=[95], payment=0.1),
    ],
    ids=["late", "seasoned", "running", "only the final price", "certain", "settled"],
)
def test_the_lognormal_model_in_disguise_has_its_greeks(toys, option, model):
    ours, true = (al.greeks(option, al.Market(100, RATES, vol, 0.01)) for vol in (model, 0.3))
    for name in ("value", "delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(ours, name) == pytest.approx(getattr(true, name), rel=2e-5, abs=1e-6), name
    assert ours.by_parameter == {"vol": ours.vega}


def test_theta_is_none_where_the_method_cannot_price_a_later_contract():
    al.register(dataclasses.replace(UNMASK, supports=F.EUROPEAN | F.EVEN_FIXINGS | F.LEVY))
    try:
        assert al.greeks(OPTION, al.Market(100, 0.05, Disguised(0.3))).theta is None
    finally:
        al.unregister("unmask")


def test_studies_and_checks_take_a_model(toys):
    market = al.Market(100, 0.05, Disguised(0.3))
    assert [row.method for row in al.compare(OPTION, market)] == ["unmask", "levy", "monte-carlo"]
    assert al.implied_vol(OPTION, market, al.price(OPTION, market)) == pytest.approx(0.3)
    testing.check(UNMASK)
    assert {outcome.status for outcome in testing.run(NORMAL)} == {"skipped"}


def test_a_lattice_takes_only_the_models_that_it_declares():
    def build(problem, steps):
        plain = dataclasses.replace(
            problem.market, vol=getattr(problem.market.vol, "vol", problem.market.vol)
        )
        return toolkit.recombining_tree(moves)(al.Problem(problem.option, plain), steps)

    def moves(growth, deviation):
        centre = growth - math.log(math.cosh(deviation))
        return centre + deviation, centre - deviation, (0.5, 0.5)

    lattice = al.LatticeSpec(name="mine", summary="", build=build, supports=F.LOCAL_VOL)
    outcomes = testing.run(lattice)  # it takes every local volatility for a flat one
    assert {each.subject for each in outcomes if each.status == "failed"} == {"lattice mine (LOCAL_VOL)"}
    with pytest.raises(al.UnsupportedError, match="'mine' cannot take the model Disguised"):
        toolkit.backward_induction(
            al.Problem(OPTION, al.Market(100, 0.05, Disguised(0.3))), lattice, 12, toolkit.EvenAllocation()
        )


def test_a_model_must_be_an_object_that_cannot_change():
    with pytest.raises(al.InputError, match="is a class"):
        al.Market(100, 0.05, Strange)
    with pytest.raises(al.InputError, match="frozen dataclass"):
        al.Market(100, 0.05, dataclasses.make_dataclass("Loose", ["vol"], bases=(al.Model,))(0.3))


class Rising(al.Market):
    def variance(self, time):
        return 0.04 * time + 0.05 * time**2

    def forward(self, time):
        return self.spot * np.exp(0.05 * time) - 3.0 * (time > 0.5)


def test_a_subclass_of_market_is_honoured_in_full_or_refused():
    own, times = Rising(100, 0.05, 0.3), np.arange(1, 13) / 12
    plain = al.Market.from_forwards(
        times, own.forward(times), 0.05, al.Curve(times, np.sqrt(0.04 + 0.05 * times))
    )
    assert al.price(OPTION, own).value == pytest.approx(al.price(OPTION, plain).value, abs=1e-7)
    assert al.price_grid(OPTION, own, spot=[90, 100])[0] == al.price(OPTION, Rising(90, 0.05, 0.3)).value
    for refused in (
        lambda: al.greeks(OPTION, own),
        lambda: al.price(AMERICAN, own),
        lambda: al.price(al.AsianOption(100, 1), own),
    ):
        with pytest.raises(al.UnsupportedError, match="Rising overrides forward and variance"):
            refused()
    with pytest.raises(al.UnsupportedError, match="cannot price curves"):
        al.price(OPTION, own, "hsu-lyuu")
