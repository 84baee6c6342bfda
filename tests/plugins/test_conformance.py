"""Every registered method and lattice passes the public checks, and deliberately wrong ones do not."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from cases import reference
from click.testing import CliRunner

import asianlat as al
from asianlat import testing, toolkit
from asianlat._plugins.discovery import built_in
from asianlat.cli import main
from asianlat.testing._model import ModelChecks
from asianlat.testing._verdicts import FailedError

OWN = built_in()
F = al.Feature


@pytest.mark.parametrize("spec", [*OWN.methods.values(), *OWN.lattices.values()], ids=lambda spec: spec.name)
def test_the_built_in_plugins_conform(spec):
    testing.check(spec)


@pytest.mark.filterwarnings("ignore::asianlat.ConvergenceWarning")  # the error must then be honest too
@pytest.mark.parametrize("name", sorted(OWN.methods.keys() - {"geometric", "heston"}))  # no case is theirs
def test_reference_values_are_met_and_any_error_is_honest(name):
    cases = reference("continuous")[::9] + reference("contracts") + reference("early_exercise")[::4]
    ratios, priced = [], 0
    for case in cases:
        if OWN.methods[name] not in OWN.applicable(al.Problem(case.option, case.market)):
            continue
        try:
            result = al.price(case.option, case.market, name)
        except (al.ResourceError, al.InputError):  # beyond its default settings, and it says so
            continue
        priced += 1
        doubt = {"european": 1e-8, "bermudan": 5e-5, "american": 5e-4}[case.option.exercise]
        miss = abs(result.value - case.value) - doubt
        if result.error is not None:
            ratios.append(miss / result.error)
        elif case.market.variance(case.option.maturity) <= 0.1:  # where an approximation is of any use
            assert miss < 0.01 * case.market.spot, case.name
        if result.bounds_on == "contract":
            assert result.lower - doubt <= case.value <= result.upper + doubt, case.name
    assert priced >= 6
    assert sum(ratio > 1 for ratio in ratios) <= 0.1 * len(ratios)
    assert max(ratios, default=0) < 3


def true(problem, market=None, **changes):
    return al.price(dataclasses.replace(problem.option, **changes), market or problem.market).value


def failures(solve, supports=F.EUROPEAN | F.CONTINUOUS, **declared):
    spec = al.MethodSpec(name="wrong", summary="", solve=solve, supports=supports, **declared)
    return {outcome.check for outcome in testing.run(spec) if outcome.status == "failed"}


@dataclasses.dataclass(frozen=True)
class Steps:
    steps: int = 100


calls = itertools.count()
EVEN = F.EUROPEAN | F.EVEN_FIXINGS


def test_a_right_method_passes():
    assert not failures(lambda p, s: al.Estimate(true(p) + 1 / s.steps / 10), settings=Steps, order=1)
    assert not failures(lambda p, s: al.Estimate(1.005 * true(p)), accuracy=0.006)


@pytest.mark.parametrize(
    ("check", "solve", "declared"),
    [
        ("reference prices", lambda p, s: al.Estimate(true(p) / p.discount), {}),
        ("reference prices", lambda p, s: al.Estimate(true(p, kind="call")), {}),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, dataclasses.replace(p.market, dividend=0))),
            {},
        ),
        ("reference prices", lambda p, s: al.Estimate(1.01 * true(p)), {}),
        ("reference prices", lambda p, s: al.Estimate(1.01 * true(p)), {"accuracy": 0.005}),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, dataclasses.replace(p.market, futures=None))),
            {"supports": EVEN | F.CURVES},
        ),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, dataclasses.replace(p.market, vol=0.3))),
            {"supports": EVEN | F.LEVY},
        ),
        (
            "declared features",
            lambda p, s: al.Estimate(true(p)),
            {"supports": EVEN | F.WEIGHTS, "refuses": lambda p: p.option.weights and "no weights"},
        ),
        ("reference prices", lambda p, s: al.Estimate(math.nan), {}),
        ("reference prices", lambda p, s: 1 / 0, {}),
        ("reference prices", lambda p, s: al.Estimate(true(p)), {"supports": F.EUROPEAN}),
        ("reference prices", lambda p, s: al.Estimate(true(p, weights=None)), {"supports": EVEN | F.WEIGHTS}),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, fixings=10, past_fixings=())),
            {"supports": EVEN | F.SEASONED},
        ),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, average="arithmetic")),
            {"supports": EVEN | F.GEOMETRIC},
        ),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, exercise="european")),
            {"supports": EVEN | F.BERMUDAN},
        ),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p, exercise_start=0)),
            {"supports": EVEN | F.BERMUDAN | F.EXERCISE_START},
        ),
        (
            "reference prices",
            lambda p, s: al.Estimate(true(p) / p.discount * p.market.discount(p.times[-1])),
            {"supports": F.EUROPEAN | F.UNEVEN_FIXINGS},
        ),
        ("parity", lambda p, s: al.Estimate(true(p) * (1.02 if p.option.kind == "put" else 1)), {}),
        ("bounds", lambda p, s: al.Estimate(-true(p)), {}),
        ("bounds", lambda p, s: al.Estimate(v := true(p) + 1e-4, lower=v, bounds_on="contract"), {}),
        ("honest error", lambda p, s: al.Estimate(true(p) + 1e-5, error=1e-7), {}),
        (
            "order of convergence",
            lambda p, s: al.Estimate(true(p) + 0.1 / s.steps),
            {"settings": Steps, "order": 2},
        ),
        ("order of convergence", lambda p, s: al.Estimate(true(p) + 1e-3), {"settings": Steps, "order": 1}),
        ("determinism", lambda p, s: al.Estimate(true(p) + 1e-9 * next(calls)), {}),
    ],
)
def test_a_wrong_method_is_caught(check, solve, declared):
    assert check in failures(solve, **declared)


@pytest.mark.parametrize(
    ("check", "moves"),
    [
        ("moments", lambda growth, deviation: (deviation, -deviation, (0.5, 0.5))),
        ("moments", lambda g, d: (g - d * d / 2 + 1.1 * d, g - d * d / 2 - 1.1 * d, (0.5, 0.5))),
        (
            "order of convergence",
            lambda g, d: (g - d * d / 2 + 1.002 * d, g - d * d / 2 - 1.002 * d, (0.5, 0.5)),
        ),
        ("structure", lambda g, d: (d, -d, (0.5, 0.6))),
        ("structure", lambda g, d: (d, -d, (0.25, 0.5, 0.25))),
    ],
)
def test_a_wrong_lattice_is_caught(check, moves):
    spec = al.LatticeSpec(name="wrong", summary="", build=toolkit.recombining_tree(moves))
    with pytest.raises(AssertionError, match=f"lattice wrong: {check}"):
        testing.check(spec)


def test_the_command_exits_with_1_on_a_failure():
    assert CliRunner().invoke(main, "check ju").exit_code == 0
    strict = CliRunner().invoke(main, "check ju --accuracy 1e-9")
    assert (strict.exit_code, "failed" in strict.stdout) == (1, True)
    assert "Did you mean 'crr'" in CliRunner().invoke(main, "check ccr").stderr


def without_jumps(problem):
    vol = getattr(problem.market.vol, "vol", 0.3) if problem.features & F.LEVY else problem.market.vol
    return true(problem, dataclasses.replace(problem.market, vol=vol))


def with_model(problem, **changes):
    model = dataclasses.replace(problem.market.vol, **changes)
    return true(problem, dataclasses.replace(problem.market, vol=model))


def only(*classes):
    return lambda problem: None if isinstance(problem.market.vol, classes) else "another model"


HESTON_ONLY = {"supports": EVEN | F.STOCHASTIC_VOL, "refuses": only(al.Heston, al.Bates)}


def always(problem, kind):
    return true(
        problem, barrier=problem.barrier and al.Barrier(problem.barrier.level, kind(problem.barrier.kind))
    )


@pytest.mark.parametrize(
    ("solve", "declared"),
    [
        (without_jumps, {"supports": EVEN | F.LEVY}),
        (lambda p: with_model(p, rho=0), HESTON_ONLY),
        (lambda p: with_model(p, intensity=0) if p.market.vol.jumps else true(p), HESTON_ONLY),
        (lambda p: true(p, weights=None), HESTON_ONLY | {"supports": EVEN | F.STOCHASTIC_VOL | F.WEIGHTS}),
        (lambda p: with_model(p, beta=1), {"supports": EVEN | F.LOCAL_VOL, "refuses": only(al.CEV)}),
        (lambda p: true(p, barrier=None), {"supports": EVEN | F.BARRIER}),
        (lambda p: always(p, lambda kind: kind.replace("-in", "-out")), {"supports": EVEN | F.BARRIER}),
        (
            lambda p: true(p, fixings=50) if p.barrier else true(p),
            {"supports": F.EUROPEAN | F.CONTINUOUS | F.BARRIER},
        ),
    ],
)
def test_a_method_that_ignores_part_of_a_model_or_a_barrier_is_caught(solve, declared):
    spec = al.MethodSpec(name="wrong", summary="", solve=lambda p, s: al.Estimate(solve(p)), **declared)
    with pytest.raises(AssertionError, match="reference prices: it gave"):
        testing.check(spec)


def test_a_method_for_one_model_alone_is_tried_on_it():
    for declared in (HESTON_ONLY, {"supports": EVEN | F.LEVY | F.WEIGHTS, "refuses": only(al.NIG)}):
        spec = al.MethodSpec(name="right", summary="", solve=lambda p, s: al.Estimate(true(p)), **declared)
        assert [outcome.status for outcome in testing.run(spec)[:4]] == ["passed"] * 4


def levy(function, ends=(0, 1)):
    @dataclasses.dataclass(frozen=True)
    class Mine(al.LevyModel):
        moments = ends

        def exponent(self, u):
            return function(u)

    return Mine()


def local(function):
    @dataclasses.dataclass(frozen=True)
    class Mine(al.LocalVolModel):
        def local_vol(self, time, prices):
            return function(time, prices)

    return Mine()


@dataclasses.dataclass(frozen=True)
class Doubling(al.LevyModel):
    vol: float

    def __post_init__(self):
        object.__setattr__(self, "vol", 2 * self.vol)

    def exponent(self, u):
        return -0.5 * (self.vol * u) ** 2


KOU = al.Kou(0.15, 3, 0.2, 25, 10)


def principal_branch(u):
    """Of a logarithm that winds round 0: a Brownian motion plus gamma jumps."""
    return -0.02 * u * u - np.log((1 - 0.05j * u) ** 4) / 4


@pytest.mark.parametrize(
    "model",
    [
        KOU,
        al.CGMY(0.0244, 0.0765, 7.5515, 1.2945),
        al.Bates(0.04, 1, 0.04, 1, -0.9, 1, -0.1, 0.2),
        al.CEV(0.3, 0, 100),
    ],
    ids=str,
)
def test_a_right_model_passes(model):
    testing.check(model)


@pytest.mark.parametrize(
    ("check", "model"),
    [
        ("parameters", Doubling(0.1)),
        ("distribution", levy(lambda u: 0.02 * u * u)),
        ("distribution", levy(lambda u: 0.1 - 0.02 * u * u)),
        ("distribution", levy(lambda u: -1e-4 * u**4)),
        ("distribution", levy(lambda u: -np.log(np.cosh(0.2 * u)))),  # it overflows
        ("distribution", levy(principal_branch)),
        ("martingale", levy(lambda u: -0.02 * abs(u) ** 2)),
        ("martingale", levy(lambda u: -np.log(1 - 1.2j * u))),  # no finite forward
        ("martingale", levy(lambda u: 0.1j * u / (0.8 - 1j * u))),  # nor here, though the formula is finite
        ("moments", levy(KOU.exponent, (-25, 10))),
        ("moments", levy(al.NIG(15, -5, 0.5).exponent, (-10, math.inf))),
        ("moments", levy(KOU.exponent, (-10, 0.5))),
        ("vanilla prices", levy(al.Kou(0.15, 3, 0.2, 25, 2).exponent, (-math.inf, math.inf))),
        ("local volatility", local(lambda time, prices: 0.5 - prices / 1000)),
        ("local volatility", local(lambda time, prices: 0.3)),
        ("local volatility", local(lambda time, prices: 0.3 * np.sqrt(prices.mean() / prices))),
        ("martingale", al.CEV(0.3, 2.5, 100)),
        (
            "vanilla prices",
            local(lambda time, prices: np.full(len(prices), 3.0 if 0.512 < time < 0.52 else 0.1)),
        ),
    ],
)
def test_a_wrong_model_is_caught(check, model):
    checks = ModelChecks(al.Market(100, 0.05, model))
    with pytest.raises(FailedError):
        getattr(checks, check.replace(" ", "_"))()


def test_a_wrong_model_is_reported_by_name():
    with pytest.raises(AssertionError, match=r"model mine: moments: .* end near the power -10"):
        testing.check(levy(KOU.exponent, (-11, 25)))
    with pytest.raises(al.InputError, match="given parameters"):
        testing.check(al.Kou)


def test_the_command_checks_a_model():
    def run(arguments):
        result = CliRunner().invoke(main, f"check {arguments}")
        return result.exit_code, result.output

    status, output = run("--model nig:alpha=15,beta=-5,delta=0.5")
    assert (status, output.count("passed")) == (0, 5)
    status, output = run("cev:vol=0.3,beta=2.5,level=2 --spot 2")
    assert (status, output.count("failed"), "below the forward" in output) == (1, 1, True)
    assert "needs a value for alpha" in run("nig")[1]
    assert run("")[0] == run("ju --model nig")[0] == run("ju --spot 2")[0] == 2
