"""The time values of all strikes under a local volatility, from the forward equation of Dupire (1994).

In the units of `vanilla`, it is v_t = ½σ²·(v_xx − v/4 + δ(x)). The nodes are x = width·sinh(ξ) for even ξ,
and y = v/√(dx/dξ) has an equation without a first derivative, on which Numerov's scheme is of fourth order.
Between two expiries σ depends on x alone, so one inverse Laplace transform crosses the interval.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from asianlat._utils.types import Floats

STEP = 0.025  # in ξ
STENCIL = np.arange(-2, 4)  # the nodes that interpolate a strike

# Half of the Talbot contour of Trefethen, Weideman and Schmelzer (2006). Its 20 points give 11 digits.
_ANGLES = (np.arange(10) + 0.5) * math.pi / 10
_COT = 1 / np.tan(0.6407 * _ANGLES)
POLES = 20 * (0.5017 * _ANGLES * _COT - 0.6122 + 0.2645j * _ANGLES)
WEIGHTS = -2j * np.exp(POLES) * (0.5017 * (_COT - 0.6407 * _ANGLES * (1 + _COT**2)) + 0.2645j)


class Grid:
    """Nodes in moneyness out to ±`reach`, which are dense within `width` of the forward."""

    def __init__(self, width: float, reach: float) -> None:
        self.width, self.centre = width, math.ceil(math.asinh(reach / width) / STEP) + len(STENCIL)
        xi = STEP * np.arange(-self.centre, self.centre + 1)
        self.nodes, self._stretch = width * np.sinh(xi), width * np.cosh(xi)
        self._potential = STEP**2 * (self._stretch**2 / 4 + 0.75 * np.tanh(xi) ** 2 - 0.5)

    def reader(self, moneyness: Floats) -> tuple[Floats, Floats]:
        """The matrix and the offset that turn a state into the time values at these strikes."""
        places = np.clip(np.arcsinh(moneyness / self.width) / STEP + self.centre, 2, len(self.nodes) - 4)
        below = places.astype(int)
        matrix, rows = np.zeros((len(places), len(self.nodes))), np.arange(len(places))
        for node in STENCIL:
            others = STENCIL[node != STENCIL]
            matrix[rows, below + node] = np.prod(
                ((places - below)[:, None] - others) / (node - others), axis=1
            )
        # The time value has a kink at the forward. With its intrinsic value, the option's own price has none.
        intrinsic = np.maximum(np.where(moneyness < 0, 2.0, -2.0)[:, None] * np.sinh(self.nodes / 2), 0.0)
        return matrix * np.sqrt(self._stretch), np.sum(matrix * intrinsic, axis=1)

    def advance(
        self, state: Floats | None, vols: Floats, duration: float
    ) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The state after an interval with these volatilities at the nodes. None stands for today's.

        Also returns the function from changes of log(vols), one a column, to those of the new state.
        """
        centre, shape = self.centre, (len(POLES), len(vols))
        inertia = 2 * (STEP * self._stretch / vols) ** 2 / duration
        diagonal = POLES[:, None] * inertia + self._potential
        lower, upper = 1 - diagonal / 12, 1 - diagonal / 12
        lower[:, -1] = upper[:, 0] = 0  # the systems of all the poles are solved as one
        *factors, _ = zgttrf(lower.ravel()[:-1], (-2 - diagonal * (10 / 12)).ravel(), upper.ravel()[1:])

        def solve(sides: np.ndarray) -> np.ndarray:
            solved: np.ndarray = zgttrs(*factors, sides.reshape(len(sides), -1).T, overwrite_b=True)[0]
            return solved.T.reshape(len(sides), *shape)

        source = STEP * math.sqrt(self.width)
        start = np.zeros(len(vols)) if state is None else state
        kink = source * inertia[centre] / 12 if state is None else 0.0  # keeps the order at the payoff's kink
        side = np.tile(-_averaged(inertia * start), (1, len(POLES), 1)).astype(complex)
        side[0, :, centre] -= source * (1 + self._potential[centre] / 12) / POLES + kink
        transform = solve(side)[0]

        def derivatives(changes: Floats) -> Floats:
            sides = _averaged(changes.T[:, None, :] * (-2 * inertia * (POLES[:, None] * transform - start)))
            sides[:, :, centre] += 2 * kink * changes[centre][:, None]
            found: Floats = (WEIGHTS @ solve(sides)).real.T
            return found

        return (WEIGHTS @ transform).real, derivatives


def _averaged(values: np.ndarray) -> np.ndarray:
    """With Numerov's weights 1, 10 and 1, along the last axis."""
    result: np.ndarray = values * 10
    result[..., 1:] += values[..., :-1]
    result[..., :-1] += values[..., 1:]
    result *= 1 / 12
    return result
