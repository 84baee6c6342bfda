"""The library's errors and warnings."""


class AsianlatError(Exception):
    """The base of every error that asianlat raises on purpose."""


class InputError(AsianlatError, ValueError):
    """An argument is not valid. The message names it, its value and what is allowed."""


class UnsupportedError(AsianlatError):
    """The method cannot price this contract. The message names the methods that can."""


class ResourceError(AsianlatError):
    """The work would pass the limit on memory or states. The message says what would fit."""


class ConvergenceWarning(UserWarning):
    """The estimated error is above the tolerance that was asked for."""


class UnitWarning(UserWarning):
    """A number is so large that it is probably in the wrong unit, as with vol=30. It is used all the same."""


class QuoteWarning(UserWarning):
    """A surface does not reprice some of its quotes, as when they admit arbitrage. The message names them."""
