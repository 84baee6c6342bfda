"""What the option pays. Times are years from today."""

from bisect import bisect_left, bisect_right
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal, TypeAlias

from asianlat import _checks as check
from asianlat._records import quick_init
from asianlat._types import Numbers
from asianlat.errors import InputError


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

    >>> AsianOption(100, 0.5, "put", fixings=[-0.25, 0.25, 0.5], past_fixings=[98])
    AsianOption(strike=100.0, maturity=0.5, kind='put', fixings=(-0.25, 0.25, 0.5), past_fixings=(98.0,))
    """

    strike: float
    maturity: float
    kind: Literal["call", "put"] = "call"

    def __post_init__(self) -> None:
        terms = self.__dict__
        terms["strike"] = check.non_negative("strike", self.strike)
        terms["maturity"] = check.number("maturity", self.maturity)
        _check_terms(terms)


@quick_init
@dataclass(frozen=True, repr=False)
class AverageStrikeOption(_Terms):
    """Pays max(S − multiplier·A, 0) as a call and max(multiplier·A − S, 0) as a put.

    S is the price at exercise and A the average. The keyword arguments are those of `AsianOption`.

    >>> AverageStrikeOption(1, fixings=12)
    AverageStrikeOption(maturity=1.0, fixings=12)
    """

    maturity: float
    kind: Literal["call", "put"] = "call"
    multiplier: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        terms = self.__dict__
        terms["maturity"] = check.non_negative("maturity", self.maturity)
        terms["multiplier"] = check.positive("multiplier", self.multiplier)
        _check_terms(terms)


Option: TypeAlias = AsianOption | AverageStrikeOption


def _check_terms(terms: dict[str, Any]) -> None:
    """Checks the shared terms, and replaces each by its plain, hashable form."""
    terms["kind"] = check.choice("kind", terms["kind"], ("call", "put"))
    terms["average"] = check.choice("average", terms["average"], ("arithmetic", "geometric"))
    terms["averaging_start"] = check.number("averaging_start", terms["averaging_start"])
    if type(terms["past_fixings"]) is not tuple or terms["past_fixings"]:
        terms["past_fixings"] = check.numbers("past_fixings", terms["past_fixings"])
    _check_exercise_and_payment(terms)
    if terms["fixings"] is None:
        _check_continuous(terms)
    else:
        _check_discrete(terms)


def _check_exercise_and_payment(terms: dict[str, Any]) -> None:
    maturity, payment = terms["maturity"], terms["payment"]
    exercise = check.choice("exercise", terms["exercise"], ("european", "bermudan", "american"))
    start = check.number("exercise_start", terms["exercise_start"])
    terms["exercise"], terms["exercise_start"] = exercise, start
    if start > 0 and exercise == "european":
        raise InputError(f"exercise_start={start} needs exercise='bermudan' or 'american'.")
    if start > max(maturity, 0.0) + check.TIME_SLACK:
        raise InputError(f"exercise_start={start} must not be after maturity={maturity}.")
    if start > maturity > 0:
        terms["exercise_start"] = maturity
    if payment is None:
        if maturity < 0:
            raise InputError(f"maturity={maturity} is past. Give payment, if the payoff is still to be paid.")
        return
    terms["payment"] = payment = check.non_negative("payment", payment)
    if payment < maturity - check.TIME_SLACK:
        raise InputError(f"payment={payment} must not be before maturity={maturity}.")
    if exercise != "european" and payment > maturity + check.TIME_SLACK:
        raise InputError(f"payment={payment} must equal maturity={maturity}: early exercise pays at once.")


def _check_continuous(terms: dict[str, Any]) -> None:
    start, maturity, so_far = terms["averaging_start"], terms["maturity"], terms["past_average"]
    if terms["weights"] is not None:
        raise InputError("weights need fixings: a continuous average has none.")
    if terms["past_fixings"]:
        raise InputError("past_fixings need fixings. A continuous average takes past_average instead.")
    if terms["exercise"] == "bermudan":
        raise InputError("exercise='bermudan' needs fixings, after which to exercise. Or use 'american'.")
    if start > maturity:
        raise InputError(f"averaging_start={start} must not be after maturity={maturity}.")
    if so_far is None:
        if start < 0:
            raise InputError(f"averaging_start={start} is past, so past_average must be given.")
        return
    if start >= 0:
        raise InputError(f"past_average={check.shown(so_far)} needs a negative averaging_start, not {start}.")
    as_price = check.positive if terms["average"] == "geometric" else check.number
    terms["past_average"] = as_price("past_average", so_far)


def _check_discrete(terms: dict[str, Any]) -> None:
    if terms["averaging_start"] != 0 or terms["past_average"] is not None:
        raise InputError(
            "averaging_start and past_average are for a continuous average. "
            "With fixings, list their times and give past_fixings."
        )
    fixings, maturity = terms["fixings"], terms["maturity"]
    if type(fixings) is not int and hasattr(fixings, "__len__") and getattr(fixings, "ndim", None) != 0:
        terms["fixings"] = times = _fixing_times(fixings, maturity)
        count, past, through_today = len(times), bisect_left(times, 0.0), bisect_right(times, 0.0)
    else:
        terms["fixings"] = count = check.integer("fixings", fixings, least=1)
        if count > check.MAX_LENGTH:
            raise InputError(f"fixings={count:,} is above the limit of {check.MAX_LENGTH:,}.")
        if maturity < 0:
            raise InputError(f"fixings={count} needs a maturity that is not past. List their times instead.")
        past, through_today = 0, count if maturity == 0 else 0

    prices = terms["past_fixings"]
    if not past <= len(prices) <= through_today:
        today = f", and {through_today - past} today that may have one" if through_today > past else ""
        raise InputError(
            f"past_fixings has {len(prices)} price(s), but fixings has {past} negative time(s){today}. "
            "Give one price for each."
        )
    if prices and terms["average"] == "geometric" and min(prices) <= 0:
        raise InputError(f"past_fixings has {min(prices)}, but a geometric average needs positive prices.")
    if terms["weights"] is not None:
        terms["weights"] = _weights(terms["weights"], count)


def _fixing_times(fixings: Any, maturity: float) -> tuple[float, ...]:
    times = check.numbers("fixings", fixings)
    if not times:
        raise InputError("fixings is empty. Give at least one time, or None for a continuous average.")
    check.ascending("fixings", times, strictly=False)
    if times[-1] > maturity + check.TIME_SLACK:
        raise InputError(f"fixings has the time {times[-1]}, which is after maturity={maturity}.")
    return times if times[-1] <= maturity else tuple(min(time, maturity) for time in times)


def _weights(given: Any, count: int) -> tuple[float, ...]:
    weights = check.numbers("weights", given)
    if len(weights) != count:
        raise InputError(f"weights has {len(weights)} entries, but there are {count} fixings.")
    if min(weights) < 0:
        raise InputError(f"weights has {min(weights)}; none may be negative.")
    if max(weights) == 0:
        raise InputError("weights are all zero; at least one must be positive.")
    return weights
