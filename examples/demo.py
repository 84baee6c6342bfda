"""Prices a few contracts, and shows each one's value, error, method and time."""

import timeit
from typing import Any

import asianlat as al

MARKET = al.Market(spot=100, rate=0.05, vol=0.3)
SEASONED = al.AsianOption(100, 0.5, "put", fixings=[-0.25, 0, 0.25, 0.5], past_fixings=[96.5])
CALLS: dict[str, tuple[al.AsianOption | al.AverageStrikeOption, dict[str, Any]]] = {
    "12 monthly fixings": (al.AsianOption(100, 1, fixings=12), {}),
    "252 daily fixings": (al.AsianOption(100, 1, fixings=252), {}),
    "continuous average": (al.AsianOption(100, 1), {}),
    "the same, on a lattice": (al.AsianOption(100, 1), {"method": "hsu-lyuu"}),
    "seasoned put": (SEASONED, {}),
    "average strike": (al.AverageStrikeOption(1, fixings=52), {}),
    "geometric average": (al.AsianOption(100, 1, average="geometric"), {}),
    "Bermudan, monthly": (al.AsianOption(100, 1, fixings=12, exercise="bermudan"), {}),
    "American, continuous": (al.AsianOption(100, 1, exercise="american"), {}),
}


def show(name: str, option: al.AsianOption | al.AverageStrikeOption, how: dict[str, Any]) -> None:
    result = al.price(option, MARKET, **how)
    seconds = min(timeit.repeat(lambda: al.price(option, MARKET, **how), number=1, repeat=5))
    print(
        f"{name:<24}{result.value:>13.9f}{result.error:>10.1e}  {result.method:<12}{seconds * 1e6:>10,.0f} µs"
    )


if __name__ == "__main__":
    print("Spot 100, strike 100, rate 5%, volatility 30%\n")
    print(f"{'contract':<24}{'value':>13}{'error':>10}  method{'time':>19}")
    for name, (option, how) in CALLS.items():
        show(name, option, how)
