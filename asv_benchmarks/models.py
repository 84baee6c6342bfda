"""Jumps and a random variance, beside the one peer that prices them quickly."""

import math
from typing import Any

import numpy as np

import asianlat as al

from .support import RATE, SPOT, Quick, needs, option, sized

MODELS = {
    "Merton": (0.12, 0.4, -0.12, 0.18),
    "Kou": (0.15, 3.0, 0.2, 25.0, 10.0),
    "NIG": (15.0, -5.0, 0.5),
    "VarianceGamma": (0.17875, 0.13317, -0.30649),
    "Heston": (0.04, 2.0, 0.04, 0.3, -0.6),
}
# The peer's n_cos, n_quad and L: the cheapest that came within 1e-4 in a search over n_cos = 32, 48, 64, 96
# with n_quad = 1.6·n_cos, and L = 5, 7, 10.
CHEAPEST = {
    ("Merton", 12): (48, 76, 5),
    ("Merton", 52): (64, 102, 7),
    ("Kou", 12): (32, 51, 5),
    ("Kou", 52): (64, 102, 7),
    ("NIG", 12): (32, 51, 5),
    ("NIG", 52): (32, 51, 5),
    ("VarianceGamma", 12): (64, 102, 5),
    ("VarianceGamma", 52): (96, 153, 7),
}


def market(name: str) -> al.Market:
    return al.Market(SPOT, RATE, getattr(al, name)(*MODELS[name]))


def fourier(name: str, fixings: int) -> float:
    peer, numbers = needs("foureng"), MODELS[name]
    if name == "NIG":  # the peer takes it as Brownian motion on a random clock
        alpha, beta, delta = numbers
        root = math.sqrt(alpha**2 - beta**2)
        numbers = math.sqrt(delta / root), 1 / (delta * root), beta * delta / root
    key, kind = {
        "Merton": ("merton_jd", peer.MertonJDParams),
        "Kou": ("kou", peer.KouParams),
        "NIG": ("nig", peer.NigParams),
        "VarianceGamma": ("vg", peer.VGParams),
    }[name]
    terms: dict[str, Any] = dict(zip(("n_cos", "n_quad", "L"), CHEAPEST[name, fixings], strict=True))
    terms |= {"strike": 100.0, "monitoring_times": np.arange(1, fixings + 1) / fixings}
    return float(
        peer.levy_arithmetic_asian_price(key, peer.ForwardSpec(SPOT, RATE, 0.0, 1.0), kind(*numbers), **terms)
    )


class Models(Quick):
    params = (tuple(MODELS), sized((12, 52, 252), (12,)))
    param_names = ("model", "fixings")

    def setup(self, name: str, fixings: int) -> None:
        needs("asianlat", name)
        self.time_price(name, 2)

    def time_price(self, name: str, fixings: int) -> None:
        al.price(option(fixings=fixings), market(name))

    def time_greeks(self, name: str, fixings: int) -> None:
        al.greeks(option(fixings=fixings), market(name))

    peakmem_price = time_price
