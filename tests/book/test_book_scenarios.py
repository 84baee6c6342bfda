"""Scenarios against the same book valued on files that were moved by hand."""

import contextlib
import json
import shutil

import pytest
from books import DATE, SAMPLE, Desk, read_csv
from click.testing import CliRunner

import asianlat as al
from asianlat.book import Scenario, value_book
from asianlat.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def moved_file(path, name, scaled, shifted, price, vol):
    header, *rows = read_csv(path)
    for row in (row for row in rows if row[header.index("underlying")] == name):
        for place, column in enumerate(header):
            if row[place] and column in (scaled, shifted):
                number = float(row[place][:-1]) / 100 if "%" in row[place] else float(row[place])
                row[place] = repr(number * (1 + price) if column == scaled else number + vol)
    path.write_text("\n".join(map(",".join, [header, *rows])) + "\n")


def total(valuation):
    return sum(row.value for row in valuation.rows)


@pytest.mark.parametrize(
    ("book", "names"), [("book", ["WTI", "COPPER", "ACME"]), ("spreads", ["WTI", "BRENT", "USDCAD"])]
)
@pytest.mark.parametrize(("price", "vol"), [(-0.1, 0.05), (0.07, -0.02)])
def test_a_scenario_is_the_book_on_moved_files(tmp_path, book, names, price, vol):
    def value(folder, **options):
        files = {path.stem: path for path in folder.glob("*.csv") if path.stem != "expected"}
        return value_book(**files, date=DATE, **options)

    today = value(SAMPLE.parent / book, price_moves=[price, 0], vol_moves=[0, vol])
    assert {each.change for each in today.scenarios if each.price_move == each.vol_move == 0} == {0}
    for name in names:
        folder = shutil.copytree(SAMPLE.parent / book, tmp_path / name)
        for file, scaled in (("market", "spot"), ("futures", "price"), ("trades", None)):
            moved_file(folder / f"{file}.csv", name, scaled, "vol", price, vol)
        own = [each for each in today.scenarios if each[:1] + each[2:4] == (name, price, vol)]
        assert sum(each.change for each in own) == pytest.approx(
            total(value(folder)) - total(today), rel=1e-5
        )
        assert [each[-2:] for each in own] == [(0, "")] * len(own)


SMILES = {name: SAMPLE.parent / "smiles" / f"{name}.csv" for name in ("trades", "market", "futures")} | {
    "vols": [SAMPLE.parent / "smiles" / f"{name}.csv" for name in ("acme", "oil")],
    "date": DATE,
}


def test_small_moves_on_smiles_and_under_heston_follow_the_greeks():
    valuation = value_book(**SMILES, price_moves=[-0.002, 0, 0.002], vol_moves=[-0.002, 0, 0.002])
    change = {each[:1] + each[2:4]: each.change for each in valuation.scenarios}
    for name, spot, rows in (("WTI", 71.2, [0]), ("ACME", 100, [1, 2]), ("INDEX", 5000, [3])):
        delta, vega = (sum(getattr(valuation.rows[i], greek) for i in rows) for greek in ("delta", "vega"))
        assert (change[name, 0.002, 0] - change[name, -0.002, 0]) / 0.004 / spot == pytest.approx(
            delta, rel=0.03
        )
        assert (change[name, 0, 0.002] - change[name, 0, -0.002]) / 0.004 == pytest.approx(vega, rel=0.03)


def test_a_model_without_a_volatility_is_left_out_of_vol_moves_and_says_so(tmp_path):
    desk = Desk(tmp_path)
    desk.replace("market", "COPPER,9650,0.04,0.025,0.22", "COPPER,9650,0.04,0.025,")
    desk.add_column("market", "model", {"COPPER": "nig:alpha=15,beta=-5,delta=0.5"})
    with pytest.warns(UserWarning, match="1 scenarios of COPPER leave trades out.*NIG has no volatility"):
        valuation = desk.value(price_moves=[0.1], vol_moves=[0, 0.05])
    still, moved = (each for each in valuation.scenarios if each.underlying == "COPPER")
    assert (still.left_out, moved.change) == (0, 0)
    assert still.change != 0 < moved.left_out


def test_no_volatility_goes_below_zero_and_no_variance_falls(tmp_path):
    desk = Desk(tmp_path)
    desk.replace(
        "market", "COPPER,9650,0.04,0.025,0.22,weekdays,,", "COPPER,9650,0.04,0,0.3,weekdays,,2026-05-01"
    )
    desk.append("market", "COPPER,9650,0.04,0,0.2,weekdays,,2026-09-01")
    assert not any(each.left_out for each in desk.value(price_moves=[0], vol_moves=[-0.9, -0.19]).scenarios)


def test_the_command_writes_the_table_and_the_report(tmp_path):
    desk = Desk(tmp_path)
    desk.add_column("trades", "Trader", {"WTI-MAR": "</script>"})
    moves = ("--price-moves", "-10%,0,0.1", "--vol-moves", "0")
    done = desk.run("--scenarios", tmp_path / "moves.json", *moves, "-o", tmp_path / "report.html")
    assert done.exit_code == 0
    written = [Scenario(**each) for each in json.loads((tmp_path / "moves.json").read_text())]
    assert written == list(desk.value(price_moves=[-0.1, 0, 0.1], vol_moves=[0]).scenarios)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("WTI-MAR", "Not used:", "10%"))
    assert len(desk.value(scenarios=True).scenarios) == 35 * len({each.underlying for each in written})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--price-moves 10%", "need --scenarios"),
        ("--scenarios a.csv --price-moves -10,10", "Write -10%"),
        ("--scenarios a.csv --price-moves -100%", "above -1"),
        ("--scenarios a.html", "must end in one of .csv"),
        ("--scenarios a.csv -o a.csv", "different files"),
        ("--scenarios market.csv", "is an input"),
    ],
)
def test_the_command_refuses(tmp_path, options, words):
    Desk(tmp_path)
    with contextlib.chdir(tmp_path):
        done = CliRunner().invoke(main, f"book trades.csv --market market.csv --date {DATE} {options}")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_python_refuses(tmp_path):
    desk = Desk(tmp_path)
    for options, words in (
        ({"vol_moves": [5]}, "For 5%, write 0.05"),
        ({"price_moves": []}, "is empty"),
        ({"scenarios": "out.csv"}, "True or False"),
    ):
        with pytest.raises(al.InputError, match=words):
            desk.value(**options)
    with pytest.raises(al.InputError, match="scenarios=True"):
        desk.value().write_scenarios(tmp_path / "out.csv")
