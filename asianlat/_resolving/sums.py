"""Resolves a contract on correlated lognormal prices to the means of some terms and their covariance."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from asianlat._resolving.factors import Factors
from asianlat._utils import checks as check
from asianlat._utils.correlations import SLACK
from asianlat._utils.types import Floats, Numbers
from asianlat.baskets import BasketOption, JointMarket
from asianlat.contracts import AsianOption, Option
from asianlat.curve import Curve
from asianlat.errors import InputError, ResourceError
from asianlat.market import Market

MAX_TERMS = 2500


class CorrelatedSum(NamedTuple):
    """A European option on Σ meansᵢ·exp(Xᵢ − covarianceᵢᵢ/2), for a normal X of mean 0 and that covariance.

    The means and the strike may have either sign, and the covariance may be singular.
    """

    means: Floats
    covariance: Floats
    strike: float
    kind: Literal["call", "put"]


class Run(NamedTuple):
    """The fixings of one average whose prices are not given. One today is among them, with no variance."""

    name: str
    times: Floats
    amounts: Floats  # what multiplies each price
    given: int  # how many fixings before them have their price
    fx: str | None = None
    quanto: bool = False


class Markets(NamedTuple):
    """Stands for a `JointMarket` of one market, which needs none of its checks."""

    markets: dict[str, Market]
    correlation: float
    rate: float | Curve


class Resolution:
    """How a contract's terms follow from readings of the factors.

    The first readings are the runs' own, in order. Those of exchange rates follow. The logs of the means
    and the covariance are linear in the readings' log forwards and in their `covariations`, so `image` gives
    both the terms and their derivatives.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        market: JointMarket | Markets,
        strike: float,
        kind: Any,
        log_past: float | None = None,
    ) -> None:
        """With `log_past`, the first run is a geometric average, to whose log the past adds that."""
        self.runs, self.market, self.strike, self.kind, self._log_past = runs, market, strike, kind, log_past
        reads = [(run.name, run.times) for run in runs] + [(run.fx, run.times) for run in runs if run.fx]
        self._reads, markets = reads, market.markets
        self.times = _joined([times for _, times in reads])
        self.forwards = _joined([markets[name].forward(times) for name, times in reads])
        self.factors = Factors(markets, reads, market.correlation, {run.fx for run in runs if run.fx})
        self.read = self.factors.read
        self.amounts = _joined([run.amounts for run in runs])
        self._count = len(self.amounts)
        # For each reading of an exchange rate: the term that it belongs to, and whether that is a quanto.
        self._of_rates = self._quantos = np.empty(0, dtype=np.intp)
        if len(self.times) > self._count:
            sizes = [len(run.times) for run in runs]
            self._of_rates = np.flatnonzero(np.repeat([run.fx is not None for run in runs], sizes))
            self._quantos = np.repeat([run.quanto for run in runs], sizes)[self._of_rates]

    @cached_property
    def names(self) -> Any:
        """Of each reading's market."""
        return np.repeat([name for name, _ in self._reads], [len(times) for _, times in self._reads])

    def covariations(self, overlaps: Floats, left: Floats, right: Floats) -> Floats:
        """(readings, factors): Σ over the spans of overlap × left[its own factor] × right[each factor]."""
        return (overlaps * left.T[self.read]) @ right

    def uncorrelated(self) -> Floats:
        """(readings, factors): the covariations of today's volatilities, before correlations scale them."""
        factors = self.factors
        return self.covariations(factors.overlaps(self.times), factors.vols, factors.vols)

    def powers(self, by_reading: Floats) -> Floats:
        """The move of each term's log for these moves of the readings' logs, along the first axis."""
        moves = by_reading[: self._count]
        if len(self._of_rates):
            converted = np.flatnonzero(~self._quantos)
            moves = moves.copy()
            moves[self._of_rates[converted]] += by_reading[self._count + converted]
        if self._log_past is None:
            return moves
        count = len(self.runs[0].times)
        return np.concatenate([[self._shares @ moves[:count]], moves[count:]])

    def image(self, covariations: Floats) -> tuple[Any, Floats]:
        """What they add to the log of each mean, and the covariance of the terms."""
        earlier = covariations[:, self.read]
        readings = np.where(self.times[:, None] <= self.times, earlier, earlier.T)
        covariance = self.powers(self.powers(readings).T)
        drifts = np.zeros(len(covariance))
        if len(self._of_rates):
            quantos = np.flatnonzero(self._quantos)
            drifts[self._of_rates[quantos]] = -readings[self._of_rates[quantos], self._count + quantos]
        if self._log_past is not None:
            drifts = (covariance.diagonal() - self.powers(readings.diagonal())) / 2
        return drifts, covariance

    @cached_property
    def terms(self) -> CorrelatedSum:
        if self._count > MAX_TERMS:
            raise ResourceError(
                f"The contract has {self._count:,} fixings to come; with correlated prices the limit is "
                f"{MAX_TERMS:,}."
            )
        if not self._count:
            return CorrelatedSum(np.zeros(1), np.zeros((1, 1)), self.strike, self.kind)
        drifts, covariance = self.image(self.uncorrelated() * self.factors.correlations[self.read])
        self._check_possible(covariance)
        amounts = self.amounts
        if self._log_past is not None:
            first = self.runs[0]
            amounts = np.append(
                math.copysign(1, first.amounts[0]) * math.exp(self._log_past), amounts[len(first.times) :]
            )
        plain = self._log_past is None and not len(self._of_rates)
        means = amounts * (self.forwards if plain else np.exp(self.powers(np.log(self.forwards)) + drifts))
        return CorrelatedSum(means, np.ascontiguousarray(covariance), self.strike, self.kind)

    @cached_property
    def _shares(self) -> Floats:
        return abs(self.runs[0].amounts)

    def _check_possible(self, covariance: Floats) -> None:
        """The correlations within and between the markets were checked apart, but decays mix them."""
        factors = self.factors
        if len(factors.assets) < 2 or (
            len(factors.owners) == len(factors.assets) and (factors.fading == 1).all()
        ):
            return
        for matrix in (factors.correlations, covariance):
            if np.linalg.eigvalsh(matrix)[0] >= -SLACK * matrix.trace():
                return
        decays = ", ".join(f"{asset.decay:g} for {name}" for name, asset in factors.assets.items())
        raise InputError(
            "The covariance of this contract's fixings is not positive semidefinite: "
            "the correlation between the "
            f"underlyings is too high for their decays ({decays}), or for a strip's own matrix. "
            "Make the decays more alike, or lower the correlation."
        )


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _run(name: str, quantity: float, schedule: Any, maturity: float) -> tuple[Run, Floats, Numbers]:
    """Also gives the shares of the fixings whose prices are given, and those prices."""
    fixings, prices = schedule.fixings, schedule.past_fixings
    times = (
        np.arange(1.0, fixings + 1) / fixings * maturity if isinstance(fixings, int) else np.array(fixings)
    )
    if schedule.weights is None:
        shares = np.array([1 / len(times)] * len(times))
    else:
        shares = np.array(schedule.weights) / max(schedule.weights)
        shares /= shares.sum()
    given = len(prices)
    return (
        Run(name, np.minimum(times[given:], maturity), quantity * shares[given:], given),
        shares[:given],
        prices,
    )


