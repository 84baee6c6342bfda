"""Plugins: how they arrive, what the library does for them, and what happens when they are broken."""

import dataclasses
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from cases import MARKET

import asianlat as al
from asianlat import toolkit
from asianlat._analytics.moments import black
from asianlat._methods import AUTOMATIC
from asianlat._plugins.discovery import built_in
from asianlat._plugins.registry import DEFERRED_BELOW

F = al.Feature
VANILLA = al.AsianOption(100, 1, fixings=1)


@dataclasses.dataclass(frozen=True)
class Settings:
    terms: int = 20
    scale: float | None = None


def black_scholes(problem, settings):
    option, market = problem.option, problem.market
    value = black(problem.forwards[0], option.strike, problem.variances[0], option.kind)
    return al.Estimate(math.exp(-market.rate * option.maturity) * value, error=1e-12)


@pytest.fixture
def register():
    """Registers a method for one test."""
    names = set()

    def add(name="mine", solve=black_scholes, supports=F.EUROPEAN | F.EVEN_FIXINGS, **declared):
        al.register(al.MethodSpec(name=name, summary="", solve=solve, supports=supports, **declared))
        names.add(name)

    yield add
    for name in names:
        al.unregister(name)


@pytest.mark.parametrize(
    ("option", "market", "features"),
    [
        (al.AsianOption(1, 1), MARKET, F.EUROPEAN | F.CONTINUOUS),
        (al.AsianOption(1, 1, averaging_start=0.5), MARKET, F.EUROPEAN | F.CONTINUOUS | F.FORWARD_START),
        (
            al.AsianOption(1, 0.7, fixings=np.cumsum([0.1] * 7), weights=[2] * 7),
            MARKET,
            F.EUROPEAN | F.EVEN_FIXINGS,
        ),
        (al.AsianOption(1, 1, fixings=[0, 0.5, 1]), MARKET, F.EUROPEAN | F.EVEN_FIXINGS | F.SEASONED),
        (al.AsianOption(1, 1, fixings=[0.2, 0.6, 1]), MARKET, F.EUROPEAN | F.UNEVEN_FIXINGS),
        (
            al.AverageStrikeOption(
                1, fixings=2, weights=[1, 2], exercise="bermudan", exercise_start=0.7, average="geometric"
            ),
            al.Market.from_forwards([1], [70], 0, 0.3),
            F.BERMUDAN
            | F.EVEN_FIXINGS
            | F.AVERAGE_STRIKE
            | F.WEIGHTS
            | F.EXERCISE_START
            | F.GEOMETRIC
            | F.CURVES,
        ),
    ],
)
def test_features(option, market, features):
    assert al.Problem(option, market).features == features


def test_auto_follows_priorities_alone(register):
    register()
    assert al.price(VANILLA, MARKET).method == "density"
    register(priority=200, refuses=lambda problem: "one fixing only" if len(problem.times) > 1 else None)
    assert al.price(VANILLA, MARKET).method == "mine"
    assert al.price(al.AsianOption(100, 1, fixings=2), MARKET).method == "density"


def test_deferred_methods_are_what_their_modules_promise():
    registry = built_in()
    promised = {name for kind, name in registry.sources if kind is al.MethodSpec}
    assert promised == registry.methods.keys()
    assert set(AUTOMATIC) == {
        name for name, spec in registry.methods.items() if (spec.priority or 0) >= DEFERRED_BELOW
    }


def test_auto_stays_within_the_bounds(register):
    register(solve=lambda problem, settings: al.Estimate(-1.0), priority=200)
    assert al.price(VANILLA, MARKET).value == pytest.approx(100 - 100 * math.exp(-0.05))


def test_a_missing_feature_is_named_with_the_methods_that_have_it(register):
    register()
    with pytest.raises(
        al.UnsupportedError, match=r"'mine' cannot price a continuous average\. These can: density"
    ):
        al.price(al.AsianOption(100, 1), MARKET, "mine")
    assert "mine" in [spec.name for spec in al.methods(VANILLA)]
    assert "mine" not in [spec.name for spec in al.methods(market=al.Market(1, al.Curve([1], [0]), 0))]


