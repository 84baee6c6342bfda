"""What the option pays. Times are years from today."""

from bisect import bisect_left, bisect_right
from dataclasses import MISSING, dataclass, field, fields
from functools import cache, partial
from typing import Any, Literal, TypeAlias

from asianlat._core.records import make_plain, quick_init
from asianlat._utils import checks as check
from asianlat._utils import unit_mistakes
from asianlat._utils.records import PlainForms
from asianlat._utils.types import Numbers
from asianlat.errors import InputError

BARRIER_KINDS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")


@dataclass(frozen=True)
class Barrier:
    """A level that ends an option, or brings it to life, when the price touches it. There is no rebate.

    The price, not the average, is compared with the level at each fixing, past ones included. With a
    continuous average it is watched all the time from today on.

    Args:
        level: A positive price.
        kind: "up-and-out", "up-and-in", "down-and-out" or "down-and-in".

    >>> from asianlat import Barrier
    >>> Barrier(130, "up-and-out").touches(130)
    True
    """

    level: float
    kind: Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]

    def __post_init__(self) -> None:
        make_plain(self, {"level": check.positive, "kind": partial(check.choice, allowed=BARRIER_KINDS)})

    @property
    def is_up(self) -> bool:
        """Whether the price must rise to touch it."""
        return self.kind.startswith("up")

    @property
    def knocks_in(self) -> bool:
        """Whether a touch brings the option to life."""
        return self.kind.endswith("in")

    def touches(self, prices: Any) -> Any:
        """Whether a price, or each of an array, is at the level or beyond it."""
        return prices >= self.level if self.is_up else prices <= self.level


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class _Terms:
    """The keyword arguments that both contracts take."""

    fixings: int | Numbers | None = None
    weights: Numbers | None = None
    past_fixings: Numbers = ()
    averaging_start: float = 0.0
    past_average: float | None = None
    payment: float | None = None
    exercise: Literal["european", "bermudan", "american"] = "european"
    exercise_start: float = 0.0
    average: Literal["arithmetic", "geometric"] = "arithmetic"

    def __repr__(self) -> str:
        ordered = sorted(fields(self), key=lambda item: bool(item.kw_only))
        given = [f for f in ordered if f.default is MISSING or getattr(self, f.name) != f.default]
        return f"{type(self).__name__}({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in given)})"


@quick_init
@dataclass(frozen=True, repr=False)
class AsianOption(_Terms):
    """Pays max(A − strike, 0) as a call and max(strike − A, 0) as a put, where A is the average price.

    Args:
        strike: Not negative.
        maturity: When the option expires. It may be 0 or negative while `payment` is not.
        kind: "call" or "put".
        fixings: None for a continuous average; n for fixings at maturity·i/n, i = 1…n; or the times of all
            fixings, ascending, the past ones negative.
        weights: One per fixing, past ones included. They are scaled to sum to 1. Equal by default.
        past_fixings: One price for each negative time, oldest first. A fixing at time 0 takes its price
            from here if there is one for it, else the spot.
        averaging_start: When a continuous average starts. If negative, it needs `past_average`.
        past_average: The continuous average so far.
        payment: When a European payoff is paid. None means at maturity.
        exercise: "european", "bermudan" (after each fixing) or "american".
        exercise_start: No early exercise before this time.
        average: "arithmetic" or "geometric".
        barrier: A `Barrier`, on a European option.

    >>> from asianlat import AsianOption
    >>> AsianOption(100, 0.5, "put", fixings=[-0.25, 0.25, 0.5], past_fixings=[98])
    AsianOption(strike=100.0, maturity=0.5, kind='put', fixings=(-0.25, 0.25, 0.5), past_fixings=(98.0,))
    """

    strike: float
    maturity: float
    kind: Literal["call", "put"] = "call"
    barrier: Barrier | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        make_plain(self, _ASIAN_FORMS)
        if self.barrier is not None and self.exercise != "european":
            raise InputError(f"A barrier needs exercise='european', not {self.exercise!r}.")
        _check_together(self)
        if self.maturity > unit_mistakes.LONGEST_MATURITY:
            unit_mistakes.of_days("maturity", self.maturity)


