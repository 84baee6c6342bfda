"""The compiled path against the general one, and as a plugin sees it."""

import dataclasses
import queue
import signal
import threading
import time

import numpy as np
import pytest
from cases import MARKET, random_european
from random_models import random_case

import asianlat as al
from asianlat import testing
from asianlat._core.stopping import UnwantedError
from asianlat._engine.blocks import greeks_alone, price_alone
from asianlat._engine.sensitivities import greeks_of
from asianlat._engine.task import Task
from asianlat.result import GREEKS

OPTION = al.AsianOption(100, 1, fixings=12)
DENSITY = next(spec for spec in al.methods() if spec.name == "density")


def on_fixings(make):
    for seed in range(1000):
        option, market = make(seed)
        if isinstance(option, al.AsianOption) and option.fixings and option.average == "arithmetic":
            yield option, market


def test_prices_and_greeks_are_those_of_the_general_path():
    taken = 0
    for option, market in on_fixings(
        lambda seed: random_european(np.random.default_rng([15, seed]), most=30)
    ):
        task = Task(al.Problem(option, market), "auto", None, {})
        if (found := price_alone(option, market, "auto", None, {})) is None:
            assert task.closed is not None or option.weights is not None
            continue
        true, spot = task.price(), market.spot
        assert found.value == pytest.approx(true.value, abs=1e-12 * (spot + true.value)), option
        assert found.error == pytest.approx(true.error, rel=0.01, abs=1e-14 * spot)
        assert (found.method, found.settings, found.converged) == (true.method, true.settings, true.converged)
        if (ours := greeks_alone(option, market, "auto", None, {})) is not None:
            theirs, taken = greeks_of(task)[0], taken + 1
            assert (ours.result, ours.by_parameter) == (found, {"vol": ours.vega})
            assert ours.fixing_deltas == pytest.approx(theirs.fixing_deltas, abs=1e-7)
            for name, unit in zip(GREEKS, (1, 1 / spot, spot, spot, spot, spot), strict=True):
                assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-6, abs=1e-6 * unit)
    assert taken > 400


def test_so_are_prices_with_jumps():
    for _, (option, market) in zip(
        range(40), on_fixings(lambda seed: random_case("kou", seed, 20)), strict=False
    ):
        true = Task(al.Problem(option, market), "auto", 1e-4 * market.spot, {}).price()
        found = price_alone(option, market, "auto", 1e-4 * market.spot, {}) or true
        assert found.value == pytest.approx(true.value, abs=1e-10 * market.spot)


@pytest.mark.parametrize("tol", [1e-2, 1e-5])
def test_a_loose_tolerance_changes_neither_the_price_under_the_greeks_nor_much_of_gamma(tol):
    found, true = al.greeks(OPTION, MARKET, tol=tol), al.greeks(OPTION, MARKET)
    assert found.result == al.price(OPTION, MARKET, tol=tol)
    assert found.gamma == pytest.approx(true.gamma, rel=tol)


ARRAYS = {
    "strike": [0, 90, 115],
    "spot": [85.0, 120.0],
    "vol": [0.0, 0.1, 0.6],
    "rate": [-0.01, 0.07],
    "dividend": [0.0, 0.03],
    "maturity": [0.25, 3.0],
}


def each_point(option, market, arrays):
    for index in np.ndindex(*map(len, arrays.values())):
        own = {name: arrays[name][place] for name, place in zip(arrays, index, strict=True)}
        terms = {name: own.pop(name) for name in ("strike", "maturity") if name in own}
        yield index, dataclasses.replace(option, **terms), dataclasses.replace(market, **own)


def crossed(arrays):
    return dict(zip(arrays, np.ix_(*arrays.values()), strict=True))


@pytest.mark.parametrize(
    ("option", "market", "names"),
    [
        (al.AsianOption(100, 1, "put", fixings=5, weights=[1, 2, 0, 1, 3], payment=3.5), MARKET, ARRAYS),
        (al.AsianOption(100, 1), MARKET, ["strike", "spot", "maturity"]),
        (al.AverageStrikeOption(1, fixings=4), MARKET, ["spot", "vol", "maturity"]),
        (
            al.AsianOption(100, 1, fixings=[-0.2, 0, 0.4, 1], past_fixings=[380]),
            al.Market.from_forwards(
                [0.5, 1], [100, 90], al.Curve([1, 2], [0.02, 0.05]), al.Curve([1], [0.3])
            ),
            ["strike", "spot", "vol"],
        ),
    ],
)
def test_grids_give_what_single_calls_do(option, market, names):
    arrays = {name: ARRAYS[name] for name in names}
    values, greeks = (grid(option, market, **crossed(arrays)) for grid in (al.price_grid, al.greeks_grid))
    for index, *pair in each_point(option, market, arrays):
        one = al.greeks(*pair)
        assert values[index] == pytest.approx(one.value, abs=1e-9 * pair[1].spot)
        for name in ("value", *GREEKS):
            assert getattr(greeks, name)[index] == pytest.approx(getattr(one, name), rel=1e-12), name


