"""Simulation of whole paths: under every model, with barriers, and of geometric averages."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
from cases import log_uniform, random_european
from scipy import integrate, special, stats

import asianlat as al
from asianlat.toolkit import black

MONTHLY = al.AsianOption(100, 1, fixings=12)
KOU = al.Kou(0.15, 3, 0.2, 25, 10)
HESTON = al.Heston(0.04, 1.5, 0.04, 0.5, -0.7)
CEV = al.CEV(0.3, 0.5, 100)


def simulate(option, vol, rate=0.05, **settings):
    return al.price(option, al.Market(100, rate, vol), "monte-carlo", **settings)


def assert_near(result, true, largest_error):
    """Twice the 95% half-width, which chance passes once in thousands."""
    assert abs(result.value - true) <= 2 * result.error
    assert result.error <= largest_error


def references(name):
    for case in json.loads((Path(__file__).parents[1] / "data" / f"{name}.json").read_text()):
        option, market = case["option"], case["market"]
        if "barrier" in option:
            option["barrier"] = al.Barrier(**option["barrier"])
        if isinstance(vol := market["vol"], dict):
            market["vol"] = getattr(al, vol.pop("model"))(**vol)
        contract = al.AsianOption if "strike" in option else al.AverageStrikeOption
        yield contract(**option), al.Market(**market), case["value"]


def random_levy(rng):
    vol = log_uniform(rng, 0.03, 0.6)
    match rng.integers(6):
        case 0:
            return al.Merton(
                vol, log_uniform(rng, 0.05, 20), rng.uniform(-0.3, 0.2), log_uniform(rng, 0.01, 0.4)
            )
        case 1:  # rare crashes
            return al.Merton(vol, log_uniform(rng, 1e-4, 0.05), -rng.uniform(0.3, 3), rng.uniform(0, 0.5))
        case 2:
            up, down = log_uniform(rng, 1.5, 50), log_uniform(rng, 0.5, 50)
            return al.Kou(vol, log_uniform(rng, 0.05, 5), rng.random(), up, down)
        case 3:
            down, up = log_uniform(rng, 0.5, 40), log_uniform(rng, 1.5, 40)
            return al.NIG((up + down) / 2, (down - up) / 2, log_uniform(rng, 0.05, 1.5))
        case 4:
            return al.VarianceGamma(vol, log_uniform(rng, 0.02, 1.5), rng.uniform(-0.5, 0.2))
    g, m = log_uniform(rng, 0.07, 20), log_uniform(rng, 2, 30)
    return al.CGMY(log_uniform(rng, 0.01, 0.3), g, m, rng.uniform(-0.5, 1.6))


def random_heston(rng):
    v0, theta = (log_uniform(rng, 0.005, 0.4) for _ in range(2))
    rho = rng.choice([rng.uniform(-1, 0.6), -0.99, 0.95], p=[0.7, 0.2, 0.1])
    terms = v0, log_uniform(rng, 0.1, 20), theta, log_uniform(rng, 0.02, 2), rho
    if rng.random() < 0.7:
        return al.Heston(*terms)
    return al.Bates(*terms, log_uniform(rng, 0.01, 3), rng.uniform(-0.4, 0.1), rng.uniform(0, 0.3))


def random_case(rng, random_model):
    average = rng.choice(["arithmetic", "geometric"], p=[0.75, 0.25])
    option, market = random_european(rng, average, most=40, vols=(0.1, 0.6))
    return option, dataclasses.replace(market, vol=random_model(rng))


@dataclasses.dataclass(frozen=True)
class LogStable(al.LevyModel):
    """Carr and Wu (2003). Its left tail is a power, so it keeps the default `moments`."""

    scale: float
    index: float

    def exponent(self, u):
        return -((1j * u * self.scale) ** self.index) / math.cos(math.pi * self.index / 2)


def merton_put(model, strike, time, rate=0.05):
    """Merton's (1976) series."""
    counts, growth = np.arange(60), model.jump_mean + model.jump_vol**2 / 2
    forwards = 100 * np.exp((rate - model.intensity * math.expm1(growth)) * time + counts * growth)
    variances = model.vol**2 * time + counts * model.jump_vol**2
    puts = [
        black(forward, strike, variance, "put") for forward, variance in zip(forwards, variances, strict=True)
    ]
    return math.exp(-rate * time) * stats.poisson.pmf(counts, model.intensity * time) @ puts


def gamma_put(model, strike, time):
    """Black's formula over the quantiles of the gamma clock, without interest."""
    growth = model.theta + model.vol**2 / 2
    start = 100 * (1 - model.nu * growth) ** (time / model.nu)

    def given(share):
        clock = model.nu * special.gammainccinv(time / model.nu, share)
        return black(start * math.exp(growth * clock), strike, model.vol**2 * clock, "put")

    return integrate.quad(given, 0, 1, points=[1e-6, 1e-4, 1e-2, 0.1], epsabs=1e-8)[0]


