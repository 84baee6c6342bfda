"""Greeks: from the method where it has them, and otherwise by bumping."""

import copy
import dataclasses
from typing import Any

import numpy as np

from asianlat._analytics import closed_forms
from asianlat._engine.bumps import Bumps
from asianlat._engine.joint_greeks import joint_greeks
from asianlat._engine.surface_bumps import ByQuote, SurfaceBumps
from asianlat._engine.task import Task
from asianlat._resolving.reduction import futures_used
from asianlat._resolving.sums import MAX_TERMS
from asianlat._utils.records import FrozenDict
from asianlat.baskets import BasketOption
from asianlat.features import are_correlated
from asianlat.models.base import Model
from asianlat.models.surface import Surface
from asianlat.problem import Problem
from asianlat.result import Greeks, Result
from asianlat.spec import Sensitivities


def greeks_of(task: Task) -> tuple[Greeks, Bumps | None]:
    """The Greeks, and for one average on one market the means to find more."""
    problem = task.problem
    if problem._source is None:
        if are_correlated(problem.features) and task.closed is None:
            return joint_greeks(task), None
        return _of_one_price(task)
    # It is priced as one lognormal price, but its Greeks are by what was given.
    option, market = problem._source
    if isinstance(option, BasketOption):
        return _with_result(_unreduced(task), task.price()), None
    greeks, bumps = _of_one_price(task)
    used, count = futures_used(option, market), len(market.vol.vols)
    if len(used) < 2 or task.closed is not None:
        vegas = np.zeros(count)
        vegas[used[:1]] = greeks.vega
        rest = {"decay": 0.0} if market.vol.correlation is None else {"correlation": np.zeros((count, count))}
        return dataclasses.replace(greeks, by_parameter=FrozenDict({"vols": vegas} | rest)), bumps
    if (
        option.exercise != "european"
        or option.fixings is None
        or problem.barrier
        or len(problem.times) >= MAX_TERMS
    ):
        return dataclasses.replace(greeks, by_parameter=FrozenDict()), bumps  # no method can move one alone
    apart = _unreduced(task)
    return dataclasses.replace(
        greeks, by_parameter=apart.by_parameter, future_deltas=apart.future_deltas
    ), bumps


def _unreduced(task: Task) -> Greeks:
    assert task.problem._source is not None
    return joint_greeks(Task(Problem(*task.problem._source, _reduce=False), "auto", None, {}))


def _with_result(greeks: Greeks, result: Result) -> Greeks:
    each = FrozenDict({name: _with_result(own, result) for name, own in greeks.by_underlying.items()})
    return dataclasses.replace(greeks, value=result.value, result=result, by_underlying=each)


def _of_one_price(task: Task) -> tuple[Greeks, Bumps]:
    problem, model = task.problem, task.problem.market.vol
    kind = SurfaceBumps if isinstance(model, Surface) and task.closed is None else Bumps
    if isinstance(model, Surface):  # a method that binds it at another spot then follows this market's fit
        task.problem = problem = copy.copy(problem)
        problem.market = dataclasses.replace(problem.market, vol=model._held(problem.market))
    own = _from_method(task)
    result = task.result(own.estimate)
    bumps = kind(problem, result, own.frozen or task.revalue)
    if isinstance(
        bumps, SurfaceBumps
    ):  # a method's theta holds the local volatility still, and not the quotes
        own = dataclasses.replace(own, vega=bumps.vega(), theta=None)
    delta, gamma = bumps.spot(problem) if own.delta is None or own.gamma is None else (own.delta, own.gamma)
    theta = bumps.theta(delta, gamma) if own.theta is None else own.theta
    rho = bumps.rho("rate") if own.rho is None else own.rho
    dividend_rho = bumps.rho("dividend") if own.dividend_rho is None else own.dividend_rho
    vega, given = own.vega, own.by_parameter or {}
    if isinstance(model, Model):
        by_parameter = {
            name: given[name] if name in given else bumps.parameter(name) for name in model._parameters()
        } or given
        vega = model._vega(by_parameter) if vega is None else vega
    else:
        vega = bumps.vega() if vega is None else vega
        by_parameter = {"vol": vega}
    task.require_finite(delta + gamma + (vega or 0.0) + (theta or 0.0) + rho + dividend_rho, "Greeks")
    delay = problem._delay

    def paid(greek: Any) -> Any:
        """Adding 0 turns −0 into 0."""
        return (
            None
            if greek is None
            else delay * (greek if isinstance(greek, np.ndarray) else float(greek)) + 0.0
        )

    greeks = Greeks(
        result.value,
        *(paid(delta), paid(gamma), paid(vega), paid(theta)),
        paid(rho) - problem._lag * result.value,
        paid(dividend_rho),
        None if own.fixing_deltas is None else tuple(paid(own.fixing_deltas).tolist()),
        result,
        ByQuote(bumps)
        if isinstance(bumps, SurfaceBumps)
        else FrozenDict({name: paid(value) for name, value in by_parameter.items()}),
    )
    return greeks, bumps


def _from_method(task: Task) -> Sensitivities:
    if (closed := task.closed) is None:
        return task.sensitivities()
    if closed.option.exercise != "european" and closed.option.maturity > 0:
        return Sensitivities(task.estimate(), vega=0.0)  # without volatility, a little adds only its square
    found = dataclasses.replace(closed_forms.sensitivities(closed), estimate=task.estimate())
    if not isinstance(model := task.problem.market.vol, Model):
        return found
    if isinstance(model, Surface):
        by_quote = np.zeros((len(model.vols), max(map(len, model.vols))))
        return dataclasses.replace(found, vega=0.0, by_parameter={"vols": by_quote})
    zeros = {
        name: np.zeros(len(value)) if isinstance(value, tuple) else 0.0
        for name, value in model._parameters().items()
    }
    return dataclasses.replace(found, vega=None, by_parameter=zeros)
