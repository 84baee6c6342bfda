"""Greeks: from the method where it has them, and otherwise by bumping."""

import dataclasses
from typing import Any

import numpy as np

from asianlat._analytics import closed_forms
from asianlat._engine.bumps import Bumps
from asianlat._engine.task import Task
from asianlat._utils.records import FrozenDict
from asianlat.models.base import Model
from asianlat.result import Greeks
from asianlat.spec import Sensitivities


def greeks_of(task: Task) -> tuple[Greeks, Bumps]:
    """The Greeks, and the means to find more."""
    problem, model = task.problem, task.problem.market.vol
    own = _from_method(task)
    result = task.result(own.estimate)
    bumps = Bumps(problem, result, own.frozen or task.revalue)
    delta, gamma = bumps.spot(problem) if own.delta is None or own.gamma is None else (own.delta, own.gamma)
    theta = bumps.theta(delta, gamma) if own.theta is None else own.theta
    rho = bumps.rho("rate") if own.rho is None else own.rho
    dividend_rho = bumps.rho("dividend") if own.dividend_rho is None else own.dividend_rho
    vega, given = own.vega, own.by_parameter or {}
    if isinstance(model, Model):
        by_parameter = {
            name: given[name] if name in given else bumps.parameter(name) for name in model._parameters()
        }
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
        FrozenDict({name: paid(value) for name, value in by_parameter.items()}),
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
    zeros = {
        name: np.zeros(len(value)) if isinstance(value, tuple) else 0.0
        for name, value in model._parameters().items()
    }
    return dataclasses.replace(found, vega=None, by_parameter=zeros)
