"""Turns the LaTeX of the pages into MathML, which a browser typesets without a script or a download."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util import logging


def write(writer: Any, node: Any) -> None:
    is_block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in markup:  # the converter passes on a command that it does not know
        logging.getLogger(__name__).warning("cannot typeset %s", node.astext(), location=node)
    writer.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (write, None), (write, None))
