"""Logs as one checked table, and the paths of wells."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import finite, finite_array
from ...core.errors import WorkbenchError

CURVES = {"vp": "m/s", "vs": "m/s", "density": "kg/m³"}
# Samples of one well are never this many metres apart on the map.
_JUMP = 20.0


def gather(logs: Any) -> pd.DataFrame:
    """One table with the columns well, x, y, depth and each curve that has values.

    `logs` is a table, a file, or a list or dict of them. A well with no position stands at 0, 0.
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
    return joined


def curves_of(logs: pd.DataFrame) -> list[str]:
    return [name for name in CURVES if name in logs]


def well_labels(logs: pd.DataFrame) -> np.ndarray:
    """Tell unnamed wells apart: vertical ones by their position, deviated ones by a jump between rows."""
    if "x" not in logs or "y" not in logs:
        return np.full(len(logs), "well 1")
    places = logs.groupby(["x", "y"], sort=False, dropna=False)
    if (places.depth.max() - places.depth.min()).sum() > np.ptp(logs.depth):
        numbers = places.ngroup().to_numpy()
    else:
        moves = np.hypot(logs.x.diff(), logs.y.diff()).fillna(0).to_numpy()
        numbers = np.cumsum(moves > max(_JUMP, 10 * np.median(moves)))
    return np.array([f"well {number + 1}" for number in numbers])


def place_well(
    logs: pd.DataFrame, *, x: float, y: float, survey: Any = None, name: str | None = None
) -> pd.DataFrame:
    """One well's logs with its head at `x`, `y` in metres.

    Without a `survey` the well is vertical. A survey has rows of measured depth (m), inclination from
    the vertical and azimuth (degrees). The logs' depth is then taken as measured and kept as `md`, and
    `depth` becomes the true vertical depth, by minimum curvature.

    >>> logs = pd.DataFrame({"depth": [100.0], "vp": [2500.0]})
    >>> place_well(logs, x=10, y=0, survey=[[0, 30, 90]])[["x", "depth"]].round(1).values.tolist()
    [[60.0, 86.6]]
    """
    placed = _checked(_as_table(logs))
    if "well" in placed and placed.well.nunique() > 1:
        raise WorkbenchError("place_well takes one well. Select it first, as in logs[logs.well == name].")
    east: Any = 0.0
    north: Any = 0.0
    if survey is not None:
        placed["md"] = placed.get("md", placed.depth)
        east, north, placed["depth"] = _path(_checked_survey(survey), placed.md.to_numpy()).T
    placed["x"], placed["y"] = finite("x", x) + east, finite("y", y) + north
    return placed if name is None else placed.assign(well=str(name))


def _checked_survey(survey: Any) -> np.ndarray:
    if isinstance(survey, pd.DataFrame) and {"md", "inclination", "azimuth"} <= set(survey):
        survey = survey[["md", "inclination", "azimuth"]]
    stations = finite_array("survey", survey, (None, 3))
    if not len(stations) or stations[0, 0] < 0 or (np.diff(stations[:, 0]) <= 0).any():
        raise WorkbenchError("The survey's first column is measured depth, and must increase from 0 or more.")
    if ((stations[:, 1] < 0) | (stations[:, 1] >= 180)).any():
        raise WorkbenchError("The survey's second column is inclination, from 0 up to 180 degrees.")
    return stations if stations[0, 0] == 0 else np.vstack([np.zeros(3), stations])


def _path(stations: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """East, north and depth at each measured depth: circular arcs between stations, straight beyond."""
    md, (tilt, azimuth) = stations[:, 0], np.radians(stations[:, 1:]).T
    tangents = np.column_stack([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])
    following = np.vstack([tangents[1:], tangents[-1:]])
    cosines = (tangents * following).sum(axis=1)
    normals = following - cosines[:, None] * tangents
    sines = np.linalg.norm(normals, axis=1)
    normals /= np.maximum(sines, 1e-12)[:, None]
    curvature = np.arctan2(sines, cosines) / np.append(np.diff(md), 1.0)

    def arc(station: np.ndarray, length: np.ndarray) -> np.ndarray:
        turn = curvature[station] * length
        ahead, aside = np.sinc(turn / np.pi), turn / 2 * np.sinc(turn / (2 * np.pi)) ** 2
        return length[:, None] * (ahead[:, None] * tangents[station] + aside[:, None] * normals[station])

    starts = np.vstack([np.zeros(3), arc(np.arange(len(md) - 1), np.diff(md)).cumsum(axis=0)])
    above = np.maximum(np.searchsorted(md, measured, side="right") - 1, 0)
    return starts[above] + arc(above, measured - md[above])


def _as_table(logs: Any) -> pd.DataFrame:
    if isinstance(logs, str | os.PathLike | list | tuple):
        from ...io.logs import read_logs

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