def test_the_library_does_the_common_work(register):
    register(settings=Settings)
    late = dataclasses.replace(VANILLA, payment=1.5)
    assert al.price(late, MARKET, "mine").value == pytest.approx(al.price(late, MARKET).value, abs=1e-12)
    bumped, exact = al.greeks(late, MARKET, "mine"), al.greeks(late, MARKET)
    for name in ("delta", "gamma", "vega", "theta", "rho", "dividend_rho"):
        assert getattr(bumped, name) == pytest.approx(getattr(exact, name), rel=1e-6)
    register(solve=lambda problem, settings: 1 / 0, settings=Settings)
    assert al.price(VANILLA, al.Market(100, 0, 0), "mine", terms=np.int64(3)).settings == {
        "terms": 3,
        "scale": None,
    }
    with pytest.raises(al.InputError, match="scale='1' must be a number"):
        al.price(VANILLA, MARKET, "mine", scale="1")


@pytest.mark.parametrize(
    "lattice",
    [
        (al.LatticeSpec,),
        (al.LatticeSpec, None),
        (al.LatticeSpec | None, None),
        ("al.LatticeSpec", "crr"),
        ("unimported.LatticeSpec | None", None),
    ],
    ids=str,
)
def test_a_lattice_arrives_as_its_spec_however_it_is_annotated(register, lattice):
    seen = []
    fields = [("lattice", *lattice), ("terms", "int", 1), ("other", "Unimported", None)]
    settings = dataclasses.make_dataclass("Settings", fields, namespace={"__module__": __name__})
    register(solve=lambda _, s: seen.append(s.lattice) or al.Estimate(1.0), settings=settings, lattice="crr")
    al.price(VANILLA, MARKET, "mine")
    al.price(VANILLA, MARKET, "mine", lattice="mot")
    assert [spec.name for spec in seen] == ["crr", "mot"]
    with pytest.raises(al.InputError, match="terms='many'"):
        al.price(VANILLA, MARKET, "mine", terms="many")


@pytest.mark.parametrize(
    "answer", [al.Estimate(math.nan), al.Estimate(1.0, error=math.inf), al.Estimate("1"), 1.0], ids=str
)
def test_an_unsound_answer_is_an_error_that_names_the_method(register, answer):
    register(solve=lambda problem, settings: answer)
    with pytest.raises(al.AsianlatError, match="'mine'"):
        al.price(VANILLA, MARKET, "mine")


def test_a_failing_refusal_spoils_nothing_else(register):
    register(refuses=lambda problem: 1 / 0, priority=200)
    assert al.price(VANILLA, MARKET).method == "density"
    with pytest.raises(al.UnsupportedError, match="raised ZeroDivisionError"):
        al.price(VANILLA, MARKET, "mine")


def test_built_in_names_cannot_be_taken_or_removed(register):
    with pytest.raises(al.InputError, match="'density' is already taken"):
        register("density")
    with pytest.raises(al.InputError, match="not added by register"):
        al.unregister("density")
    with pytest.raises(al.InputError, match="implements no hook"):
        al.register(object())


