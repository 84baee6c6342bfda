"""The exercise boundary, against the prices of options that have reached that time."""

from dataclasses import replace

import numpy as np
import pytest
from cases import MARKET
from matplotlib.figure import Figure

import asianlat as al
from asianlat._analytics.exercise import gain

CALL = al.AsianOption(100, 1.0, exercise="american")
MONTHLY = replace(CALL, fixings=12)


def aged(option, time, average):
    """The option after so long, with this average so far."""
    if option.fixings is None:
        return replace(option, maturity=option.maturity - time, averaging_start=-time, past_average=average)
    times = np.arange(1, option.fixings + 1) / option.fixings * option.maturity - time
    return replace(option, maturity=times[-1], fixings=times, past_fixings=[average] * (times <= 0).sum())


@pytest.mark.parametrize(
    ("option", "time", "average", "margin"),
    [
        (CALL, 0.5, 120, 0.01),
        (replace(CALL, kind="put"), 0.75, 85, 0.01),
        (replace(CALL, average="geometric"), 0.5, 110, 0.01),
        (al.AverageStrikeOption(1.0, "put", exercise="american"), 0.4, 100, 0.01),
        (replace(MONTHLY, exercise="bermudan"), 0.5, 115, 0.002),
        (MONTHLY, 0.55, 130, 0.01),
    ],
)
def test_worth_its_payoff_just_inside_and_more_just_outside(option, time, average, margin):
    found = al.exercise_boundary(option, MARKET, time)
    below = isinstance(option, al.AsianOption) == (option.kind == "call")
    edge = np.interp(average, found.averages, found.upper if below else found.lower)
    assert np.interp(average, found.averages, found.lower if below else 1 / found.upper) == 0

    def gain_from_waiting(spot):
        result = al.price(aged(option, time, average), replace(MARKET, spot=spot), tol=3e-4)
        return result.value - gain(option, spot, average), result.error

    inside, outside = edge * (1 + np.array([-margin, margin]) * (1 if below else -1))
    excess, error = gain_from_waiting(inside)
    assert excess <= error
    excess, error = gain_from_waiting(outside)
    assert excess > error


def test_never_exercised_out_of_the_money():
    found = al.exercise_boundary(CALL, MARKET, 0.5)
    assert np.isnan(found.upper[found.averages <= 100]).all()
    assert np.all(np.diff(found.upper[found.averages > 101]) > 0)


def test_at_maturity_the_boundary_is_the_payoffs():
    found = al.exercise_boundary(al.AverageStrikeOption(1, multiplier=1.1, exercise="american"), MARKET, 1)
    assert found.lower == pytest.approx(1.1 * found.averages, rel=3e-3)
    assert np.isinf(found.upper).all()


def test_without_interest_it_pays_to_wait_for_the_next_fixing():
    assert np.isnan(al.exercise_boundary(MONTHLY, replace(MARKET, rate=0.0), 0.3).upper).all()


@pytest.mark.parametrize(
    ("option", "time", "message"),
    [
        (replace(CALL, exercise="european"), 0.5, "no boundary"),
        (CALL, 1.5, "must be from 0 to maturity=1"),
        (CALL, -1, "time=-1"),
        (CALL, 0, "not yet begun"),
        (MONTHLY, 0.05, "not yet begun"),
        (replace(CALL, exercise_start=0.6), 0.5, "must be from 0.6"),
        (replace(MONTHLY, exercise="bermudan"), 0.52, "nearest is 0.5"),
    ],
)
def test_times_without_exercise_are_refused(option, time, message):
    with pytest.raises(al.InputError, match=message):
        al.exercise_boundary(option, MARKET, time)


def test_plot_draws_the_edge():
    found = al.exercise_boundary(CALL, MARKET, 0.5)
    ax = found.plot(Figure().subplots())
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), np.column_stack([found.upper, found.averages]))
