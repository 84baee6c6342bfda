"""A month on two futures and a month's spread, beside the peers that price baskets."""

import functools
from typing import Any

import numpy as np

import asianlat as al

from .frontier import Frontier, Sweep, measure
from .support import Quick, needs, sized

DAYS = np.array([day for day in range(38, 67) if day % 7 not in (1, 2)]) / 365
CASES = ("month", "spread")
# Their grids are products over all the factors. Much finer settings take seconds, or gigabytes.
FINENESS: dict[str, dict[str, tuple[float, ...]]] = {
    "QuantLib": {"month": (2, 8, 12, 16, 24), "spread": (1, 2, 3, 4)},
    "PyFENG": {"month": (1, 2, 6, 12, 14), "spread": (0.5, 1.5, 2)},
}


def contract(case: str) -> tuple[Any, Any]:
    """Made afresh, as a whole call does."""
    wti = al.Market.from_forwards([0.143, 0.227], [70.65, 70.1], 0.04, al.FuturesVols([0.38, 0.35], 0.3))
    if case == "month":
        return al.AsianOption(70, DAYS[-1], fixings=DAYS), wti
    legs = [al.Leg("BRENT", 1, fixings=DAYS), al.Leg("WTI", -1, fixings=DAYS)]
    markets = {"BRENT": al.Market(75, 0.04, 0.3, 0.04), "WTI": al.Market(71, 0.04, 0.33, 0.04)}
    return al.BasketOption(4, DAYS[-1], legs=legs), al.JointMarket(markets, 0.9, 0.04)


class Correlated(Quick):
    params = (CASES,)
    param_names = ("case",)

    def setup(self, case: str) -> None:
        needs("asianlat", "BasketOption")
        self.time_greeks(case)

    def time_price(self, case: str) -> None:
        al.price(*contract(case))

    def time_greeks(self, case: str) -> None:
        al.greeks(*contract(case))


class ManyTerms:
    """Memory should grow no faster than the square of the terms."""

    params = (sized((625, 1250, 2500), (20,)),)
    param_names = ("terms",)

    def setup(self, terms: int) -> None:
        needs("asianlat", "BasketOption")

    def peakmem_price(self, terms: int) -> None:
        legs = [al.Leg("BRENT", 1, fixings=terms // 2), al.Leg("WTI", -1, fixings=terms // 2)]
        al.price(al.BasketOption(4, 1.0, legs=legs), contract("spread")[1], tol=1e-2)


def quantlib(problem: al.Problem, fineness: float) -> float:
    """Each term is an asset of a basket that expires in a year."""
    ql, (means, covariance, strike, _) = needs("QuantLib"), problem.terms
    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    days, deviations = ql.Actual365Fixed(), np.sqrt(covariance.diagonal())
    zero, spot = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, days)), ql.makeQuoteHandle(1.0)
    vols = [ql.BlackConstantVol(today, ql.NullCalendar(), vol, days) for vol in deviations.tolist()]
    processes = [ql.BlackScholesProcess(spot, zero, ql.BlackVolTermStructureHandle(vol)) for vol in vols]
    payoff = ql.AverageBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.Array(means.tolist()))
    option = ql.BasketOption(payoff, ql.EuropeanExercise(today + 365))
    correlations = ql.Matrix((covariance / np.outer(deviations, deviations)).tolist())
    option.setPricingEngine(ql.ChoiBasketEngine(processes, correlations, fineness, 2**16))
    return problem.discount * float(option.NPV())


def pyfeng(problem: al.Problem, fineness: float) -> float:
    means, covariance, strike, _ = problem.terms
    model = needs("pyfeng", "BsmBasketChoi2018")
    basket = model(cov_m=covariance, is_fwd=True, weight=np.sign(means), lam=fineness)
    return problem.discount * float(basket.price(strike, abs(means), 1.0))


def frontiers(case: str, most_settings: int | None = None) -> list[Frontier]:
    """The peers are handed the means and the covariance. Our time includes finding them."""

    def ours(method: str, **settings: Any) -> float:
        return al.price(*contract(case), method, **settings).value

    bind, problem = functools.partial, al.Problem(*contract(case))
    sweeps: dict[str, Sweep] = {
        "correlated": [bind(ours, "correlated", tol=tol) for tol in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)],
        "monte-carlo": [bind(ours, "monte-carlo", paths=2**k) for k in (10, 13, 16)],
        "QuantLib Choi": [bind(quantlib, problem, fineness) for fineness in FINENESS["QuantLib"][case]],
        "PyFENG Choi": [bind(pyfeng, problem, fineness) for fineness in FINENESS["PyFENG"][case]],
    }
    true = ours("correlated", tol=1e-8 if case == "month" else 5e-7)
    return measure(sweeps, true, most_settings)
