"""The default European prices against methods that share no mathematics with them."""

import math

import numpy as np
import pytest
import QuantLib as ql
from cases import random_european

import asianlat as al

TODAY = ql.Date(1, 1, 2025)
MARKET = al.Market(100, 0.05, 0.3, 0.02)
DAYS = [30, 61, 91, 122, 200, 273, 365]
TIMES = [day / 365 for day in DAYS]
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


def process():
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    dividend, rate = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, days)) for r in (0.02, 0.05))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.3, days))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(100)), dividend, rate, vol)


def quantlib(engine, kind, strike, average=ql.Average.Arithmetic, days=DAYS, past=()):
    terms = ql.PlainVanillaPayoff(KINDS[kind], strike), ql.EuropeanExercise(TODAY + 365)
    if days is None:
        option = ql.ContinuousAveragingAsianOption(average, *terms)
    else:
        so_far = sum(past) if average == ql.Average.Arithmetic else math.prod(past)
        option = ql.DiscreteAveragingAsianOption(
            average, so_far, len(past), [TODAY + d for d in days], *terms
        )
    option.setPricingEngine(engine)
    return option.NPV()


def ours(kind, strike, past=(), **terms):
    fixings = [-0.1] * len(past) + TIMES
    return al.price(
        al.AsianOption(strike, 1, kind, fixings=fixings, past_fixings=past, **terms), MARKET
    ).value


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("strike", [85, 100, 120])
class TestQuantLib:
    @pytest.mark.parametrize("past", [(), (95, 108)])
    def test_choi_2018(self, kind, strike, past):
        expected = quantlib(ql.ChoiAsianEngine(process(), 25), kind, strike, past=past)
        assert ours(kind, strike, past) == pytest.approx(expected, abs=1e-6)

    @pytest.mark.parametrize("past", [(), (95, 108)])
    def test_discrete_geometric(self, kind, strike, past):
        engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(process())
        expected = quantlib(engine, kind, strike, ql.Average.Geometric, past=past)
        assert ours(kind, strike, past, average="geometric") == pytest.approx(expected, abs=1e-10)

    def test_continuous_geometric(self, kind, strike):
        engine = ql.AnalyticContinuousGeometricAveragePriceAsianEngine(process())
        result = al.price(al.AsianOption(strike, 1, kind, average="geometric"), MARKET)
        assert result.method == "geometric"
        assert result.value == pytest.approx(
            quantlib(engine, kind, strike, ql.Average.Geometric, None), abs=1e-10
        )


def simulate(option, market, rng, paths=20_000):
    """A plain Monte Carlo from the contract's own terms: the mean and its standard error."""
    if option.fixings is None:
        start = max(option.averaging_start, 0)
        edges = np.union1d(np.linspace(start, option.maturity, 65), market.knots(start, option.maturity))
        times, weights = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        past = [option.past_average] * (option.averaging_start < 0)
        weights = np.append([-option.averaging_start] * len(past), weights)
    else:
        count, past = option.fixings, option.past_fixings
        times = (
            np.arange(1, count + 1) / count * option.maturity if isinstance(count, int) else np.array(count)
        )
        weights = np.array(option.weights or np.ones(len(times)))
        times = times[len(past) :]
    times = np.append(times, option.maturity)
    variances = np.maximum.accumulate(market.variance(times))
    shocks = rng.standard_normal((paths, len(times))) * np.sqrt(np.diff(variances, prepend=0))
    prices = market.forward(times) * np.exp(shocks.cumsum(axis=1) - variances / 2)
    fixings = np.hstack([np.tile(past, (paths, 1)), prices[:, :-1]])
    if option.average == "geometric":
        average = np.exp(np.log(fixings) @ weights / weights.sum())
    else:
        average = fixings @ weights / weights.sum()
    fixed_strike = isinstance(option, al.AsianOption)
    gain = average - option.strike if fixed_strike else prices[:, -1] - option.multiplier * average
    payoffs = np.maximum(gain if option.kind == "call" else -gain, 0)
    payoffs *= market.discount(option.payment or option.maturity)
    return payoffs.mean(), payoffs.std() / math.sqrt(paths)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_plain_monte_carlo_agrees_on_every_form(average):
    rng, scores = np.random.default_rng(11), []
    while len(scores) < 60:
        option, market = random_european(rng, average, most=40, vols=(0.05, 0.6), years=(0.1, 3))
        value, (mean, deviation) = al.price(option, market).value, simulate(option, market, rng)
        if deviation < 1e-12 * market.spot or deviation > mean / 10:  # certain, or too rare to be normal
            assert value == pytest.approx(mean, abs=1e-4 * market.spot)
        else:
            scores.append((value - mean) / deviation)
    assert np.abs(scores).max() < 4
    assert np.sqrt(np.mean(np.square(scores))) < 1.3
