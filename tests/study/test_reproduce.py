"""The papers' tables, and the command that computes them again."""

import dataclasses
import json
import math
import sys

import pytest
from click.testing import CliRunner

import asianlat as al
from asianlat.cli import main
from asianlat.cli import reproduce as command
from asianlat.study.figures import AS_ACCURATE_OVERALL, LAST_DIGIT, Column, Figure, Mark, read
from asianlat.study.papers import PAPERS, Paper, find
from asianlat.study.reproduction import reproduce

COLUMNS = {f"{paper.name} {column.title}": column for paper in PAPERS for column in paper.columns()}


def run(*arguments):
    return CliRunner().invoke(main, ["reproduce", *arguments])


@pytest.mark.parametrize("name", [name for name, column in COLUMNS.items() if column.chosen(full=False)])
def test_the_first_row_of_each_quick_column_is_met(name):
    column = COLUMNS[name]
    first = dataclasses.replace(column, quick=lambda figure: figure is column.figures[0])
    assert [row.verdict for row in reproduce(first, full=False).rows] == ["met"]


@pytest.mark.parametrize("name", [name for name in COLUMNS if "Nearest" not in name and "dai" not in name])
def test_each_printed_figure_belongs_to_its_contract(name):
    """A figure copied into the wrong row would be off by more than any method is, but the diverging one."""
    assert [f for f in COLUMNS[name].figures if f.error > 0.1 + 0.01 * f.true] == []


@pytest.mark.parametrize(
    "name", [name for name, column in COLUMNS.items() if any(f.note for f in column.figures)]
)
def test_each_mark_is_needed(name):
    column = COLUMNS[name]
    marked = [figure for figure in column.figures if figure.note]
    as_printed = [Figure(figure.terms, figure.text) for figure in marked]

    def verdicts(figures):
        rest = [figure for figure in column.figures if not figure.note]
        some = dataclasses.replace(column, figures=figures + rest, quick=lambda figure: figure in figures)
        return [row.verdict for row in reproduce(some, full=False).rows]

    assert verdicts(marked) == ["met" if figure.correction else "marked" for figure in marked]
    for figure, printed in zip(marked, as_printed, strict=True):
        assert verdicts([printed]) == ["failed"] or printed.error > 100 * figure.error


def test_te6_was_printed_with_the_normal_distribution_of_abramowitz_and_stegun(monkeypatch):
    def normal(x):
        t = 1 / (1 + 0.2316419 * abs(x))
        terms = (0.319381530, -0.356563782, 1.781477937, -1.821255978, 1.330274429)
        tail = sum(b * t**i for i, b in enumerate(terms, 1)) * math.exp(-x * x / 2) / math.sqrt(2 * math.pi)
        return 1 - tail if x > 0 else tail

    def black(forward, strike, variance, kind):
        d = (math.log(forward / strike) + variance / 2) / math.sqrt(variance)
        return forward * normal(d) - strike * normal(d - math.sqrt(variance))

    figures = read("hsu_lyuu_4", "TE6")
    al.methods()
    monkeypatch.setattr(sys.modules["asianlat._methods.approximations.ju"], "black", black)
    assert [f"{al.price(*f.contract, 'ju').value:.5f}" for f in figures] == [f.text for f in figures]


def test_the_root_mean_square_can_fail_where_every_row_is_met():
    figures = read("hsu_lyuu_4", "Exact", vol=0.2)
    errors = [abs(figure.solved("turnbull-wakeman").value - figure.true) for figure in figures]
    figures[0] = Figure(figures[0].terms, str(figures[0].true + max(errors)))
    rows = reproduce(Column("", figures, "turnbull-wakeman", AS_ACCURATE_OVERALL), full=True).rows
    assert [row.verdict for row in rows] == ["met", "met", "met", "failed"]
    assert rows[-1].ours == pytest.approx(math.hypot(*errors) / math.sqrt(3))


@pytest.mark.parametrize(
    ("method", "marks", "status", "verdict"),
    [
        ("turnbull-wakeman", [], 1, "FAILED"),
        ("turnbull-wakeman", [Mark({}, "Another formula.")], 0, "not met [1]"),
        ("geometric", [Mark({}, "A mark excuses no error.")], 1, "FAILED [1]"),
    ],
)
def test_the_exit_status(monkeypatch, method, marks, status, verdict):
    column = Column("Table 4", read("hsu_lyuu_4", "TE6", *marks, vol=0.5), method, LAST_DIGIT)
    monkeypatch.setattr(command, "PAPERS", [Paper("some", "Someone", lambda: [column], ())])
    result = run()
    assert (result.exit_code, result.stdout.count(verdict)) == (status, 3)


def test_a_quick_run_counts_what_it_leaves_to_a_full_one(monkeypatch):
    column = Column(
        "", read("hsu_lyuu_4", "TE6", vol=0.5), "ju", LAST_DIGIT, quick=lambda f: f["strike"] < 100
    )
    monkeypatch.setattr(command, "PAPERS", [Paper("some", "Someone", lambda: [column], ())])
    assert json.loads(run("--json").stdout)["counts"] == {"met": 1, "marked": 0, "failed": 0, "skipped": 2}
    full = run("--json", "--full")
    assert json.loads(full.stdout)["counts"] == {"met": 3, "marked": 0, "failed": 0, "skipped": 0}
    assert "3/3" in full.stderr


def test_a_whole_paper():
    result = run("chalasani")
    assert result.exit_code == 0
    row = next(line for line in result.stdout.splitlines() if "strike=90 rate=0.05 vol=0.3" in line)
    assert row.split()[3] == "13.929"
    assert float(row.split()[4]) == pytest.approx(13.929, abs=1e-3)
    assert "A misprint for 9.12" in result.stdout


@pytest.mark.parametrize(
    ("name", "paper"),
    [
        ("hsu_lyuu_2007", "hsu-lyuu"),
        ("HsuLyuu", "hsu-lyuu"),
        ("Dai and Lyuu", "dai-lyuu"),
        ("lu", "lu-xu-qian"),
        ("lxq", "lu-xu-qian"),
        ("hull-white", "forsyth-vetzal-zvan"),
        ("Chalasani, Jha", "chalasani-jha-varikooty"),
    ],
)
def test_names(name, paper):
    assert find(name).name == paper


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("forsythe", "Did you mean 'forsyth-vetzal-zvan'?"),
        ("lyuu", "could be hsu-lyuu or dai-lyuu"),
        ("", "Choose from: hsu-lyuu"),
    ],
)
def test_an_unknown_paper(name, message):
    result = run(name)
    assert (result.exit_code, message in result.stderr) == (2, True)
