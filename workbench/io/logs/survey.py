"""Deviation surveys: the inclination and azimuth of a hole at stations along it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ...geometry.surveys import survey_offsets, tangents_of
from ..boreholes.names import column_of_restarts, with_holes_from
from ..boreholes.slopes import INCLINATIONS, read_slopes
from ..report import counted, doubt, note, reporting, some_of, with_report
from ..source import PathLike
from ..tables.las import LasHeader, las_nulls
from ..tables.options import Names, TableOptions, source_of
from ..tables.table import Table, renamed
from ..tables.units import METRES, unit_of
from ..vocabulary import NULLS, Columns
from ..vocabulary.angles import take_bearings

_ORDER = ["md", "inclination", "azimuth"]
_DEPTHS = ("measured_depth", "depth", "station_depth")
_SAME_RUN, _SAME_HOLE = 5, 20  # degrees between two readings at one depth
_SHARP = 1.0  # degrees a metre, which is over three times what a drill string is steered by


@explained
def read_survey(
    source: PathLike | pd.DataFrame,
    *,
    unit: str | None = None,
    inclination: str | None = None,
    columns: Names = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A deviation survey as md (m), inclination from the vertical and azimuth (degrees), by increasing md.

    The columns tvd (m) and well follow where the survey has them. Readings at one depth, as from a gyro
    that was run in and out again, are averaged. The angles are checked against any offsets beside them.

    Parameters
    ----------
    source
        A table's file, a LAS file or a DataFrame. Its columns are found by their headers.
    unit
        For lengths that state none, which are otherwise metres.
    inclination
        How the slope is given: from the horizontal and positive "down" or positive "up", or from the
        "vertical". By default the header and the signs decide.
    columns, delimiter, decimal, encoding, sheet
        As for `read_table`.

    Returns
    -------
    A DataFrame with a row for each station.

    Examples
    --------
    >>> table = pd.DataFrame({"MD (ft)": [0, 1000], "Inc": [0, 10], "Azi": [0, 90]})
    >>> wb.io.read_survey(table)["md"].tolist()
    [0.0, 304.8]
    """
    one_of("inclination", inclination, (None, *INCLINATIONS))
    with reporting("survey") as report:
        options = TableOptions(columns, delimiter, decimal, encoding, sheet)
        table, header = options.read_with_header(source_of(source, "The survey"))
        report.files.append(table.name)
        if well := Columns(table, "holes").find("well"):
            table = with_holes_from(table, well.label)
        if isinstance(source, pd.DataFrame) and not table.has_header and len(table.columns) == 3:
            note(f"{table.name} has no names, so its columns are md, inclination and azimuth.")
            table = renamed(table, _ORDER)
        rows = station_rows(table, header, unit and unit_of(unit), inclination)
        survey = merged_runs(rows, set(rows["well"]))
        survey = survey.drop(columns=["_where", *([] if survey["well"].any() else ["well"])])
        return with_report(survey, report, counted(len(survey), "station"))


def station_rows(table: Table, header: LasHeader, unit: str | None, inclination: str | None) -> pd.DataFrame:
    """The whole stations of a table, in its own order, each with its well and its place in the file."""
    nulls = [*NULLS, *filter(None, las_nulls(header))]  # zero is always an angle
    angles = ("inclination", "hole_dip", "hole_azimuth")
    if len(table.columns) == 3 and not Columns(table, "holes").find(*angles):
        doubt(f"{table.name} was read as md, inclination and azimuth, in that order. Name them in columns=.")
        table = renamed(table, _ORDER)
    columns = Columns(table, "map", "depths", "holes", "surveys", nulls=nulls)
    tilt, azimuth = columns.find("inclination", "hole_dip"), columns.find("hole_azimuth")
    along, vertical = columns.find(*_DEPTHS), columns.find("vertical_depth")
    others = [c for c in table.columns if c not in [one and one.label for one in (tilt, azimuth, vertical)]]
    if along is None and tilt and azimuth and len(table.columns) == 3 and others:
        along = columns.named(others[0], "measured_depth")
    if not (along and tilt and azimuth):
        what = "measured depth" if tilt and azimuth else "azimuth" if tilt else "inclination"
        mend = f"Name it in columns=, as in {{'its header': {what!r}}}, or list all the names in order."
        raise columns.lacks(what, (*_DEPTHS, *angles), mend)
    lengths = [column for column in (along, vertical) if column]
    shared = unit or next((column.unit for column in lengths if column.unit in METRES), None)
    basis = "given" if unit else "as the other depth" if shared else ""
    md, *tvd = (columns.metres(c) if c.unit else columns.metres(c, shared, basis) for c in lengths)
    slopes = read_slopes(columns, tilt, inclination, is_survey=True)[1]
    survey = pd.DataFrame({"md": md, "inclination": slopes, "azimuth": take_bearings(columns, azimuth)})
    survey.loc[survey.inclination == 0, "azimuth"] = survey.azimuth.fillna(0)  # a vertical hole has none
    survey = survey.assign(tvd=tvd[0]) if tvd else survey
    if not table.holes and (label := column_of_restarts(table, md)):
        table = with_holes_from(table, label)
    survey = survey.assign(well=list(table.holes) or "", _where=list(map(table.where, range(len(table)))))
    complete = survey[_ORDER].notna().all(axis=1) & (md >= 0)
    if not complete.any():
        raise WorkbenchError(
            f"No row of {table.name} has a depth of 0 or more, an inclination and an azimuth."
        )
    if not complete.all():
        doubt(
            f"{table.where(int(complete.argmin()))} lacks a value, or lies above the head. Such stations, "
            f"{(~complete).sum()} in all, were left out."
        )
    _compare_with_offsets(columns, survey[complete], along.unit or shared or "m")
    columns.finish()
    return survey[complete]


