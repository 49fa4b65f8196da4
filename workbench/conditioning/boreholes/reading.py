"""`read_boreholes`: collars, surveys and picks, joined by the names of their holes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ...io.boreholes.collars import INCLINATIONS, collar_rows
from ...io.boreholes.files import listed, sorted_by_role
from ...io.boreholes.tables import Names, by_hole, hole_names, of_types, pick_table, survey_table
from ...io.report import counted, doubt, note, packed, reporting
from ...io.tables.table import read_table
from ...io.tables.units import METRES, unit_of
from .borehole import Borehole

_AGREE = 20.0  # degrees, within which two measurements of a hole's slope are the same


@explained
def read_boreholes(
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
) -> dict[str, Borehole]:
    """Read a site's boreholes, by name, from tables of collars, picks and deviation surveys.

    A collar has the hole's name, x, y and elevation, and for a straight hole its length, azimuth and
    inclination. Picks are read as by `read_orientations`, and surveys as by `read_survey`. Each belongs to
    the hole that a column names, or that the file is named after. A hole with no picks counts as not
    logged. ``wb.io.inspect(holes)`` shows how everything was read.

    Parameters
    ----------
    files
        A folder or a list of files, which are told apart by their columns and their names.
    collars, picks, surveys
        Files or folders of each kind, instead of `files` or beside them.
    inclination
        How the collars give a hole's slope: from the horizontal and positive "down" or positive "up", or
        from the "vertical". It is needed where their header and their signs leave that in doubt.
    types
        The kinds of pick to keep, such as "Fracture", where a column gives each one's type.
    logged
        The interval (top, bottom) of md in metres that was logged, or several, by the name of each hole
        that was not logged from end to end.
    names
        The holes' names in order, where the collars have none.
    unit
        The unit of the lengths that state none, which are otherwise metres.
    columns, pick_columns
        Names for the columns of the collars and of the picks, as for `workbench.io.read_table`.
    """
    if inclination is not None:
        one_of("inclination", inclination, INCLINATIONS)
    unit = unit and one_of("unit", unit_of(unit), METRES)
    with reporting("boreholes") as report:
        found = sorted_by_role(listed("files", files), columns)
        for role, given in {"collars": collars, "picks": picks, "surveys": surveys}.items():
            named = listed(role, given)
            found = {key: [f for f in paths if f not in named] for key, paths in found.items()}
            found[role] += named
        for role in ("collars", "picks"):
            if not found[role]:
                raise WorkbenchError(f"No file of {role} was found. Give one as {role}=.")
        report.files += [file.name for file in found["collars"]]
        heads = pd.concat(
            [collar_rows(read_table(file, columns=columns), inclination, unit) for file in found["collars"]]
        )
        heads = heads.set_axis(hole_names(heads, names, found["picks"]))
        paths = by_hole({f: survey_table(f, unit, report) for f in found["surveys"]}, heads.index, "stations")
        logs = by_hole(
            {f: pick_table(f, pick_columns, unit, report) for f in found["picks"]}, heads.index, "picks"
        )
        logs = of_types(logs, types)
        if unlogged := [name for name in heads.index if name not in logs and name not in (logged or {})]:
            doubt(
                f"There are no picks for {', '.join(unlogged)}, so they count as not logged. If a log "
                "showed no fracture, give its interval in logged=."
            )
        intervals = {
            one_of("Each key of logged", name, heads.index): md for name, md in (logged or {}).items()
        }
        holes = {
            str(name): _hole(head, paths.get(name), logs.get(name), intervals.get(name))
            for name, head in heads.iterrows()
        }
        total = sum(len(hole.picks) for hole in holes.values())
        report.content = f"{counted(total, 'pick')} in {counted(len(holes), 'hole')}"
        return Site(holes, packed(report))


class Site(dict[str, Borehole]):
    """Boreholes by name, with the report of how they were read."""

    def __init__(self, holes: Mapping[str, Borehole], report: dict[str, Any]) -> None:
        super().__init__(holes)
        self.attrs = {"report": report}


def _hole(head: pd.Series, survey: pd.DataFrame | None, picks: pd.DataFrame | None, logged: Any) -> Borehole:
    name, place = str(head.name), head[["x", "y", "z"]].to_numpy(float)
    length = None if np.isnan(head["length"]) else float(head["length"])
    if survey is not None:
        return Borehole.from_survey(
            place, _stations(head, survey), picks, length=length, logged=logged, name=name
        )
    azimuth = 0.0 if abs(head["plunge"]) == 90 else head["azimuth"]
    lacking = {"length": head["length"], "inclination": head["plunge"], "azimuth": azimuth}
    if missing := [what for what, value in lacking.items() if np.isnan(value)]:
        raise WorkbenchError(
            f"{head['where']}: {name} has no {' or '.join(missing)}, and no survey. Add them to the collars, "
            "or name their columns in columns=. A vertical hole has a plunge of 90."
        )
    return Borehole.straight(place, azimuth, head["plunge"], head["length"], picks, logged=logged, name=name)


def _stations(head: pd.Series, survey: pd.DataFrame) -> np.ndarray:
    """A survey from the head, which is not taken to be vertical if the hole is already far from it."""
    stations = survey[["md", "inclination", "azimuth"]].drop_duplicates().sort_values("md").to_numpy()
    (md, inclination, azimuth), collar = stations[0], [0, 90 - head["plunge"], head["azimuth"]]
    agrees = abs(collar[1] - inclination) <= _AGREE
    if not agrees and not np.isnan(collar[1]):
        doubt(
            f"The collar of {head.name} plunges {head['plunge']:g}°, but its survey, which was used, "
            f"starts at {90 - inclination:g}°. Check the signs of both, and inclination=."
        )
    if md > 0 and agrees and not np.isnan(collar[2]):
        return np.vstack([collar, stations])
    if md > 0 and inclination > _AGREE:
        note(f"The survey of {head.name} starts {md:g} m down, and its direction there holds from the head.")
        return np.vstack([[0, inclination, azimuth], stations])
    return stations
