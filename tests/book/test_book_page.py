"""The HTML report: its markup everywhere, and its table of trades where Chromium is installed."""

import base64
import datetime as dt
import hashlib
import json
import math
import shutil
import subprocess
from html.parser import HTMLParser
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from asianlat.book._page import Contents, page
from asianlat.book._page.contents import NUMBERS, TEXTS
from asianlat.book._page.markup import amount, rounded

TODAY = dt.date(2026, 3, 13)
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# Users' text, and how the page shows it.
AWKWARD = {
    "</script><script>document.title = 1</script>": None,
    "<!--<script>": None,
    '"\'><img src=x onerror="document.title = 1">': None,
    "&amp; $data ${style} 銅": None,
    "__proto__": None,
    "a\u2028b\x00\x1b\u202e": r"a\u2028b\x00\x1b\u202e",
    "lone \ud800": r"lone \ud800",
}


class Tree(HTMLParser):
    def __init__(self):
        super().__init__()
        self.builder = ElementTree.TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag in ("meta", "input", "br"):
            self.builder.end(tag)

    def handle_endtag(self, tag):
        assert self.builder.end(tag).tag == tag

    def handle_data(self, data):
        self.builder.data(data)


def parse(markup):
    tree = Tree()
    tree.feed(markup)
    return tree.builder.close()


def trade(underlying="WTI", currency="USD", status="ok", **given):
    number = math.nan if status in ("failed", "skipped") else 1.0
    texts = {"underlying": underlying, "currency": currency, "status": status, "method": "", "message": ""}
    return dict.fromkeys(NUMBERS, number) | texts | given


def delta(underlying, future, delta, vega):
    return SimpleNamespace(underlying=underlying, future=future, delta=delta, vega=vega)


def scenario(price_move, vol_move, change, **given):
    moves = {"price_move": price_move, "vol_move": vol_move, "change": change, "value": 100 + change}
    return SimpleNamespace(**{"underlying": "WTI", "currency": "USD", "left_out": 0, **moves, **given})


def written(trades=(), deltas=(), scenarios=(), notes=()):
    trades = [{"id": f"T{place}", **each} for place, each in enumerate(trades)]
    texts = {name: [each[name] for each in trades] for name in TEXTS}
    numbers = {name: np.array([each[name] for each in trades], float) for name in NUMBERS}
    return b"".join(page(Contents(TODAY, texts, numbers, deltas, scenarios, notes))).decode()


def named(text):
    """A page with the text in every place that a user's text can reach."""
    return written(
        [trade(text, text, status, id=text, method=text, message=text) for status in ("ok", "failed")],
        [delta(text, TODAY, 1.0, 1.0)],
        [scenario(0.1, 0.0, 1.0, underlying=text, currency=text, left_out=1, message=text)],
        [text],
    )


def part(root, name):
    return root.find(f".//*[@id='{name}']")


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def rows(element):
    return [[words(cell) for cell in row] for row in element.findall(".//tbody/tr")]


def digest(source):
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def test_the_page_allows_only_its_own_style_and_script():
    root = parse(named("WTI"))
    policy = root.find(".//meta[@http-equiv='Content-Security-Policy']").get("content")
    [script] = (each for each in root.iter("script") if each.get("type") is None)
    assert dict(rule.split() for rule in policy.split(";")) == {
        **dict.fromkeys(("default-src", "base-uri", "form-action"), "'none'"),
        "style-src": digest(root.find(".//style").text),
        "script-src": digest(script.text),
    }
    for element in root.iter():
        assert not {"src", "style"} & element.attrib.keys()
        assert "href" not in element.attrib or part(root, element.get("href").removeprefix("#")) is not None


@pytest.mark.parametrize("text", AWKWARD, ids=range(len(AWKWARD)))
def test_users_text_stays_text(text):
    root, plain, shown = parse(named(text)), parse(named("PLAIN")), AWKWARD[text] or text
    assert [(e.tag, e.keys()) for e in root.iter()] == [(e.tag, e.keys()) for e in plain.iter()]
    assert words(root.find(".//main")) == words(plain.find(".//main")).replace("PLAIN", shown)
    assert "<" not in part(root, "data-id").text
    assert json.loads(part(root, "data-id").text) == {"texts": [shown], "codes": [0, 0]}


