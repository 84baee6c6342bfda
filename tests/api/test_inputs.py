"""What the contracts, the market and `price` accept, and what they say to bad input."""

import copy
import dataclasses
import json
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from cases import MARKET

import asianlat as al

NAN, INF = math.nan, math.inf
OPTION = al.AsianOption(100, 1, fixings=12)
NOT_NUMBERS = [
    NAN,
    INF,
    -INF,
    "1",
    b"1",
    None,
    True,
    np.True_,
    1j,
    [1.0],
    np.array([1.0]),
    10**400,
    np.timedelta64(1, "D"),
    Decimal("NaN"),
    np.ma.masked,
]


@pytest.mark.parametrize("value", NOT_NUMBERS, ids=lambda value: repr(value)[:20])
def test_numbers_must_be_finite_numbers(value):
    for name in ("strike", "maturity", "averaging_start", "exercise_start"):
        with pytest.raises(al.InputError, match=name):
            al.AsianOption(**{"strike": 100, "maturity": 1, name: value})
    for name in ("spot", "rate", "vol", "dividend"):
        with pytest.raises(al.InputError, match=name):
            dataclasses.replace(MARKET, **{name: value})
    with pytest.raises(al.InputError, match=r"fixings\[1\]"):
        al.AsianOption(100, 1, fixings=[0.5, value])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"strike": -1}, "strike=-1 must not be negative"),
        ({"kind": "Call"}, "Did you mean 'call'"),
        ({"exercise": "asian"}, "exercise='asian'"),
        ({"average": None}, "average=None"),
        ({"maturity": -1}, "maturity=-1.0 is past"),
        ({"payment": 0.5}, "must not be before maturity"),
        ({"payment": 2, "exercise": "american"}, "early exercise pays at once"),
        ({"exercise_start": 0.5}, "needs exercise="),
        ({"exercise_start": 2, "exercise": "american"}, "must not be after maturity"),
        ({"exercise": "bermudan"}, "needs fixings"),
        ({"fixings": 0}, "fixings=0 must be at least 1"),
        ({"fixings": 12.0}, "whole number"),
        ({"fixings": True}, "whole number"),
        ({"fixings": "12"}, "sequence of numbers"),
        ({"fixings": {0.5, 1}}, "sequence of numbers"),
        ({"fixings": np.ones((2, 2))}, "flat sequence"),
        ({"fixings": np.array([1], "datetime64[ns]")}, "sequence of numbers"),
        ({"fixings": np.ma.array([0.5, 1], mask=[0, 1])}, r"fixings\[1\]"),
        ({"fixings": []}, "empty"),
        ({"fixings": 10**9}, "above the limit of 100,000"),
        ({"fixings": range(10**9)}, "the limit is 100,000"),
        ({"fixings": [0.5, 0.4]}, r"ascending order: fixings\[1\]=0.4 follows 0.5"),
        ({"fixings": [0.5, 1.1]}, "1.1, which is after maturity"),
        ({"fixings": [-0.1, 1]}, "past_fixings has 0 price"),
        ({"fixings": [-0.1, 0, 1], "past_fixings": [1, 2, 3]}, "past_fixings has 3 price"),
        ({"fixings": 4, "past_fixings": [100]}, "For a seasoned option, list the times"),
        ({"fixings": [-0.1, 1], "past_fixings": [0], "average": "geometric"}, "needs positive prices"),
        ({"fixings": 2, "weights": [1]}, "weights has 1 entries, but there are 2"),
        ({"fixings": 2, "weights": [1, -1]}, "none may be negative"),
        ({"fixings": 2, "weights": [0, 0]}, "all zero"),
        ({"fixings": 2, "averaging_start": 0.5}, "for a continuous average"),
        ({"weights": [1]}, "weights need fixings"),
        ({"past_fixings": [100]}, "takes past_average"),
        ({"averaging_start": -1}, "past_average must be given"),
        ({"averaging_start": 2}, "must not be after maturity"),
        ({"past_average": 100}, "needs a negative averaging_start"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_contracts(terms, message):
    with pytest.raises(al.InputError, match=message):
        al.AsianOption(**{"strike": 100, "maturity": 1, **terms})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: al.Market(-1, 0, 0.3), "spot=-1 must be positive"),
        (lambda: al.Market(100, 0, -0.3), "vol=-0.3 must not be negative"),
        (lambda: al.Market(100, 0, al.Curve([1, 2], [0.3, 0.1])), "falls with time"),
        (lambda: al.Market(100, 0, al.Curve([1], [-0.3])), "none may be negative"),
        (lambda: al.Curve([1, 1], [0.1, 0.1]), "without repeats"),
        (lambda: al.Curve([1, 2], [0.1]), "2 entries and values 1"),
        (lambda: al.Curve([-1], [0.1]), "must not be negative"),
        (lambda: al.Market.from_forwards([1], [0], 0, 0.3), "must be positive"),
        (lambda: al.AverageStrikeOption(1, multiplier=0), "multiplier=0 must be positive"),
        (lambda: al.price(OPTION, al.Market.from_forwards([0.5], [70], 0, 0.3)), "the forwards end at"),
        (lambda: al.price(MARKET, OPTION), "must be an AsianOption"),
        (lambda: al.price(OPTION, None), "must be a Market"),
        (lambda: al.price(OPTION, al.Market(100, 500, 0.3)), "rate=500 over 1 years is out of range"),
        (lambda: al.price(OPTION, al.Market(100, 0, 1e200)), "vol=1e.200"),
        (lambda: al.price(OPTION, al.Market(1e300, 0, 0.3)), "spot=1e.300 is out of range"),
        (lambda: al.price(OPTION, MARKET, tol=0), "tol=0 must be positive"),
        (lambda: al.price(OPTION, MARKET, "hsu_lyu"), "Did you mean 'hsu-lyuu'"),
        (lambda: al.price(OPTION, MARKET, None), "method=None"),
        (lambda: al.price(OPTION, MARKET, steps=100), "'density' has no setting 'steps'"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", step=100), "Did you mean 'steps'"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", steps=0), "steps=0 must be at least 1"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", steps=2.5), "whole number"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", steps=(50, 50)), "must not repeat"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", lattice="ccr"), "Did you mean 'crr'"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", ranges="wide"), "Choose from: tight, full"),
        (lambda: al.price(OPTION, MARKET, "hsu-lyuu", states_per_node=0), "at least 3"),
        (
            lambda: al.price(OPTION, al.Market(100, 0.1, 0.011), "hsu-lyuu", steps=12),
            "too few.*steps=83 or more",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore::asianlat.UnitWarning")
def test_bad_markets_and_calls(make, message):
    with pytest.raises(al.InputError, match=message):
        make()


@pytest.mark.parametrize(
    "settings", [{"steps": 10**9}, {"steps": (120, 10**5)}, {"states_per_node": 10**12}], ids=str
)
def test_too_much_work_is_refused_with_what_fits(settings):
    with pytest.raises(al.ResourceError, match=r"'hsu-lyuu' with .*=\d+ fits"):
        al.price(OPTION, MARKET, "hsu-lyuu", **settings)


def test_the_limits_can_be_changed(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e5")
    with pytest.raises(al.ResourceError, match=r"ASIANLAT_MAX_STATES\). steps=60 "):
        al.price(OPTION, MARKET, "hsu-lyuu", steps=120)
    assert al.price(OPTION, MARKET, "hsu-lyuu", steps=60).states < 1e5
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "many")
    with pytest.raises(al.InputError, match="ASIANLAT_MAX_STATES='many'"):
        al.price(OPTION, MARKET, "hsu-lyuu")


def test_any_kind_of_number_and_sequence_makes_the_same_option():
    plain = al.AsianOption(
        100.0, 1.0, fixings=(-0.5, 0.5, 1.0), past_fixings=(99.0,), weights=(1.0, 2.0, 3.0)
    )
    other = al.AsianOption(
        Decimal(100),
        np.float32(1),
        np.str_("call"),
        fixings=np.array([-0.5, 0.5, 1]),
        past_fixings=[Fraction(99)],
        weights=range(1, 4),
    )
    assert (other, hash(other), repr(other)) == (plain, hash(plain), repr(plain))
    assert al.AsianOption(np.array(100), 1, fixings=np.int8(12)) == OPTION


def test_everything_is_frozen_hashable_and_picklable():
    curve = al.Curve([1, 2], [0.2, 0.3])
    strip = al.Market.from_forwards([0.5, 1], [70, 71], 0.04, curve)
    lattice = al.price(OPTION, MARKET, "hsu-lyuu", steps=[12, 24])
    for thing in (OPTION, al.AverageStrikeOption(1), MARKET, curve, strip, lattice, al.greeks(OPTION, strip)):
        for twin in (pickle.loads(pickle.dumps(thing)), copy.deepcopy(thing)):
            assert (twin, hash(twin)) == (thing, hash(thing))
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(thing, dataclasses.fields(thing)[0].name, 1)
    with pytest.raises(TypeError):
        lattice.settings["steps"] = 1
    assert json.loads(json.dumps(dataclasses.asdict(lattice)))["value"] == float(lattice)


def test_a_default_payment_follows_a_changed_maturity():
    shorter = dataclasses.replace(OPTION, maturity=0.5)
    assert al.price(shorter, MARKET) == al.price(al.AsianOption(100, 0.5, fixings=12), MARKET)


def test_times_that_differ_by_rounding_are_the_same():
    assert al.AsianOption(100, 0.3, fixings=[0.1, 0.2, 3 * 0.1]).fixings[-1] == 0.3
    assert al.AsianOption(100, 0.3, exercise="american", exercise_start=3 * 0.1).exercise_start == 0.3
    assert al.Market.from_forwards([0.3, 0.6], [70, 80], 0, 0.3).forward(3 * 0.1) == 70


def test_curves_interpolate_and_are_flat_outside():
    market = al.Market(100, al.Curve([1, 2], [0.02, 0.04]), al.Curve([1, 2], [0.2, 0.3]))
    times = np.array([0.5, 1.5, 3])
    assert -np.log(market.discount(times)) == pytest.approx([0.01, 0.05, 0.12])
    assert market.variance(times) == pytest.approx([0.02, 0.11, 0.27])


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        (al.AsianOption(90, 0), 10),
        (al.AsianOption(90, 0, fixings=3), 10),
        (al.AsianOption(90, -0.1, averaging_start=-1, past_average=95, payment=1), 5 * math.exp(-0.05)),
        (al.AsianOption(90, 0, fixings=[-1, 0], past_fixings=[96, 92]), 4),
        (al.AsianOption(0, 1), 100 * -math.expm1(-0.05) / 0.05),
        (al.AsianOption(0, 1, "put", average="geometric"), 0),
        (al.AsianOption(100, 1, averaging_start=1), 14.231254786),
        (al.AverageStrikeOption(1, fixings=[-1], past_fixings=[100]), 14.231254786),
        (al.AverageStrikeOption(1, fixings=1, multiplier=0.9), 10),
        (al.AverageStrikeOption(0, "put", fixings=[-1, 0], past_fixings=[110]), 5),
    ],
    ids=str,
)
def test_degenerate_contracts_are_ordinary(option, expected):
    assert al.price(option, MARKET).value == pytest.approx(expected, abs=1e-9)


def test_a_worthless_option_is_not_worth_minus_zero():
    assert repr(al.price(al.AsianOption(100, 1, "put"), al.Market(100, 0, 0)).value) == "0.0"
