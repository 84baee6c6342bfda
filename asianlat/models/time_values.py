"""The time values of a table of quotes under a model, many times over, as fitting needs them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import spherical_jn

from asianlat._utils.types import Floats
from asianlat.models.base import Model
from asianlat.models.bootstrap import bounded_vols, grid_for
from asianlat.models.cev import CEV
from asianlat.models.vanilla import Smile

if TYPE_CHECKING:
    from asianlat.market import Market

ORDER = 16  # Gauss points on each panel of frequencies
EDGES = np.concatenate([[0.0], 0.25 * 1.5 ** np.arange(34)])


class ByInversion:
    """From the characteristic function, by the integral of Lewis (2001).

    On each panel the transform is taken for a polynomial, whose product with a strike's wave is integrated
    exactly, as in Filon's rule. So a transform that hardly decays costs no more than any other.
    """

    def __init__(self, smiles: Sequence[Smile]) -> None:
        points, weights = np.polynomial.legendre.leggauss(ORDER)
        middles, halves, degrees = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(EDGES) / 2, np.arange(ORDER)
        frequencies = (middles[:, None] + halves[:, None] * points).ravel()
        to_legendre = (
            (2 * degrees[:, None] + 1) * np.polynomial.legendre.legvander(points, ORDER - 1).T * weights
        )
        self._smiles, self._powers, self._matrices = smiles, 0.5 + 1j * frequencies, []
        for smile in smiles:
            x = smile.moneyness[:, None, None]
            waves = (-1j * np.sign(x)) ** degrees * spherical_jn(degrees, abs(x) * halves[:, None])
            rule = (waves @ to_legendre) * halves[:, None] * np.exp(-1j * x * middles[:, None])
            self._matrices.append(rule.reshape(len(x), -1) / (math.pi * (frequencies**2 + 0.25)))

    def __call__(self, model: Model) -> Floats:
        """NaN if the transform is not that of a distribution."""
        values = []
        for smile, matrix in zip(self._smiles, self._matrices, strict=True):
            logs = model._log_moment(self._powers, smile.time)
            transform = np.exp(logs if logs.real.max() < 1e-9 else logs * np.nan)
            values.append(np.exp(-abs(smile.moneyness) / 2) - (matrix @ transform).real)
        return np.concatenate(values)


class ByTimeChange:
    """Under `CEV`. The price over its forward is CEV too, on a clock that runs as a power of the forward."""

    def __init__(self, smiles: Sequence[Smile], market: "Market") -> None:
        self._grid = grid_for(smiles)
        self._readers = [self._grid.reader(smile.moneyness) for smile in smiles]
        points, weights = np.polynomial.legendre.leggauss(6)
        self._rules = []
        for smile in smiles:
            knots = market.knots(0.0, smile.time)
            halves = np.diff(knots)[:, None] / 2
            forwards = market.forward((knots[:-1, None] + halves * (1 + points)).ravel())
            self._rules.append((forwards, (halves * weights).ravel()))

    def __call__(self, model: Model) -> Floats:
        assert isinstance(model, CEV)
        vols, values = bounded_vols(np.log(model.vol) + (model.beta - 1) * self._grid.nodes), []
        for (matrix, offset), (forwards, weights) in zip(self._readers, self._rules, strict=True):
            clock = float(weights @ (forwards / model.level) ** (2 * model.beta - 2))
            values.append(matrix @ self._grid.advance(None, vols, clock)[0] + offset)
        return np.concatenate(values)
