"""Every example in the manual runs as it is printed, and its links, lists and tables are true."""

import doctest
import importlib
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import matplotlib.pyplot as plt
import pytest

import asianlat as al
from asianlat.cli import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MODULES = ("asianlat", "asianlat.book", "asianlat.testing", "asianlat.toolkit")
SET_UP = ("make", "pip", "source")  # which `make package` and CI try


def pages_with(marker):
    found = [page for page, text in PAGES.items() if marker in text]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def commands(page):
    """Each command after a prompt, with the output that the page shows for it."""
    for block in blocks(page, "console"):
        for step in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
            command, _, output = step.partition("\n")
            yield shlex.split(command, comments=True), output


def run(words):
    """What a terminal would show, and the exit status."""
    if words[0] == "cd":
        os.chdir(words[1])
        return "", 0
    if words[0] == "cat":
        return Path(words[1]).read_text(encoding="utf-8"), 0
    assert words[0] == "asianlat"
    done = subprocess.run(
        [sys.executable, "-u", "-m", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"COLUMNS": "130", "PYTHONUTF8": "1"},
    )
    return done.stdout, done.returncode


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working folder with the examples in it, as the root of a clone has."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "examples" / "plugin")  # where that tutorial starts Python
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pages_with(">>> ")
def test_python_examples(page, clone):
    failed, tried = doctest.testfile(str(page), module_relative=False, optionflags=FLAGS, encoding="utf-8")
    assert tried
    assert not failed


@pages_with("$ asianlat ")
def test_commands(page, clone):
    for words, shown in commands(page):
        if words[0] not in SET_UP:
            output, status = run(words)
            assert status == (1 if "failed" in shown else 0), output
            assert not shown or doctest.OutputChecker().check_output(shown, output, FLAGS), output


def test_no_example_escapes_the_tests():
    """Python without a prompt must be part of a file that runs, and every command must have a prompt."""
    files = [*ROOT.glob("examples/**/*.py"), *ROOT.glob("plugins/*/*.py"), *ROOT.glob("asianlat/**/*.py")]
    sources = "".join(file.read_text(encoding="utf-8") for file in files)
    for page, text in PAGES.items():
        for block in blocks(page, "python"):
            assert block.startswith(">>> ") or block in sources, (page, block)
        assert not re.search(r"^asianlat (book|check|compare|fit|price) ", text, re.MULTILINE), page


def test_links_lead_somewhere():
    """As a repository's viewer follows them. `make docs` checks those of the site."""
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", re.sub(r"(?s)```.*?```", "", text)):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in slugs, (page, anchor)


@pytest.mark.parametrize("name", MODULES)
def test_the_reference_has_every_public_name_and_each_function_an_example(name):
    module = importlib.import_module(name)
    text = "".join(PAGES[page] for page in PAGES if page.parent.name == "reference")
    sections = re.findall(rf"^<!-- from {name} -->\n((?:.+\n)+)", text, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", "".join(sections))) == sorted(module.__all__)
    functions = filter(inspect.isfunction, (getattr(module, each) for each in module.__all__))
    assert [function.__name__ for function in functions if ">>> " not in function.__doc__] == []


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_the_reference_import_all_that_they_use(name):
    """Pytest runs a docstring among the names of its module, which a reader does not have."""
    module = importlib.import_module(name)
    for public in module.__all__:
        for test in doctest.DocTestFinder().find(getattr(module, public), public, globs={}):
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test).failed


def test_the_reference_has_every_command():
    listed = re.findall(r"<!-- help of (.*) -->", PAGES[DOCS / "reference" / "commands.md"])
    assert sorted(listed) == main.list_commands(click.Context(main))


def test_the_tables_of_methods_follow_the_registry():
    fresh = runpy.run_path(str(DOCS / "generate.py"))["methods_page"]()
    assert fresh == PAGES[DOCS / "guides" / "methods.md"], "run `make pictures`"


def test_the_citation_has_this_version():
    assert f"\nversion: {al.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_demo_prices_each_contract(capsys):
    calls = runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")["CALLS"]
    lines = capsys.readouterr().out.splitlines()[3:]
    assert len(lines) == len(calls)
    assert re.match(r"12 monthly fixings +8\.4742895\d\d +\d\.\de-08 +density +[\d,]+ µs", lines[0])
