"""Reading well logs from LAS files and tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import finite, one_of
from ...core.errors import WorkbenchError
from ..projection import LONGITUDE_LATITUDE, Projection, utm_zone
from ..report import counted, doubt, note, reporting, with_report
from ..source import PathLike, checked_file
from ..tables.las import LasHeader, is_las, las_nulls
from ..tables.options import TableOptions
from ..tables.table import Table
from ..vocabulary import NULLS
from .curves import KEYS, LogColumns
from .datum import DATUM, every_elevation
from .merging import combined, merged
from .positions import main_depth, own_depth, positions
from .wells import CURVES, curves_of, well_labels

_TRENDS = [f"{curve}_trend" for curve in CURVES]
_ORDER = ["depth", *CURVES, "well", "x", "y", "md", *_TRENDS, DATUM, "formation"]
_SUFFIXES = {".las", ".csv", ".tsv", ".txt", ".dat", ".xlsx"}


@explained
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
    Where the file has a true vertical depth, that is `depth`, and `md` is the measured one.
    `datum_elevation` is the height above sea level from which `depth` is measured, such as that of the
    kelly bushing, and `formation` holds the names of formations; each is there only if the file has it.
    ``wb.io.inspect(logs)`` shows how each column was read.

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

    Returns
    -------
    A DataFrame with a row for each sample.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("well.csv").write_text("DEPTH (ft),DT (us/ft)\\n1000,100\\n1001,80\\n")
    >>> wb.read_logs("well.csv")[["depth", "vp"]].round().values.tolist()
    [[305.0, 3048.0], [305.0, 3810.0]]
    """
    chosen, stated = _checked_names("curves", curves), _checked_names("units", units)
    options = TableOptions(columns, delimiter, decimal, encoding, sheet)
    nulls = [*NULLS, *([] if null is None else [finite("null", null)])]
    with reporting("logs") as report:
        parts, unused, files = [], set(chosen), files_in(path, "log files")
        if columns is not None and all(map(is_las, files)):
            doubt(
                "A LAS file names its own curves, so the list of columns was not used. Set curves= or units=."
            )
        for file in files:
            report.files.append(file.name)
            table, header = _open(file, options)
            found = LogColumns(table, chosen, stated, nulls + las_nulls(header))
            unused -= {key for key in chosen if found.pick(key)}
            parts.append((file.stem, _logs_of(found, header)))
        if unused:
            raise WorkbenchError(
                f"No column is named {chosen[min(unused)]!r}. {table.name} has {table.columns}."
            )
        logs = _in_metres(combined(parts))
        if "well" not in logs and len(set(labels := well_labels(logs))) > 1:
            logs["well"] = labels
        logs = _tidy(every_elevation(logs))
        if DATUM in logs and logs[DATUM].nunique() > 1:
            logs.attrs["datum"] = "sea level"
            note("The wells' depths start from different elevations, so volumes have depths below sea level.")
        _check_together(logs)
        wells = logs.well.nunique() if "well" in logs else 1
        return with_report(logs, report, f"{counted(len(logs), 'depth')} in {counted(wells, 'well')}")


def _checked_names(argument: str, given: Mapping[str, str] | None) -> Mapping[str, str]:
    if given is not None and not isinstance(given, Mapping):
        raise WorkbenchError(f'{argument} must be a dict with keys such as "depth" and "vp".')
    return {one_of(f"A key of {argument}", key, list(KEYS)): value for key, value in (given or {}).items()}


def files_in(path: PathLike | Sequence[PathLike], what: str) -> list[Path]:
    paths: list[Any] = list(path) if isinstance(path, list | tuple) else [path]
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        paths = sorted(file for file in Path(path).expanduser().iterdir() if file.suffix.lower() in _SUFFIXES)
    if not paths:
        raise WorkbenchError(f"There are no {what} in {path}.")
    return [checked_file(one) for one in paths]


def _open(file: Path, options: TableOptions) -> tuple[Table, LasHeader]:
    """The curves of a LAS file keep their mnemonics, so that one call can read it beside bare tables."""
    table, header = (options.with_own_names() if is_las(file) else options).read_with_header(file)
    return (table if table.has_header else _with_trend_layout(table)), header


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
    note(f"{table.name} has no header, and was read as x, y, depth, and each curve followed by its trend.")
    units = {"depth": "m"} | dict.fromkeys(names[3:7], "m/s")
    return replace(table, cells=dict(zip(names, table.cells.values(), strict=True)), units=units)


