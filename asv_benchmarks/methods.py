"""Time, memory and true error of every registered method, with its default settings."""

import math
from typing import Any

import asianlat as al

from .support import Quick, market, needs_method, one_class_each, option

CONTRACTS: dict[str, dict[str, Any]] = {
    "continuous": {},
    "monthly": {"fixings": 12},
    "american": {"exercise": "american"},
    "geometric": {"average": "geometric"},
}


def true_price(contract: al.AsianOption, where: al.Market) -> float:
    try:
        return al.price(contract, where, tol=1e-11 if contract.exercise == "european" else 2e-4).value
    except al.UnsupportedError:
        return math.nan  # which asv takes for a skip


class _Method(Quick):
    method: str
    params = (tuple(CONTRACTS),)
    param_names = ("contract",)

    def setup(self, contract: str) -> None:
        self.option = option(**CONTRACTS[contract])
        needs_method(self.method, self.option)
        self.value = al.price(self.option, market(), self.method).value  # pays for imports and caches

    def time_price(self, contract: str) -> None:
        al.price(self.option, market(), self.method)

    peakmem_price = time_price

    def track_error(self, contract: str) -> float:
        return abs(self.value - true_price(self.option, market()))

    track_error.unit = "price"  # type: ignore[attr-defined]


one_class_each(globals(), _Method)
