"""A chain of panels as a notebook of plain calls."""

import os
import re
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from ..core.errors import WorkbenchError
from .chain import step_names
from .script import Script, imports_for

if TYPE_CHECKING:
    from .panel import Panel

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_PREFACE = """# A study in plain calls

This notebook repeats a study that was made in the panels. Run it in the folder where it was written, since
it names its data by their paths from there. `workbench sweep` can vary any of the parameters below, and
gathers the recorded numbers in a table."""


def as_notebook(panels: list["Panel"]) -> Any:
    """A cell for each panel, whose settings become parameters that bear the panel's name."""
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

    names, parameters, cells = step_names(panels), [], []
    for panel, step in names.items():
        script = panel.source
        if not (panel._is_current and isinstance(script, Script)) or panel._outcome.startswith("Stopped"):
            raise WorkbenchError(
                f"The {step} panel has no finished, current result for the notebook to repeat. Run it first."
            )
        used = [source.template for source in script.sources.values()] + [script.body]
        own = {name: f"{step}_{name}" for name in Template("\n".join(used)).get_identifiers()}
        parameters += [f"{own[name]} = {script.values[name]!r}" for name in own]
        lines = []
        for name, source in script.sources.items():
            origin = Template(source.template).substitute(own) or source.code
            if name == "network" and (link := panel._feed):
                lines += link.source().lines(name, f"{names[link.above]}_result{link.source().code}")
                origin = name
            lines += [line for line in source.lines(name, origin) if line != f"{name} = {name}"]
        lines += [Template(script.body).substitute(own), f"{step}_result = result"]
        measures = ", ".join(f"{step}_{name}={expression}" for name, expression in script.measures.items())
        code = "\n".join([*lines, f"wb.record({measures})", script.figure])
        cells += [new_markdown_cell(f"## {step.capitalize()}: {panel._label()}"), new_code_cell(_moved(code))]
    imports = imports_for("\n".join(cell.source for cell in cells[1::2]))
    tagged = new_code_cell("\n".join(parameters), metadata={"tags": ["parameters"]})
    opening = [new_markdown_cell(_PREFACE), tagged, new_code_cell(imports)]
    return new_notebook(cells=opening + cells, metadata={"kernelspec": _KERNEL})


def _moved(code: str) -> str:
    """With the paths that lie within this folder made relative."""
    folder = repr(os.path.join(Path.cwd(), ""))[1:-1]
    return re.sub(rf"""(?<=['"]){re.escape(folder)}""", "", code)
