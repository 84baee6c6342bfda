"""`compare` and `convergence`, as functions and as commands."""

import json
import math
import time
from dataclasses import dataclass

import pytest
from cases import MARKET
from click.testing import CliRunner
from matplotlib.figure import Figure

import asianlat as al
from asianlat._methods.european import density, geometric
from asianlat._methods.trees import hsu_lyuu
from asianlat._plugins import discovery as registry
from asianlat.cli import main
from asianlat.study import compare, convergence

OPTION = al.AsianOption(strike=100, maturity=1.0, fixings=12)
ARGUMENTS = ["--spot=100", "--strike=100", "--rate=5%", "--vol=30%", "--maturity=1", "--fixings=12"]
EUROPEAN = al.Feature.EUROPEAN | al.Feature.EVEN_FIXINGS
TRUE = al.price(OPTION, MARKET, tol=1e-10).value


@dataclass(frozen=True)
class Steps:
    steps: int = 96
    power: float = 1.5


def power_law(problem, settings):
    return al.Estimate(TRUE + settings.steps**-settings.power)


def broken(*arguments):
    raise ZeroDivisionError("<script>alert(1)</script>")


@pytest.fixture
def install(monkeypatch):
    """Leaves three built-in methods, and gives a function that adds another as a plugin."""
    few = registry.Registry()
    few.lattices |= registry.installed().lattices
    for module in (density, geometric, hsu_lyuu):
        few.add(module, "built in")
    monkeypatch.setattr(registry._state, "ready", few)

    def add(name, solve, supports=EUROPEAN, **declared):
        class Plugin:
            @al.hookimpl
            def asianlat_methods(self):
                return [al.MethodSpec(name=name, summary="", solve=solve, supports=supports, **declared)]

        few.add(Plugin(), "a test")

    return add


def by_method(table):
    return {row.method: row for row in table}


def test_every_installed_method_that_applies_gets_a_price():
    table = compare(OPTION, MARKET)
    assert set(by_method(table)) == {spec.name for spec in al.methods(OPTION, MARKET)}
    assert len(table) + len(table.unsupported) == len(al.methods())
    assert all(row.value == pytest.approx(TRUE, abs=0.1) and row.seconds > 0 for row in table)


def test_a_plugin_is_measured_and_ranked(install):
    install("biased", lambda problem, settings: al.Estimate(TRUE + 0.25, error=0.5, states=7))
    table = compare(OPTION, MARKET)
    assert [row.method for row in table] == ["density", "hsu-lyuu", "biased"]
    last = table.rows[-1]
    assert (last.true_error, last.error, last.states) == (pytest.approx(0.25), 0.5, 7)
    assert "Not for this contract: geometric." in str(table)


def test_faults_and_refusals_get_rows_and_stop_nothing(install):
    install("broken", broken)
    install("greedy", power_law, settings=Steps, cost=lambda problem, settings: al.Cost(1e30, 1e30))
    install("nan", lambda problem, settings: al.Estimate(math.nan))
    table = compare(OPTION, MARKET)
    assert {row.method: row.status for row in table} == {
        "density": "ok",
        "hsu-lyuu": "ok",
        "broken": "failed",
        "greedy": "refused",
        "nan": "failed",
    }
    assert "broken: ZeroDivisionError: <script>" in str(table)
    assert "<script>" not in table._repr_html_()
    assert "&lt;script&gt;" in table._repr_html_()
    frame = table.to_pandas().set_index("method")
    assert frame.loc["density", "value"] == pytest.approx(TRUE)
    assert frame["value"].isna().sum() == 3


def test_set_up_is_not_timed(install, monkeypatch):
    clock = [0.0]

    def solve(problem, settings):
        clock[0] += 1 if clock[0] else 1000
        return al.Estimate(TRUE)

    install("cached", solve)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    assert by_method(compare(OPTION, MARKET))["cached"].seconds == 1


def test_an_error_below_that_of_the_reference_is_not_known(install):
    install("rough", lambda problem, settings: al.Estimate(TRUE + 1e-4, error=1e-3), priority=1000)
    table = compare(OPTION, MARKET)
    assert table.reference.method == "rough"
    assert by_method(table)["density"].true_error is None
    assert "< 2.0e-03" in str(table)


