"""Fills in the reference pages from the docstrings and from each command's help."""

import importlib
import inspect
import re
from typing import Any

import click

from asianlat.cli import main

SECTION = re.compile(r"^<!-- from ([\w.]+) -->\n((?:.+\n)+)", re.MULTILINE)
HELP = re.compile(r"^<!-- help of ([\w-]+) -->\n(?:.+\n)+", re.MULTILINE)


def expand(app: Any, name: str, source: list[str]) -> None:
    """Each replaces a comment and the paragraph after it, which is what a reader of the Markdown sees."""
    source[0] = SECTION.sub(lambda match: _entries(*match.groups()), source[0])
    source[0] = HELP.sub(lambda match: _help(match[1]), source[0])


def _entries(module: str, paragraph: str) -> str:
    lines = [f".. currentmodule:: {module}"]
    for name in re.findall(r"`(\w+)`", paragraph):
        thing = getattr(importlib.import_module(module), name)
        if inspect.isclass(thing):
            kind = "exception" if issubclass(thing, Exception) else "class"
            lines.append(f".. auto{kind}:: {name}\n   :members:")
        elif inspect.isfunction(thing):
            lines.append(f".. autofunction:: {name}")
        else:  # pluggy's marker, whose own docstring is about pluggy
            lines.append(f".. py:decorator:: {name}\n\n   Marks a function as one of a plugin's hooks.")
    return "```{eval-rst}\n" + "\n\n".join(lines) + "\n```\n"


def _help(name: str) -> str:
    root = click.Context(main, info_name="asianlat", terminal_width=88)
    command = main.get_command(root, name)
    assert command is not None
    return f"```text\n{command.get_help(click.Context(command, root, name))}\n```\n"


def escape(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Docstrings are plain text, in which |x| is an absolute value."""
    start = next((place for place, line in enumerate(lines) if line.startswith(">>>")), len(lines))
    lines[:start] = [line.replace("|", r"\|") for line in lines[:start]]


def skip(app: Any, what: str, name: str, thing: Any, skipped: bool, options: Any) -> bool | None:
    """Leaves out a named tuple's fields, whose docstring is a stock one, and a default that is a class."""
    is_field = str(getattr(thing, "__doc__", "")).startswith("Alias for field number")
    return True if is_field or inspect.isclass(thing) else None


def setup(app: Any) -> None:
    app.connect("source-read", expand)
    app.connect("autodoc-process-docstring", escape, priority=400)
    app.connect("autodoc-skip-member", skip)