def merged_runs(stations: pd.DataFrame, needed: Collection[str]) -> pd.DataFrame:
    """Stations by well and depth, with one mean direction for the readings at each depth.

    Readings that cannot be of one hole are an error in the wells that are `needed`, and else a doubt.
    """
    stations = stations.drop_duplicates(["well", *_ORDER]).sort_values(["well", "md"], ignore_index=True)
    tangents, steps = tangents_of(stations[_ORDER].to_numpy()), stations.groupby("well")["md"].diff()
    bends = np.degrees(np.arccos(np.clip(np.sum(tangents * np.roll(tangents, 1, axis=0), axis=1), -1, 1)))
    is_sharp = bends > np.maximum(_SAME_RUN, _SHARP * steps)
    is_impossible = (steps == 0) & (bends > _SAME_HOLE) & stations["well"].isin(needed)
    if is_sharp.any():
        row = int((is_impossible if is_impossible.any() else is_sharp).argmax())
        fault = (
            f"{stations['_where'][row]}: the survey turns by {bends[row]:.0f}° in {steps[row]:g} m, which no "
            f"hole does. Check such rows, {is_sharp.sum()} in all. If the table has several holes, it needs "
            "a column called hole."
        )
        if is_impossible.any():
            raise WorkbenchError(fault)
        doubt(fault)
    if not (steps == 0).any():
        return stations
    note("Survey readings at the same depth, as from a run in and out, were averaged.")
    east, north, down = pd.DataFrame(tangents).groupby((steps != 0).cumsum()).sum().to_numpy().T
    return stations.drop_duplicates(["well", "md"], ignore_index=True).assign(
        inclination=np.degrees(np.arctan2(np.hypot(east, north), down)),
        azimuth=np.degrees(np.arctan2(east, north)) % 360,
    )


def _compare_with_offsets(columns: Columns, survey: pd.DataFrame, unit: str) -> None:
    """The file's own coordinates show a wrong sign, unit or north. A bare z may point either way."""
    axes = [("offset_east", "x"), ("offset_north", "y"), ("vertical_depth", "subsea_depth", "elevation", "z")]
    found = enumerate(columns.find(*keys) for keys in axes)
    stated = {axis: column for axis, column in found if column and columns.is_length(column)}
    values = {axis: columns.numbers(c) * METRES[c.unit or unit] for axis, c in stated.items()}
    misses = []
    stations = survey.sort_values("md").drop_duplicates(["well", "md"])
    for name, rows in stations.groupby("well") if stated else []:
        path = survey_offsets(rows[_ORDER].to_numpy(), rows["md"].to_numpy())
        for axis, column in stated.items():
            own = values[axis][rows.index]
            signs = {"elevation": [-1], "z": [-1, 1], "subsea_depth": [-1, 1]}.get(column.quantity.key, [1])
            if len(set(own[np.isfinite(own)])) > 1:  # and so not the collar's, repeated on each row
                miss = min(np.ptp((path[:, axis] - sign * own)[np.isfinite(own)]) for sign in signs)
                if miss > 1 + 0.03 * np.ptp(rows["md"]):
                    misses.append(f"{column.label!r} by {miss:.0f} m" + f" in {name}" * bool(name))
    if misses:
        doubt(
            f"{columns.name}: the angles, which were used, miss {some_of(misses, 3)}. Check inclination=, "
            "unit= and which north each is from. Borehole.from_points follows the coordinates instead."
        )