@quick_init
@dataclass(frozen=True, repr=False)
class AverageStrikeOption(_Terms):
    """Pays max(S − multiplier·A, 0) as a call and max(multiplier·A − S, 0) as a put.

    S is the price at exercise and A the average. The keyword arguments are those of `AsianOption`, but
    for `barrier`.

    >>> from asianlat import AverageStrikeOption
    >>> AverageStrikeOption(1, fixings=12)
    AverageStrikeOption(maturity=1.0, fixings=12)
    """

    maturity: float
    kind: Literal["call", "put"] = "call"
    multiplier: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        make_plain(self, _AVERAGE_STRIKE_FORMS)
        _check_together(self)
        if self.maturity > unit_mistakes.LONGEST_MATURITY:
            unit_mistakes.of_days("maturity", self.maturity)


Option: TypeAlias = AsianOption | AverageStrikeOption


def paid_at_maturity(option: Option) -> Option:
    """A copy without its `payment`. Checking the other terms again would slow a book."""
    copy = object.__new__(type(option))
    kind: Any = type(option)
    for name in _names(kind):
        object.__setattr__(copy, name, None if name == "payment" else getattr(option, name))
    return copy


@cache
def _names(kind: Any) -> list[str]:
    return [term.name for term in fields(kind)]


def _fixings(name: str, given: Any) -> int | tuple[float, ...]:
    if type(given) is not int and hasattr(given, "__len__") and getattr(given, "ndim", None) != 0:
        if not (times := check.numbers(name, given)):
            raise InputError("fixings is empty. Give at least one time, or None for a continuous average.")
        check.ascending(name, times, strictly=False)
        return times
    if (count := check.integer(name, given, least=1)) > check.MAX_LENGTH:
        raise InputError(f"fixings={count:,} is above the limit of {check.MAX_LENGTH:,}.")
    return count


def _weights(name: str, given: Any) -> tuple[float, ...]:
    weights = check.numbers(name, given)
    if weights and min(weights) < 0:
        raise InputError(f"weights has {min(weights)}; none may be negative.")
    if weights and max(weights) == 0:
        raise InputError("weights are all zero; at least one must be positive.")
    return weights


def _barrier(name: str, given: Any) -> Barrier:
    if not isinstance(given, Barrier):
        raise InputError(
            f"{name}={check.shown(given)} must be a Barrier, such as Barrier(130, 'up-and-out')."
        )
    return given


SCHEDULE_FORMS: PlainForms = {"fixings": _fixings, "weights": _weights, "past_fixings": check.numbers}
_SHARED_FORMS: PlainForms = {
    "kind": partial(check.choice, allowed=("call", "put")),
    **SCHEDULE_FORMS,
    "averaging_start": check.number,
    "past_average": check.number,
    "payment": check.non_negative,
    "exercise": partial(check.choice, allowed=("european", "bermudan", "american")),
    "exercise_start": check.number,
    "average": partial(check.choice, allowed=("arithmetic", "geometric")),
}
_ASIAN_FORMS: PlainForms = {
    "strike": check.non_negative,
    "maturity": check.number,
    "barrier": _barrier,
    **_SHARED_FORMS,
}
_AVERAGE_STRIKE_FORMS: PlainForms = {
    "maturity": check.non_negative,
    "multiplier": check.positive,
    **_SHARED_FORMS,
}


