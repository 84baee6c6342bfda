"""Every registered method and lattice passes the public checks, and deliberately wrong ones do not."""

import dataclasses
import itertools
import math

import pytest
from cases import reference
from click.testing import CliRunner

import asianlat as al
from asianlat import testing, toolkit
from asianlat._plugins.discovery import built_in
from asianlat.cli import main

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
