"""Fitting models to quotes."""

import pickle
from dataclasses import astuple, dataclass

import numpy as np
import pytest
from quotes import STRIKES, TIMES, black, implied, of_cev, repriced, skewed
from scipy.stats import poisson

import asianlat as al

DAYS, FEW_STRIKES = [30, 91, 365, 730], [70, 80, 90, 100, 110, 125]


def from_quantlib(model):
    ql = pytest.importorskip("QuantLib")
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, ql.Actual365Fixed())) for r in (0.04, 0.01)
    )
    spot, values = ql.makeQuoteHandle(100.0), astuple(model)
    if isinstance(model, al.Heston):
        engine = ql.AnalyticHestonEngine(
            ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *values)), 1e-12, 10**5
        )
    else:
        engine = ql.BatesEngine(ql.BatesModel(ql.BatesProcess(rate, dividend, spot, *values)), 1e-12, 10**5)

    def vol(days, strike):
        time = days / 365
        forward = 100 * np.exp(0.03 * time)
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= forward else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
        option.setPricingEngine(engine)
        return implied(forward, strike, time, option.NPV() * np.exp(0.04 * time))

    vols = [[vol(days, strike) for strike in FEW_STRIKES] for days in DAYS]
    return al.Market(100, 0.04, al.Surface(np.divide(DAYS, 365), FEW_STRIKES, vols), 0.01)


@pytest.mark.parametrize(
    "model",
    [
        al.Heston(0.04, 1.5, 0.05, 0.5, -0.7),
        al.Heston(0.2, 0.3, 0.05, 1.5, 0.4),
        al.Bates(0.04, 2, 0.04, 0.3, -0.6, 0.4, -0.12, 0.18),
    ],
    ids=repr,
)
def test_quantlibs_quotes_give_their_model_back(model):
    found = al.fit(type(model), from_quantlib(model))
    assert found.rms <= found.worst < 1e-6
    assert astuple(found.model) == pytest.approx(astuple(model), rel=1e-3)
    assert found.market == al.Market(100, 0.04, found.model, 0.01)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("beta", [0.5, -1])
def test_cev_from_its_closed_form(beta):
    model = al.CEV(0.25, beta, 100)
    found = al.fit(al.CEV, al.Market(100, 0.05, of_cev(model, 0.05, [0.1, 0.5, 2], FEW_STRIKES)))
    assert astuple(found.model) == pytest.approx(astuple(model), abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        al.Merton(0.12, 0.4, -0.12, 0.18),
        al.Kou(0.15, 3, 0.2, 25, 10),
        al.NIG(15, -5, 0.5),
        al.VarianceGamma(0.2, 0.2, -0.14),
        al.CGMY(0.02, 5, 15, 1.2),
    ],
    ids=repr,
)
def test_a_levy_model_from_its_prices_for_one_fixing(model):
    market, times = al.Market(100, 0.03, model), [0.25, 1]
    vols = [[repriced(market, time, strike, tol=1e-6) for strike in FEW_STRIKES] for time in times]
    found = al.fit(type(model), al.Market(100, 0.03, al.Surface(times, FEW_STRIKES, vols)))
    assert found.rms < 1e-5
    assert astuple(found.model) == pytest.approx(astuple(model), rel=0.01)


@dataclass(frozen=True)
class OneJump(al.LevyModel):
    """It checks nothing."""

    vol: float
    rate: float
    size: float

    def exponent(self, u):
        return -0.5 * (self.vol * u) ** 2 + self.rate * np.expm1(1j * u * self.size)


def test_a_strangers_model_from_a_sum_of_black_prices():
    def vol(time, strike):
        forwards = 100 * np.exp(-0.2 * np.arange(20) - 0.5 * time * np.expm1(-0.2))
        calls = [black(forward, strike, time, 0.15) + max(forward - strike, 0) for forward in forwards]
        return implied(
            100, strike, time, poisson.pmf(np.arange(20), 0.5 * time) @ calls - max(100 - strike, 0)
        )

    vols = [[vol(time, strike) for strike in FEW_STRIKES] for time in (0.25, 1)]
    market = al.Market(100, 0.0, al.Surface([0.25, 1], FEW_STRIKES, vols))
    for start in (OneJump, OneJump(0.3, 1.0, -0.1)):
        assert astuple(al.fit(start, market).model) == pytest.approx((0.15, 0.5, -0.2), abs=1e-6)


def test_rms_and_worst_are_the_misses_of_the_fitted_market():
    vols = skewed([0.5, 1], [80, 100, 120])
    found = al.fit(al.NIG, al.Market(100, 0.03, al.Surface([0.5, 1], [80, 100, 120], vols)))
    misses = (
        np.array([[repriced(found.market, t, k, tol=1e-7) for k in (80, 100, 120)] for t in (0.5, 1)]) - vols
    )
    assert found.rms > 1e-4
    assert (found.rms, found.worst) == pytest.approx(
        (np.sqrt(np.mean(misses**2)), abs(misses).max()), abs=1e-7
    )
    ax = found.plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    assert ax.lines[0].get_ydata() == pytest.approx(vols[0] + misses[0], abs=1e-7)


@pytest.mark.parametrize("kind", [al.Heston, al.Merton, al.VarianceGamma, al.CEV])
def test_flat_quotes_are_fitted_at_the_edge_of_a_models_range(kind):
    assert (
        al.fit(kind, al.Market(100, 0.03, al.Surface(TIMES[2:6], STRIKES, np.full((4, 15), 0.3)))).rms < 1e-5
    )


def test_what_cannot_be_fitted():
    market = al.Market(100, 0.0, al.Surface([1], [90, 110], [[0.3, 0.3]]))
    with pytest.raises(al.InputError, match="5 parameters, but there are 2 quotes"):
        al.fit(al.Heston, market)
    with pytest.raises(al.InputError, match="whose vol is a Surface"):
        al.fit(al.Heston, al.Market(100, 0.0, 0.3))
    with pytest.raises(al.InputError, match="must be a class of model"):
        al.fit("heston", market)
    with pytest.raises(al.UnsupportedError, match="FuturesVols cannot be fitted"):
        al.fit(al.FuturesVols, market)