def _check_together(option: Option) -> None:
    if option.exercise_start > 0:
        _check_exercise_start(option)
    if option.payment is not None or option.maturity < 0:
        check_payment(option.payment, option.maturity, option.exercise)
    if option.fixings is None:
        _check_continuous(option)
        return
    if option.averaging_start != 0 or option.past_average is not None:
        raise InputError(
            "averaging_start and past_average are for a continuous average. "
            "With fixings, list their times and give past_fixings."
        )
    fixings = checked_schedule(option.fixings, option.weights, option.past_fixings, option.maturity)
    if fixings is not option.fixings:
        object.__setattr__(option, "fixings", fixings)
    if option.past_fixings and option.average == "geometric" and (least := min(option.past_fixings)) <= 0:
        raise InputError(f"past_fixings has {least}, but a geometric average needs positive prices.")


def _check_exercise_start(option: Option) -> None:
    start, maturity = option.exercise_start, option.maturity
    if option.exercise == "european":
        raise InputError(f"exercise_start={start} needs exercise='bermudan' or 'american'.")
    if start > max(maturity, 0.0) + check.TIME_SLACK:
        raise InputError(f"exercise_start={start} must not be after maturity={maturity}.")
    if start > maturity > 0:
        object.__setattr__(option, "exercise_start", maturity)


def check_payment(payment: float | None, maturity: float, exercise: str = "european") -> None:
    if payment is None:
        if maturity < 0:
            raise InputError(f"maturity={maturity} is past. Give payment, if the payoff is still to be paid.")
    elif payment < maturity - check.TIME_SLACK:
        raise InputError(f"payment={payment} must not be before maturity={maturity}.")
    elif exercise != "european" and payment > maturity + check.TIME_SLACK:
        raise InputError(f"payment={payment} must equal maturity={maturity}: early exercise pays at once.")


def _check_continuous(option: Option) -> None:
    start, maturity, so_far = option.averaging_start, option.maturity, option.past_average
    if option.weights is not None:
        raise InputError("weights need fixings: a continuous average has none.")
    if option.past_fixings:
        raise InputError("past_fixings need fixings. A continuous average takes past_average instead.")
    if option.exercise == "bermudan":
        raise InputError("exercise='bermudan' needs fixings, after which to exercise. Or use 'american'.")
    if start > maturity:
        raise InputError(f"averaging_start={start} must not be after maturity={maturity}.")
    if so_far is None:
        if start < 0:
            raise InputError(f"averaging_start={start} is past, so past_average must be given.")
    elif start >= 0:
        raise InputError(f"past_average={check.shown(so_far)} needs a negative averaging_start, not {start}.")
    elif option.average == "geometric":
        check.positive("past_average", so_far)


def checked_schedule(fixings: Any, weights: Numbers | None, prices: Numbers, maturity: float) -> Any:
    """The fixings, with any that only rounding puts after maturity moved to it."""
    if isinstance(fixings, int):
        if maturity < 0:
            raise InputError(
                f"fixings={fixings} needs a maturity that is not past. List their times instead."
            )
        if len(prices) and maturity > 0:
            raise InputError(
                f"fixings={fixings} means {fixings} fixings after today, so past_fixings has no time. For a "
                "seasoned option, list the times of all fixings, the past ones negative: "
                "fixings=[-1/12, 1/12, 2/12], past_fixings=[98.5]."
            )
        count, past, through_today = fixings, 0, fixings
    else:
        if fixings[-1] > maturity + check.TIME_SLACK:
            raise InputError(f"fixings has the time {fixings[-1]}, which is after maturity={maturity}.")
        if fixings[-1] > maturity:
            fixings = tuple(min(time, maturity) for time in fixings)
        count, past, through_today = len(fixings), bisect_left(fixings, 0.0), bisect_right(fixings, 0.0)
    if not past <= len(prices) <= through_today:
        today = f", and {through_today - past} today that may have one" if through_today > past else ""
        raise InputError(
            f"past_fixings has {len(prices)} price(s), but fixings has {past} negative time(s){today}. "
            "Give one price for each."
        )
    if weights is not None and len(weights) != count:
        raise InputError(f"weights has {len(weights)} entries, but there are {count} fixings.")
    return fixings
