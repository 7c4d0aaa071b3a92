"""Sphinx settings."""

project = "gwpy-excesspower"
author = copyright = "The gwpy-excesspower developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
autodoc_typehints = "none"
default_role = "code"
myst_heading_anchors = 3
exclude_patterns = ["_build"]
html_theme_options = {"page_width": "1100px"}
