import math

import pytest
from asianlat_tian import moves

import asianlat as al
from asianlat import testing


def test_conforms():
    testing.check("tian")


@pytest.mark.parametrize("deviation", [1e-6, 0.02, 0.8])
@pytest.mark.parametrize("power", [1, 2, 3])
def test_matches_three_moments(deviation, power):
    up, down, (p, q) = moves(0.01, deviation)
    lognormal = math.exp(power * 0.01 + power * (power - 1) * deviation**2 / 2)
    assert p * math.exp(power * up) + q * math.exp(power * down) == pytest.approx(lognormal, rel=1e-13)


@pytest.mark.parametrize("method", ["hsu-lyuu", "hull-white"])
def test_works_under_the_built_in_methods(method):
    option, market = al.AsianOption(100, 1), al.Market(100, 0.05, 0.3)
    result = al.price(option, market, method, lattice="tian")
    assert result.settings["lattice"] == "tian"
    assert result.value != al.price(option, market, method).value
    assert abs(result.value - al.price(option, market).value) <= result.error < 0.05
