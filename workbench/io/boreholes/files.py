"""Telling a site's tables apart, whether they are files, sheets of a workbook, AGS groups or DataFrames."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.checks import file_path
from ...core.errors import WorkbenchError
from ...geometry.orientation import angle_between, normal_from_pole
from ..orientations.read import open_planes
from ..report import apart, doubt, note, some_of
from ..source import checked_file, in_natural_order, is_workbook, refuse_unread, sheets_of_data
from ..tables.las import LasHeader
from ..tables.options import Names, Source, TableOptions, source_of
from ..tables.table import Table, is_called
from ..vocabulary import Column, Columns
from .ags import is_ags, read_ags

ROLES = ("collars", "surveys", "picks")
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".las", ".dev", ".asc", ".ags")
_UNREAD = (".xls", ".ods", ".dlis", ".lis", ".mat", ".wcl", ".mdb", ".accdb")
_PICKS_NAME = re.compile(r"pick|fract|struct|joint|discont|defect|televiewer|[ao]tv|fmi|image")
_SURVEY_NAME = re.compile(r"surv|devi|traj|gyro|\.dev$")
_STEADY = 10  # degrees, which a hole seldom turns between two stations, and picks seldom keep within


class Part(NamedTuple):
    """One table of a site. `role` is set where its source leaves no doubt."""

    source: Source
    options: TableOptions
    folder: str = ""
    role: str | None = None

    @property
    def name(self) -> str:
        return self.source.name + (f" ({self.options.sheet})" if self.options.sheet else "")

    def open(self, columns: Names = None, *, has_planes: bool = False) -> tuple[Table, LasHeader]:
        options = self.options._replace(columns=columns)
        table, header = (
            open_planes(self.source, options) if has_planes else options.read_with_header(self.source)
        )
        return replace(table, name=self.name), header

    def glance(self) -> Table:
        """The table under its own names, without any word of its faults."""
        with apart():
            return self.options.read_with_header(self.source, ragged=True)[0]

    def own(self, columns: Mapping[str, str]) -> dict[str, str]:
        """Those of the user's new names that are for this table. A site's files need not be alike."""
        labels = self.glance().columns
        return {old: new for old, new in columns.items() if any(is_called(one, str(old)) for one in labels)}


def parts_of(argument: str, given: Any, options: TableOptions) -> Iterator[Part]:
    """The tables in a file, a folder or a DataFrame, or in a list of them."""
    for k, one in enumerate([] if given is None else given if isinstance(given, list | tuple) else [given]):
        if isinstance(one, pd.DataFrame):
            yield Part(source_of(one, f"DataFrame {k + 1} of {argument}"), options)
            continue
        path = file_path(argument, one)
        files = [f for f in path.rglob("[!.~]*") if f.suffix.lower() in (*_TABLES, *_UNREAD) and f.is_file()]
        if path.is_dir() and not files:
            raise WorkbenchError(f"The folder {path} holds no file that ends in {', '.join(_TABLES)}.")
        for file in in_natural_order(files) or [path]:
            try:
                yield from _parts_in(file, options)
            except WorkbenchError as error:
                if not files:
                    raise
                doubt(f"{error} It was not read.")


def _parts_in(file: Path, options: TableOptions) -> list[Part]:
    source = checked_file(file)
    refuse_unread(source)
    if is_ags(source):
        return [Part(table, options, role=role) for role, table in read_ags(source, options.encoding).items()]
    sheets: list[Any] = sheets_of_data(source) if is_workbook(source) else []
    return [
        Part(source, options._replace(sheet=sheet), source.parent.name)
        for sheet in (sheets if len(sheets) > 1 else [None])
    ]


def sorted_by_role(
    files: Any, given: dict[str, Any], columns: dict[str, Names], options: TableOptions
) -> dict[str, list[Part]]:
    """The tables of each role: those `given` for it, and those among `files` that look like it."""
    roles: dict[str, list[Part]] = {role: [] for role in (*ROLES, "bare", "others")}
    chosen = {role: list(parts_of(role, given[role], options)) for role in ROLES}
    for role, parts in chosen.items():  # an AGS file or a workbook has tables of the other roles too
        chosen[role] = [p for p in parts if not (p.role or p.options.sheet) or role_of(p, columns) == role]
    settled = {(part.name, part.folder) for parts in chosen.values() for part in parts}
    for part in parts_of("files", files, options):
        if (part.name, part.folder) not in settled:
            roles[role_of(part, columns)].append(part)
    for role in ROLES:
        roles[role] += chosen[role]
        if not roles[role] and columns[role] is not None and not isinstance(columns[role], Mapping):
            roles[role], roles["bare"] = roles["bare"], []
        if roles[role]:
            note(f"Read as {role}: {some_of((part.name for part in roles[role]), 30)}.")
    if others := [part.name for part in roles.pop("bare") + roles.pop("others")]:
        # If picks are among them, their holes count as not logged, which has a warning of its own.
        is_hinted = any(_SURVEY_NAME.search(name.lower()) for name in others)
        (note if roles["collars"] and roles["picks"] and not is_hinted else doubt)(
            f"{some_of(others, 30)}: not known as collars, picks or a survey, and not read. "
            "To read one, give it as collars=, picks= or surveys=."
        )
    return roles


def role_of(part: Part, columns: Mapping[str, Names]) -> str:
    """By its columns, its name and its values. It is "bare" if it has no header, and else "others"."""
    name, folder = part.name.lower(), part.folder.lower()
    named = "surveys" if _SURVEY_NAME.search(name) or folder.endswith("surveys") else None
    named = "collars" if "collar" in name or folder.endswith("collars") else named
    is_called_picks = bool(_PICKS_NAME.search(name) or _PICKS_NAME.match(folder))
    try:
        table = part.glance()
    except WorkbenchError as error:
        if is_called_picks and not named:
            doubt(f"{error} It was not read.")
        return named or "others"
    if part.role or not table.has_header:
        return part.role or named or "bare"
    known = Columns(table, "map", "depths", "holes", "collars", "surveys")
    planes = Columns(table, "planes").find
    if planes("dip_direction", "strike", "pole_trend", "normal_z", "alpha") and named != "collars":
        return "surveys" if named and not planes("alpha") and _has_negative_dips(known) else "picks"
    along = known.find("measured_depth", "depth", "station_depth")
    is_placed = known.find("x", "longitude") and known.find("y", "latitude")
    if is_placed and not named and not _runs_down(known, along):
        return "collars"
    if named or (along and known.find("inclination") and not planes("dip")):
        return named or "surveys"
    if planes("dip") and not is_called_picks and planes("azimuth"):
        return _picks_or_survey(known)
    is_typed = known.find("measured_depth", "depth") and Columns(table, "picks").find("pick_type")
    if planes("dip") or (is_typed and is_called_picks):
        return "picks"
    renames = {role: new for role, new in columns.items() if isinstance(new, Mapping) and new}
    return next((role for role, new in renames.items() if part.own(new) == new), "others")


def _runs_down(columns: Columns, along: Column | None) -> bool:
    """Whether rows with coordinates are places along holes. A collar has a row to itself."""
    if name := columns.find("well"):
        return len(set(columns.table.cells[name.label])) <= len(columns.table) / 2
    if along is None or columns.find("hole_length", "collar_name"):
        return False
    md = _values(columns, along.quantity.key)
    is_in_order = len(md) > 2 and (np.diff(md) > 0).all()
    return bool(along.quantity.key == "measured_depth" or md.min() == 0 or is_in_order)


def _values(columns: Columns, key: str) -> np.ndarray:
    column = columns.find(key)
    cells = columns.table.values(column.label) if column else pd.Series([np.nan])
    return pd.to_numeric(cells, errors="coerce").to_numpy(float)


def _has_negative_dips(columns: Columns) -> bool:
    """Whether many dips are negative, as those of a hole may be, and those of planes may not."""
    dips = _values(columns, "hole_dip")
    return bool(np.mean((dips >= -90) & (dips < 0)) > 0.25)


def _picks_or_survey(columns: Columns) -> str:
    """Both have a depth, a dip and an azimuth, but only a hole keeps its direction."""
    if _has_negative_dips(columns):
        return "surveys"
    lines = normal_from_pole(_values(columns, "hole_azimuth"), _values(columns, "hole_dip"))
    is_steady = len(lines) > 1 and np.mean(angle_between(lines[1:], lines[:-1]) < _STEADY) >= 0.5
    doubt(
        f"{columns.name} was read as {'a survey' if is_steady else 'picks'}, by how its angles vary. "
        "Picks have the same columns as a survey. If it is one, set surveys=; if not, set picks=."
    )
    return "surveys" if is_steady else "picks"
