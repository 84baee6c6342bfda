"""Other libraries on the same contracts, as whole calls too. They come with the extra `bench`."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .support import RATE, SPOT, VOL, Quick, needs

STRIKE = 100.0
_PLACES, _KNOTS = np.sort(np.random.default_rng(0).random(20_000)), np.linspace(0, 1, 51)


def numpy_baseline() -> None:
    """As many linear interpolations as Hsu and Lyuu's lattice does cubic ones at 400 steps: 8 million."""
    for _ in range(400):
        np.interp(_PLACES, _KNOTS, _KNOTS)


def fourier(fixings: int, n_cos: int = 48, n_quad: int = 96, strike: float = STRIKE) -> float:
    peer = needs("foureng")
    forward, model = peer.ForwardSpec(SPOT, RATE, 0.0, 1.0), peer.BsmParams(VOL)
    times = np.arange(1, fixings + 1) / fixings
    terms = {
        "strike": strike,
        "monitoring_times": times,
        "cp": 1,
        "n_cos": n_cos,
        "n_quad": n_quad,
        "L": 10.0,
    }
    return float(peer.levy_arithmetic_asian_price("bsm", forward, model, **terms))


def quantlib(fixings: int, engine: str, *arguments: Any, **keywords: Any) -> float:
    """For 12 or 52 fixings, in a year of 360 or 364 days, so that they are evenly spaced."""
    ql = needs("QuantLib")
    gap, days = {12: (30, ql.Actual360()), 52: (7, ql.Actual364())}[fixings]
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    dividend, rate = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (0.0, RATE))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), VOL, days))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(SPOT)), dividend, rate, vol)
    dates = [today + gap * i for i in range(1, fixings + 1)]
    terms = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, *terms)
    option.setPricingEngine(getattr(ql, engine)(process, *arguments, **keywords))
    return float(option.NPV())


def pyfeng(fixings: int, model: str, **keywords: Any) -> float:
    """An Asian option is a basket of its fixings."""
    times = np.arange(1, fixings + 1) / fixings
    covariance = VOL**2 * np.minimum.outer(times, times)
    basket = needs("pyfeng", model)(cov_m=covariance, intr=RATE, is_fwd=True, **keywords)
    return float(basket.price(STRIKE, SPOT * np.exp(RATE * times), 1.0))


def finite_differences() -> float:
    """The yardstick for early exercise, though it prices only a European option."""
    return quantlib(52, "FdBlackScholesAsianEngine", 100, 100, 50)


_quantlib = functools.partial(functools.partial, quantlib, 12)

# For 12 fixings. Each has settings from quick to accurate, so that it can be shown at its best for any error.
SWEEPS: dict[str, list[Callable[[], float]]] = {
    "fourier-option-pricer": [
        functools.partial(fourier, 12, n, m)
        for n, m in ((24, 36), (28, 42), (32, 48), (40, 64), (48, 96), (64, 128))
    ],
    "QuantLib Choi": [_quantlib("ChoiAsianEngine", fineness) for fineness in (1, 4, 6, 8, 12, 15, 20)],
    "QuantLib finite differences": [
        _quantlib("FdBlackScholesAsianEngine", n, n, n // 2) for n in (24, 50, 100, 200)
    ],
    "QuantLib Turnbull–Wakeman": [_quantlib("TurnbullWakemanAsianEngine")],
    "QuantLib Monte Carlo": [
        _quantlib(
            "MCDiscreteArithmeticAPEngine",
            "lowdiscrepancy",
            True,
            controlVariate=True,
            requiredSamples=2**k - 1,
        )
        for k in (8, 11, 14, 17)
    ],
    "PyFENG Choi": [functools.partial(pyfeng, 12, "BsmBasketChoi2018", lam=lam) for lam in (1, 4, 6, 8)],
    "PyFENG Ju": [functools.partial(pyfeng, 12, "BsmBasketJu2002")],
}


class Peers(Quick):
    params = (tuple(SWEEPS),)
    param_names = ("peer",)

    def setup(self, peer: str) -> None:
        self.time_quickest_setting(peer)

    def time_quickest_setting(self, peer: str) -> None:
        SWEEPS[peer][0]()


class Baseline(Quick):
    """It tells a slow machine from a slow commit."""

    def time_numpy_interp(self) -> None:
        numpy_baseline()
