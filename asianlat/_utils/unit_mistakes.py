"""Warns of a number that is allowed, but is probably in the wrong unit."""

import inspect
import warnings

from asianlat.errors import UnitWarning

LARGEST_VOL, LARGEST_RATE, LONGEST_MATURITY = 5.0, 1.0, 100.0
MAKERS = {
    "__init__",
    "__post_init__",
    "as_rate",
    "check_parameters",
    "from_forwards",
    "replace",
    "_replace",
    "price_grid",
    "greeks_grid",
    "_evaluate_grid",
    "_check_grid",
}


def of_percentage(name: str, value: float) -> None:
    _warn(f"{name}={value:g} means {100 * value:,.10g}% a year. For {value:g}%, write {value / 100:.10g}.")


def of_days(name: str, value: float) -> None:
    _warn(f"{name}={value:g} means {value:g} years. For {value:g} days, write {value:g}/365.")


def _warn(message: str) -> None:
    """At the user's line. The library's own copies, as for a bump or an implied volatility, get none."""
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module != __name__ and frame.f_code.co_name not in MAKERS:
            if not module.startswith("asianlat.") or module.startswith("asianlat.cli."):
                warnings.warn(message, UnitWarning, stacklevel=level)
            return
        frame, level = frame.f_back, level + 1
