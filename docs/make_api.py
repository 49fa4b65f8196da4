"""Write docs/api.md from the public names and their docstrings: ``python docs/make_api.py``."""

import inspect
from pathlib import Path
from typing import Any

import workbench as wb

HEAD = """# API

After `import workbench as wb`, `help(name)` gives the arguments, units, equations and sources. The names on
this page, the commands' flags and the notebooks' parameters keep working in later releases; the modules
behind them may change. `docs/make_api.py` writes this page.
"""


def section(title: str, module: Any, listed: list[Any]) -> str:
    rows = []
    for name in sorted(module.__all__, key=lambda name: (not name.islower(), name)):
        value = getattr(module, name)
        if callable(value) and value not in listed:
            listed.append(value)
            first = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
            rows.append(f"| `{name}` | {first.replace('|', '&#124;')} |")
    return "\n".join([f"\n## `{title}`\n", "| Name | Purpose |", "|---|---|", *rows, ""]) if rows else ""


def page() -> str:
    modules = {f"wb.{name}": getattr(wb, name) for name in wb.__all__ if inspect.ismodule(getattr(wb, name))}
    modules = dict(sorted((modules | {"wb.seismic.waves": wb.seismic.waves}).items()))
    listed: list[Any] = []
    return HEAD + "".join(section(title, module, listed) for title, module in ({"wb": wb} | modules).items())


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
