"""Logs as one checked table, and the paths of wells."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import finite, finite_array
from ...core.errors import WorkbenchError, warn
from ...geometry.piercing import path_of
from ...geometry.surveys import checked_survey, survey_offsets
from ...io.logs import read_logs, read_survey
from ...io.logs.datum import DATUM, every_elevation
from ...io.logs.wells import CURVES, curves_of, well_labels
from ...io.report import unpacked


def gather(logs: Any) -> pd.DataFrame:
    """One table with the columns well, x, y, depth and each curve that has values.

    `logs` is a table, a file, or a list or dict of them. A well with no position stands at 0, 0.
    Wells whose depths start from different elevations are brought to sea level.
    """
    if isinstance(logs, list | tuple) and logs and all(isinstance(one, str | os.PathLike) for one in logs):
        logs = _as_table(logs)
    named = isinstance(logs, Mapping)
    parts = (
        list(logs.items()) if named else list(enumerate(logs if isinstance(logs, list | tuple) else [logs]))
    )
    if not parts:
        raise WorkbenchError("logs is empty. Give at least one well.")
    tables: list[pd.DataFrame] = []
    for key, part in parts:
        table = _checked(_as_table(part))
        label = str(key) if named else f"well {key + 1}"
        if "well" not in table:
            table["well"] = well_labels(table)
        if table.well.nunique() == 1 and (named or table.well.iloc[0] == "well 1"):
            table["well"] = label
        if any(table.well.isin(other.well).any() for other in tables):
            table["well"] += f" ({label})"
        tables.append(table)
    joined = pd.concat(tables, ignore_index=True)
    empty = [name for name in CURVES if name in joined and joined[name].isna().all()]
    joined = joined.drop(columns=empty)
    if not curves_of(joined):
        raise WorkbenchError(f"The logs have no values in any of the columns {', '.join(CURVES)}.")
    return _on_one_datum(every_elevation(joined))


def _on_one_datum(logs: pd.DataFrame) -> pd.DataFrame:
    """Wells that already share a datum keep it, unless they were read along with others that do not."""
    if DATUM not in logs or not logs[DATUM].any():
        return logs
    if logs[DATUM].nunique() == 1 and (logs.attrs.get("datum") != "sea level" or logs.well.nunique() == 1):
        return logs
    elevation = finite_array(f"The logs' {DATUM}", logs[DATUM])
    md, tvd = logs.get("md", logs.depth).fillna(logs.depth), logs.depth.where(elevation != 0)
    return logs.assign(md=md, tvd=tvd, depth=logs.depth - elevation, **{DATUM: 0.0})


@explained
def place_well(
    logs: pd.DataFrame,
    *,
    x: float | None = None,
    y: float | None = None,
    survey: Any = None,
    name: str | None = None,
    well: Any = None,
) -> pd.DataFrame:
    """One well's logs with its head at `x`, `y` in metres.

    Without a `survey` the well is vertical. A survey is a file or a table, which `wb.io.read_survey`
    reads by its headers and units, or else bare rows of measured depth (m), inclination from the vertical
    and azimuth (degrees). The logs' depth is then taken as measured and kept as `md`, and `depth` becomes
    the true vertical depth, by minimum curvature.

    In place of all three, `well` is a `Borehole`, a `Well`, or points (k, 3) from the head down, with z up.
    The logs' depth is then measured along it, and `depth` becomes −z.

    Parameters
    ----------
    name
        A name for the well, in place of the logs' own.

    Returns
    -------
    A copy of the logs, with x and y.

    Examples
    --------
    >>> logs = pd.DataFrame({"depth": [100.0], "vp": [2500.0]})
    >>> place_well(logs, x=10, y=0, survey=[[0, 30, 90]])[["x", "depth"]].round(1).values.tolist()
    [[60.0, 86.6]]
    """
    placed = _checked(_as_table(logs))
    if "well" in placed and placed.well.nunique() > 1:
        raise WorkbenchError("place_well takes one well. Select it first, as in logs[logs.well == name].")
    if well is not None:
        if not (x is y is survey is None):
            raise WorkbenchError("well gives the whole path. Leave out x, y and survey.")
        placed, name = _along(placed, well), name or getattr(well, "name", None)
        return placed if name is None else placed.assign(well=str(name))
    east: Any = 0.0
    north: Any = 0.0
    if survey is not None:
        placed["md"] = placed.get("md", placed.depth)
        if isinstance(survey, str | os.PathLike | pd.DataFrame):
            survey = _stations(survey, placed, name)
        if DATUM in placed and not placed[DATUM].any():  # depths were subsea, and now start from the head
            placed = placed.drop(columns=DATUM)
        east, north, placed["depth"] = survey_offsets(checked_survey(survey), placed.md.to_numpy()).T
        if (placed.depth < np.minimum(placed.md, 0) - 1).any():
            warn(
                f"The survey takes the well {-placed.depth.min():.0f} m above its head. Check that the "
                "inclination is from the vertical, and is not swapped with the azimuth."
            )
    placed["x"], placed["y"] = finite("x", x) + east, finite("y", y) + north
    return placed if name is None else placed.assign(well=str(name))


def _along(logs: pd.DataFrame, well: Any) -> pd.DataFrame:
    points, md = finite_array("well", path_of(well), (None, 3)), logs.get("md", logs.depth)
    stations = getattr(well, "md", np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))))
    if md.max() > stations[-1] + 1e-6:
        raise WorkbenchError(f"The logs reach {md.max():g} m, and the well is only {stations[-1]:g} m long.")
    x, y, z = (np.interp(md, stations, axis) for axis in points.T)
    # The path's own z settles the datum.
    return logs.assign(md=md, x=x, y=y, depth=-z).drop(columns=DATUM, errors="ignore")


def _stations(source: Any, logs: pd.DataFrame, name: str | None) -> np.ndarray:
    """This well's rows of a survey, checked against the logs and against the survey's own true depths."""
    survey = read_survey(source)
    if "well" in survey and survey.well.nunique() > 1:
        own = survey.well.isin([name, *logs.get("well", pd.Series()).unique()])
        if survey.well[own].nunique() != 1:
            raise WorkbenchError(
                f"The survey has the wells {list(survey.well.unique())}. Choose one with name=."
            )
        survey = survey[own]
    stations = survey[["md", "inclination", "azimuth"]].to_numpy()
    is_bare = not isinstance(source, pd.DataFrame) and ("m", "assumed") in depth_units(survey)
    if is_bare and (stations[-1, 0] > 2.5 * logs.md.max() or ("ft", "stated") in depth_units(logs)):
        warn(
            "The survey states no unit and was read in metres, but the logs suggest feet. If so, give "
            'wb.io.read_survey(path, unit="ft") as the survey.'
        )
    if len(stations) > 1 and logs.md.max() > 1.5 * stations[-1, 0]:
        warn(
            f"The survey ends at {stations[-1, 0]:g} m and the logs at {logs.md.max():g} m, so much of the "
            "well was extended in a straight line from the last station. Check the units of both."
        )
    if "tvd" in survey and survey.tvd.notna().sum() > 1:
        misfit = survey_offsets(checked_survey(stations), stations[:, 0])[:, 2] - survey.tvd
        if (spread := misfit.max() - misfit.min()) > 1 + 0.01 * np.ptp(stations[:, 0]):
            warn(
                f"The survey's angles miss its own true depths by {spread:.0f} m. Check its columns and "
                "units."
            )
    return stations


def depth_units(table: pd.DataFrame) -> set[tuple[str, str]]:
    """The units in which a reader found a table's depths, and how it knew them."""
    taken = unpacked(table.attrs["report"]).taken if "report" in table.attrs else []
    return {(row.unit, row.basis) for row in taken if row.quantity.startswith("depth")}


def _as_table(logs: Any) -> pd.DataFrame:
    if isinstance(logs, str | os.PathLike | list | tuple):
        return read_logs(logs)
    if not isinstance(logs, pd.DataFrame):
        raise WorkbenchError(f"logs must be a table from read_logs, or a file, not a {type(logs).__name__}.")
    return logs


def _checked(logs: pd.DataFrame) -> pd.DataFrame:
    if "depth" not in logs or logs.empty:
        raise WorkbenchError("The logs need rows, and a column named depth. read_logs makes such a table.")
    table = logs.reset_index(drop=True)
    for name in ("depth", "x", "y"):
        table[name] = finite_array(f"The logs' {name}", table[name]) if name in table else 0.0
    for name in curves_of(table):
        try:
            table[name] = values = table[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise WorkbenchError(f"The logs' {name} must be numbers, with NaN in the gaps.") from None
        bad = (values <= 0) | np.isinf(values)
        if bad.any():
            raise WorkbenchError(
                f"The logs' {name} is {values[bad][0]:g} at {table.depth[bad].iloc[0]:g} m. "
                "It must be above zero: mark gaps with NaN."
            )
    if "well" in table:
        table["well"] = table.well.fillna("unnamed").astype(str)
    return table
