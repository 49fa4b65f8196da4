"""A panel's method as Python text, which the panel both runs and lists.

Only the package writes this text. A value enters it through `repr`, so nothing in a file can become code.
"""

import ast
from collections.abc import Mapping
from string import Template
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from .sources import Source

# The line that brings in each name which a script may use.
_IMPORTS = {
    "replace": "from dataclasses import replace",
    "np": "import numpy as np",
    "pd": "import pandas as pd",
    "shapely": "import shapely",
    "wb": "import workbench as wb",
    "paper": "from workbench.papers import shekhar_gibson_2011 as paper",
    "synthetic_map": "from workbench.papers.field_study import synthetic_map",
    "shot": "from workbench.papers.huang_2012 import shot",
    "synthetic_reservoir": "from workbench.papers.seifollahi import synthetic_reservoir",
    **{name: f"from workbench.plots import {name}" for name in ("volumes", "waves")},
    **{
        f"{name}_plots": f"from workbench.plots import {name} as {name}_plots"
        for name in ("annealing", "boreholes", "flow", "microseismic", "seismic", "wells")
    },
}


class Script(str):
    """The listing of a run, which also knows its parts.

    `sources` are the data, by the names that the `body` calls them. The body sets ``result``, and has
    ``$name`` for each of the `values` that it uses. `figure` draws the result, and `measures` are
    expressions for its main numbers, by name.
    """

    sources: Mapping[str, "Source"]
    body: str
    values: Mapping[str, Any]
    figure: str
    measures: Mapping[str, str]

    def __new__(
        cls,
        sources: Mapping[str, "Source"],
        body: str,
        values: Mapping[str, Any],
        figure: str,
        **measures: str,
    ) -> Self:
        loading = [line for name, source in sources.items() for line in source.lines(name, source.code)]
        text = "\n".join([*loading, filled(body, values), figure])
        script = super().__new__(cls, f"{imports_for(text)}\n\n{text}")
        vars(script).update(sources=sources, body=body, values=values, figure=figure, measures=measures)
        return script

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def run(self, **instead: Any) -> Any:
        """The body's result, on the data that are already in memory."""
        data = {name: source.data for name, source in self.sources.items()}
        return _executed(filled(self.body, self.values), data | instead)["result"]


def filled(template: str, values: Mapping[str, Any]) -> str:
    return Template(template).substitute(
        {name: repr(values[name]) for name in Template(template).get_identifiers()}
    )


def evaluated(expression: str, **names: Any) -> Any:
    return _executed(f"value = {expression}", names)["value"]


def imports_for(code: str) -> str:
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
    return "\n".join(line for name, line in _IMPORTS.items() if name in used)


def _executed(code: str, names: dict[str, Any]) -> dict[str, Any]:
    exec(compile(f"{imports_for(code)}\n{code}", "<the panel's listed code>", "exec"), names)
    return names