def of_basket(option: BasketOption, market: JointMarket) -> Resolution:
    runs, strike = [], option.strike
    for leg in option.legs:
        for name in (leg.underlying, *filter(None, [leg.fx])):
            check.choice("underlying" if name == leg.underlying else "fx", name, market.markets)
        run, shares, prices = _run(leg.underlying, leg.quantity, leg, option.maturity)
        runs.append(run._replace(fx=leg.fx, quanto=leg.quanto))
        strike -= leg.quantity * float(shares @ prices)
    return Resolution(runs, market, strike, option.kind)


def of_option(option: Option, market: Market) -> Resolution:
    """Of a European option on fixings."""
    joint, geometric = Markets({"": market}, 0.0, market.rate), option.average == "geometric"
    scale = 1.0 if isinstance(option, AsianOption) else -option.multiplier
    run, shares, prices = _run("", math.copysign(1, scale) if geometric else scale, option, option.maturity)
    past = float(shares @ (np.log(prices) if geometric else prices)) if len(prices) else 0.0
    strike = option.strike if isinstance(option, AsianOption) else 0.0
    runs = (
        [run]
        if isinstance(option, AsianOption)
        else [run, Run("", np.array([option.maturity]), np.ones(1), 0)]
    )
    if geometric and len(run.times):
        return Resolution(runs, joint, strike, option.kind, past + math.log(abs(scale)))
    return Resolution(runs, joint, strike - scale * (math.exp(past) if geometric else past), option.kind)
