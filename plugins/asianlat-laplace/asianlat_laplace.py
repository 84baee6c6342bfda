"""Geman and Yor's (1993) Laplace transform of a continuous Asian call, inverted on Talbot's contour."""

from dataclasses import dataclass
from typing import Any

import asianlat as al

LEAST_VARIANCE = 0.01  # σ²T; below it the transform needs ever more terms and digits
MOST_TERMS = 200


@dataclass(frozen=True)
class Settings:
    tol: float


def solve(problem: al.Problem, settings: Settings) -> al.Estimate:
    import mpmath  # not at the top: every program that prices anything imports this module

    option, market = problem.option, problem.market
    assert isinstance(option, al.AsianOption)
    context = mpmath.MPContext()  # mpmath's own precision is global, which would not be safe under threads
    context.dps = 30
    variance = context.mpf(market.variance(option.maturity))
    growth = context.log(market.forward(option.maturity) / market.spot)
    # The average is fixed + scale·∫₀ʰ exp(2(Wₜ + νt)) dt, with h = σ²T/4.
    scale = 4 * problem.open_weight * market.spot / variance
    strike = (option.strike - problem.fixed) / scale
    drift, horizon = 2 * growth / variance - 1, variance / 4
    mean = horizon * (context.expm1(growth) / growth if growth else 1)
    unit = problem.discount * float(scale)

    terms, call = 24, _invert(context, strike, drift, horizon, 16)
    while True:
        before, call = call, _invert(context, strike, drift, horizon, terms)
        error = unit * float(abs(call - before)) + 1e-15 * (market.spot + option.strike)
        if error <= settings.tol or terms >= MOST_TERMS:
            break
        terms += terms // 2
    value = call if option.kind == "call" else call - (mean - strike)
    return al.Estimate(max(unit * float(value), 0.0), error)


def _invert(context: Any, strike: Any, drift: Any, horizon: Any, terms: int) -> Any:
    """E[(∫₀ʰ exp(2(Wₜ + νt)) dt − strike)⁺], by the fixed Talbot rule of Abate and Valkó (2004)."""
    with context.workdps(max(terms, 30)):
        shift = max(2 + 2 * drift, 0)  # takes the rightmost pole to the origin
        radius = context.mpf(2) * terms / (5 * horizon)
        total = _transform(context, radius + shift, strike, drift) * context.exp(radius * horizon) / 2
        for k in range(1, terms):
            angle = context.pi * k / terms
            cotangent = context.cot(angle)
            point = radius * angle * context.mpc(cotangent, 1)
            slope = context.mpc(1, angle + (angle * cotangent - 1) * cotangent)
            total += (
                context.exp(point * horizon) * _transform(context, point + shift, strike, drift) * slope
            ).real
        return total * radius / terms * context.exp(shift * horizon)


def _transform(context: Any, rate: Any, strike: Any, drift: Any) -> Any:
    """Geman and Yor's integral, which is a confluent hypergeometric function."""
    mu, z = context.sqrt(2 * rate + drift**2), 1 / (2 * strike)
    a, b = (mu - drift) / 2 - 1, (mu + drift) / 2 + 2
    series = context.exp(-z) * context.hyp1f1(b, a + b, z, maxterms=10**6)
    return z**a * context.gammaprod([b], [a + b]) * series / (rate * (rate - 2 - 2 * drift))


def refuses(problem: al.Problem) -> str | None:
    variance = problem.market.variance(max(problem.option.maturity, 0.0))
    if variance < LEAST_VARIANCE:
        return f"vol²·maturity is {variance:.3g}, and the transform cannot be inverted below {LEAST_VARIANCE}"
    return None


@al.hookimpl
def asianlat_methods() -> list[al.MethodSpec]:
    return [
        al.MethodSpec(
            name="laplace",
            summary="Inverts the Laplace transform of the price, in high precision.",
            solve=solve,
            supports=al.Feature.EUROPEAN | al.Feature.CONTINUOUS | al.Feature.SEASONED,
            settings=Settings,
            refuses=refuses,
            reference="Geman and Yor (1993)",
        )
    ]
