"""Hsu and Lyuu (2007): the method against enumeration, and its place in the shared machinery."""

import math

import numpy as np
import pytest
from cases import MARKET
from paths import path_price, random_contract

import asianlat as al
from asianlat._core.allocation import lagrange_shares
from asianlat._lattices.binomial import CRR
from asianlat._methods.trees import _induction
from asianlat.study.figures import read

OPTION = al.AsianOption(100, 1)


def hsu_lyuu(option=OPTION, market=MARKET, **settings):
    return al.price(option, market, "hsu-lyuu", **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ranges": "full"},
        {"allocation": "uniform"},
        {"interpolation": "linear"},
        {"interpolation": "quadratic"},
    ],
    ids=str,
)
def test_many_states_give_the_price_of_all_paths(settings):
    rng, tried = np.random.default_rng(5), 0
    while tried < 12:
        option, market, steps = random_contract(rng, "european", 10, 0.8, weighted=True)
        if isinstance(option, al.AsianOption):
            result = hsu_lyuu(option, market, steps=steps, states_per_node=40_000, **settings)
            if result.states:  # else exercise is certain, and no lattice runs
                assert result.value == pytest.approx(
                    path_price(option, market, CRR, steps), abs=1e-6 * market.spot
                )
                tried += 1


def test_allocation_follows_equation_8():
    reach = np.array([math.comb(20, j) * 0.48 ** (20 - j) * 0.52**j for j in range(21)])
    assert lagrange_shares(reach, 20, 4) == pytest.approx((reach / 20**4) ** 0.2, rel=1e-13)


def test_states_are_about_half_k_n_squared():
    far_out = al.AsianOption(1e6, 1)  # so that the easy-price formula spares no node
    assert hsu_lyuu(far_out, steps=100, ranges="full").states == pytest.approx(50 * 100**2 / 2, rel=0.08)


def test_two_lattices_are_extrapolated_with_an_error():
    coarse, fine, both = (hsu_lyuu(steps=steps) for steps in (100, 200, (100, 200)))
    assert both.value == pytest.approx(2 * fine.value - coarse.value, abs=1e-13)
    assert fine.error is None
    assert abs(both.value - al.price(OPTION, MARKET).value) <= both.error < 1e-2


def test_puts_keep_parity_on_the_lattice():
    market = al.Market(100, 0.05, 0.3, 0.08)
    call, put = (hsu_lyuu(al.AsianOption(95, 1, kind), market, steps=60).value for kind in ("call", "put"))
    mean = 100 * np.exp(-0.03 * np.linspace(0, 1, 61)).mean()
    assert call - put == pytest.approx(math.exp(-0.05) * (mean - 95), abs=1e-11)


def test_steps_are_rounded_up_to_the_fixings():
    monthly = al.AsianOption(100, 1, fixings=12)
    assert hsu_lyuu(monthly, steps=50).settings["steps"] == 60
    assert hsu_lyuu(monthly, steps=(3, 7)).settings["steps"] == (12, 24)


def test_tol_refines_and_the_settings_repeat_the_value():
    result = hsu_lyuu(tol=5e-3, steps=(20, 40))
    assert result.settings["steps"][-1] > 40
    assert abs(result.value - al.price(OPTION, MARKET).value) <= result.error <= 5e-3
    assert hsu_lyuu(**result.settings).value == result.value


def test_refinement_stops_at_the_limit(monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "2e7")
    with pytest.warns(al.ConvergenceWarning):
        assert not hsu_lyuu(tol=1e-9, steps=(20, 40)).converged


def test_linear_interpolation_does_not_converge_and_claims_no_error():
    true = al.price(OPTION, MARKET).value
    errors = [hsu_lyuu(steps=n, interpolation="linear", allocation="uniform").value - true for n in (50, 200)]
    assert errors[1] > errors[0] > 0
    assert hsu_lyuu(steps=(50, 100), interpolation="linear").error is None
    with pytest.raises(al.InputError, match="cannot estimate its error"):
        hsu_lyuu(interpolation="linear", tol=1e-3)


def test_levels_recomputed_to_save_memory_give_the_same_value(monkeypatch):
    whole = hsu_lyuu(steps=90)
    monkeypatch.setattr(_induction, "KEPT_NODES", 100)
    assert hsu_lyuu(steps=90) == whole


def test_tables_1_to_4_are_met_more_closely_than_in_the_paper():
    figures = [figure for table in "1234" for figure in read(f"hsu_lyuu_{table}", "Ours")]
    rows = {
        f.contract: f for f in figures if not isinstance(f.settings.get("steps"), int)
    }  # extrapolated ones
    ours = [hsu_lyuu(*contract, steps=(200, 400)).value - figure.true for contract, figure in rows.items()]
    assert np.abs(ours).max() < 1.5e-3
    assert np.linalg.norm(ours) < np.linalg.norm([figure.error for figure in rows.values()])
