"""A call with 12 fixings under CEV and on a surface of 10 × 15 quotes, beside QuantLib's simulation."""

import dataclasses
import functools
import itertools
from typing import Any

import numpy as np

import asianlat as al

from .frontier import Frontier, Sweep, measure
from .support import Quick, needs

CASES = ("cev", "surface")
OTHERS = ("barrier", "american")
DAYS, STRIKES = np.array([30, 60, 90, 120, 180, 270, 360, 540, 720, 1080]), np.linspace(65, 135, 15)


@functools.cache
def _surface() -> Any:
    """A skew that flattens with time: the SSVI form of Gatheral and Jacquier (2014)."""
    times = DAYS[:, None] / 360
    variances = 0.09 * times
    moneyness = 0.6 / np.sqrt(variances) * (np.log(STRIKES / 100) - 0.05 * times)
    totals = variances / 2 * (1 - 0.5 * moneyness + np.sqrt((moneyness - 0.5) ** 2 + 0.75))
    return al.Surface(DAYS / 360, STRIKES, np.sqrt(totals / times))


def contract(case: str) -> tuple[Any, Any]:
    """Made afresh, as a whole call does. Only the surface is kept, and so its fit."""
    terms: dict[str, Any] = {"exercise": "american"} if case == "american" else {}
    if case == "barrier":
        terms["barrier"] = al.Barrier(130, "up-and-out")
    model = _surface() if case == "surface" else al.CEV(0.3, 0.5, 100)
    return al.AsianOption(100, 1.0, fixings=12, **terms), al.Market(100, 0.05, model)


class LocalVol(Quick):
    params = (CASES + OTHERS,)
    param_names = ("case",)

    def setup(self, case: str) -> None:
        needs("asianlat", "Surface")
        self.time_price(case)

    def time_price(self, case: str) -> None:
        al.price(*contract(case))

    def time_greeks(self, case: str) -> None:
        al.greeks(*contract(case))


class Fitting(Quick):
    def setup(self) -> None:
        needs("asianlat", "fit")
        self.market, self.moves = contract("surface")[1], itertools.count(1)

    def time_heston(self) -> None:
        al.fit(al.Heston, self.market)

    def time_local_volatility(self) -> None:
        """At a new spot each time, as a fit is kept."""
        self.market.vol.bind(dataclasses.replace(self.market, spot=100 + 1e-6 * next(self.moves)))


def quantlib(case: str, paths: int) -> float:
    """Sobol paths with a Brownian bridge. The engine takes one step from each fixing to the next."""
    ql, market = needs("QuantLib"), contract(case)[1]
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    days, calendar = ql.Actual360(), ql.NullCalendar()
    dividend, rate = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (0.0, 0.05))
    times, prices = np.linspace(1e-3, 1, 50), np.geomspace(10, 500, 200)
    local = market.vol.bind(market)
    table = ql.Matrix(np.transpose([local.local_vol(time, prices) for time in times]).tolist())
    vols = ql.FixedLocalVolSurface(today, times.tolist(), prices.tolist(), table, days)
    vols.enableExtrapolation()
    implied = ql.BlackVarianceCurve(today, [today + 720], [0.3], days)
    if case == "surface":
        dates, quotes = [today + int(day) for day in DAYS], ql.Matrix(np.transpose(market.vol.vols).tolist())
        implied = ql.BlackVarianceSurface(today, calendar, dates, STRIKES.tolist(), quotes, days)
    handles = ql.BlackVolTermStructureHandle(implied), ql.LocalVolTermStructureHandle(vols)
    process = ql.GeneralizedBlackScholesProcess(ql.makeQuoteHandle(100.0), dividend, rate, *handles)
    fixings = [today + 30 * month for month in range(1, 13)]
    terms = ql.PlainVanillaPayoff(ql.Option.Call, 100.0), ql.EuropeanExercise(fixings[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, fixings, *terms)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(process, "ld", brownianBridge=True, requiredSamples=paths)
    )
    return float(option.NPV())


def frontiers(case: str, most_settings: int | None = None) -> list[Frontier]:
    """QuantLib is handed our local volatility, so both price one model."""

    def ours(method: str, **settings: Any) -> float:
        return al.price(*contract(case), method, **settings).value

    bind = functools.partial
    sweeps: dict[str, Sweep] = {
        "pde": [bind(ours, "pde", tol=tol) for tol in (2e-3, 2e-4, 2e-5)],
        "hull-white": [bind(ours, "hull-white", steps=(n, 2 * n)) for n in (12, 24, 48, 96)],
        "monte-carlo": [bind(ours, "monte-carlo", paths=2**k) for k in (10, 13, 16)],
        "QuantLib simulation": [bind(quantlib, case, 2**k - 1) for k in (10, 13, 16, 18)],
    }
    true = ours("pde", tol=2e-6)
    return measure(sweeps, true, most_settings)