def _logs_of(found: LogColumns, header: LasHeader) -> pd.DataFrame:
    """One file's logs."""
    table, main = found.table, main_depth(found, header)
    picked = {curve: column for curve in CURVES if (column := found.pick(curve))}
    depths = {curve: own_depth(found, column, main, header) for curve, column in picked.items()}
    found.taken |= {column.label: column for column in depths.values()}  # so they are no rivals
    grids: dict[str, pd.DataFrame] = {}
    for curve, column in picked.items():
        own = depths[curve]
        if own.label not in grids:
            grids[own.label] = positions(found, own, header, is_main=own.label == main.label)
        grid = grids[own.label]
        grid[curve] = values = found.curve(column, curve)
        if len(lost := np.flatnonzero(np.isfinite(values) & grid.depth.isna())):
            doubt(
                f"{table.where(lost[0])}: {column.label!r} has no depth. "
                f"Such values, {len(lost)} in all, were left out."
            )
        if trend := found.pick(f"{curve}_trend"):
            grid[f"{curve}_trend"] = found.curve(trend, curve)
    frames = [
        grid.dropna(subset="depth").dropna(subset=curves_of(grid), how="all") for grid in grids.values()
    ]
    if not any(map(len, frames)):
        mend = 'Name the one you mean, as in curves={"vp": "DT24"}, or its unit, as in units={"vp": "us/ft"}.'
        raise found.near_miss("a velocity, slowness or density", CURVES, mend) or WorkbenchError(
            f"{table.name} has no values of velocity, slowness or density. Its columns are "
            f"{table.columns}. {mend}"
        )
    if found.assumed:
        setting = ", ".join(dict.fromkeys(found.assumed))
        doubt(
            f"{table.name} does not state all its units, so it was read with units={{{setting}}}. Set "
            "units= to be sure."
        )
    found.finish()
    return merged([frame for frame in frames if len(frame)])


def _in_metres(logs: pd.DataFrame) -> pd.DataFrame:
    """Degrees in a LAS header are often rough, so they serve only to set several wells apart."""
    if "header_longitude" in logs:
        several = "well" in logs and logs.well.nunique() > 1
        if several and not {"x", "longitude"} & set(logs) and logs.header_longitude.notna().all():
            logs = logs.rename(columns={"header_longitude": "longitude", "header_latitude": "latitude"})
        else:
            note(
                "The longitude and latitude in the LAS header were not used. wb.wells.place_well sets a "
                "position."
            )
    if "longitude" in logs and (located := logs.longitude.notna() & logs.latitude.notna()).any():
        degrees = logs.loc[located, ["longitude", "latitude"]].to_numpy()
        logs.attrs["crs"] = utm_zone(degrees, "The file of logs")
        logs.loc[located, ["x", "y"]] = Projection(LONGITUDE_LATITUDE, logs.attrs["crs"])(degrees)
        note(f"Longitude and latitude were projected to {logs.attrs['crs']}.")
    return logs


def _check_together(logs: pd.DataFrame) -> None:
    """Check the curves against each other, and the wells likewise."""
    ratio = (logs.vp / logs.vs).dropna()
    if len(ratio) and (share := np.mean(ratio < 2 / np.sqrt(3))) > 0.05:
        doubt(
            f"At {share:.0%} of the depths Vp/Vs is under 1.15, which no rock has. The two may be swapped, "
            "or one may be in another unit: check curves= and units=."
        )
    elif len(ratio) and ratio.median() > 4 and logs.vp.median() > 3000:
        doubt(
            f"Vp/Vs is about {ratio.median():.1f}, which only soft sediment has, but Vp is that of rock. "
            "One may be in another unit: check curves= and units=."
        )
    if "well" not in logs or logs.well.nunique() == 1:
        return
    lacks = {"x": "no position", "md": "no true vertical depth, so their depths are measured ones"}
    for name, lack in lacks.items():
        has = logs[name].notna().groupby(logs.well).any() if name in logs else pd.Series([True])
        if not has.all():
            doubt(
                f"Unlike the others, these wells have {lack}: {', '.join(has.index[~has])}. See "
                "wb.wells.place_well."
            )
    if "x" not in logs:
        note("The wells have no positions. wb.wells.place_well sets them.")


def _tidy(logs: pd.DataFrame) -> pd.DataFrame:
    """The standard columns, well by well and down each, with one row for each point."""
    attributes = logs.attrs
    logs = logs.reindex(columns=[name for name in _ORDER if name in logs or name in CURVES])
    point = [name for name in ("well", "md", "depth", "x", "y") if name in logs]
    rows = logs.groupby(point, sort=False, dropna=False)
    if clashes := int((rows[list(CURVES)].nunique() > 1).any(axis=1).sum()):
        doubt(f"{clashes} depths are logged more than once with different values, and take their mean.")
    order = list(logs.columns)
    ways = {name: "first" if name == "formation" else "mean" for name in order if name not in point}
    logs = rows.agg(ways).reset_index()[order] if rows.ngroups < len(logs) else logs
    wells = pd.factorize(logs.well)[0] if "well" in logs else np.zeros(len(logs))
    along = logs.md.fillna(logs.depth) if "md" in logs else logs.depth
    logs = logs.iloc[np.lexsort((along, wells))].reset_index(drop=True)
    logs = logs.fillna({"formation": ""})  # so that dropna keeps these rows
    logs.attrs = attributes
    return logs
