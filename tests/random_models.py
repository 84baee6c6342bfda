"""Seeded random models of each family, with the hard ones among them."""

import dataclasses
import math

import numpy as np
from cases import log_uniform, random_european

import asianlat as al


def _merton(rng):
    crashes = rng.random() < 0.3
    return al.Merton(
        vol=rng.choice([0.0, 0.02, rng.uniform(0.05, 0.6)], p=[0.05, 0.1, 0.85]),
        intensity=log_uniform(rng, 0.005, 0.2) if crashes else log_uniform(rng, 0.1, 30),
        jump_mean=-rng.uniform(0.5, 3) if crashes else rng.uniform(-0.3, 0.15),
        jump_vol=rng.choice([0.0, log_uniform(rng, 0.01, 0.5)], p=[0.1, 0.9]),
    )


def _kou(rng):
    return al.Kou(
        vol=rng.choice([0.0, rng.uniform(0.03, 0.6)], p=[0.1, 0.9]),
        intensity=log_uniform(rng, 0.05, 20),
        up_probability=rng.choice([0.0, 1.0, rng.random()], p=[0.1, 0.1, 0.8]),
        up_rate=1 + log_uniform(rng, 0.5, 60),
        down_rate=log_uniform(rng, 0.5, 50),
    )


def _nig(rng):
    left, right = log_uniform(rng, 0.5, 40), 1 + log_uniform(rng, 0.5, 60)
    return al.NIG((left + right) / 2, (left - right) / 2, log_uniform(rng, 0.05, 2))


def _variance_gamma(rng):
    return al.VarianceGamma(rng.uniform(0.05, 0.6), log_uniform(rng, 0.01, 1.5), rng.uniform(-0.5, 0.2))


def _cgmy(rng):
    g, m, y = log_uniform(rng, 0.07, 30), 1 + log_uniform(rng, 1, 40), rng.uniform(-0.5, 1.9)
    y = rng.choice([0.0, 1.0, y], p=[0.05, 0.05, 0.9])
    variance = log_uniform(rng, 0.01, 0.4)
    return al.CGMY(variance / math.gamma(2 - y) / (max(g, 1) ** (y - 2) + m ** (y - 2)), g, m, y)


def _variance(rng):
    return {
        "v0": log_uniform(rng, 0.003, 0.4),
        "kappa": log_uniform(rng, 0.1, 15),
        "theta": log_uniform(rng, 0.01, 0.3),
        "xi": rng.choice([log_uniform(rng, 0.01, 2), rng.uniform(0.2, 1.5)]),
        "rho": rng.choice([rng.uniform(-0.9, 0.6), -0.99, 0.95, -1.0], p=[0.82, 0.08, 0.05, 0.05]),
    }


def _bates(rng):
    jumps = _merton(rng)
    return al.Bates(
        **_variance(rng), intensity=jumps.intensity, jump_mean=jumps.jump_mean, jump_vol=jumps.jump_vol
    )


FAMILIES = {
    "merton": _merton,
    "kou": _kou,
    "nig": _nig,
    "variance-gamma": _variance_gamma,
    "cgmy": _cgmy,
    "heston": lambda rng: al.Heston(**_variance(rng)),
    "bates": _bates,
}


def random_case(family, seed, most=260):
    """Any European contract of one day to ten years, on any market."""
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])
    average = rng.choice(["arithmetic", "geometric"], p=[0.85, 0.15])
    years = rng.choice([(1 / 252, 10), (10, 10), (1 / 12, 2)], p=[0.5, 0.07, 0.43])
    option, market = random_european(rng, average, most, vols=(0.1, 0.5), years=years)
    return option, dataclasses.replace(market, vol=FAMILIES[family](rng))
