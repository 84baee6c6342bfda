"""Local volatilities and barriers: contracts with known prices, and seeded random ones."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
from cases import Case, log_uniform, random_european

import asianlat as al

KINDS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")


@dataclasses.dataclass(frozen=True)
class Skew(al.LocalVolModel):
    """Rises by the factor 1 + `height` across `width` in the log price, and flattens with time."""

    vol: float
    height: float
    width: float
    level: float

    def local_vol(self, time, prices):
        step = np.tanh(np.log(self.level / prices) / (self.width * math.sqrt(1 + 4 * time)))
        return self.vol * (1 + self.height) ** (step / 2)


def local_vol_reference():
    """Each case of local_vol.json, with how far its value can be trusted.

    A case named for a paper has its printed value. The others are from a separate program: Markov chains in
    the price, extrapolated, with a cosine series for the average.
    """
    for index, entry in enumerate(json.loads((Path(__file__).parent / "data/local_vol.json").read_text())):
        option, market = entry["option"], entry["market"]
        if "barrier" in option:
            option["barrier"] = al.Barrier(**option["barrier"])
        if isinstance(vol := market["vol"], dict):
            market["vol"] = al.CEV(vol["vol"], vol["beta"], vol["level"])
        case = Case(f"{index}-{entry['name']}", al.AsianOption(**option), al.Market(**market), entry["value"])
        yield case, entry["good_to"]


def random_smile(rng, most=260):
    """Any form of contract, with a local volatility, a barrier or both."""
    option, market = random_european(rng, most=most, vols=(0.05, 0.8), years=(1 / 52, 10))
    deviation, form = math.sqrt(market.variance(option.maturity)), rng.random()
    if form < 0.4 and isinstance(option, al.AsianOption):
        kind, distance = str(rng.choice(KINDS)), deviation * log_uniform(rng, 0.02, 2.5)
        level = market.spot * math.exp(distance if kind.startswith("up") else -distance)
        past = [
            min(x, market.spot) if kind.startswith("up") else max(x, market.spot) for x in option.past_fixings
        ]
        option = dataclasses.replace(option, barrier=al.Barrier(level, kind), past_fixings=past)
        if form < 0.2:
            return option, market
    elif form > 0.7:
        exercise = "american" if option.fixings is None or rng.random() < 0.5 else "bermudan"
        start = rng.choice([0.0, 0.0, rng.random() * option.maturity])
        option = dataclasses.replace(option, payment=None, exercise=exercise, exercise_start=start)
    vol = deviation / math.sqrt(option.maturity)
    if rng.random() < 0.7:
        model = al.CEV(vol, rng.choice([-2, -1, 0, 0.25, 0.5, 0.8, 1.3, 1.8]), market.spot)
    else:
        model = Skew(vol, rng.choice([-0.5, 1, 3]), log_uniform(rng, 0.05, 0.5), market.spot)
    return option, dataclasses.replace(market, vol=model)
