"""Sphinx's settings for the manual. `make docs` builds it, and the result needs no network."""

import sys
from pathlib import Path

import asianlat

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "asianlat"
release = asianlat.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "contents", "mathml", "reference"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "py:obj"  # a name in backticks in a docstring links to its entry, if it has one
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_attr_annotations = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
highlight_language = "text"

html_theme = "furo"
html_title = f"asianlat {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False
html_show_sphinx = False
