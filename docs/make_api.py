"""Write docs/api.md from the public names and their docstrings: ``python docs/make_api.py``."""

import inspect
from pathlib import Path
from typing import Any

import workbench as wb

HEAD = """# API

This page lists the public names. Each function's arguments with their units, what it returns, and an example
are in `help(wb.anneal)` and so on, and in the reference pages of the built manual (`python run.py docs`).
The examples assume `import workbench as wb`, `import numpy as np` and `import pandas as pd`, in a folder that
has the example `data`.

These names, the commands' flags and the notebooks' parameters keep working in later releases; the modules
behind them may change. `docs/make_api.py` writes this page.
"""


def public_names() -> dict[str, dict[str, Any]]:
    """The functions and classes of each public module. A name that two modules offer is under the first."""
    modules = {f"wb.{name}": getattr(wb, name) for name in wb.__all__ if inspect.ismodule(getattr(wb, name))}
    modules = dict(sorted((modules | {"wb.seismic.waves": wb.seismic.waves}).items()))
    found: dict[str, dict[str, Any]] = {}
    for title, module in ({"wb": wb} | modules).items():
        for name in sorted(module.__all__, key=lambda name: (not name.islower(), name)):
            value = getattr(module, name)
            if callable(value) and not any(value in names.values() for names in found.values()):
                found.setdefault(title, {})[name] = value
    return found


def section(title: str, names: dict[str, Any]) -> str:
    firsts = (" ".join((inspect.getdoc(value) or "").split("\n\n")[0].split()) for value in names.values())
    rows = [
        f"| `{name}` | {first.replace('|', '&#124;')} |" for name, first in zip(names, firsts, strict=True)
    ]
    return "\n".join([f"\n## `{title}`\n", "| Name | Purpose |", "|---|---|", *rows, ""])


def page() -> str:
    return HEAD + "".join(section(title, names) for title, names in public_names().items())


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
