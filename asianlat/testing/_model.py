"""The checks of a model, at its given parameters."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from asianlat._engine.task import Task
from asianlat._utils.types import Floats
from asianlat.contracts import AsianOption
from asianlat.features import Feature
from asianlat.market import Market
from asianlat.models.base import LevyModel, LocalVolModel
from asianlat.problem import Problem
from asianlat.testing import _direct
from asianlat.testing._true_prices import SIMULATION, own_methods
from asianlat.testing._verdicts import FailedError, NotApplicableError

TIMES = (0.11, 1.0)
SLACK = 1e-7  # for rounding, as a share of the size of what is compared
HIGHEST_FREQUENCY = 1e6  # a method may ask for it, to resolve one day's return
HIGHEST_POWER = 200.0  # that is tried, of moments that are declared to have no end
LOST_FORWARD = 1e-4  # the share of it that a local volatility may lose
UNDERSTATEMENT = 3  # no price may be off by this many times the error that its method reports


class ModelChecks:
    def __init__(self, market: Market) -> None:
        self._market, self._model = market, market._model
        last = math.inf if market.futures is None else market.futures.times[-1]
        self._times = [min(time, last) for time in TIMES]

    def all(self) -> list[Callable[[], str]]:
        if isinstance(self._model, LocalVolModel):
            return [self.parameters, self.local_volatility, self.martingale, self.vanilla_prices]
        return [self.parameters, self.distribution, self.martingale, self.moments, self.vanilla_prices]

    def parameters(self) -> str:
        """Greeks, grids and fits make new models from the fields."""
        model: Any = self._model
        if not dataclasses.is_dataclass(model):
            raise FailedError("it must be a frozen dataclass whose fields are its parameters")
        again: Any = self._model._with(**(parameters := self._model._parameters()))
        if again != model or hash(again) != hash(model):
            raise FailedError(
                f"made again from its own fields, {model!r} becomes {again!r}, which is not equal"
            )
        return f"it has Greeks for {', '.join(parameters)}" if parameters else "it has none"

    def _log_moment(self, powers: Any, time: float = 1.0) -> Any:
        if not self._model._feature & (Feature.LEVY | Feature.STOCHASTIC_VOL):
            raise NotApplicableError("it has no characteristic function, and no local volatility")
        with np.errstate(all="ignore"):
            return self._model._log_moment(np.asarray(powers, complex), time)

    def distribution(self) -> str:
        """Bochner's theorem, on lines between the powers 0 and 1. A wrong branch of a logarithm breaks it."""
        if isinstance(self._model, LevyModel):
            with np.errstate(all="ignore"):
                at_zero = np.asarray(self._model.exponent(np.zeros((2, 3), complex)))
            if at_zero.shape != (2, 3) or not abs(at_zero).max() <= SLACK:
                raise FailedError(
                    f"its exponent must be 0 at u=0, in the shape of u. It is {at_zero.tolist()}"
                )
        lags = np.subtract.outer(np.arange(48), np.arange(48))
        for power in (0.0, 0.5, 0.9):
            powers = power + 1j * np.geomspace(1e-3, HIGHEST_FREQUENCY, 200)
            if not (finite := np.isfinite(self._log_moment(powers))).all():
                raise FailedError(f"its exponent is not finite at u={-1j * powers[finite.argmin()]:.4g}")
            for time in (0.003, 0.11, 1.0):
                for spacing in 0.05 * 3.0 ** np.arange(7):
                    matrix = np.exp(self._log_moment(power + 1j * spacing * np.arange(-47, 48), time))[
                        lags + 47
                    ]
                    where = f"at time {time:g}, for |Re u| up to {47 * spacing:.3g} and Im u = {0 - power:g}"
                    if not abs(matrix - matrix.conj().T).max() <= SLACK:
                        raise FailedError(f"its values at ±Re u are not conjugate {where}")
                    if np.linalg.eigvalsh(matrix)[0] < -SLACK:
                        raise FailedError(
                            f"it gives negative probabilities {where}. Check signs and branches"
                        )
        return "its characteristic function is that of a distribution"

    def martingale(self) -> str:
        if isinstance(self._model, LocalVolModel):
            return self._keeps_the_forward()
        if isinstance(self._model, LevyModel):
            with np.errstate(all="ignore"):
                drift = complex(np.asarray(self._model.exponent(np.array([-1j])))[0])
            if not (math.isfinite(drift.real) and abs(drift.imag) <= SLACK):
                raise FailedError(f"it has no finite forward: its exponent at u=-i is {drift:.4g}")
        # The drift comes from u = −i, so that point must be the continuation of the distribution. If it is,
        # Poisson's formula for a strip gives the moment of power 1/2 from the lines through 0 and 1.
        worst = 0.0
        for time in self._times:

            def edges(y: float, time: float = time) -> float:
                values = np.exp(self._log_moment([1j * y, 1 + 1j * y], time))
                return float(values.real.sum()) / math.cosh(math.pi * y)

            from_edges, error = _direct.integral(edges, 0, 12)
            half, nearly, whole = np.exp(self._log_moment([0.5, 1 - 1e-12, 1], time))
            worst = max(worst, miss := abs(from_edges - half) + abs(whole - 1))
            if not (miss <= SLACK + error and abs(nearly - 1) <= 1e-4):
                raise FailedError(
                    f"the mean price at time {time:g} is not the forward: its exponent is not analytic "
                    f"from u=0 to u=-i, by {max(miss, abs(nearly - 1)):.1e}"
                )
        return f"the mean price is the forward, at worst {worst:.1e} off"

    def moments(self) -> str:
        """Where the moments are finite, their log is real and convex in the power."""
        if not isinstance(self._model, LevyModel):
            raise NotApplicableError("only a Lévy model declares them")
        low, high = self._model.moments
        if not (low <= 0 and high >= 1):
            raise FailedError(f"moments=({low:g}, {high:g}) must include the powers 0 and 1")
        for end in (max(low, -HIGHEST_POWER), min(high, HIGHEST_POWER)):
            powers = np.linspace(0.5, end, 20_001)[:-1]
            values = self._log_moment(powers)
            if (huge := np.isfinite(values) & (abs(values) > 1e100)).any():  # it is about to overflow
                values = values[: huge.argmax()]
            slack = 1e-10 * (1 + abs(values[1:-1]))
            with np.errstate(all="ignore"):
                sound = (
                    (abs(values.imag[1:-1]) <= slack)
                    & (np.diff(values.real, 2) >= -slack)
                    & np.isfinite(slack)
                )
            if not sound.all():
                raise FailedError(
                    f"it declares moments=({low:g}, {high:g}), "
                    f"but they end near the power {powers[sound.argmin() + 1]:.3g}"
                )
        advice = ". Wider ones make prices faster" * ((low, high) == LevyModel.moments)
        return f"they are finite between the powers {low:g} and {high:g}{advice}"

    @functools.cached_property
    def _bound(self) -> Any:
        assert isinstance(self._model, LocalVolModel)
        return self._model.bind(self._market)

    def local_volatility(self) -> str:
        given = self._market.spot * np.exp(np.linspace(-10, 10, 201))
        for time in np.linspace(0, self._times[-1], 8).tolist():
            vols = self._bound.local_vol(time, prices := given.copy())
            if np.shape(vols) != given.shape or (prices != given).any():
                raise FailedError(
                    "local_vol must give an array in the shape of the prices, and not change them"
                )
            if not (sound := np.isfinite(vols) & (vols >= 0)).all():
                raise FailedError(
                    f"it is {vols[sound.argmin()]:g} at time {time:.3g} and price {given[sound.argmin()]:.4g}"
                )
            if not np.allclose(
                self._bound.local_vol(time, given[120:60:-7].copy()), vols[120:60:-7], SLACK, 0
            ):
                raise FailedError("its value at a price depends on the other prices in the array")
        return f"it is finite and not negative from {given[0]:.2g} to {given[-1]:.2g}"

    def _deviation(self, time: float) -> float:
        return min(max(math.sqrt(self._model._rough_variance(self._market, time)), 1e-3), 1.0)

    def _chain(self, time: float, fineness: int) -> _direct.Distribution:
        return _direct.chain(self._market, self._bound, time, self._deviation(time), fineness)

    def _keeps_the_forward(self) -> str:
        """A volatility that rises too fast with the price makes a bubble, whose mean falls with time."""
        prices, masses = self._chain(time := self._times[-1], 2)
        if not (lost := prices[-1] * masses[-1]) <= LOST_FORWARD:
            raise FailedError(
                f"the mean price at time {time:g} is {lost:.2%} below the forward: "
                "its volatility rises too fast with the price"
            )
        return f"the mean price is the forward, at worst {lost:.1e} off"

    def _direct_puts(self, time: float) -> Iterator[tuple[float, float, float]]:
        """Strikes below, at and above the forward, each with its put and the error of that."""
        logs: Floats = self._deviation(time) * np.array([-1.5, 0.0, 1.0])
        if not isinstance(self._model, LocalVolModel):
            for strike in np.exp(logs).tolist():
                yield strike, *_direct.put_by_inversion(lambda powers: self._log_moment(powers, time), strike)
            return
        coarse, fine = self._chain(time, 1), self._chain(time, 2)
        for strike in coarse.prices[coarse.prices.searchsorted(np.exp(logs))].tolist():
            change = fine.put(strike) - coarse.put(strike)
            yield strike, fine.put(strike) + change / 3, abs(change) / 3

    def vanilla_prices(self) -> str:
        """One fixing, by the automatic method and by simulation."""
        worst: dict[str, float] = {}
        for time in self._times:
            forward = self._market.forward(time)
            scale = forward * self._market.discount(time)
            for strike, put, doubt in self._direct_puts(time):
                problem = Problem(AsianOption(strike * forward, time, "put", fixings=1), self._market)
                for method in ("auto", SIMULATION) if own_methods().automatic(problem) else (SIMULATION,):
                    result = Task(problem, method, None, {}, own_methods()).price()
                    miss = abs(result.value / scale - put)
                    if not miss <= doubt + 1e-9 + UNDERSTATEMENT * (result.error or 0.0) / scale:
                        raise FailedError(
                            f"{result.method!r} gave {result.value:.10g} where the direct price is "
                            f"{scale * put:.10g}, for a put struck at {strike * forward:.6g} at time {time:g}"
                        )
                    worst[result.method] = max(worst.get(result.method, 0.0), miss)
        found = ", ".join(f"{miss:.1e} by {name}" for name, miss in worst.items())
        return f"{3 * len(self._times)} puts; at worst, as a share of the forward, {found}"
