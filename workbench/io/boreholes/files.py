"""Telling a site's files apart, and finding the hole that each belongs to."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.checks import file_path
from ...core.errors import WorkbenchError, held_warnings
from ..report import Report, doubt, gathering, note, reporting
from ..source import checked_file
from ..tables.las import is_las
from ..tables.table import read_table
from ..vocabulary import Columns

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".las", ".dev", ".asc")
_PICKS_NAME = re.compile(r"pick|fract|struct|joint|televiewer|[ao]tv|fmi|image")
_SURVEY_NAME = re.compile(r"surv|devi|traj|\.dev$")


@contextmanager
def apart() -> Iterator[list[Report]]:
    """Collect the reports of what is read in this block, instead of warning of them or showing them."""
    reports: list[Report] = []
    with gathering(reports), held_warnings():
        yield reports


def listed(name: str, given: Any) -> list[Path]:
    """The files that a path or several paths name. A folder stands for the tables in it and below it."""
    files = []
    for one in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        path = file_path(name, one)
        if not path.is_dir():
            files.append(checked_file(path))
        elif found := [f for f in path.rglob("[!.]*") if f.suffix.lower() in _TABLES and f.is_file()]:
            files += sorted(found, key=_in_natural_order)
        else:
            raise WorkbenchError(f"The folder {path} holds no file that ends in {', '.join(_TABLES)}.")
    return files


def sorted_by_role(files: list[Path], columns: Any) -> dict[str, list[Path]]:
    """Which files hold "collars", "picks" and "surveys", by their columns, and failing that their names."""
    roles: dict[str, list[Path]] = {"collars": [], "picks": [], "surveys": [], "bare": [], "others": []}
    for file in files:
        with apart(), reporting("table"):
            role = _role(file)
        if role == "picks or survey":
            doubt(
                f"{file.name} was read as picks, but a survey has the same columns. If it is one, set "
                "surveys=."
            )
        roles[role.split()[0]].append(file)
    if not roles["collars"] and columns is not None and not isinstance(columns, Mapping):
        roles["collars"], roles["bare"] = roles["bare"], []
    if others := [file.name for file in roles.pop("bare") + roles.pop("others")]:
        # If picks are among them, their holes count as not logged, which has a warning of its own.
        (note if roles["collars"] and roles["picks"] else doubt)(
            f"{', '.join(others)}: not known as collars, picks or a survey, and not read. "
            "To read one, give it as collars=, picks= or surveys=."
        )
    return roles


def own_names(files: list[Path]) -> list[str]:
    """What tells the files apart: A1 and B2 for A1_picks.csv and B2_picks.csv."""
    stems = [file.stem for file in files]
    endings = (stems[0][mark.start() :] for mark in re.finditer(r"[\W_]", stems[0]))
    shared = next((ending for ending in endings if all(stem.endswith(ending) for stem in stems)), "")
    return [stem.removesuffix(shared) for stem in stems]


def hole_named_in(file: Path, names: Collection[str]) -> str:
    """The hole whose name stands in the file's, with the longest name first: GT10 before GT1."""
    for name in sorted(names, key=len, reverse=True):
        if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", file.stem, re.IGNORECASE):
            return name
    if len(names) == 1:
        return next(iter(names))
    raise WorkbenchError(
        f"{file.name} has no column that names its hole, and none of {', '.join(names)} is in its own name. "
        "Add a column called hole, or rename the file."
    )


def _role(file: Path) -> str:
    words = f"{file.parent.name}/{file.name}".lower()
    named = "surveys" if _SURVEY_NAME.search(file.name.lower()) or "surveys/" in words else None
    named = "collars" if "collar" in file.name.lower() or "collars/" in words else named
    if is_las(file):
        return named or "picks"
    try:
        table = read_table(file, ragged=True)
    except WorkbenchError:
        return named or "others"
    if not table.has_header:
        return named or "bare"
    has = Columns(table, "map", "depths", "holes", "collars").find
    planes = Columns(table, "planes").find
    if planes("dip_direction", "strike", "pole_trend", "normal_z") and named != "collars":
        return "picks"
    if named or (has("x") and has("y") and not has("measured_depth")):
        return named or "collars"
    if has("inclination") and not planes("dip"):
        return "surveys"
    if not planes("dip"):
        return "others"
    return "picks" if _PICKS_NAME.search(words) or not planes("azimuth") else "picks or survey"


def _in_natural_order(file: Path) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(file))]
