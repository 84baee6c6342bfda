"""The commands `price`, `implied-vol` and `methods`."""

import dataclasses
import json

import pytest
from cases import MARKET
from click.testing import CliRunner

import asianlat as al
from asianlat.cli import main

BASE = "price --spot 100 --rate 5% --vol 30% --maturity 1"
PRICE = f"{BASE} --strike 100"


def run(line):
    return CliRunner().invoke(main, line, catch_exceptions=False)


def test_price_prints_value_error_and_method():
    shown = dict(line.split(maxsplit=1) for line in run(f"{PRICE} --fixings 12 --greeks").stdout.splitlines())
    assert float(shown["value"]) == pytest.approx(8.474289537, abs=float(shown["error"]))
    assert shown["method"] == "density"
    assert float(shown["delta"]) == pytest.approx(al.greeks(al.AsianOption(100, 1, fixings=12), MARKET).delta)


@pytest.mark.parametrize(
    ("line", "option", "call"),
    [
        (f"{PRICE} --put --payment 13/12", al.AsianOption(100, 1, "put", payment=13 / 12), {}),
        (
            f"{PRICE} --fixings -0.5,0.5,1 --past-fixings 97 --weights 1,2,3 --tol 1e-4",
            al.AsianOption(100, 1, fixings=[-0.5, 0.5, 1], past_fixings=[97], weights=[1, 2, 3]),
            {"tol": 1e-4},
        ),
        (
            f"{BASE} --average-strike --multiplier 0.9 --average geometric",
            al.AverageStrikeOption(1, multiplier=0.9, average="geometric"),
            {},
        ),
        (
            f"{PRICE} --method hsu-lyuu --set steps=20,40 --set ranges=full",
            al.AsianOption(100, 1),
            {"method": "hsu-lyuu", "steps": (20, 40), "ranges": "full"},
        ),
    ],
)
def test_json_holds_the_fields_of_the_result(line, option, call):
    expected = dataclasses.asdict(al.price(option, MARKET, **call))
    assert json.loads(run(f"{line} --json").stdout) == json.loads(json.dumps(expected))


def test_curves():
    found = json.loads(run(f"{PRICE} --vol 0.5:25%,1:0.3 --json").stdout)["value"]
    assert (
        found == al.price(al.AsianOption(100, 1), al.Market(100, 0.05, al.Curve([0.5, 1], [0.25, 0.3]))).value
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (BASE, "--strike"),
        (f"{PRICE} --vol 30", "Write 30%"),
        (f"{PRICE} --rate 5", "Write 5%"),
        (f"{PRICE} --vol -0.3", "vol=-0.3 must not be negative"),
        (f"{PRICE} --spot nan", "spot=nan"),
        (f"{PRICE} --vol inf%", "vol=inf"),
        (f"{PRICE} --spot abc", "'abc' is not a number"),
        (f"{PRICE} --maturity 1/0", "not a number"),
        (f"{PRICE} --fixings 1000000000", "above the limit"),
        (f"{PRICE} --fixings 12.0", "after maturity"),
        (f"{PRICE} --method densty", "Did you mean 'density'"),
        (f"{PRICE} --set steps", "name=value"),
        (f"{PRICE} --set tol=1", "not a method's setting"),
        (f"{PRICE} --method hsu-lyuu --set steps=1000000000", "fits"),
        (f"{PRICE} --method hsu-lyuu --exercise american", "cannot price American exercise"),
        (f"{PRICE} --average-strike", "takes no --strike"),
        (
            "implied-vol --price 500 --spot 100 --strike 100 --rate 5% --maturity 1 --fixings 4",
            "attainable range",
        ),
        ("prise", "No such command"),
    ],
)
def test_mistakes_exit_with_2_and_a_message(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_warning_is_one_line_on_standard_error():
    result = run(f"{PRICE} --tol 1e-20 --json")
    assert not json.loads(result.stdout)["converged"]
    assert result.stderr.startswith("Warning: 'density' did not reach")


def test_implied_vol():
    line = "implied-vol --price 8.474289537 --spot 100 --strike 100 --rate 5% --maturity 1 --fixings 12"
    assert float(run(line).stdout) == pytest.approx(0.3, abs=1e-7)


def test_methods_lists_the_registry():
    assert [each["name"] for each in json.loads(run("methods --json").stdout)] == [
        m.name for m in al.methods()
    ]
    assert "steps=200,400 states_per_node=50 lattice=crr" in run("methods").stdout
