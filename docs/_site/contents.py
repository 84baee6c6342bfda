"""Makes the site's menu from the lists of links in index.md, so that every page stays plain Markdown."""

import re
from typing import Any


def add_menu(app: Any, name: str, source: list[str]) -> None:
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\.md\)", section, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def trim_examples(app: Any, name: str, source: list[str]) -> None:
    """Doctest needs an empty line to end an example's output. A reader does not."""
    source[0] = source[0].replace("\n\n```\n", "\n```\n")


def setup(app: Any) -> None:
    app.connect("source-read", trim_examples)
    app.connect("source-read", add_menu)
