"""The kinds of model, and what the library asks of each."""

import abc
import dataclasses
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from asianlat._utils.types import Floats, Times
from asianlat.errors import UnsupportedError
from asianlat.features import Feature

if TYPE_CHECKING:
    from asianlat.market import Market

USUAL_VOL = 0.2  # sizes the bumps of a model that gives no sign of its own


class Model:
    """What makes the price random. A market takes one as its `vol`, and keeps the forwards and discounting.

    Write a model as a frozen dataclass whose fields are its parameters. Subclass `LevyModel` or
    `LocalVolModel` if it is of their kind, and every method for that kind takes it. A direct subclass has the
    feature `OTHER_MODEL`. The library then assumes only that it does not change as time passes.
    """

    # The library's questions are private, so that they cannot clash with the name of a parameter.
    _feature: ClassVar[Feature] = Feature.OTHER_MODEL
    _is_positive: ClassVar[bool] = False  # whether no price is negative, and each has the forward as its mean
    _scales: ClassVar[bool] = False  # whether the returns do not depend on the spot

    def _check_market(self, market: "Market") -> None:
        """Raises an InputError if it cannot serve this market."""

    def _variance(self, market: "Market", time: Times) -> Times:
        raise UnsupportedError(f"The model {self!r} is not lognormal, so it has no total variance.")

    def _log_moment(self, powers: Any, time: float) -> Any:
        """log E[(price/forward)ᵖ] at a time, for an array of complex powers with real parts from 0 to 1."""
        raise UnsupportedError(f"The model {self!r} has no characteristic function.")

    def _rough_variance(self, market: "Market", time: float) -> float:
        """Of the log price, well enough to size a bump."""
        vol = self._parameters().get("vol")
        return (vol if isinstance(vol, float) else USUAL_VOL) ** 2 * time

    def _variance_rate(self, market: "Market") -> float | None:
        """Just after today, if the price is a diffusion in one factor. Theta then follows from gamma."""
        return None

    def _parameters(self) -> dict[str, Any]:
        """Those that get a Greek: numbers, and tuples of them."""
        found: dict[str, Any] = {}
        fields: Any = dataclasses.fields(self) if dataclasses.is_dataclass(self) else ()
        for field in fields:
            value = getattr(self, field.name)
            if not field.init:
                continue
            if isinstance(value, float) or (type(value) is int and field.type in (float, "float")):
                found[field.name] = float(value)
            elif isinstance(value, tuple) and value and all(isinstance(item, float) for item in value):
                found[field.name] = value
        return found

    def _with(self, **parameters: Any) -> "Model":
        return dataclasses.replace(self, **parameters)  # type: ignore[type-var]

    def _vega(self, by_parameter: Mapping[str, Any]) -> float | None:
        return float(np.sum(by_parameter["vol"])) if "vol" in by_parameter else None


class LevyModel(Model, abc.ABC):
    """A log price with independent, stationary increments. Give its `exponent`.

    Attributes:
        moments: The powers (low, high) between which E[exp(pX)] is finite.

    >>> import dataclasses
    >>> from asianlat import LevyModel
    >>> @dataclasses.dataclass(frozen=True)
    ... class Brownian(LevyModel):
    ...     vol: float
    ...     def exponent(self, u):
    ...         return -0.5 * (self.vol * u) ** 2
    """

    _feature = Feature.LEVY
    _is_positive = _scales = True
    moments: ClassVar[Any] = (0.0, 1.0)

    @abc.abstractmethod
    def exponent(self, u: Any) -> Any:
        """log E[exp(iuX)] over one year, for a complex array. The library adds the drift."""

    def _log_moment(self, powers: Any, time: float) -> Any:
        return time * (self.exponent(-1j * powers) - powers * self.exponent(np.array([-1j]))[0].real)

    def _rough_variance(self, market: "Market", time: float) -> float:
        return max(-2 * float(np.real(self.exponent(np.ones(1, complex))[0])), 0.0) * time


class LocalVolModel(Model, abc.ABC):
    """A volatility that depends on the time and the price. Give its `local_vol`."""

    _feature = Feature.LOCAL_VOL
    _is_positive = True

    def local_vol(self, time: float, prices: Floats) -> Floats:
        """The volatility at each of these prices."""
        raise UnsupportedError(
            f"The model {self!r} must define local_vol, or a bind that returns what has it."
        )

    def bind(self, market: "Market") -> Any:
        """What has the `local_vol` in this market: the model itself, unless it depends on the forwards."""
        return self

    def _rough_variance(self, market: "Market", time: float) -> float:
        return self._at_spot(market, time / 2) ** 2 * time

    def _variance_rate(self, market: "Market") -> float:
        return self._at_spot(market, 0.0) ** 2

    def _at_spot(self, market: "Market", time: float) -> float:
        return float(np.ravel(self.bind(market).local_vol(time, np.array([market.spot])))[0])


def name_of(model: type[Model]) -> str:
    """Its name on the command line.

    >>> name_of(LocalVolModel), name_of(type("CGMY", (Model,), {}))
    ('local-vol-model', 'cgmy')
    """
    return re.sub(
        r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_", "-", model.__name__.strip("_")
    ).lower()