def test_an_empty_book():
    text = words(parse(written()).find("body"))
    assert "0 trades." in text
    assert "No trade failed" in text
    assert "scenarios=True" in text


def test_totals_add_only_amounts_in_one_unit():
    book = [
        trade(value=10),
        trade(value=20, message="Check the strike."),
        trade(status="failed"),
        trade(status="skipped"),
        trade("BRENT, WTI", value=400, vega=math.nan),
        trade("GAS", "EUR", value=5000),
        trade("ZINC", "", value=7),
        trade("TIN", "", value=8),
        trade("TYPO", "", "failed"),
    ]
    totals = part(parse(written(book)), "totals")
    caveats = "Leaves out 1 failed trade. Includes 1 trade in doubt."
    assert rows(totals) == [
        ["BRENT, WTI", "USD", "1", "400.00", "1.00", "1.00", "unknown", "1.00", "1.00"],
        ["GAS", "EUR", "1", "5,000.00", *["1.00"] * 5],
        ["TIN", "", "1", "8.00", *["1.00"] * 5],
        ["TYPO Leaves out 1 failed trade.", "", "0", *["unknown"] * 6],
        [f"WTI {caveats}", "USD", "2", "30.00", *["2.00"] * 5],
        ["ZINC", "", "1", "7.00", *["1.00"] * 5],
    ]
    assert [words(card) for card in totals.iter("article")] == [
        "Value in EUR 1 trade 5,000.00 Vega 1.00 Theta 1.00 Rho 1.00",
        f"Value in USD 3 trades 430.00 Vega unknown Theta 3.00 Rho 3.00 {caveats}",
    ]
    assert "No currency is given for 2 valued trades" in words(totals)
    assert "leave out 1 failed trade whose currency is not known" in words(totals)


def test_failures_are_grouped_by_cause_and_capped():
    alike = [trade(status="failed", message=f"row {n}: strike 'x{n}' is not a number.") for n in range(900)]
    unlike = [trade(status="failed", message="x" * n) for n in range(1, 101)]
    others = [trade(status="expired", message="Doubtful."), trade(status="skipped", message="Cancelled.")]
    problems = part(parse(written(unlike + alike + others)), "problems")
    assert [words(title) for title in problems.iter("h3")] == ["1,000 trades failed", "1 trade in doubt"]
    causes = [words(button) for button in problems.findall(".//button[@data-cause]")]
    assert causes == ["900 trades"] + ["1 trade"] * 50
    assert "T100 , T101 , T102 , T103 and 896 more" in words(problems)
    assert "has 51 more, with other causes" in words(problems)


def test_bars_run_from_zero_in_proportion():
    deltas = [delta("WTI", dt.date(2026, 5, 19), -1e3, None), delta("WTI", dt.date(2026, 4, 21), 3e3, 0.0)]
    book = [trade("BRENT, WTI", status="failed")]
    futures = part(parse(written(book, [*deltas, delta("TIN", None, 2.0, 3.0)])), "futures")
    assert rows(futures) == [
        ["2026-04-21", "3.00k", "", "0", ""],
        ["2026-05-19", "−1.00k", "", "unknown", ""],
        ["TIN", "2.00", "3.00"],
    ]
    bars = [(bar.get("class"), bar.get("x"), bar.get("width")) for bar in futures.iter("rect")]
    assert bars[::2] == [("long", "25.0%", "75.0%"), ("short", "0.0%", "25.0%")]
    assert "Leaves out 1 failed trade." in words(futures.find(".//article"))


def test_a_heat_map_has_prices_down_and_volatilities_across():
    grid = [scenario(p, v, 100 * p + 100 * v) for p in (-0.1, 0.0, 0.1) for v in (0.0, 0.05)]
    grid[0].left_out, grid[0].message = 2, "No price."
    maps = part(parse(written([trade()], scenarios=grid)), "scenarios")
    assert words(maps.find(".//thead")).endswith("Price 0 +5")
    assert rows(maps) == [["+10%", "+10.0", "+15.0"], ["0%", "0", "+5.00"], ["−10%", "−10.0†", "−5.00"]]
    shades = [cell.get("class") for cell in maps.findall(".//tbody/tr/td")]
    assert shades == ["gain-4", "gain-6", "gain-0 today", "gain-2", "loss-4", "loss-2"]
    assert "Up to 2 trades could not be revalued" in words(maps)
    assert "No price." in words(maps)


