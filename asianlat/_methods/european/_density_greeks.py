"""The Greeks of the density lattice, from its reverse pass.

The pass gives the derivatives with respect to each fixing's mean and variance, and to the strike. They are
gathered here into an `Exposure`, from which the Greeks follow. by_x is the derivative with respect to x.
"""

import numpy as np

from asianlat._analytics import exposure
from asianlat._core.adjoint import put_derivatives
from asianlat._core.density import time_value
from asianlat._methods._sums import as_sum, trapezoid
from asianlat._methods._trapezoid import Approximation, extrapolate_grids
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.errors import ResourceError
from asianlat.problem import Problem
from asianlat.spec import MAX_MEMORY, Cost, Estimate, Sensitivities


def density_sensitivities(problem: Problem, estimate: Estimate, tol: float) -> Sensitivities:
    # The error in gamma is about the error in the price divided by the variance, so ask for more.
    tol *= min(problem.market.variance(problem.option.maturity), 1.0)
    pieces = problem.pieces
    if pieces is None:
        means = problem.weights * problem.forwards
        totals, by_fixing = _exposure(problem, problem.times, means, problem.variances, tol)
        return exposure.sensitivities(problem, estimate, totals, by_fixing)

    def on_grid(counts: Floats, tol: float) -> Approximation:
        """The time value, which decides when to stop, and then the exposure."""
        means, variances = trapezoid(pieces, counts)
        corners = np.append(0.0, counts.cumsum())
        times = np.interp(np.arange(len(means)), corners, pieces.times)
        value, error, _, _ = time_value(*as_sum(problem, means, variances)[:3], tol)
        return Approximation(np.array([value, *_exposure(problem, times, means, variances, tol)[0]]), error)

    totals = exposure.Exposure(*extrapolate_grids(problem, on_grid, tol, judged=0).value[1:].tolist())
    return exposure.sensitivities(problem, estimate, totals, np.empty(0))


def _exposure(
    problem: Problem, times: Floats, means: Floats, variances: Floats, tol: float
) -> tuple[exposure.Exposure, Floats]:
    """The exposure on these fixings, and the derivative with respect to each one's log forward."""
    option, market = problem.option, problem.market
    means, variances, strike, sign = as_sum(problem, means, variances)
    memory = Cost.allowed().memory
    try:
        by_mean, by_shock, by_strike, density = put_derivatives(means, variances, strike, tol, memory)
    except MemoryError:
        raise ResourceError(
            f"The Greeks of {len(times):,} fixings need more memory than there is, or than "
            f"{MAX_MEMORY}={memory:g} bytes. A continuous average would be close, and far cheaper."
        ) from None
    if sign > 0:  # by parity
        by_mean, by_strike = by_mean + means, by_strike - 1
    today = problem.spot_weight * market.spot
    by_vol = exposure.variance_by_vol(market, times)
    if isinstance(option, AsianOption):
        # Scaling every price that moves with the spot is the same as scaling the payoff and dividing the
        # remaining strike. So derivatives with respect to the strike give delta and gamma.
        final, by_today = 0.0, -by_strike * today
        curvature, future_curvature = density * (strike + today) ** 2, density * strike**2
    else:
        # With an average strike, the past fixings play the strike's part. They are the innermost bracket.
        last = exposure.variance_by_vol(market, option.maturity)
        by_vol = np.append(last - by_vol[::-1], last)
        share = today / problem.fixed if problem.fixed else 0.0
        final, by_today, future_curvature = by_strike * strike, by_mean[-1] * share, 2 * by_shock[-1]
        by_mean, curvature = by_mean[-2::-1], future_curvature * (1 - share) ** 2
    vega = by_shock[0] * by_vol[0] + by_shock[1:].dot(by_vol[1:] - by_vol[:-1])
    future, timed = np.add.reduce(by_mean), by_mean.dot(times)
    return exposure.Exposure(future, final, by_today, curvature, future_curvature, timed, vega), by_mean