def test_without_a_true_price_only_values_are_shown(install):
    american = al.AsianOption(100, 1.0, fixings=12, exercise="american")
    with pytest.raises(al.UnsupportedError, match="American"):
        compare(american, MARKET)
    install("early", power_law, al.Feature.AMERICAN | al.Feature.EVEN_FIXINGS, settings=Steps)
    table = convergence(american, MARKET, "early")
    assert (table.reference, table.order, len(table)) == (None, None, 4)
    assert "true price is not known" in str(table)
    with pytest.raises(al.AsianlatError, match="no errors to plot"):
        table.plot()


@pytest.mark.parametrize("power", [2.0, 0.5, -1.0])
def test_the_order_is_fitted_to_the_steps_used(install, power):
    install("law", power_law, settings=Steps)
    table = convergence(OPTION, MARKET, "law", steps=[100, 5, 10, 13], power=power)
    assert [row.steps for row in table] == [12, 24, 108]
    assert table.order == pytest.approx(power, abs=1e-4)


def test_unknown_errors_and_refused_rows_are_left_out_of_the_fit(install):
    install("law", power_law, settings=Steps)
    table = convergence(OPTION, MARKET, "law", steps=[12, 24, 120_000, 10**9], power=4)
    assert [row.status for row in table] == ["ok", "ok", "ok", "refused"]
    assert table.rows[2].true_error is None
    assert table.order == pytest.approx(4, abs=1e-2)
    points, fit, unknown = table.plot(Figure().subplots()).get_lines()
    assert fit.get_ydata() == pytest.approx(points.get_ydata())
    assert list(unknown.get_xdata()) == [120_000]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "hsu-lyu"}, "Did you mean 'hsu-lyuu'"),
        ({"method": "auto"}, "'density' has no steps to vary. These have: .*hsu-lyuu"),
        ({"steps": 100}, "must be a list"),
        ({"steps": []}, "must be a list"),
        ({"steps": [0, 10]}, "at least 1"),
        ({"states": 10}, "no setting 'states'"),
        ({"states_per_node": 0}, "at least"),
        ({"tol": 1e-3}, "tol has no meaning"),
    ],
)
def test_mistakes_raise(arguments, message):
    with pytest.raises(al.InputError, match=message):
        convergence(OPTION, MARKET, **{"method": "hsu-lyuu", **arguments})


def test_the_comparison_plots_a_point_for_each_price(install):
    install("broken", broken)
    table = compare(OPTION, MARKET)
    lines = {line.get_label(): line for line in table.plot(Figure().subplots()).get_lines()}
    assert set(lines) == {"density", "hsu-lyuu"}
    row = by_method(table)["hsu-lyuu"]
    assert lines["hsu-lyuu"].get_xydata().tolist() == [[row.seconds, row.true_error]]


def test_compare_command(install, tmp_path):
    run = CliRunner().invoke(main, ["compare", *ARGUMENTS, "--json", f"--plot={tmp_path / 'a.png'}"])
    assert run.exit_code == 0
    assert json.loads(run.stdout)["reference"]["value"] == pytest.approx(TRUE)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    install("broken", broken)
    run = CliRunner().invoke(main, ["compare", *ARGUMENTS])
    assert (run.exit_code, "ZeroDivisionError" in run.stdout) == (1, True)


def test_convergence_command(install):
    install("law", power_law, settings=Steps)
    command = ["convergence", *ARGUMENTS, "--method=law"]
    run = CliRunner().invoke(main, [*command, "--steps=12,24", "--set=power=2"])
    assert (run.exit_code, "Order of 'law': 2.00." in run.stdout) == (0, True)
    assert json.loads(CliRunner().invoke(main, [*command, "--steps=12", "--json"]).stdout)["order"] is None
    assert CliRunner().invoke(main, [*command, "--steps=1000000000"]).exit_code == 1


@pytest.mark.parametrize("mistake", ["--plot=plot.docx", "--plot=no/such/folder.png", "--steps=many"])
def test_a_mistake_on_the_command_line_is_found_before_the_work(mistake):
    run = CliRunner().invoke(main, ["convergence", *ARGUMENTS, "--method=hsu-lyuu", mistake])
    assert (run.exit_code, run.stdout) == (2, "")
