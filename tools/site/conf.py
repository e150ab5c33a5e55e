"""Sphinx's settings for `make site`. The source is the whole checkout, so that the pages' links work as they are."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent))

import gallery

import lssqp

project, release = "lssqp", lssqp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc, include_patterns = "README", ["README.md", "docs/*.md"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
default_role = "literal"  # Docstrings mark code with single backticks, as Markdown does.
autodoc_member_order, autodoc_typehints, autodoc_preserve_defaults = "bysource", "none", True
toc_object_entries_show_parents = "hide"
html_theme, html_title = "furo", "lssqp"
html_copy_source = html_show_copyright = False
html_static_path, html_css_files = ["style"], ["wide.css"]

MODULES = ("lssqp", "lssqp.trajectory", "lssqp.batch")


def contents(readme: str) -> str:
    """The README's tables of pages become the site's menu, with a part for each table."""
    parts = []
    for caption, table in re.findall(r"^\| (.*?) \|.*\n\| --- .*\n((?:\| \[.*\n)+)", readme, re.MULTILINE):
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((docs/[\w-]+)\.md\)", table, re.MULTILINE))
        parts.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```")
    return "\n\n".join(parts)


def reference() -> str:
    parts = []
    for module in MODULES:
        lines = [f".. automodule:: {module}", "   :members:", "   :inherited-members: BaseException, str, Result"]
        if module == "lssqp":
            lines += ["", ".. autoclass:: lssqp.OpenMDAODriver"]
        parts.append("\n".join([f"## {module}\n", "```{eval-rst}", *lines, "```"]))
    return "\n\n".join(parts)


def complete_page(application: Any, name: str, source: list[str]) -> None:
    if name == "README":
        source[0] += f"\n{contents(source[0])}\n"
    elif name == "docs/api":
        source[0] += f"\n{reference()}\n"
    elif name == "docs/gallery":
        source[0] += f"\n{gallery.entries(source[0], Path(application.srcdir))}\n"


def without_reading_order(application: Any, kind: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """A package's docstring goes on to guide the readers of its source."""
    if kind == "module":
        del lines[1:]


def add_front_page(application: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(application.outdir / "README.html", application.outdir / "index.html")


def setup(application: Any) -> None:
    application.connect("source-read", complete_page)
    application.connect("autodoc-process-docstring", without_reading_order)
    application.connect("build-finished", add_front_page)
