import math

import numpy as np
import pytest
from asianlat_meixner import Meixner
from click.testing import CliRunner
from scipy import integrate, special

import asianlat as al
from asianlat import testing
from asianlat.cli import main

MODEL = Meixner(alpha=0.4, beta=-1.5, delta=0.35)
MARKET = al.Market(100, 0.05, MODEL)


@pytest.mark.parametrize("model", [MODEL, Meixner(0.03, 0.13, 60), Meixner(1.5, 1.2, 0.05)], ids=str)
def test_conforms(model):
    testing.check(model)


def density(x, alpha, beta, delta):
    """Of one year's return, before the drift."""
    scale = 2 * delta * math.log(2 * math.cos(beta / 2)) - special.gammaln(2 * delta)
    shape = beta * x / alpha + 2 * special.loggamma(delta + 1j * x / alpha).real
    return np.exp(scale + shape) / (2 * math.pi * alpha)


@pytest.mark.parametrize("strike", [70, 100, 130])
def test_one_fixing_against_the_density(strike):
    terms = MODEL.alpha, MODEL.beta, MODEL.delta
    start = MARKET.forward(1.0) / integrate.quad(lambda x: math.exp(x) * density(x, *terms), -12, 12)[0]
    put, _ = integrate.quad(
        lambda x: (strike - start * math.exp(x)) * density(x, *terms), -12, math.log(strike / start)
    )
    found = al.price(al.AsianOption(strike, 1, "put", fixings=1), MARKET, tol=1e-7)
    assert found.value == pytest.approx(MARKET.discount(1.0) * put, abs=2e-7)


def test_the_built_in_methods_agree_on_an_average():
    option = al.AsianOption(100, 1, fixings=12)
    simulated = al.price(option, MARKET, "monte-carlo")
    assert abs(al.price(option, MARKET).value - simulated.value) <= 2 * simulated.error < 0.15
    assert al.greeks(option, MARKET).by_parameter.keys() == {"alpha", "beta", "delta"}


def test_it_has_a_name_on_the_command_line():
    model = "--model meixner:alpha=0.4,beta=-1.5,delta=0.35"
    priced = CliRunner().invoke(
        main, f"price --spot 100 --strike 100 --rate 5% --maturity 1 --fixings 12 {model}"
    )
    assert f"{al.price(al.AsianOption(100, 1, fixings=12), MARKET).value:.7f}"[:5] in priced.stdout


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ((2, 1.5, 1), "no finite forward"),
        ((0.4, -4, 1), "no distribution"),
        ((0.4, 0, math.nan), "no distribution"),
    ],
)
def test_bad_parameters_are_refused(terms, message):
    with pytest.raises(al.InputError, match=message):
        Meixner(*terms)
