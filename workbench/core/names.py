"""One idea has one name. The other spellings that releases have used are declared here alone."""

import inspect
from collections.abc import Collection, Mapping
from typing import Any

from .errors import WorkbenchError

# Each other spelling, and the name that it stands for in a function that has no argument so spelt.
ALIASES = {
    "count": "realisations",
    "runs": "realisations",
    "snap": "tolerance",
    "area": "domain",
    "spacing": "cell",
    "cell": "mesh_size",
    "start": "initial",
    "prior": "initial",
    "porosity": "matrix_porosity",
    "xy": "points",
    "xyz": "points",
}
# Saved files fix the names of fields, so these kinds of result answer to the chosen name as well.
FIELDS = {
    "outcrop_realisation": {"initial": "start"},
    "fracture_fit": {"initial": "prior"},
    "volume_grid": {"cell": "spacing"},
    "wave_model": {"cell": "spacing"},
}
# A table cannot have aliases, so it keeps these as copies of its own columns.
COLUMNS = {"P10": "p10", "P20": "p20", "P21": "p21"}


def respelt(
    given: Mapping[str, Any], known: Collection[str], aliases: Mapping[str, str] = ALIASES
) -> dict[str, Any]:
    """Named arguments, with each alias replaced by the name among the `known` ones that it stands for."""
    named: dict[str, Any] = {}
    for spelling, value in given.items():
        name = spelling if spelling in known or aliases.get(spelling) not in known else aliases[spelling]
        if name != spelling and (name in given or name in named):
            raise WorkbenchError(f"{spelling} is another name for {name}. Give only one of them.")
        named[name] = value
    return named


def exported(namespace: Mapping[str, Any]) -> list[str]:
    """The `__all__` of a sub-package, whose public names are just those that its first file imports."""
    own = (name for name, value in namespace.items() if not inspect.ismodule(value) and value is not exported)
    return sorted(name for name in own if not name.startswith("_"))
