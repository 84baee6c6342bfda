import numpy as np
import pytest

import asianlat as al
from asianlat import testing


def test_conforms():
    testing.check("laplace", accuracy=1e-8)


def test_linetsky_2004():
    result = al.price(al.AsianOption(2, 1), al.Market(1.9, 0.05, 0.5), "laplace", tol=1e-12)
    assert result.value == pytest.approx(0.1931737903, abs=6e-11)


@pytest.mark.parametrize("seed", range(30))
def test_density_agrees_to_nine_digits(seed):
    """The two share no mathematics."""
    rng = np.random.default_rng(seed)
    maturity, vol = rng.uniform(0.75, 10), rng.uniform(0.25, 1.5)
    market = al.Market(1.0, rng.uniform(-0.02, 0.12), vol, rng.choice([0, rng.uniform(0, 0.1)]))
    past = (
        {"averaging_start": -rng.uniform(0, 2), "past_average": rng.uniform(0.8, 1.2)}
        if seed % 3 == 0
        else {}
    )
    strike = np.exp(0.6 * vol * maturity**0.5 * rng.normal())
    option = al.AsianOption(strike, maturity, rng.choice(["call", "put"]), **past)
    laplace, density = al.price(option, market, "laplace", tol=1e-12), al.price(option, market)
    assert abs(laplace.value - density.value) <= density.error + laplace.error <= 1.001e-9


def test_rate_equal_to_dividend():
    option, market = al.AsianOption(100, 1), al.Market(100, 0.04, 0.2, 0.04)
    assert al.price(option, market, "laplace").value == pytest.approx(4.4217937258, abs=1e-8)


def test_refuses_a_small_variance_and_names_what_can():
    with pytest.raises(al.UnsupportedError, match=r"vol²·maturity is 0\.0025.*These can: density"):
        al.price(al.AsianOption(100, 1), al.Market(100, 0.05, 0.05), "laplace")


def test_is_never_the_automatic_choice():
    assert al.price(al.AsianOption(100, 1), al.Market(100, 0.05, 0.3)).method == "density"
