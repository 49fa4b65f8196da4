"""Reading well logs from LAS files and tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...conditioning.wells.logs import CURVES, well_labels
from ...core.checks import finite, one_of
from ...core.errors import WorkbenchError, warn
from ..projection import LONGITUDE_LATITUDE, Projection, looks_like_degrees, utm_zone
from ..source import PathLike, checked_file, is_workbook, read_text
from ..tables.headers import METRES, unit_of
from ..tables.las import is_las, read_las
from ..tables.table import Table, read_table
from .curves import NAMES, NULLS, LogColumns, is_depth

_ORDER = ["depth", *CURVES, "well", "x", "y", "md", *(f"{curve}_trend" for curve in CURVES)]
_SUFFIXES = {".las", ".csv", ".tsv", ".txt", ".dat", ".xlsx"}


def read_logs(
    path: PathLike | Sequence[PathLike],
    *,
    curves: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    null: float | None = None,
    columns: Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Logs as a table of depth (m), vp, vs (m/s) and density (kg/m³), by increasing depth.

    Gaps and missing curves are NaN, and rows with no value are left out. The columns well, x, y, md
    and trends such as vp_trend follow where the file has them. Longitude and latitude are projected.

    Parameters
    ----------
    path
        A LAS file (1.2 to 3.0), a table, a folder or a list of files. Files with different curves of
        one well are merged on the depths of the sonic log. Others are taken as separate wells.
    curves
        The file's own names, where they are unusual: ``{"vp": "DT24"}``.
    units
        Units that the file omits or has wrong: ``{"depth": "ft", "vp": "us/ft"}``.
    null
        A value that marks gaps, besides the LAS header's and the usual ones such as -999.25.
    columns, delimiter, decimal, encoding, sheet
        As for `read_table`. A table with no header needs `columns`, unless it has the layout of
        Huang et al. (2011): x, y, depth, and then Vp, Vs and density, each followed by its trend.
    """
    chosen, stated = _checked_names("curves", curves), _checked_names("units", units)
    options = {"columns": columns, "delimiter": delimiter, "sheet": sheet}
    nulls = [*NULLS, *([] if null is None else [finite("null", null)])]
    one_of("decimal", decimal, (None, ".", ","))
    parts, unused = [], set(chosen)
    for file in _files(path):
        table, header = _open(file, encoding, decimal, options)
        found = LogColumns(table, chosen, stated, [*nulls, *_number(header, "NULL")], [])
        unused -= {quantity for quantity in chosen if found.find(quantity)}
        parts.append((file.stem, _logs_of(found, header)))
    if unused:
        raise WorkbenchError(f"No column is named {chosen[min(unused)]!r}. {table.name} has {table.columns}.")
    logs = _in_metres(_combined(parts))
    if "well" not in logs and len(set(labels := well_labels(logs))) > 1:
        logs["well"] = labels
    return _tidy(logs)


def _checked_names(argument: str, given: Mapping[str, str] | None) -> Mapping[str, str]:
    if given is not None and not isinstance(given, Mapping):
        raise WorkbenchError(f'{argument} must be a dict with keys such as "depth" and "vp".')
    return {one_of(f"A key of {argument}", key, list(NAMES)): value for key, value in (given or {}).items()}


def _files(path: PathLike | Sequence[PathLike]) -> list[Path]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        paths = sorted(file for file in Path(path).expanduser().iterdir() if file.suffix.lower() in _SUFFIXES)
    if not paths:
        raise WorkbenchError(f"There are no log files in {path}.")
    return [checked_file(one) for one in paths]


def _open(
    file: Path, encoding: str | None, decimal: str | None, options: dict[str, Any]
) -> tuple[Table, dict[str, tuple[Any, str]]]:
    if not is_workbook(file) and is_las(file):
        return read_las(read_text(file, encoding), file.name, decimal)
    table = read_table(file, encoding=encoding, decimal=decimal, **options)
    return (table if table.has_header else _with_trend_layout(table)), {}


def _with_trend_layout(table: Table) -> Table:
    """Name the columns of x, y, depth and pairs of curve and trend, known by trends linear in depth."""
    names = ["x", "y", "depth", *(name for curve in CURVES for name in (curve, f"{curve}_trend"))]
    values = [table.numbers(column) for column in table.columns] if len(table.columns) == len(names) else []

    def is_smooth(curve: np.ndarray, trend: np.ndarray) -> bool:
        return bool(np.nansum(np.abs(np.diff(trend, 2))) < 0.2 * np.nansum(np.abs(np.diff(curve, 2))))

    if len(table) < 3 or not values or not all(map(is_smooth, values[3::2], values[4::2])):
        raise WorkbenchError(
            f"{table.name} has no header. Name its {len(table.columns)} columns, as in "
            'columns=["depth (m)", "vp (m/s)", "vs (m/s)", "density (kg/m3)"].'
        )
    units = {"depth": "m"} | dict.fromkeys(names[3:7], "m/s")
    return replace(table, cells=dict(zip(names, table.cells.values(), strict=True)), units=units)


