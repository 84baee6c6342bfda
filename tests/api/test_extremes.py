"""Every method on extreme but valid input: the only outcomes are a sound result or an AsianlatError.

Set ASIANLAT_TEST_EXAMPLES for a longer search than the seeded one.
"""

import dataclasses
import math
import os
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import asianlat as al
from asianlat._plugins.discovery import built_in

F = al.Feature
OWN = built_in()
EXAMPLES = int(os.environ.get("ASIANLAT_TEST_EXAMPLES", "0"))
searching = settings(
    max_examples=EXAMPLES or 25,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def scale(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp) | st.sampled_from([low, high])


@st.composite
def problems(draw, supports):
    def has(feature):
        return feature in supports and draw(st.booleans())

    def one_of(features):
        return draw(st.sampled_from(list(supports & features)))

    spot, maturity, vol = (
        draw(scale(1e-6, 1e9)),
        draw(scale(3e-8, 50)),
        draw(scale(1e-8, 5) | st.floats(0.05, 2)),
    )
    rate, dividend = draw(st.floats(-0.05, 0.3)), draw(st.floats(-0.05, 0.3))
    market = al.Market(spot, rate, vol, draw(st.sampled_from([0, rate, dividend])))
    if has(F.CURVES):
        times = [maturity / 3, maturity]
        vols = al.Curve(times, [vol, vol * draw(st.sampled_from([3**-0.5, 1.0]))])
        market = al.Market.from_forwards(
            times, [spot, spot * draw(scale(0.1, 10))], al.Curve(times, [rate, dividend]), vols
        )
    rho = draw(st.sampled_from([-1.0, 0.0, 1.0]) | st.floats(-1, 1))
    if supports == OWN.methods["heston"].supports:
        model = al.Heston(vol**2, draw(scale(1e-3, 100)), draw(scale(1e-6, 1)), draw(scale(1e-6, 3)), rho)
        market = dataclasses.replace(market, vol=model)
    elif has(F.LEVY):
        model = al.Merton(vol, draw(scale(1e-6, 100)), rho, draw(st.just(0.0) | scale(1e-6, 1)))
        market = dataclasses.replace(market, vol=model)

    exercise = one_of(F.EUROPEAN | F.BERMUDAN | F.AMERICAN)
    schedules = F.EVEN_FIXINGS | F.UNEVEN_FIXINGS
    schedule = one_of(schedules if exercise == F.BERMUDAN else schedules | F.CONTINUOUS)
    terms = {"kind": draw(st.sampled_from(["call", "put"])), "exercise": exercise.name.lower()}
    if has(F.GEOMETRIC) or supports == OWN.methods["geometric"].supports:
        terms["average"] = "geometric"
    past = st.floats(0.01 if "average" in terms else -1, 3).map(spot.__mul__)
    if schedule != F.CONTINUOUS:
        count = draw(st.integers(1, 6))
        shares = [(i + 1) / count for i in range(count)]
        if schedule == F.UNEVEN_FIXINGS:
            shares = sorted(
                draw(st.lists(st.floats(0, 1, exclude_min=True) | scale(1e-14, 1), min_size=1, max_size=6))
            )
        terms["fixings"] = [maturity * share for share in shares]
        if has(F.SEASONED):
            terms |= {"fixings": [-1, 0, *terms["fixings"]], "past_fixings": [draw(past)]}
        if has(F.WEIGHTS):
            weights = st.lists(
                st.just(0.0) | scale(1e-9, 1), min_size=len(terms["fixings"]), max_size=len(terms["fixings"])
            )
            terms["weights"] = draw(weights.filter(any))
    elif has(F.SEASONED):
        terms |= {"averaging_start": -draw(scale(3e-8, 50)), "past_average": draw(past)}
    elif has(F.FORWARD_START):
        terms["averaging_start"] = maturity * draw(st.floats(0, 1))
    if exercise != F.EUROPEAN and has(F.EXERCISE_START):
        terms["exercise_start"] = maturity * draw(st.floats(0, 1))
    moneyness = draw(st.just(1.0) | st.floats(0.7, 1.4) | scale(1e-4, 1e4))
    if has(F.AVERAGE_STRIKE):
        return al.AverageStrikeOption(maturity, multiplier=moneyness, **terms), market
    return al.AsianOption(spot * moneyness, maturity, **terms), market


def smallest_settings(spec):
    names = {field.name for field in dataclasses.fields(spec.settings)}
    small = {
        "steps": st.integers(1, 12) | st.sampled_from([(1, 2), (4, 8), (16, 32)]),
        "states_per_node": st.integers(3, 20),
        "grid": st.none() | st.integers(1, 12),
        "paths": st.integers(1, 300),
        "lattice": st.sampled_from(sorted(OWN.lattices)),
        "interpolation": st.sampled_from(["nearest", "linear", "quadratic", "cubic"]),
    }
    return st.fixed_dictionaries({name: values for name, values in small.items() if name in names})


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "2e7")


def outcome(function, *arguments, **keywords):
    """None for an error that blames the input or a limit. Any other error, or a numerical warning, fails."""
    with warnings.catch_warnings(action="ignore", category=al.ConvergenceWarning):
        try:
            return function(*arguments, **keywords)
        except (al.InputError, al.UnsupportedError, al.ResourceError):
            return None


LEAST_PRICED = 0.2  # of the examples. Tiny settings on extreme markets are often rightly refused.


@pytest.mark.parametrize("name", sorted(OWN.methods))
def test_a_price_is_sound_or_refused(name):
    spec, priced = OWN.methods[name], []

    @searching
    @given(problems(spec.supports), smallest_settings(spec))
    def search(problem, small):
        result = outcome(al.price, *problem, name, **small)
        priced.append(result is not None)
        if result is None:
            return
        assert 0 <= result.value < math.inf
        assert result.error is None or 0 <= result.error < math.inf
        if result.bounds_on:
            assert result.lower <= result.value <= result.upper
        if spec.priority is not None:  # a default method must be right, and not only finite
            coarse = outcome(al.price, *problem, name, tol=1e-3 * problem[1].spot)
            assert (
                abs(coarse.value - result.value) <= 3 * (coarse.error + result.error) + 1e-12 * result.value
            )

    search()
    assert sum(priced) >= (LEAST_PRICED if spec.priority is None else 0.7) * len(priced)


def test_european_greeks_are_sound_or_refused():
    priced = []

    @searching
    @given(problems(OWN.methods["density"].supports | F.GEOMETRIC))
    def search(problem):
        priced.append(found := outcome(al.greeks, *problem))
        if found:
            assert math.isfinite(
                sum(found.fixing_deltas or ()) + found.delta + found.theta + found.vega + found.rho
            )
            assert found.gamma >= 0 or problem[0].average == "geometric"

    search()
    assert priced.count(None) <= 0.3 * len(priced)
