"""A trinomial tree for a local volatility: its nodes follow the forward, and its probabilities vary."""

import math

import numpy as np

from asianlat._analytics.local_vol import LocalVol, typical_variance
from asianlat._lattices._tree import MAX_LOG_PRICE
from asianlat._utils.types import Floats, Ints
from asianlat.errors import InputError
from asianlat.problem import Problem

MIDDLE = 0.2  # the least probability of the middle branch
LONGEST_MOVE = 0.5  # in the log. A longer one would leap over prices at which the volatility is far lower


class LocalTree:
    """Node j of a step lies at the forward times exp((step − j)·spacing), so node 0 has the highest price.

    The branches of each node match the forward exactly, and the local variance. Where that is too large for
    the neighbouring nodes, the outer branches skip nodes.
    """

    def __init__(self, problem: Problem, steps: int) -> None:
        self._market, self._local = problem.market, LocalVol(problem.market)
        self._period = problem.option.maturity / steps
        self._spacing = math.sqrt(3 * typical_variance(problem, self._period))
        if self._spacing == 0:
            raise InputError("A volatility of 0 at the forward gives a lattice no moves. Use method='auto'.")
        highest = max(self._market.spot, self._market.forward(problem.option.maturity), 1.0)
        if steps * self._spacing + math.log(highest) > MAX_LOG_PRICE / 2:
            raise InputError(
                f"steps={steps} takes this lattice's highest price beyond the range of a float. "
                "Use fewer steps, or method='auto'."
            )

    def prices(self, step: int) -> Floats:
        return float(self._market.forward(step * self._period)) * self._ratios(step)

    def transitions(self, step: int) -> tuple[Ints, Floats]:
        variances, spacing = self._variances(step), self._spacing
        moves = np.minimum(2 * np.arcsinh(np.sqrt(variances / (1 - MIDDLE)) / 2), LONGEST_MOVE)
        skips = np.ceil(moves / spacing).clip(1, 2 * step + 2).astype(np.intp)
        middles = np.arange(1, 2 * step + 2)
        highs, lows = np.maximum(middles - skips, 0), np.minimum(middles + skips, 2 * step + 2)
        rises, falls = np.expm1((middles - highs) * spacing), -np.expm1((middles - lows) * spacing)
        moving = np.minimum(variances / (rises * falls), 1.0)
        up = moving * falls / (rises + falls)
        return np.column_stack([highs, middles, lows]), np.column_stack(
            [up, 1 - moving, (moving - up).clip(0)]
        )

    def _ratios(self, step: int) -> Floats:
        ratios: Floats = np.exp(self._spacing * np.arange(step, -step - 1, -1))
        return ratios

    def _variances(self, step: int) -> Floats:
        """Of each node's return. A jump of the local volatility inside the step counts in proportion."""
        start, end, jumps = step * self._period, (step + 1) * self._period, self._local.jumps
        edges = np.concatenate([[start], np.sort(jumps[(start < jumps) & (jumps < end)]), [end]])
        times = (edges[:-1] + edges[1:]) / 2
        prices = np.outer(self._market.forward(times), self._ratios(step))
        variances: Floats = np.diff(edges) @ self._local.squares(times, prices)
        return variances
