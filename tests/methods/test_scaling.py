"""The papers' claims that do not depend on the machine: how states grow, and how the error falls."""

import numpy as np
import pytest

import asianlat as al

OPTION, MARKET = al.AsianOption(100, 1), al.Market(100, 0.09, 0.2)
COMPLEXITY = {spec.name: spec.complexity for spec in al.methods()}


def slope(x, y):
    return np.polyfit(x, np.log(y), 1)[0]


@pytest.mark.parametrize(
    ("method", "claim", "sizes"),
    [
        ("hsu-lyuu", 2, (100, 200, 400)),
        ("willow", 2, (50, 100, 200)),
        ("willow-crt", 1.5, (50, 100, 200)),
        ("nodelet", 4, (40, 60, 80)),
        ("hull-white", 3.5, (50, 100, 150)),
        ("fsg", 3, (50, 100, 150)),
        ("pde", 3, (40, 80, 160)),
    ],
)
def test_states_grow_as_claimed(method, claim, sizes):
    states = [al.price(OPTION, MARKET, method, steps=n).states for n in sizes]
    assert COMPLEXITY[method] == claim
    assert slope(np.log(sizes), states) == pytest.approx(claim, rel=0.05)


def test_the_density_lattice_grows_as_fixings_to_the_power_1_5():
    sizes = (250, 1000, 4000)
    states = [al.price(al.AsianOption(100, 1, fixings=n), MARKET).states for n in sizes]
    assert slope(np.log(sizes), states) == pytest.approx(1.5, rel=0.05)


def test_the_log_of_the_exact_lattices_states_grows_no_faster_than_the_root_of_its_steps():
    sizes = np.array([9, 16, 25, 36, 49])
    states = [al.price(OPTION, MARKET, "exact", steps=int(n)).states for n in sizes]
    gains = np.diff(np.log(states))  # for each unit of √n
    assert (np.diff(gains) < 0).all()


@pytest.mark.parametrize(
    ("method", "order", "sizes"),
    [
        ("hsu-lyuu", 1, (100, 200, 400)),
        ("hull-white", 1, (50, 100, 150)),
        ("exact", 1, (10, 20, 40)),
        ("pde", 2, (40, 80, 160)),
        ("vecer", 2, (100, 200, 400)),
    ],
)
def test_the_error_falls_as_claimed(method, order, sizes):
    true = al.price(OPTION, MARKET).value
    errors = [abs(al.price(OPTION, MARKET, method, steps=n).value - true) for n in sizes]
    assert -slope(np.log(sizes), errors) == pytest.approx(order, rel=0.15)
