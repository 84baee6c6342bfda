"""The willow tree, its cache, and the tables of Lu, Xu and Qian."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asianlat as al
from asianlat._lattices import _willow_cache
from asianlat._lattices._willow_cache import Store, cache_folder
from asianlat._lattices._willow_steps import sample, solve_step

TABLE_1 = {
    "xu": [2.8821, 2.2081, 1.8896, 1.6486, 1.4491, 1.2749, 1.1175, 0.9717, 0.8341, 0.7020, 0.5737, 0.4474],
    "curran": [2.2692, 1.6449, 1.383, 1.1918, 1.0364, 0.9027, 0.7835, 0.6745, 0.5730, 0.4770, 0.3853, 0.2967],
}


@pytest.mark.parametrize("sampling", TABLE_1)
def test_lu_xu_qian_table_1(sampling):
    assert sample(30, sampling).z[:12] == pytest.approx(TABLE_1[sampling], abs=3e-4)


@pytest.mark.parametrize("sampling", TABLE_1)
@pytest.mark.parametrize("nodes", [3, 4, 9, 15, 30, 41])
@pytest.mark.parametrize("step", [1, 2, 1000])
def test_a_step_is_brownian_and_keeps_the_law(nodes, sampling, step):
    z, q = law = sample(nodes, sampling)
    (targets,), (probabilities,) = solve_step(law, step)
    moves = np.sqrt(step + 1) * z[targets] - np.sqrt(step) * z[:, None]
    for power, moment in enumerate([1, 0, 1]):
        assert (probabilities * moves**power).sum(axis=1) == pytest.approx(moment, abs=1e-9)
    assert np.bincount(targets.ravel(), (q[:, None] * probabilities).ravel()) == pytest.approx(q, abs=1e-9)
    assert probabilities.min() >= 0
    assert np.count_nonzero(probabilities) <= 4 * nodes + 2


@pytest.mark.parametrize(
    ("strike", "maturity", "rate", "vol", "exercise", "printed"),
    [
        (105, 1, 0.05, 0.05, "european", 0.3425),  # Table 4
        (100, 1, 0.09, 0.1, "european", 4.9165),
        (100, 1, 0.09, 1.0, "european", 23.3364),  # Table 6
        (100, 3, 0.09, 0.8, "european", 31.4149),  # Table 8
        (95, 0.5, 0.1, 0.2, "american", 8.8516),  # Table 12
        (105, 1, 0.1, 0.6, "american", 15.0623),
    ],
)
def test_lu_xu_qian_column_a1(strike, maturity, rate, vol, exercise, printed):
    option, market = al.AsianOption(strike, maturity, exercise=exercise), al.Market(100, rate, vol)
    assert al.price(option, market, "willow", steps=400).value == pytest.approx(printed, abs=1e-3)


@pytest.mark.parametrize(("maturity", "vol"), [(1, 0.05), (1, 0.6), (3, 0.1), (3, 0.4)])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_complexity_reduction_stays_near_the_true_price(maturity, vol, kind):
    option, market = al.AsianOption(105, maturity, kind), al.Market(100, 0.09, vol)
    value = al.price(option, market, "willow-crt", steps=400).value
    assert value == pytest.approx(al.price(option, market).value, abs=2e-2)


def test_complexity_reduction_has_states_that_grow_as_steps_to_the_1_5():
    option, market = al.AsianOption(100, 1.0), al.Market(100, 0.09, 0.3)
    few, many = (al.price(option, market, "willow-crt", steps=steps).states for steps in (100, 400))
    assert many / few == pytest.approx(4**1.5, rel=0.05)


def test_more_nodes_reduce_the_bias():
    option, market = al.AsianOption(100, 3.0), al.Market(100, 0.09, 0.8)
    true = al.price(option, market).value
    few, many = (al.price(option, market, "willow", nodes=nodes, steps=(16, 32)).value for nodes in (15, 45))
    assert abs(many - true) < abs(few - true) / 2


def test_a_tree_too_narrow_for_the_volatility_is_refused():
    with pytest.raises(al.InputError, match=r"loses \d+% of the forward"):
        al.price(al.AsianOption(100, 10.0), al.Market(100, 0.05, 1.0), "willow")


@pytest.fixture
def solved(monkeypatch, tmp_path):
    """The steps that are solved from now on, with an empty cache."""
    steps = []

    def recorded(law, step):
        steps.append(step)
        return solve_step(law, step)

    monkeypatch.setenv("ASIANLAT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(_willow_cache, "solve_step", recorded)
    return steps


def same(first, second):
    return all(map(np.array_equal, first, second))


def test_a_longer_tree_reuses_the_steps_on_disk(solved):
    Store(8, "xu").at_least(3)
    longer = Store(8, "xu").at_least(5)
    assert same(Store(8, "xu").at_least(4), longer)
    assert sorted(solved) == [1, 2, 3, 4, 5]
    (file,) = cache_folder().iterdir()
    file.unlink()
    assert same(Store(8, "xu").at_least(5), longer)


def test_threads_solve_each_step_once(solved):
    with ThreadPoolExecutor(4) as pool:
        counts = [6, 3, 9, 9, 1, 7]
        tables = list(pool.map(Store(8, "xu").at_least, counts))
    assert sorted(solved) == list(range(1, 10))
    assert all(len(table.targets) >= count for table, count in zip(tables, counts, strict=True))


DAMAGE = {
    "empty": lambda file, good: file.write_bytes(b""),
    "cut short": lambda file, good: file.write_bytes(file.read_bytes()[:900]),
    "an array missing": lambda file, good: np.savez(file, targets=good.targets),
    "pickled": lambda file, good: np.savez(
        file, **good._replace(targets=good.targets.astype(object))._asdict()
    ),
    "floats": lambda file, good: np.savez(file, **good._replace(targets=good.targets + 0.0)._asdict()),
    "no such node": lambda file, good: np.savez(file, **good._replace(targets=good.targets + 8)._asdict()),
    "wrong shape": lambda file, good: np.savez(file, targets=good[0][0], probabilities=good[1][0]),
    "out of order": lambda file, good: np.savez(file, targets=good[0][::-1], probabilities=good[1][::-1]),
    "nan": lambda file, good: np.savez(file, targets=good.targets, probabilities=good.probabilities * np.nan),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_rebuilt_quietly(solved, damage):
    good = Store(8, "xu").at_least(3)
    (file,) = cache_folder().iterdir()
    DAMAGE[damage](file, good)
    for _ in range(2):
        assert same(Store(8, "xu").at_least(3), good)
        assert sorted(solved) == [1, 1, 2, 2, 3, 3]


def test_an_unwritable_cache_leaves_the_steps_in_memory(solved):
    cache_folder().write_text("a file where the folder should be")
    store = Store(8, "xu")
    assert same(store.at_least(2), store.at_least(2))
    assert sorted(solved) == [1, 2]


def test_the_cache_is_in_the_users_folder_by_default(monkeypatch, tmp_path):
    monkeypatch.delenv("ASIANLAT_CACHE")
    monkeypatch.setenv("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "asianlat"


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("willow-crt", {"steps": 10**5}),
        ("willow", {"steps": 2, "nodes": 5000}),
        ("hsu-lyuu", {"steps": 10**5, "lattice": "willow"}),
    ],
)
def test_the_setting_that_is_advised_fits_with_the_building_of_the_tree(method, settings, monkeypatch):
    monkeypatch.setenv("ASIANLAT_MAX_STATES", "1e6")
    option, market = al.AsianOption(100, 1.0), al.Market(100, 0.05, 0.3)
    with pytest.raises(al.ResourceError) as refusal:
        al.price(option, market, method, **settings)
    name, size = re.search(r"(\w+)=(\d+) fits", str(refusal.value)).groups()
    assert al.price(option, market, method, **settings | {name: int(size)}).value > 0
