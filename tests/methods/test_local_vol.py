"""Local volatility: `pde` as the automatic method, and the lattices."""

import dataclasses
import math

import numpy as np
import pytest
from cases import MARKET, random_european, reference
from scipy.stats import ncx2
from smiles import Skew, local_vol_reference, random_smile

import asianlat as al

CEV = al.Market(100, 0.05, al.CEV(0.3, 0.5, 100))
FLAT = al.Market(100, 0.05, al.CEV(0.3, 1, 100))
OPTION = al.AsianOption(100, 1, fixings=12)
GREEKS = ("delta", "gamma", "vega", "theta", "rho", "dividend_rho")


@dataclasses.dataclass(frozen=True)
class Steps(al.LocalVolModel):
    """20% up to the time 0.37, and then 50%."""

    times = (0.37,)

    def local_vol(self, time, prices):
        return np.full(len(prices), 0.2 if time < 0.37 else 0.5)


@dataclasses.dataclass(frozen=True)
class Floating(al.LocalVolModel):
    """CEV whose level follows the spot, as a fitted surface does."""

    def bind(self, market):
        return al.CEV(0.3, 0.5, market.spot)


@pytest.mark.parametrize(
    ("case", "good_to"), list(local_vol_reference()), ids=lambda x: getattr(x, "name", "")
)
def test_reference_values(case, good_to):
    for tol in (None, 5e-7 * case.market.spot):
        result = al.price(case.option, case.market, tol=tol)
        assert result.method == "pde"
        assert abs(result.value - case.value) <= result.error + good_to
        assert result.error <= (tol or 2e-5 * case.market.spot)


@pytest.mark.parametrize(
    ("vol", "beta", "strike"), [(0.3, 0.5, 110), (0.8, 0, 60), (0.5, -2, 90), (1.2, 0.8, 100)]
)
def test_one_fixing_has_the_closed_form_of_schroder_1989(vol, beta, strike):
    """The last three are often absorbed at zero."""
    maturity, rate, power = 3, 0.04, 2 * (1 - beta)
    scale = 2 * rate / (vol**2 * (1 - beta) * math.expm1(rate * power * maturity))
    here, there = scale * math.exp(rate * power * maturity), scale * (strike / 100) ** power
    call = 100 * ncx2.sf(there, 2 + 2 / power, here)
    call -= strike * math.exp(-rate * maturity) * ncx2.cdf(here, 2 / power, there)
    result = al.price(
        al.AsianOption(strike, maturity, fixings=1), al.Market(100, rate, al.CEV(vol, beta, 100))
    )
    assert abs(result.value - call) <= result.error <= 2e-3


@pytest.mark.parametrize("seed", range(30))
def test_a_flat_local_volatility_is_lognormal_on_every_european_form(seed):
    option, market = random_european(np.random.default_rng(seed), most=60, vols=(0.05, 0.8))
    vol = math.sqrt(market.variance(option.maturity) / option.maturity)
    true = al.price(option, dataclasses.replace(market, vol=vol))
    result = al.price(option, dataclasses.replace(market, vol=al.CEV(vol, 1, 7)))
    assert abs(result.value - true.value) <= result.error + true.error


@pytest.mark.parametrize("case", reference("early_exercise")[::3], ids=lambda case: case.name)
def test_and_with_early_exercise(case):
    result = al.price(case.option, dataclasses.replace(case.market, vol=al.CEV(case.market.vol, 1, 7)))
    assert abs(result.value - case.value) <= result.error + 5e-5


