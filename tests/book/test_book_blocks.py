"""A large book goes in blocks. Each trade must come out as it would alone."""

import csv
import io
import pickle
import random

import numpy as np
import pytest
from books import DATE, Desk, read_csv

from asianlat.book import pieces, pricing
from asianlat.book._io import columns, headers, writers

HEADER = "id underlying type side quantity unit strike start end settlement frequency payment_lag vol gearing"
PRICES = {"WTI": 70, "BRENT": 75, "COPPER": 9650, "ACME": 101, "NOWHERE": 1}
PERIODS = [("2026-02-01", "2026-02-28"), ("2026-03-01", "2026-03-31"), ("2026-03-13", "2026-05-31")]


def varied_trades(count):
    """Families of trades, with a cell of every kind at fault or in doubt among them."""
    rng = random.Random(4)

    def mostly(usual, *odd):
        return rng.choice(odd) if rng.random() < 0.06 else usual

    yield [*HEADER.split(), "status"]
    for number in range(count):
        name = mostly(rng.choice(["WTI", "COPPER"]), *PRICES)
        start, end = rng.choice(PERIODS)
        strike = f"{PRICES[name] * rng.uniform(0.35, 1.3):.4f}"
        yield [
            mostly(f"T{number}", "T1", ""),
            name,
            mostly(rng.choice(["call", "put"]), "", "swap"),
            mostly(rng.choice(["buy", "sell"]), ""),
            mostly(str(rng.randint(1, 10**6)), "", "-50", "#N/A"),
            mostly("", "bbl/day"),
            mostly(strike, "", "-5", "0", "900000", "n.a."),
            start,
            end,
            rng.choice(["single", "monthly"]),
            mostly("daily", "weekly", "continuous"),
            "2",
            mostly(rng.choice(["", f"{rng.uniform(0.1, 0.6):.5f}"]), "0", "-0.2", "35"),
            mostly("", "1.1"),
            mostly("", "cancelled"),
        ]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE", 100)
    for module in (headers, writers):
        monkeypatch.setattr(module, "BLOCK", 64)
    made = Desk(tmp_path)
    made.save("trades", varied_trades(700))
    del made.paths["schedule"]
    return made


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("strict", [False, True])
def test_each_trade_comes_out_as_it_would_alone(desk, monkeypatch, strict):
    together = desk.value(strict=strict)
    monkeypatch.setattr(pieces, "_can_share", lambda entry, job: False)
    monkeypatch.setattr(pricing, "pair_for", lambda option, market: None)
    monkeypatch.setattr(columns, "MANY", 10**9)
    alone = desk.value(strict=strict)
    assert {row.status for row in alone.rows} == {"ok", "expired", "skipped", "failed"}
    for ours, theirs in zip(together.rows, alone.rows, strict=True):
        assert (*ours[:2], *ours[-2:]) == (*theirs[:2], *theirs[-2:])
        size = abs(theirs.value or 0) / (theirs.price or 1) if (theirs.price or 0) > 1e-3 else 1e8
        found, true = np.array([ours[2:-2], theirs[2:-2]], float)
        assert found == pytest.approx(true, rel=1e-6, abs=1e-6 * size, nan_ok=True), theirs
    assert [delta[:2] for delta in together.deltas] == [delta[:2] for delta in alone.deltas]
    for ours, theirs in zip(together.deltas, alone.deltas, strict=True):
        assert (ours.delta, ours.vega) == pytest.approx((theirs.delta, theirs.vega), rel=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nothing_depends_on_the_workers_and_a_pickle_has_it_all(desk):
    one, three = (desk.value(workers=workers, price_moves=[0.1], vol_moves=[0.02]) for workers in (1, 3))
    for other in (three, pickle.loads(pickle.dumps(one))):
        assert (other.rows, other.deltas, other.scenarios) == (one.rows, one.deltas, one.scenarios)
        assert (str(other), other.explain("T650")) == (str(one), one.explain("T650"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_csv_is_what_the_csv_module_would_write(desk):
    desk.append("trades", '"a ""b"",\nc",WTI,call,buy,1,,70,2026-04-01,2026-04-30')
    valuation, expected = desk.value(), io.StringIO()
    valuation.write(desk.folder / "out.csv")
    csv.writer(expected).writerows([valuation.rows[0]._fields, *valuation.rows])
    assert (desk.folder / "out.csv").read_bytes() == expected.getvalue().encode()
    assert valuation.to_pandas()["value"].sum() == pytest.approx(
        sum(row.value or 0 for row in valuation.rows)
    )


@pytest.mark.parametrize(
    ("heading", "written", "odd", "factor"),
    [
        ("strike", "{:.2f}", "70", 1),
        ("Strike (cents)", "{:.2f}", "70", 0.01),
        ("strike", "{:.2f}", "70,5", 1),
        ("strike", "{:.0f}", "70,5", 1),
    ],
)
def test_many_plain_numbers_are_read_as_a_few_would_be(tmp_path, heading, written, odd, factor):
    desk, strikes = Desk(tmp_path), [written.format(9000 + 3.01 * n) for n in range(300)]
    lines = [[n, "COPPER", "put", "buy", 1, k, "Apr-26"] for n, k in enumerate([*strikes, odd])]
    desk.save("trades", [["id", "underlying", "type", "side", "quantity", heading, "period"], *lines])
    assert desk.run("-o", tmp_path / "out.csv").exit_code == ("," in odd and "." in strikes[0])
    assert len(read_csv(tmp_path / "out.csv")) == 302
    assert f"strike {factor * float(strikes[7]):.10g}" in desk.run("--explain", "7", "--date", DATE).stdout


def test_many_rates_that_may_be_percentages_are_still_refused(tmp_path):
    desk = Desk(tmp_path)
    lines = [[n, "COPPER", "put", "buy", 1, 9000, "Apr-26", f"{4 + n / 20:.2f}"] for n in range(300)]
    desk.save("trades", [["id", "underlying", "type", "side", "quantity", "strike", "period", "vol"], *lines])
    del desk.paths["schedule"]
    assert len(desk.failures()) == 300
