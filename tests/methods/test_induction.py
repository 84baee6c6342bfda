"""The methods that share the induction kernel, against every path and against Forsyth, Vetzal and Zvan."""

import numpy as np
import pytest
from cases import MARKET, reference
from paths import path_price, random_contract

import asianlat as al
from asianlat._plugins.discovery import installed

LATTICES = ["crr", "crr-drift", "jarrow-rudd", "trigeorgis", "mot", "trinomial", "willow"]
EXERCISES = ["european", "bermudan", "american"]
CASE_1 = al.AsianOption(100, 0.25), al.Market(100, 0.1, 0.4)
CASE_2 = al.AsianOption(100, 5.0), al.Market(100, 0.1, 0.5)


def contracts(exercise, lattice):
    """Seeded contracts that need a lattice, with their steps and their value over every path."""
    rng = np.random.default_rng([EXERCISES.index(exercise), LATTICES.index(lattice)])
    for _ in range(12):
        option, market, steps = random_contract(rng, exercise, 4 if lattice == "willow" else 7, 0.8, True)
        problem = al.Problem(option, market)
        if problem.open_weight > 0 and getattr(option, "strike", np.inf) > problem.fixed:
            yield option, market, steps, path_price(option, market, installed().lattices[lattice], steps)


@pytest.mark.parametrize("exercise", EXERCISES)
@pytest.mark.parametrize("lattice", LATTICES)
def test_a_fine_shared_grid_gives_the_value_over_every_path(lattice, exercise):
    """Linear interpolation of a convex value can only be too high."""
    for option, market, steps, exact in contracts(exercise, lattice):
        value = al.price(option, market, "fsg", steps=steps, lattice=lattice, rho=1e-3).value
        assert -1e-12 < (value - exact) / market.spot < 1e-4


@pytest.mark.parametrize("exercise", EXERCISES)
@pytest.mark.parametrize(
    ("method", "lattice", "settings"),
    [
        ("willow", "willow", {"spacing": 2e-4}),
        ("hull-white", "crr", {"alpha": 0.002, "interpolation": "nearest"}),
        ("hull-white", "crr", {"alpha": 0.002, "interpolation": "quadratic"}),
        ("hull-white", "crr", {"alpha": 0.002, "interpolation": "cubic"}),
    ],
)
def test_so_do_the_other_methods_and_interpolations(method, lattice, settings, exercise):
    for option, market, steps, exact in contracts(exercise, lattice):
        value = al.price(option, market, method, steps=steps, **settings).value
        assert value == pytest.approx(exact, abs=2e-4 * market.spot)


@pytest.mark.parametrize("lattice", LATTICES)
def test_the_easy_price_holds_on_lattices_that_miss_the_forward(lattice):
    method, settings = ("willow-crt", {}) if lattice == "willow" else ("hsu-lyuu", {"lattice": lattice})
    for option, market, steps, exact in contracts("european", lattice):
        if isinstance(option, al.AsianOption):
            value = al.price(option, market, method, steps=steps, states_per_node=4000, **settings).value
            assert value == pytest.approx(exact, abs=1e-5 * market.spot)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"averaging_start": -0.5, "past_average": 90},
        {"fixings": [-0.25, 0, 0.25, 0.5, 0.75, 1], "past_fixings": [115], "weights": [2, 1, 3, 0, 1, 2]},
    ],
)
def test_an_average_strike_is_a_fixed_strike_in_reverse(terms, kind):
    """On CRR's tree the change of numeraire is exact."""
    option, market = (
        al.AverageStrikeOption(1.0, kind, multiplier=0.95, **terms),
        al.Market(80, 0.06, 0.3, 0.02),
    )
    exact = path_price(option, market, installed().lattices["crr"], 8)
    assert al.price(option, market, "hsu-lyuu", steps=8, states_per_node=4000).value == pytest.approx(
        exact, abs=1e-4
    )
    assert al.price(option, market, "willow-crt").value == pytest.approx(
        al.price(option, market).value, abs=1e-2
    )


def test_the_reversal_refuses_a_negative_past():
    option = al.AverageStrikeOption(1.0, averaging_start=-1.0, past_average=-5)
    with pytest.raises(al.UnsupportedError, match=r"less than zero.*hull-white"):
        al.price(option, MARKET, "hsu-lyuu")


@pytest.mark.parametrize(
    ("case", "rho", "steps", "nearest", "linear"),
    [
        (CASE_1, 1.0, 50, 2.0942, 5.2672),
        (CASE_1, 1.0, 200, 0.9881, 5.2254),
        (CASE_1, 0.1, 100, 5.1688, 5.1657),
        (CASE_2, 0.5, 100, 19.9843, 28.5107),
        (CASE_2, 0.1, 50, 28.2968, 28.3440),
        (CASE_2, 0.1, 200, 29.3198, 28.3996),
    ],
)
def test_forsyth_vetzal_zvan_table_2(case, rho, steps, nearest, linear):
    for interpolation, printed in (("nearest", nearest), ("linear", linear)):
        result = al.price(
            *case, "fsg", steps=steps, rho=rho, lattice="crr-drift", interpolation=interpolation
        )
        assert result.value == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize(
    ("case", "alpha", "steps", "printed"),
    [(CASE_1, 10, 50, 5.1824), (CASE_1, 1, 100, 5.1622), (CASE_2, 5, 100, 28.4180), (CASE_2, 1, 50, 28.3899)],
)
def test_forsyth_vetzal_zvan_table_3(case, alpha, steps, printed):
    assert al.price(*case, "hull-white", steps=steps, alpha=alpha).value == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize("case", reference("early_exercise")[::3], ids=lambda case: case.name)
