"""Sphinx's settings for ``python run.py docs``. The manual is the README, docs/ and notebooks/."""

import inspect
import runpy
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parent
CONTENTS = {
    "Start here": ["/README", "tutorial", "glossary", "conventions"],
    "Methods": ["methods/*"],
    "Your own data": ["formats", "vocabulary", "panels", "saved-files", "ensembles", "sweeps"],
    "Evidence": ["scorecards", "field-study", "benchmarks"],
    "Notebooks": ["/notebooks/*", "/notebooks/explore/*", "/notebooks/papers/*", "/notebooks/sweeps/*"],
    "Teaching": ["teaching", "/notebooks/classroom/*"],
    "Reference": ["api", "reference/*", "architecture"],
}

project = html_title = "Fracture Workbench"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**", "notebooks/**"]
exclude_patterns = ["**/solutions", "**/results", "**/.ipynb_checkpoints", "**/*.study", "**/study-*"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 4
nb_execution_mode, nb_output_stderr = "off", "show"
suppress_warnings = ["mystnb.unknown_mime_type"]  # records and scorecards, which have a plain form too
default_role = "code"
autodoc_typehints, autodoc_preserve_defaults = "none", True
napoleon_custom_sections = [("Returns", "notes_style")]  # these are sentences, and not a list of types
napoleon_use_ivar = True


def write_reference(_: Any) -> None:
    """A page for each public module, with the whole docstring of each name."""
    folder = DOCS / "reference"
    folder.mkdir(exist_ok=True)
    for title, names in runpy.run_path(str(DOCS / "make_api.py"))["public_names"]().items():
        lines = [title, "=" * len(title), f"\n.. currentmodule:: workbench{title[2:]}\n"]
        for name, value in names.items():
            is_class = inspect.isclass(value)
            lines += [name, "-" * len(name), f"\n.. auto{'class' if is_class else 'function'}:: {name}"]
            lines += ["   :members:\n" if is_class else ""]
        (folder / f"{title}.rst").write_text("\n".join(lines), encoding="utf-8")


def complete_page(_: Any, name: str, source: list[str]) -> None:
    """Add what a git host would not understand, and find the notebooks' pictures among the manual's."""
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            source[0] += "\n".join(
                ["\n```{toctree}", f":caption: {caption}", ":glob:", ":hidden:", *pages, "```"]
            )
    source[0] = source[0].replace("](attachment:", "](/docs/pictures/")


def setup(app: Any) -> None:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_page)
