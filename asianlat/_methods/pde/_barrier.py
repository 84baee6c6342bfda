"""A barrier on the grid of `pde`: a mask at each fixing, or a wall if it is watched all the time."""

import numpy as np

from asianlat._utils.types import Floats


def masks(cells: Floats, resolved: Floats) -> Floats:
    """What to multiply the values by, at nodes that lie so many `cells` short of the barrier.

    Each node keeps the share of its cubic interpolant's area that is short of the barrier. The error is then
    of fourth order wherever the barrier falls. Some shares are a little above 1 or below 0, which only the
    diffusion between fixings keeps from growing. So they are clipped as `resolved` falls from 1 to 0.
    """
    distances = np.minimum(np.abs(cells), 2.0)
    near = distances * (1 + distances * (-1 / 4 + distances * (-1 / 3 + distances / 8)))
    far = 13 / 24 - (1 - (distances - 2) ** 2) ** 2 / 24
    shares = 0.5 + np.sign(cells) * np.where(distances < 1, near, far)
    clipped = shares.clip(0.0, 1.0)
    blended: Floats = clipped + resolved * (shares - clipped)
    return blended


def gaps_to_wall(prices: Floats, walls: Floats, is_up: bool) -> tuple[Floats, Floats, Floats]:
    """For each wall, the gaps below and above the inner nodes, and 1 at every node short of the wall, else 0.

    The gap that holds the wall ends there, where the value is 0: Shortley and Weller (1938).
    """
    room = (walls[:, None] - prices) * (1 if is_up else -1)
    alive = room > 0
    gaps, reach = np.diff(prices), np.where(alive, room, np.inf)[:, 1:-1]
    if is_up:
        return gaps[:-1], np.minimum(gaps[1:], reach), alive.astype(float)
    return np.minimum(gaps[:-1], reach), gaps[1:], alive.astype(float)