def absorbed_put(width, strike):
    """Of a Brownian motion from 100 that stops at 0, by reflection."""

    def call(start):
        d = (start - strike) / width
        return width * (d * stats.norm.cdf(d) + stats.norm.pdf(d))

    return call(100) - call(-100) - 100 + strike


def put(strike, time):
    return al.AsianOption(strike, time, "put", fixings=1)


DAY = 1 / 252
GAMMA = al.VarianceGamma(0.2, 0.5, -0.2)
CRASH = al.Merton(0.1, 1e-4, -1.5, 0.1)
ATOMS = al.Merton(0, 0.5, -0.1, 0)
NO_JUMP = 100 * math.exp(0.05 - 0.5 * math.expm1(-0.1))
# The option, the model, the rate, the true price, and the largest error that is of any use.
HARD = {
    "variance gamma over a day": (put(100, DAY), GAMMA, 0, gamma_put(GAMMA, 100, DAY), 0.003),
    "only a rare crash pays": (put(50, 1), CRASH, 0.05, merton_put(CRASH, 50, 1), 0.004),
    "the strike is at an atom": (put(NO_JUMP, 1), ATOMS, 0.05, merton_put(ATOMS, NO_JUMP, 1), 0.03),
    "zero absorbs": (put(30, 4), al.CEV(0.5, 0, 100), 0, absorbed_put(100, 30), 0.3),
    "xi is 0": (
        put(100, 1),
        al.Heston(0.09, 3, 0.01, 0, -1),
        0,
        black(100, 100, 0.01 - 0.08 * math.expm1(-3) / 3, "put"),
        0.03,
    ),
    "the variance reverts at once": (
        put(100, 1),
        al.Heston(0.04, 1e5, 0.04, 1, -0.9),
        0,
        black(100, 100, 0.04, "put"),
        0.05,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_models_against_closed_forms(name):
    option, model, rate, true, largest_error = HARD[name]
    assert_near(simulate(option, model, rate), true, largest_error)


def test_a_rare_crash_is_drawn():
    """Half of all plain samples of this size would have none."""
    option, model, rate, true, _ = HARD["only a rare crash pays"]
    for seed in range(4):
        assert simulate(option, model, rate, seed=seed).value == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("sampler", ["sobol", "random"])
def test_the_error_covers_the_reference_prices(sampler):
    cases = [case for name in ("jumps", "heston", "local_vol") for case in references(name)]
    ratios = []
    for seed, (option, market, true) in enumerate(cases):
        result = al.price(option, market, "monte-carlo", paths=2048, sampler=sampler, seed=seed)
        ratios.append(abs(result.value - true) / result.error)
    assert np.mean(np.array(ratios) <= 1) >= 0.85
    assert 0.1 < np.median(ratios) <= max(ratios) < 2


@pytest.mark.filterwarnings("ignore::asianlat.ConvergenceWarning")
@pytest.mark.parametrize("random_model", [random_levy, random_heston])
def test_the_error_covers_the_automatic_price_on_every_form(random_model):
    rng, ratios = np.random.default_rng(5), []
    for seed in range(12):
        option, market = random_case(rng, random_model)
        result = al.price(option, market, "monte-carlo", paths=2048, sampler="random", seed=seed)
        true = al.price(option, market, tol=1e-5 * market.spot)
        ratios.append(abs(result.value - true.value) / (result.error + true.error + 1e-300))
    assert sum(ratio > 1 for ratio in ratios) <= 2
    assert max(ratios) < 2


def test_a_strangers_model_needs_only_its_exponent():
    model = LogStable(0.15, 1.5)
    assert_near(simulate(MONTHLY, model), al.price(MONTHLY, al.Market(100, 0.05, model)).value, 0.12)


def test_a_tail_too_heavy_to_draw_is_in_the_error():
    """A third of the forward is in jumps rarer than any path. A plain call comes from the put."""
    market = al.Market(100, 0.05, al.Kou(0.2, 0.5, 0.3, 1.1, 5))
    for option, largest_error in ((MONTHLY, 0.1), (al.AverageStrikeOption(1, fixings=12), 200)):
        assert_near(al.price(option, market, "monte-carlo"), al.price(option, market).value, largest_error)


@dataclasses.dataclass(frozen=True)
class Rising(al.LocalVolModel):
    """Nearly all its variance comes at the end, which long steps miss."""

    def local_vol(self, time, prices):
        return np.full(len(prices), 2 * time**30)


def test_the_bias_of_the_steps_is_refined_away_or_is_in_the_error(monkeypatch):
    true = black(100, 100, 4 / 61, "put")
    assert_near(refined := simulate(put(100, 1), Rising(), 0), true, 0.02 * true)
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e6")
    rough = simulate(put(100, 1), Rising(), 0)
    assert refined.error < abs(rough.value - true) < rough.error


@dataclasses.dataclass(frozen=True)
class Stepped(al.LocalVolModel):
    times = (0.301, 0.302)

    def local_vol(self, time, prices):
        return np.full(len(prices), 5.0 if 0.301 < time < 0.302 else 0.1)


def test_no_step_spans_a_jump_of_the_local_volatility():
    assert_near(simulate(put(100, 1), Stepped(), 0), black(100, 100, 0.025 + 0.00999, "put"), 0.15)


def test_a_geometric_average_of_lognormal_prices():
    rng = np.random.default_rng(3)
    for _ in range(8):
        option, market = random_european(rng, "geometric", most=30, vols=(0.1, 0.6))
        result = al.price(option, market, "monte-carlo", paths=2048, sampler="random")
        assert_near(result, al.price(option, market).value, 0.02 * market.spot)


@pytest.mark.parametrize("kind", ["down-and-in", "down-and-out"])
def test_a_continuous_barrier_against_reflection(kind):
    """An average that starts at maturity is the last price. Without a drift, the knock-in is a put."""
    knock_in = 100 / 90 * black(90 * 90 / 100, 100, 0.09, "call")
    true = knock_in if kind == "down-and-in" else black(100, 100, 0.09, "call") - knock_in
    option = al.AsianOption(100, 1, averaging_start=1, barrier=al.Barrier(90, kind))
    assert_near(simulate(option, 0.3, 0), true, 0.2)


def test_a_continuous_barrier_under_a_local_volatility():
    """A Brownian motion that stops at the barrier, by reflection."""
    option = al.AsianOption(100, 1, averaging_start=1, barrier=al.Barrier(80, "down-and-out"))
    assert_near(
        simulate(option, al.CEV(0.3, 0, 100), 0),
        30 * stats.norm.pdf(0) - 30 * (stats.norm.pdf(4 / 3) - 4 / 3 * stats.norm.sf(4 / 3)),
        0.2,
    )


def test_a_strip_can_jump_over_a_continuous_barrier():
    market = al.Market.from_forwards([0.5, 0.51, 1], [100, 150, 100], 0.05, 0.02)
    option = al.AsianOption(50, 1, barrier=al.Barrier(130, "up-and-out"))
    assert al.price(option, market, "monte-carlo").value == 0


@pytest.mark.parametrize("vol", [0.3, KOU, HESTON, CEV], ids=str)
def test_knock_in_plus_knock_out_is_the_plain_option(vol):
    barriers = al.Barrier(130, "up-and-in"), al.Barrier(130, "up-and-out"), None
    one, two, plain = (simulate(dataclasses.replace(MONTHLY, barrier=each), vol) for each in barriers)
    assert abs(one.value + two.value - plain.value) <= one.error + two.error + plain.error < 0.3
    assert two.value > 0.1


def test_tol_is_met_and_the_settings_repeat_it():
    result = simulate(MONTHLY, CEV, tol=0.008)
    assert_near(result, 8.4883379638, 0.008)
    assert simulate(MONTHLY, CEV, **result.settings).value == result.value


def test_greeks_keep_the_paths():
    market = al.Market(100, 0.05, al.Merton(0.12, 0.4, -0.12, 0.18))
    found, true = al.greeks(MONTHLY, market, "monte-carlo"), al.greeks(MONTHLY, market)
    for name in ("delta", "gamma", "vega", "rho", "theta"):
        assert getattr(found, name) == pytest.approx(getattr(true, name), rel=0.05), name


def test_greeks_beside_a_barrier():
    """A bump of the spot decides it."""
    option = al.AsianOption(100, 1, fixings=[0, 0.5, 1], barrier=al.Barrier(99.9, "down-and-in"))
    assert math.isfinite(al.greeks(option, al.Market(100, 0.05, 0.3), "monte-carlo").delta)


def test_what_it_cannot_simulate_is_refused():
    barrier = al.Barrier(130, "up-and-out")
    with pytest.raises(al.UnsupportedError, match="touched a barrier between two times"):
        simulate(al.AsianOption(100, 1, barrier=barrier), KOU)
    strip = al.Market.from_forwards([0.5, 1], [100, 101], 0.05, al.FuturesVols([0.3, 0.2], decay=1))
    for terms in ({"barrier": barrier}, {"average": "geometric"}):
        with pytest.raises(al.UnsupportedError, match="futures that move as one"):
            al.price(dataclasses.replace(MONTHLY, **terms), strip, "monte-carlo")
    with pytest.raises(al.ResourceError, match="paths="):
        simulate(MONTHLY, HESTON, paths=10**9)


@pytest.mark.parametrize("method", ["rogers-shi", "turnbull-wakeman", "ju"])
def test_the_other_comparators_stay_lognormal(method):
    for vol in (KOU, HESTON, CEV):
        with pytest.raises(al.UnsupportedError, match="monte-carlo"):
            al.price(MONTHLY, al.Market(100, 0.05, vol), method)


def test_a_model_that_gives_no_number_is_named():
    class Gappy(al.LocalVolModel):
        def local_vol(self, time, prices):
            return np.where(prices < 150, 0.3, np.nan)

    class Short(al.LevyModel):
        def exponent(self, u):
            return np.where(abs(u) < 50, -0.02 * u * u, np.nan)

    with pytest.raises(al.InputError, match="local volatility is nan at time"):
        simulate(MONTHLY, Gappy())
    with pytest.raises(al.InputError, match="not finite at u="):
        simulate(MONTHLY, Short())
