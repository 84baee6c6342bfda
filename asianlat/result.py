"""What `price` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from asianlat._records import quick_init


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that a Result can be hashed, pickled and written as JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A Result's settings cannot be changed. Copy them with dict().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


@quick_init
@dataclass(frozen=True)
class Result:
    """A price, and how far to trust it. `float(result)` is its value.

    Attributes:
        value: The price.
        error: An estimate of its distance from the true price of the contract. None where the method cannot
            know, as with a single lattice.
        lower: A proven lower bound, from methods that give one.
        upper: A proven upper bound, likewise.
        bounds_on: What they bound: the "contract"'s true price, or only its price on the "lattice".
        method: The name of the method that ran.
        settings: Every setting used. Passing them back to `price` gives the same value.
        states: How many states were computed, where that has a meaning.
        converged: False when the tolerance was not reached.
    """

    value: float
    error: float | None
    lower: float | None
    upper: float | None
    bounds_on: Literal["contract", "lattice"] | None
    method: str
    settings: Mapping[str, Any]
    states: int | None
    converged: bool

    def __float__(self) -> float:
        return self.value