def _number(header: dict[str, tuple[Any, str]], *names: str) -> list[float]:
    """The first of these LAS items that holds a number, or nothing."""
    texts = [str(header[name][0]).replace(",", ".") for name in names if name in header]
    return [float(value) for value in pd.to_numeric(texts, errors="coerce") if np.isfinite(value)][:1]


def _logs_of(found: LogColumns, header: dict[str, tuple[Any, str]]) -> pd.DataFrame:
    """One file's logs."""
    table = found.table
    first = found.find("depth") or next(filter(is_depth, table.columns), None)
    if first is None:
        raise WorkbenchError(
            f'{table.name} has no column of depth among {table.columns}. Name it in curves={{"depth": ...}}.'
        )
    grids: dict[str, pd.DataFrame] = {}
    for curve in CURVES:
        if column := found.find(curve):
            own = found.depth_column(column, first)
            if own not in grids:
                grids[own] = _positions(found, own, header)
            grids[own][curve] = values = found.curve(column, curve)
            if len(lost := np.flatnonzero(np.isfinite(values) & grids[own].depth.isna())):
                warn(
                    f"{table.where(lost[0])}: {column!r} has no depth. "
                    f"Such values, {len(lost)} in all, were left out."
                )
            if trend := found.find(f"{curve}_trend"):
                grids[own][f"{curve}_trend"] = found.curve(trend, curve)
    frames = [
        frame.dropna(subset="depth").dropna(subset=_curves(frame), how="all") for frame in grids.values()
    ]
    if not any(map(len, frames)):
        raise WorkbenchError(
            f"{table.name} has no values of velocity, slowness or density. Its columns are {table.columns}. "
            'Name the one you mean, as in curves={"vp": "DT24"}.'
        )
    if found.assumed:
        setting = ", ".join(dict.fromkeys(found.assumed))
        warn(
            f"{table.name} leaves units unsaid, so it was read with units={{{setting}}}. "
            "Set units= to be sure."
        )
    return _merged([frame for frame in frames if len(frame)])


def _positions(found: LogColumns, depth: str, header: dict[str, tuple[Any, str]]) -> pd.DataFrame:
    frame = pd.DataFrame({"depth": found.lengths(depth, "depth")})
    if frame.depth.max() <= 0 < -frame.depth.min():
        raise WorkbenchError(
            f"{found.table.name}: {depth!r} is never positive, like an elevation. Make it positive down."
        )
    vertical = found.find("tvd")
    if vertical not in (None, depth) and np.isfinite(found.numbers(vertical)).any():
        frame["md"], frame["depth"] = frame.depth, found.lengths(vertical, "depth")
    for name in ("x", "y"):
        items = [
            item for item in (name.upper(), f"{name.upper()}COORD", f"{name.upper()}WELL") if item in header
        ]
        if column := found.find(name):
            frame[name] = found.lengths(column, name)
        elif (value := _number(header, *items)) and value[0] not in found.nulls:
            frame[name] = value[0] * METRES.get(
                {"f": "ft"}.get(unit := unit_of(header[items[0]][1]), unit), 1
            )
    if "x" not in frame or "y" not in frame:
        frame = frame.drop(columns=["x", "y"], errors="ignore")
        if (east := found.find("longitude")) and (north := found.find("latitude")):
            frame["longitude"], frame["latitude"] = found.numbers(east), found.numbers(north)
    elif not {"x", "y"} & set(found.units) and not found.table.units.get(found.find("x") or ""):
        _refuse_degrees(frame, found.table.name)
    if column := found.find("well"):
        frame["well"] = (
            pd.Series([cell or None for cell in found.table.cells[column]]).ffill().fillna("unnamed")
        )
    elif name := str(header.get("WELL", [""])[0]).strip():
        frame["well"] = name
    places = [name for name in ("x", "y", "longitude", "latitude") if name in frame]
    # A table often gives a well's position once, on its first row.
    frame[places] = frame.groupby(frame.get("well", np.zeros(len(frame))))[places].ffill()
    return frame


def _refuse_degrees(frame: pd.DataFrame, name: str) -> None:
    xy = frame[["x", "y"]].dropna().to_numpy()
    if len(xy) and np.ptp(xy, axis=0).any() and looks_like_degrees(xy):
        raise WorkbenchError(
            f"The x and y of {name} look like degrees. Name those columns longitude and latitude, or set "
            'units={"x": "m"}.'
        )


def _curves(frame: pd.DataFrame) -> list[str]:
    return [curve for curve in CURVES if curve in frame]