@pytest.mark.filterwarnings("ignore::asianlat.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(1000, 1020))
def test_error_covers_the_distance_to_a_finer_run(seed, monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "4e8")
    option, market = random_smile(np.random.default_rng(seed), most=30)
    result = al.price(option, market)
    assert abs(result.value - al.price(option, market, tol=result.error / 20).value) <= result.error


def test_steps_end_where_the_volatility_jumps():
    curve = al.Curve([0.37, 1], [0.2, math.sqrt(0.37 * 0.04 + 0.63 * 0.25)])
    true, market = al.price(OPTION, al.Market(100, 0.05, curve)).value, al.Market(100, 0.05, Steps())
    assert al.price(OPTION, market, tol=1e-4).value == pytest.approx(true, abs=1e-4)
    assert al.price(OPTION, market, "hsu-lyuu").value == pytest.approx(true, abs=1e-3)


def test_an_option_may_outlive_its_futures():
    option = al.AsianOption(100, 1, fixings=[0.2, 0.5])
    local, true = (
        al.price(option, al.Market.from_forwards([0.3, 0.5], [100, 104], 0.05, vol))
        for vol in (FLAT.vol, 0.3)
    )
    assert abs(local.value - true.value) <= local.error


@pytest.mark.parametrize(
    "option",
    [
        OPTION,
        al.AsianOption(100, 1, "put", payment=1.2),
        al.AsianOption(100, 1, fixings=[-0.5, 0, 0.5, 1], past_fixings=[90]),
        al.AverageStrikeOption(1, fixings=[0, 0.5, 1], exercise="bermudan", exercise_start=0.2),
        al.AsianOption(100, 1, "put", averaging_start=-0.5, past_average=97, exercise="american"),
        al.AsianOption(110, 1, "put", fixings=[0, 1], exercise="american", exercise_start=0.5),
        al.AsianOption(400, 1, "put", fixings=[-1, 0, 1], past_fixings=[50], exercise="american"),
    ],
    ids=range(7),
)
def test_greeks_of_a_flat_local_volatility_are_the_lognormal_ones(option):
    found, true = al.greeks(option, FLAT, tol=4e-4), al.greeks(option, MARKET, tol=1e-4)
    for name, slack in zip(GREEKS, (1e-4, 2e-5, 1e-2, 1e-2, 1e-2, 1e-2), strict=True):
        assert getattr(found, name) == pytest.approx(getattr(true, name), abs=slack), name


SURFACE = al.Surface([0.5, 1], [80, 100, 120], [[0.36, 0.3, 0.27], [0.34, 0.3, 0.28]])


@pytest.mark.parametrize("model", [CEV.vol, Floating(), SURFACE])
def test_delta_holds_the_parameters_still_and_binds_the_model_again(model):
    found = al.greeks(OPTION, al.Market(100, 0.05, model))
    down, here, up = (al.price(OPTION, al.Market(s, 0.05, model), tol=2e-5).value for s in (99.5, 100, 100.5))
    assert found.delta == pytest.approx(up - down, abs=1e-4)
    assert found.gamma == pytest.approx(4 * (up - 2 * here + down), abs=5e-5)


def test_theta_on_a_flat_surface_is_the_lognormal_one():
    flat = al.Market(100, 0.05, al.Surface([0.4, 1], [80, 100, 120], [[0.3] * 3] * 2))
    assert al.greeks(OPTION, flat).theta == pytest.approx(al.greeks(OPTION, MARKET).theta, abs=5e-3)


def test_derivatives_with_respect_to_the_parameters():
    option = al.AsianOption(85, 1, "put", fixings=12)
    found = al.greeks(option, CEV).by_parameter
    down, up = al.price_grid(option, CEV, beta=[0.45, 0.55], tol=1e-5)
    assert found["beta"] == pytest.approx((up - down) / 0.1, rel=2e-3)
    assert found["level"] == pytest.approx(found["vol"] * 0.3 * 0.5 / 100, rel=1e-3)  # only vol·√level counts


@pytest.mark.parametrize(
    ("option", "time"),
    [
        (al.AsianOption(100, 1, exercise="american"), 0.5),
        (al.AsianOption(100, 1, "put", fixings=4, exercise="bermudan"), 0.5),
        (al.AsianOption(100, 1, "put", fixings=4, exercise="american"), 0.6),
        (al.AverageStrikeOption(1, "put", averaging_start=-1, past_average=90, exercise="american"), 0),
        (al.AverageStrikeOption(1, "put", fixings=4, exercise="american"), 1),
    ],
    ids=range(5),
)
def test_the_boundary_of_a_flat_local_volatility_is_the_lognormal_one(option, time):
    found, true = (al.exercise_boundary(option, market, time) for market in (FLAT, MARKET))
    for edge in ("lower", "upper"):
        ours, theirs = (
            np.interp([80, 90, 110, 125], each.averages, getattr(each, edge)) for each in (found, true)
        )
        assert ours == pytest.approx(theirs, rel=5e-3, nan_ok=True)


def test_the_boundary_parts_the_spots_at_which_the_price_is_the_payoff():
    option = al.AsianOption(100, 0.5, "put", averaging_start=-0.5, past_average=85, exercise="american")
    model = al.CEV(0.3, -1, 100)
    found = al.exercise_boundary(option, al.Market(100, 0.05, model), 0)
    edge = np.interp(85, found.averages, found.lower)
    waiting, taken = al.price_grid(option, al.Market(100, 0.05, model), spot=[0.97 * edge, 1.02 * edge])
    assert waiting > 15.01
    assert taken == pytest.approx(15, abs=1e-6)


def test_settings_give_the_same_value_again_and_steps_choose_one_grid():
    result = al.price(OPTION, CEV)
    assert al.price(OPTION, CEV, "pde", **result.settings).value == result.value
    assert al.price(OPTION, CEV, "pde", steps=48, grid=30).states == 48 * 30**2
    assert al.convergence(OPTION, CEV, "pde", steps=[24, 48, 96]).order == pytest.approx(2, abs=0.1)


def test_a_tolerance_beyond_the_limits_is_reported(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e7")
    with pytest.warns(al.ConvergenceWarning):
        assert not al.price(OPTION, CEV, tol=1e-9).converged


def test_no_volatility_leaves_the_forwards():
    found, true = (al.greeks(OPTION, al.Market(100, 0.05, vol)) for vol in (al.CEV(0, 0.5, 100), 0.0))
    for name in ("value", *GREEKS):
        assert getattr(found, name) == pytest.approx(getattr(true, name), abs=1e-5), name


@pytest.mark.parametrize(
    ("answer", "words"),
    [(-0.1, "is -0.1 at time="), (math.nan, "is nan"), ((0.1, 0.2), "one number for each")],
)
def test_a_local_volatility_that_makes_no_sense_is_named(answer, words):
    @dataclasses.dataclass(frozen=True)
    class Broken(al.LocalVolModel):
        def local_vol(self, time, prices):
            return answer

    with pytest.raises(al.InputError, match=words):
        al.price(OPTION, al.Market(100, 0.05, Broken()))


@pytest.mark.parametrize("model", [CEV.vol, al.CEV(0.4, -1, 100), Skew(0.25, 3, 0.2, 100)])
@pytest.mark.parametrize("method", ["hull-white", "hsu-lyuu", "fsg"])
def test_the_papers_lattice_methods_price_on_a_smile(method, model):
    option, market = al.AsianOption(90, 1, "put", fixings=12), al.Market(100, 0.05, model)
    result = al.price(option, market, method)
    assert result.settings["lattice"] == "trinomial"
    assert abs(result.value - al.price(option, market).value) <= min(result.error or 1, 0.02 * result.value)


def test_early_exercise_on_the_lattice():
    option = al.AverageStrikeOption(1, "put", fixings=12, exercise="bermudan")
    assert al.price(option, CEV, "hull-white").value == pytest.approx(al.price(option, CEV).value, abs=5e-3)


@pytest.mark.parametrize(
    ("option", "method", "settings", "words"),
    [
        (OPTION, "hull-white", {"lattice": "crr"}, "These can: trinomial"),
        (al.AverageStrikeOption(1), "hsu-lyuu", {}, "only for a lognormal price"),
        *(
            (OPTION, name, {}, "the model CEV")
            for name in ("willow", "willow-crt", "exact", "nodelet", "vecer")
        ),
    ],
)
def test_the_others_refuse(option, method, settings, words):
    with pytest.raises(al.UnsupportedError, match=words):
        al.price(option, CEV, method, **settings)