def test_the_toolkit_rebuilds_the_built_in_methods():
    option = al.AsianOption(100, 1, "put", fixings=10)
    problem = al.Problem(option, MARKET)
    for allocation in (
        toolkit.EvenAllocation(),
        toolkit.EvenAllocation(shares=lambda step, p: (p / max(step, 1) ** 4) ** 0.2),
    ):
        value = toolkit.backward_induction(problem, "crr", 50, allocation).value
        assert value == pytest.approx(al.price(option, MARKET, "hsu-lyuu", steps=50).value, abs=1e-12)
    geometric = toolkit.GeometricAllocation(5 * 0.5 * 0.09 / 50)
    found = toolkit.backward_induction(problem, "crr", 50, geometric, "linear")
    assert found.value == pytest.approx(al.price(option, MARKET, "hull-white", steps=50).value, abs=1e-12)
    assert 0.5 < toolkit.induction_cost(problem, "crr", 50, geometric).states / found.states < 2
    with pytest.raises(al.InputError, match="multiple of the 10 fixings"):
        toolkit.backward_induction(problem, "crr", 55, geometric)
    with pytest.raises(al.UnsupportedError, match="GEOMETRIC"):
        toolkit.backward_induction(
            al.Problem(al.AsianOption(1, 1, average="geometric"), MARKET), "crr", 5, geometric
        )


@pytest.mark.parametrize(("name", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
@pytest.mark.parametrize("knots", [np.linspace(1, 3, 7), np.geomspace(1, 3, 7)], ids=["even", "geometric"])
def test_interpolation_is_exact_on_polynomials(name, degree, knots):
    places = np.random.default_rng(0).uniform(0.9, 3.1, 50)
    assert toolkit.interpolate(places, knots, knots**degree, name) == pytest.approx(places**degree, rel=1e-13)


def declares(name, value=1.0, hook="asianlat_methods", more=""):
    solve = f"lambda problem, settings: al.Estimate({value})"
    spec = f"al.MethodSpec(name={name!r}, summary='', solve={solve}, supports=al.Feature(-1))"
    return f"@al.hookimpl\ndef {hook}(): return [{spec}, {more}]"


PLUGINS = {
    "good": declares("good"),
    "prices": "al.price(al.AsianOption(1, 1), al.Market(1, 0, 1))\n" + declares("early"),
    "class": "class Plugin:\n " + declares("classy").replace("\n", "\n ").replace("()", "(self)"),
    "crashes": "raise RuntimeError('no licence')",
    "exits": "raise SystemExit(3)",
    "misspelt": declares("lost", hook="asianlat_method"),
    "unmarked": declares("lost").removeprefix("@al.hookimpl"),
    "invalid": declares("lost", more="'series'"),
    "nameless": declares("two words"),
    "usurps": declares("density"),
    "twin": declares("good", 2.0),
}


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    """Runs the command line with each of the plugins installed as a package."""
    folder = tmp_path_factory.mktemp("site")
    for name, source in PLUGINS.items():
        (folder / f"plugin_{name}.py").write_text("import asianlat as al\n" + source)
        (info := folder / f"plugin_{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: plugin-{name}\nVersion: 1.0\n")
        target = f"plugin_{name}:Plugin" if name == "class" else f"plugin_{name}"
        (info / "entry_points.txt").write_text(f"[asianlat]\n{name} = {target}\n")

    def run(line, **variables):
        environment = (
            os.environ
            | {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}
            | variables
        )
        arguments = [sys.executable, "-m", "asianlat", *line.split()]
        return subprocess.run(arguments, env=environment, capture_output=True, text=True, check=True)

    return run


def test_broken_plugins_are_skipped_by_name_and_the_rest_work(command):
    done = command("price --spot 100 --strike 100 --rate 5% --vol 30% --maturity 1 --method good --json")
    assert json.loads(done.stdout)["value"] == 1.0
    skipped = {name for name in PLUGINS if f"The plugin {name!r}" in done.stderr}
    assert skipped == PLUGINS.keys() - {"good", "prices", "class"}
    listing = command("methods").stdout
    for text in (
        "source: plugin-good 1.0",
        "source: built in",
        "RuntimeError: no licence",
        "asianlat_method'",
    ):
        assert text in listing
    assert "lost" not in listing


def test_autoloading_can_be_turned_off(command):
    done = command("methods --json", ASIANLAT_DISABLE_AUTOLOAD="1")
    assert ({method["source"] for method in json.loads(done.stdout)}, done.stderr) == ({"built in"}, "")