def _combined(parts: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Merge each file into an earlier one of the same well that lacks its curves; stack the rest."""
    wells: list[tuple[str, pd.DataFrame]] = []
    for stem, frame in parts:
        for index, (name, other) in enumerate(wells):
            if not set(_curves(frame)) & set(_curves(other)) and _same_well(frame, other):
                wells[index] = name, _merged([other, frame])
                break
        else:
            wells.append((stem, frame))
    if len(wells) > 1:
        wells = [(stem, frame if "well" in frame else _named(frame, stem)) for stem, frame in wells]
    return pd.concat([frame for _, frame in wells], ignore_index=True)


def _named(frame: pd.DataFrame, stem: str) -> pd.DataFrame:
    labels = well_labels(frame)
    return frame.assign(well=stem if len(set(labels)) == 1 else [f"{stem}, {label}" for label in labels])


def _same_well(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if "well" in one and "well" in other:
        return set(one.well) == set(other.well)
    if "x" in one and "x" in other:
        return bool(np.hypot(one.x.median() - other.x.median(), one.y.median() - other.y.median()) < 1)
    return all(frame.well.nunique() == 1 for frame in (one, other) if "well" in frame)


def _merged(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Curves on one depth grid: that of the first velocity, carried on by the others where it has no rows."""
    if len(frames) == 1:
        return frames[0]
    names = list(dict.fromkeys(name for frame in frames if "well" in frame for name in frame.well))
    if len(names) > 1:
        return pd.concat([_merged([f[f.well == n] for f in frames if (f.well == n).any()]) for n in names])
    frames = sorted(frames, key=lambda frame: list(CURVES).index(_curves(frame)[0]))
    along = [frame.get("md", frame.depth).to_numpy() for frame in frames]
    grid = np.unique(along[0])
    for depths in along[1:]:
        grid = np.union1d(grid, depths[np.isnan(_resampled(grid, grid, depths))])
    merged = pd.DataFrame({"well": names[0]} if names else {}, index=range(len(grid)))
    for frame, depths in zip(frames, along, strict=True):
        for name in frame.columns.difference([*merged.columns, "depth", "md"]):
            gaps = name.removesuffix("_trend") in CURVES
            merged[name] = _resampled(depths, frame[name].to_numpy(), grid, keep_gaps=gaps)
    surveyed = next((frame for frame in frames if "md" in frame), None)
    if surveyed is None:
        return merged.assign(depth=grid)
    offsets = _resampled(
        surveyed.md.to_numpy(), (surveyed.md - surveyed.depth).to_numpy(), grid, keep_gaps=False
    )
    return merged.assign(md=grid, depth=grid - offsets)


def _resampled(
    depths: np.ndarray, values: np.ndarray, at: np.ndarray, *, keep_gaps: bool = True
) -> np.ndarray:
    """Linear interpolation, but NaN beyond the ends and in gaps of more than a step and a half."""
    known = pd.Series(values).groupby(depths).mean().dropna()
    if known.empty:
        return np.full(len(at), np.nan)
    nodes = known.index.to_numpy()
    result = np.interp(at, nodes, known.to_numpy())
    if keep_gaps:
        above, below = np.searchsorted(nodes, at + 1e-6) - 1, np.searchsorted(nodes, at - 1e-6)
        span = np.append(nodes, np.inf)[below] - np.append(nodes, -np.inf)[above]
        result[span > (1.5 * np.median(np.diff(nodes)) if len(nodes) > 1 else 0)] = np.nan
    return result


def _in_metres(logs: pd.DataFrame) -> pd.DataFrame:
    if "longitude" in logs and (located := logs.longitude.notna() & logs.latitude.notna()).any():
        degrees = logs.loc[located, ["longitude", "latitude"]].to_numpy()
        logs.attrs["crs"] = utm_zone(degrees, "The file of logs")
        logs.loc[located, ["x", "y"]] = Projection(LONGITUDE_LATITUDE, logs.attrs["crs"])(degrees)
    return logs


def _tidy(logs: pd.DataFrame) -> pd.DataFrame:
    """The standard columns, well by well and down each, with one row for each point."""
    attributes = logs.attrs
    logs = logs.reindex(columns=[name for name in _ORDER if name in logs or name in CURVES])
    point = [name for name in ("well", "md", "depth", "x", "y") if name in logs]
    rows = logs.groupby(point, sort=False, dropna=False)
    if clashes := int((rows[list(CURVES)].nunique() > 1).any(axis=1).sum()):
        warn(f"{clashes} depths are logged more than once with different values, and take their mean.")
    order = list(logs.columns)
    logs = rows.mean().reset_index()[order] if rows.ngroups < len(logs) else logs
    wells = pd.factorize(logs.well)[0] if "well" in logs else np.zeros(len(logs))
    along = logs.md.fillna(logs.depth) if "md" in logs else logs.depth
    logs = logs.iloc[np.lexsort((along, wells))].reset_index(drop=True)
    logs.attrs = attributes
    return logs