def test_hull_white_covers_the_true_price_with_early_exercise(case):
    result = al.price(case.option, case.market, "hull-white")
    assert abs(result.value - case.value) < result.error


@pytest.mark.parametrize("case", reference("early_exercise")[:19:6], ids=lambda case: case.name)
def test_american_values_tend_to_the_true_price(case):
    """Their error has a term in steps^−1.5 too, which Richardson's rule leaves."""
    steps = np.array([32, 64, 128])
    values = [al.price(case.option, case.market, "hull-white", steps=count).value for count in steps]
    limit = np.linalg.solve(steps[:, None] ** np.array([0, -1, -1.5]), values)[0]
    assert limit == pytest.approx(case.value, abs=1e-2)


def test_a_strike_just_off_the_spot_does_not_mislead_extrapolation():
    option, market = al.AsianOption(99.27, 0.49), al.Market(100, 0.065, 0.73)
    result = al.price(option, market, "hull-white", steps=(48, 96), lattice="jarrow-rudd")
    assert abs(result.value - al.price(option, market).value) < result.error < 0.02


@pytest.mark.parametrize(
    ("method", "terms", "settings"),
    [
        ("fsg", {}, {}),
        ("willow", {}, {}),
        ("willow-crt", {}, {}),
        ("hull-white", {}, {"interpolation": "nearest"}),
        ("hull-white", {}, {"lattice": "willow"}),
        ("hull-white", {"fixings": 3}, {}),
        ("hull-white", {"fixings": 12}, {"alpha": 40}),
        ("hsu-lyuu", {"fixings": 12, "weights": [1] * 11 + [20]}, {}),
        ("hull-white", {"exercise": "american", "exercise_start": 0.3}, {}),
    ],
)
def test_no_error_is_claimed_where_steps_cannot_show_it(method, terms, settings):
    option = al.AsianOption(100, 1.0, **terms)
    assert al.price(option, MARKET, method, steps=(12, 24), **settings).error is None
    with pytest.raises(al.InputError, match="cannot be met"):
        al.price(option, MARKET, method, tol=0.01, **settings)


@pytest.mark.parametrize("method", ["hull-white", "fsg", "willow", "willow-crt", "hsu-lyuu"])
@pytest.mark.parametrize(
    "terms", [{"fixings": [-0.1], "past_fixings": [104]}, {"averaging_start": -1, "past_average": 104}]
)
def test_a_settled_contract_needs_no_lattice(method, terms):
    assert al.price(al.AsianOption(100, 0.0, **terms), MARKET, method).value == pytest.approx(4)


@pytest.mark.parametrize("method", ["hull-white", "fsg", "willow", "willow-crt"])
def test_the_cost_is_known_within_a_small_factor(method):
    spec, option = installed().methods[method], al.AsianOption(100, 1.0)
    expected = spec.cost(al.Problem(option, MARKET), spec.settings(steps=100)).states
    assert 0.7 < expected / al.price(option, MARKET, method, steps=100).states < 2.5


@pytest.mark.parametrize(
    ("method", "settings", "error", "message"),
    [
        ("hull-white", {"alpha": 0}, al.InputError, "alpha=0.0 must be positive"),
        ("hull-white", {"alpha": 1e300}, al.InputError, "range of a float"),
        ("hull-white", {"steps": 10**5}, al.ResourceError, r"steps=\d+ fits"),
        ("fsg", {"rho": 1e-300}, al.ResourceError, "needs about"),
        ("willow", {"nodes": 2}, al.InputError, "at least 3"),
        ("willow", {"nodes": 10**30}, al.ResourceError, r"nodes=\d+ fits"),
        ("willow-crt", {"nodes": 1000}, al.ResourceError, r"steps=4 or nodes=\d+ fits"),
        ("hsu-lyuu", {"lattice": "willow", "steps": 10**5}, al.ResourceError, "steps=40000 fits"),
    ],
)
def test_absurd_settings_are_refused_by_name(method, settings, error, message):
    with pytest.raises(error, match=message):
        al.price(al.AsianOption(100, 1.0), MARKET, method, **settings)


def test_a_lattice_far_wider_than_its_volatility_is_refused_before_it_is_filled():
    with pytest.raises(al.ResourceError, match="so wide"):
        al.price(al.AsianOption(100, 1.0), al.Market(100, 0.1, 1e-8), "fsg", lattice="trigeorgis")