@pytest.mark.parametrize(
    ("number", "whole", "short"),
    [
        (-0.0, "0.00", "0"),
        (0.01234, "0.0123", "0.0123"),
        (-1.5e-9, "-1.50e-09", "−1.50e-09"),
        (999.4, "999.40", "999"),
        (999_600.0, "999,600.00", "1.00m"),
        (-2.5e9, "-2,500,000,000.00", "−2.50bn"),
        (1e300, "1.00e+300", "1.00e+300"),
        (math.inf, "unknown", "unknown"),
    ],
)
def test_numbers_of_any_size(number, whole, short):
    assert (amount(number), rounded(number)) == (whole, short)


# Uses the page as a person would, and leaves what it saw in the title.
VISIT = """
const find = (selector) => document.querySelector(selector);
const buttons = [...document.querySelectorAll("#headings button")];
const heading = (name) => buttons.find((button) => button.textContent === name);
const enter = (id, value) => Object.assign(find(id), { value }).dispatchEvent(new Event("input"));
const seen = { styled: getComputedStyle(document.body).margin };
function look(step) {
  const cells = [...document.querySelectorAll("#rows .id")];
  seen[step] = [find("#shown").textContent, cells.map((cell) => cell.textContent)];
}
look("start");
seen.cells = [...find("#rows tr").cells].map((cell) => cell.textContent);
find("#next").click(); look("next");
heading("Value").click(); look("ascending");
heading("Value").click(); look("descending");
heading("Value").click(); look("unsorted");
enter("#search", "t11 WTI"); look("search");
heading("Id").click(); heading("Id").click(); look("by id");
find("#clear").click(); enter("#status", "doubt"); look("doubts");
heading("Id").click(); find(".failed [data-cause]").click(); look("cause");
find("#clear").click(); enter("#underlying", "1"); look("underlying");
enter("#search", "nowhere"); look("none");
document.title = JSON.stringify(seen);
"""


@pytest.mark.skipif(BROWSER is None, reason="Needs Chromium, which is not installed.")
def test_the_table_sorts_filters_and_pages_in_a_browser(tmp_path):
    book = [trade(value=1234.5 - n, gamma=2e-7, vega=math.nan, error=3e-8, delta=-0.25) for n in range(120)]
    book[3] = trade(status="failed", message="No strike.")
    book[5]["message"] = "Check the strike."
    book += [trade("__proto__", id=text, value=1200) for text in AWKWARD]
    markup = written(book).replace("script-src", f"script-src {digest(VISIT)}", 1)
    path = tmp_path / "report.html"
    path.write_text(markup.replace("</body>", f"<script>{VISIT}</script></body>"), encoding="utf-8")
    # Chromium's sandbox does not start as root, as in a container. No host name resolves.
    options = ["--headless", "--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]
    command = [BROWSER, *options, f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    dumped = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", timeout=120).stdout
    seen = json.loads(parse(dumped).find(".//title").text)

    def ids(*places):
        return [f"T{place}" for place in places]

    assert seen["styled"] == "0px"
    assert seen["cells"][4:10] == ["1.000000", "3e-8", "1,234.50", "-0.250", "2.00e-7", ""]
    assert seen["start"] == seen["unsorted"] == ["Trades 1 to 50 of 127", ids(*range(50))]
    assert seen["next"] == ["Trades 51 to 100 of 127", ids(*range(50, 100))]
    assert seen["ascending"][1] == ids(*range(119, 69, -1))
    assert seen["descending"][1][:4] == ids(0, 1, 2, 4)
    assert seen["search"] == ["Trades 1 to 11 of 11, filtered from 127", ids(11, *range(110, 120))]
    assert seen["by id"][1] == ids(*range(119, 109, -1), 11)
    assert seen["doubts"][1] == ids(5)
    assert seen["cause"][1] == ids(3)
    assert seen["underlying"][1] == [shown or text for text, shown in AWKWARD.items()]
    assert seen["none"] == ["No trades, filtered from 127", []]
