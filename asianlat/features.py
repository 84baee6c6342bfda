"""What a problem asks of a method."""

from enum import Flag


class Feature(Flag):
    """What a problem asks of a method. A method applies when it supports every feature of the problem.

    The lognormal model is no feature. Each other kind of model is one.
    """

    EUROPEAN = 1
    BERMUDAN = 2
    AMERICAN = 4
    CONTINUOUS = 8
    EVEN_FIXINGS = 16  # those after today fall at maturity·i/n for i = 1…n
    UNEVEN_FIXINGS = 32
    AVERAGE_STRIKE = 64
    GEOMETRIC = 128
    SEASONED = 256  # part of the average is fixed, if only by a fixing today
    FORWARD_START = 512  # a continuous average that starts after today
    WEIGHTS = 1024  # unequal ones
    CURVES = 2048  # a Curve in the market, or a market from forwards
    EXERCISE_START = 4096
    LEVY = 8192  # a LevyModel
    LOCAL_VOL = 16384  # a LocalVolModel
    OTHER_MODEL = 32768  # a direct subclass of Model
    FUTURES_VOLS = 65536  # FuturesVols, unless the futures that the option is on move as one
    BASKET = 131072  # a BasketOption, unless it is one average in disguise
    STOCHASTIC_VOL = 262144  # Heston or Bates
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
