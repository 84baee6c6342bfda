"""The manual's commands, links and table. Its Python examples run as doctests."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from asianlat.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for text in PAGES.values()
    for block in text.split("```")[1::2]
    for line in block.replace("\\\n", " ").splitlines()
    if line.startswith("asianlat ")
]


@pytest.mark.parametrize("arguments", COMMANDS, ids=lambda arguments: arguments[0])
def test_commands_run(arguments, tmp_path, monkeypatch):
    sample = "spreads" if "--correlations" in arguments else "book"
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / sample, tmp_path / "book"))
    if "mine.xlsx" in arguments[:2]:  # the command before it in the manual writes that
        CliRunner().invoke(main, ["book", "--template", "mine.xlsx"])
    slow = ["--help"] * (arguments[0] == "reproduce")  # test_reproduce.py runs it on fewer rows
    result = CliRunner().invoke(main, arguments + slow, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert result.stdout


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (
                    page,
                    anchor,
                )


def test_the_table_of_methods_follows_the_registry():
    fresh = runpy.run_path(str(ROOT / "docs" / "generate.py"))["methods_page"]()
    assert fresh == PAGES[ROOT / "docs" / "methods.md"], "run `make pictures`"


def test_the_demo_prices_each_contract(capsys):
    calls = runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")["CALLS"]
    lines = capsys.readouterr().out.splitlines()[3:]
    assert len(lines) == len(calls)
    assert re.match(r"12 monthly fixings +8\.4742895\d\d +\d\.\de-08 +density +[\d,]+ µs", lines[0])