@pytest.mark.parametrize("model", [al.NIG(15, -5, 0.5), al.Heston(0.04, 2, 0.04, 0.3, -0.6)], ids=repr)
def test_a_grid_over_a_models_parameters(model):
    name, option = dataclasses.fields(model)[2].name, al.AsianOption(100, 1, fixings=3)
    arrays = {name: np.array([[0.03], [0.2]]), "strike": [90, 110]}
    values, greeks = (
        grid(option, al.Market(100, 0.05, model), **arrays) for grid in (al.price_grid, al.greeks_grid)
    )
    for (row, column), value in np.ndenumerate(values):
        market = al.Market(100, 0.05, dataclasses.replace(model, **{name: arrays[name][row, 0]}))
        one = al.greeks(dataclasses.replace(option, strike=arrays["strike"][column]), market)
        assert (value, greeks.delta[row, column]) == pytest.approx((one.value, one.delta), abs=1e-4)
        assert np.isnan(greeks.vega[row, column]) == (one.vega is None)


def test_a_grid_takes_a_methods_settings():
    found = al.price_grid(OPTION, MARKET, method="hsu-lyuu", steps=(12, 24), vol=[0.2, 0.3])
    assert found[1] == al.price(OPTION, MARKET, "hsu-lyuu", steps=(12, 24)).value
    with pytest.raises(al.InputError, match="cannot vary 'steps'"):
        al.price_grid(OPTION, MARKET, steps=12)


def test_a_grid_does_not_depend_on_the_workers():
    arrays = {"vol": np.linspace(0.1, 0.5, 40)[:, None], "strike": np.linspace(50, 150, 900)}
    one, *others = (al.price_grid(OPTION, MARKET, workers=workers, **arrays) for workers in (1, 2, 5))
    assert all(np.array_equal(one, other) for other in others)


@pytest.mark.parametrize("grid", [al.price_grid, al.greeks_grid])
@pytest.mark.parametrize(
    ("market", "arrays", "words"),
    [
        (MARKET, {"vol": [0.2, -0.3, 0.4]}, r"index \[1\]: vol=-0.3 must not be negative"),
        (MARKET, {"spot": [[90, 100], [np.nan, 110]]}, r"index \[1, 0\]: spot=nan"),
        (MARKET, {"strike": [1, np.inf]}, r"index \[1\]: strike=inf"),
        (MARKET, {"maturity": [1, 2, -1]}, r"index \[2\]: maturity=-1.0 is past"),
        (al.Market.from_forwards([1], [90], 0, 0.3), {"maturity": [1, 2]}, r"index \[1\]: .* forwards end"),
        (al.Market.from_forwards([1], [90], 0, 0.3), {"dividend": [0, 0.1]}, r"index \[1\]: dividend=0.1"),
        (
            al.Market(100, 0, al.NIG(15, -5, 0.5)),
            {"alpha": [9, 4, 9], "beta": [-1, -5, -6]},
            r"index \[1\]: NIG",
        ),
    ],
)
def test_a_bad_element_is_named_by_its_index(grid, market, arrays, words):
    with pytest.raises(al.InputError, match=words):
        grid(OPTION, market, **arrays)


def test_what_a_grid_cannot_reach_or_vary_is_said():
    with pytest.warns(al.ConvergenceWarning, match=r"2 of the grid's 3 values .* index \[1\]"):
        al.price_grid(OPTION, MARKET, strike=[0, 100, 110], tol=3e-13)
    with pytest.raises(al.InputError, match="Listed fixings would not move"):
        al.price_grid(al.AsianOption(100, 1, fixings=[0.5, 1]), MARKET, maturity=[1, 2])


