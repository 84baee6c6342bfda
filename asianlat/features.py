"""What a problem asks of a method."""

from enum import Flag


class Feature(Flag):
    """What a problem asks of a method. A method applies when it supports every feature of the problem.

    The lognormal model is no feature. Each other kind of model is one. Combine features with the operator |.

    Attributes:
        EUROPEAN: A problem has this, `BERMUDAN` or `AMERICAN`.
        CONTINUOUS: A problem has this, `EVEN_FIXINGS` or `UNEVEN_FIXINGS`.
        EVEN_FIXINGS: Those after today fall at maturity·i/n for i = 1…n.
        AVERAGE_STRIKE: As in the contract, like `GEOMETRIC` and `EXERCISE_START`.
        SEASONED: Part of the average is fixed, if only by a fixing today.
        FORWARD_START: A continuous average starts after today.
        WEIGHTS: The weights are unequal.
        CURVES: The market has a `Curve` or a strip of futures.
        BARRIER: It has a barrier whose outcome is still open.
        FUTURES_VOLS: The market has `FuturesVols`, and the futures that the option is on do not move as one.
        BASKET: The option is a `BasketOption` that does not reduce to one average.
        LEVY: The model is a `LevyModel`.
        LOCAL_VOL: The model is a `LocalVolModel`.
        STOCHASTIC_VOL: The model is `Heston` or `Bates`.
        OTHER_MODEL: The model is a direct subclass of `Model`.
    """

    EUROPEAN = 1
    BERMUDAN = 2
    AMERICAN = 4
    CONTINUOUS = 8
    EVEN_FIXINGS = 16
    UNEVEN_FIXINGS = 32
    AVERAGE_STRIKE = 64
    GEOMETRIC = 128
    SEASONED = 256
    FORWARD_START = 512
    WEIGHTS = 1024
    CURVES = 2048
    EXERCISE_START = 4096
    LEVY = 8192
    LOCAL_VOL = 16384
    OTHER_MODEL = 32768
    FUTURES_VOLS = 65536
    BASKET = 131072
    STOCHASTIC_VOL = 262144
    BARRIER = 524288

    __hash__ = object.__hash__  # each combination is one object, and Enum's own hash is slow


MODELS = (
    Feature.LEVY | Feature.LOCAL_VOL | Feature.OTHER_MODEL | Feature.FUTURES_VOLS | Feature.STOCHASTIC_VOL
)
CORRELATED = Feature.FUTURES_VOLS | Feature.BASKET  # a method prices these from `Problem.terms`
# Spelt out, so that a feature added later is refused until a method is taught it.
EUROPEAN_FORMS = (
    Feature.EUROPEAN
    | Feature.CONTINUOUS
    | Feature.EVEN_FIXINGS
    | Feature.UNEVEN_FIXINGS
    | Feature.AVERAGE_STRIKE
    | Feature.SEASONED
    | Feature.FORWARD_START
    | Feature.WEIGHTS
    | Feature.CURVES
)
BLOCK_FEATURES = EUROPEAN_FORMS & ~(Feature.CONTINUOUS | Feature.FORWARD_START | Feature.AVERAGE_STRIKE)


def are_correlated(features: Feature) -> bool:
    """As `features & CORRELATED`, which takes a tenth of the time of a quick price."""
    return features._value_ & CORRELATED._value_ != 0
