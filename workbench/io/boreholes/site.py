"""A site's collars, surveys and picks, joined by the names of their holes."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ..logs.survey import merged_runs, station_rows
from ..report import Report, apart, counted, doubt, note, packed, reporting, some_of
from ..tables.options import Names, TableOptions
from ..tables.table import Table
from ..tables.units import METRES, unit_of
from .collars import collar_rows, hole_names, projected
from .files import Part, sorted_by_role
from .names import name_key, with_holes_among
from .oriented_core import beta_words
from .paths import placed_holes
from .picks import of_types, pick_rows
from .slopes import INCLINATIONS

_LIKEWISE = " The same holds for other files."
# What the arguments that a table's reader names are called here.
_ARGUMENTS: dict[str, dict[str, str]] = {
    "collars": {},
    "surveys": {"columns": "survey_columns", "inclination": "survey_inclination"},
    "picks": {"columns": "pick_columns"},
}


class Site(dict[str, Any]):
    """Holes by name, with the report of how they were read."""

    def __init__(self, holes: Mapping[str, Any], report: dict[str, Any]) -> None:
        super().__init__(holes)
        self.attrs = {"report": report}


@explained
def read_site(
    files: Any = None,
    *,
    collars: Any = None,
    picks: Any = None,
    surveys: Any = None,
    inclination: str | None = None,
    types: str | Sequence[str] | None = None,
    logged: Mapping[str, Any] | None = None,
    names: Sequence[str] | None = None,
    unit: str | None = None,
    columns: Names = None,
    pick_columns: Names = None,
    survey_columns: Names = None,
    survey_inclination: str | None = None,
    beta: str | None = None,
    crs: Any = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Site:
    """Each `Hole` of a site, which need have no picks. `wb.read_boreholes` explains the arguments."""
    one_of("inclination", inclination, (None, *INCLINATIONS))
    one_of("survey_inclination", survey_inclination, (None, *INCLINATIONS))
    beta_words(beta)
    unit = unit and one_of("unit", unit_of(unit), METRES)
    given = {"collars": collars, "surveys": surveys, "picks": picks}
    renames = {"collars": columns, "surveys": survey_columns, "picks": pick_columns}
    with reporting("boreholes") as report:
        parts = sorted_by_role(files, given, renames, TableOptions(None, delimiter, decimal, encoding))
        if not parts["collars"]:
            raise WorkbenchError("No file of collars was found. Give one as collars=.")

        def read(role: str, rows_of: Callable[..., Any], holes: Sequence[str] = ()) -> list[pd.DataFrame]:
            return list(_read_each(parts[role], role, renames[role], rows_of, holes, report))

        heads = pd.concat(read("collars", lambda table, _: collar_rows(table, inclination, unit, crs)))
        holes = hole_names(heads, names, [part.name for part in parts["picks"]])
        heads = projected(heads, crs).set_axis(holes)
        for name in logged or {}:
            one_of("Each key of logged", name, holes)
        # Where the collars have slopes, `inclination` may be meant for them alone.
        signs = [None, inclination] if inclination and heads["plunge"].notna().any() else [inclination]
        signs = [survey_inclination] if survey_inclination else signs
        stations_of = partial(_stations, unit=unit, signs=signs, heads=heads)
        runs = _by_hole(read("surveys", stations_of, holes), holes)
        logs = of_types(_by_hole(read("picks", partial(pick_rows, unit=unit), holes), holes), types)
        paths = {}
        if runs:
            stations = pd.concat(runs, names=["well"]).drop(columns="well").reset_index(0)
            paths = {str(name): rows for name, rows in merged_runs(stations, logs).groupby("well")}
        _compare_units(report)
        placed = placed_holes(heads, paths, logs, beta) if logs or paths or logged else {}
        _count_picks(placed, logged or {})
        picked, surveyed = (sum(map(len, tables.values())) for tables in (logs, paths))
        report.content = f"{counted(picked, 'pick')} in {counted(len(placed), 'hole')}"
        if not logs:
            report.content = f"{counted(len(heads), 'collar')}, {counted(surveyed, 'station')} and no picks"
        return Site(placed, packed(report))


def _read_each(
    parts: list[Part],
    role: str,
    columns: Names,
    rows_of: Callable[..., Any],
    holes: Sequence[str],
    report: Report,
) -> Iterator[pd.DataFrame]:
    """Read each table of one role, with advice that names the arguments for that role."""

    def reworded(text: str) -> str:
        return re.sub(r"^columns|\b\w+(?==)", lambda name: _ARGUMENTS[role].get(name[0], name[0]), text)

    try:
        for part, names in zip(parts, _names_for_each(parts, columns), strict=True):
            with apart() as said:
                table, header = part.open(names, has_planes=role == "picks")
                stem, well = part.source.name.rpartition(".")[0], str(header.get("WELL", [""])[0])
                clues = [part.options.sheet or "", stem, well, part.folder]
                rows = rows_of(with_holes_among(table, holes, clues) if holes else table, header)
            _absorb(report, said, part.name, reworded)
            yield rows
    except WorkbenchError as error:
        raise WorkbenchError(reworded(str(error))) from None


def _names_for_each(parts: list[Part], columns: Names) -> Sequence[Names]:
    """A new name is for the tables that have the old one. If none has, the first table refuses it."""
    if isinstance(columns, Mapping):
        chosen = [part.own(columns) for part in parts]
        if set(columns) <= set().union(*chosen):
            return [names or None for names in chosen]
    return [columns] * len(parts)


def _absorb(report: Report, part: Report, file: str, reworded: Callable[[str], str]) -> None:
    """Add one file's report to the site's. What was said of an earlier file is not said again."""
    for texts, said, say in ((part.notes, report.notes, note), (part.doubts, report.doubts, doubt)):
        for text in map(reworded, texts):
            alike = [text.replace(file, earlier) for earlier in report.files]
            repeated = [k for k, old in enumerate(said) if old.removesuffix(_LIKEWISE) in alike]
            if repeated:
                said[repeated[0]] = said[repeated[0]].removesuffix(_LIKEWISE) + _LIKEWISE
            else:
                say(text)
    report.files.append(file)
    report.taken += part.taken
    report.others = list(dict.fromkeys(report.others + part.others))


def _stations(
    table: Table, header: Any, unit: str | None, signs: list[str | None], heads: pd.DataFrame
) -> pd.DataFrame:
    """A survey under the convention that agrees with the collars, or else that leaves least in doubt."""
    plunges = heads["plunge"].groupby(heads.index.map(name_key)).first()

    def faults(sign: str | None) -> tuple[float, int]:
        with apart() as said, suppress(WorkbenchError):
            by_hole = station_rows(table, header, unit, sign).sort_values("md").groupby("well")
            first = by_hole.inclination.first()
            misses = (90 - first.to_numpy() - plunges.reindex(first.index.map(name_key))).abs().dropna()
            return round(misses.median()) if len(misses) else 0, len(said.doubts)
        return np.inf, sign is None

    rows = station_rows(table, header, unit, min(signs, key=faults) if len(signs) > 1 else signs[0])
    return rows.assign(_hole=rows["well"])


def _by_hole(tables: list[pd.DataFrame], names: list[str]) -> dict[str, pd.DataFrame]:
    """Stations in a hole with no collar are of no use. Picks there would be lost, which is an error."""
    parts: dict[str, list[pd.DataFrame]] = {}
    spelled, strays = {name_key(name): name for name in names} | dict(zip(names, names, strict=True)), []
    for table in tables:
        for label, rows in table.groupby("_hole", sort=False):
            if name := spelled.get(str(label)) or spelled.get(name_key(str(label))):
                parts.setdefault(name, []).append(rows)
            elif "dip" not in rows:
                strays.append(repr(label))
            else:
                raise WorkbenchError(
                    f"{rows['_where'].iloc[0]}: {counted(len(rows), 'pick')} in the hole {label!r}, which "
                    f"has no collar. The collars are {some_of(names)}. Add it to them, or remove those rows."
                )
    if strays:
        doubt(f"The surveys of {some_of(strays)} were left out, since the collars are {some_of(names)}.")
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}


def _compare_units(report: Report) -> None:
    """Real sites do mix feet and metres, so one table's unit is not taken for another's."""
    lengths = [row for row in report.taken if row.quantity != "aperture"]
    feet = [row for row in lengths if row.unit in ("ft", "usft")]
    bare = [f"{row.column!r} in {row.file}" for row in lengths if (row.unit, row.basis) == ("m", "assumed")]
    if feet and bare:
        doubt(
            f"{feet[0].file} is in feet, but these state no unit and were read in metres: "
            f"{some_of(bare, 4)}. Set unit='ft' or unit='m'."
        )


def _count_picks(holes: dict[str, Any], logged: Mapping[str, Any]) -> None:
    if unlogged := [name for name, hole in holes.items() if hole.picks is None and name not in logged]:
        doubt(
            f"There are no picks for {some_of(unlogged)}, so they count as not logged. If a log "
            "showed no fracture, give its interval in logged=."
        )
    logs = [hole.picks[["dip_direction", "dip"]] for hole in holes.values() if hole.picks is not None]
    if bare := sum(angles.isna().any(axis=1).sum() for angles in logs):
        doubt(
            f"{bare} of the picks lack an angle. They count in P10, and each hole keeps them as unoriented."
        )