class InterruptedByTestError(Exception):
    pass


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_signal_stops_a_long_grid_and_its_threads(workers):
    def handler(*_):
        raise InterruptedByTestError

    seen, spec = [], dataclasses.replace(DENSITY, name="watched")
    al.register(
        dataclasses.replace(spec, solve_block=lambda *given: seen.append(DENSITY.solve_block(*given)))
    )
    previous = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        vols = np.linspace(0.1, 0.5, 100_000)
        with pytest.raises(InterruptedByTestError):
            al.price_grid(
                al.AsianOption(100, 1, fixings=2000), MARKET, method="watched", workers=workers, vol=vols
            )
        done = len(seen)
        time.sleep(0.2)
        assert len(seen) <= done + workers < 10_000
    finally:
        signal.signal(signal.SIGALRM, previous)
        al.unregister("watched")


@pytest.mark.parametrize(
    ("terms", "settings"), [({"fixings": 100_000}, {}), ({}, {"method": "vecer", "steps": 30_000})]
)
def test_an_error_stops_a_kernel_that_runs_on_another_thread(terms, settings, monkeypatch):
    monkeypatch.setattr("asianlat._api.batch.price_all", lambda options, *_: [None] * len(options))
    started, ended, solve = threading.Event(), queue.Queue(), Task.price

    def watched(task):
        if task.problem.option.strike == 1:
            started.wait(60)
            raise al.InputError("bad")
        started.set()
        try:
            ended.put(solve(task))
        except BaseException as error:
            ended.put(error)

    monkeypatch.setattr(Task, "price", watched)
    with pytest.raises(al.InputError, match=r"options\[0\]"):
        al.price_many(
            [al.AsianOption(strike, 1, **terms) for strike in (1, 100)], MARKET, workers=2, **settings
        )
    assert isinstance(ended.get(timeout=120), UnwantedError)


def forwards_only(block, settings):
    means = np.add.reduceat(block.means, block.offsets[:-1])[block.averages]
    block.store(np.where(block.strikes < 150, np.maximum(block.signs * (means - block.strikes), 0), np.nan))


@pytest.fixture
def plugin():
    spec = al.MethodSpec(
        name="intrinsic",
        summary="",
        solve=lambda problem, settings: al.Estimate(-1.0),
        supports=DENSITY.supports,
        solve_block=forwards_only,
    )
    al.register(spec)
    yield spec
    al.unregister("intrinsic")


def test_a_plugin_gets_blocks_and_its_solve_what_it_leaves(plugin):
    market, strikes = al.Market(100, 0.0, 0.3), [80, 120, 200]
    found = al.price_grid(OPTION, market, method="intrinsic", strike=strikes, spot=[[100], [110]])
    assert found == pytest.approx(np.array([[20, 0, -1], [30, 0, -1]]))
    options = [al.AsianOption(strike, 1, fixings=3) for strike in strikes]
    assert [each.value for each in al.price_many(options, market, method="intrinsic")] == pytest.approx(
        [20, 0, -1]
    )
    with pytest.raises(al.InputError, match="cannot estimate its error"):
        al.price(options[0], market, "intrinsic", tol=1e-3)


def test_the_checks_hold_a_block_to_solve():
    wrong = dataclasses.replace(DENSITY, name="wrong", solve_block=forwards_only)
    assert {each.check for each in testing.run(wrong) if each.status == "failed"} >= {"blocks"}


@pytest.mark.parametrize("priority", [None, 500])
def test_a_copy_of_a_method_with_its_own_solve_does_not_inherit_blocks(priority):
    al.register(
        dataclasses.replace(DENSITY, name="mine", priority=priority, solve=lambda *_: al.Estimate(7.0, 0))
    )
    try:
        assert al.price(OPTION, MARKET, "auto" if priority else "mine").value == 7.0
    finally:
        al.unregister("mine")
    assert al.price(OPTION, MARKET).method == "density"


def test_a_plugin_that_outranks_density_on_some_schedules_gets_those():
    supports = al.Feature.EUROPEAN | al.Feature.UNEVEN_FIXINGS
    al.register(
        al.MethodSpec(
            name="mine", summary="", solve=lambda *_: al.Estimate(7.0), supports=supports, priority=500
        )
    )
    try:
        results = al.price_many([OPTION, al.AsianOption(100, 1, fixings=[0.3, 1])], MARKET)
        assert [result.method for result in results] == ["density", "mine"]
    finally:
        al.unregister("mine")
