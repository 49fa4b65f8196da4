"""Seismologists' own catalogue formats, each brought to a table with named columns and units."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..report import note
from ..source import head_of, read_text
from ..tables.headers import key_of, parse_header
from ..tables.table import Table, table_of
from ..tables.units import unit_of
from ..vocabulary import quantity_of
from .errors import ELLIPSE_OF_68

_TIME = "year, month, day, hour, minute, second"
_ON_EARTH = "latitude, longitude, depth (km), centroid_east (m), centroid_north (m), centroid_down (m)"
_ON_A_GRID = "no_latitude, no_longitude, cluster_level (km), x (m), y (m), depth (m)"
_HYPODD_PLACE = f"id, {_ON_EARTH}, x_error (m), y_error (m), z_error (m)"
_HYPODD_START = f"{_HYPODD_PLACE}, {_TIME}, magnitude"
_HYPODD_EVENT = "latitude, longitude, depth (km), magnitude, horizontal_error (km), z_error (km), rms, id"
_HYPODD = {
    18: f"{_HYPODD_START}, cluster",
    24: f"{_HYPODD_START}, nccp, nccs, nctp, ncts, rcc, rct, cluster",
}
_HYPODD_HEADER = "id lat lon dep(th)? x y z ex ey ez"
_GROWCLUST = (
    f"{_TIME}, id, latitude, longitude, depth (km), magnitude, serial, cluster, cluster_size, pairs, "
    "p_times, s_times, p_rms, s_rms, horizontal_error (km), z_error (km), time_error (s), "
    "catalogue_latitude, catalogue_longitude, catalogue_depth (km)"
)
# Catalogues that give depths and errors in km without saying so, by the columns that mark them out.
_IN_KILOMETRES = {
    "ComCat": {"magtype", "net", "depth", "horizontalerror", "deptherror"},
    "scrtdd": {"id", "isotime", "latitude", "longitude", "depth", "magnitude"},
    "NonLinLoc": {"datetime", "latitude", "longitude", "depth", "nphs", "errh", "errz"},
    "Hypoinverse": {"depth", "dmin", "erh", "erz", "qasr"},
    "GeoNet": {"publicid", "origintime", "depth", "depthtype", "evaluationmethod"},
    "an FDSN service": {"eventid", "time", "depth", "contributor", "magauthor"},
}
_LENGTHS = ("depth", "z_error", "horizontal_error", "longitude_error", "latitude_error")
_PHASE_HEADER = re.compile(r"(?m)^ *# *\d{2,4}([ \t]+\d\d?){4}([ \t]*-?[\d.]+[ \t]){3}")
_MATLAB_1970 = 719_529  # MATLAB counts days from the year 0


def with_known_layout(table: Table) -> Table:
    """`table` with the names and units that a well-known program leaves unsaid, or else as it is."""
    keys = [key_of(parse_header(column).name) for column in table.columns]
    # The user's own names for the places are not overruled.
    own_places = table.given & set(table.columns[4:7])
    is_headed = re.fullmatch(_HYPODD_HEADER, " ".join(keys[:10])) and not own_places
    if len(keys) in _HYPODD and (is_headed or (not table.has_header and _dated(table, 10))):
        return _hypodd(table, _HYPODD[len(keys)])
    if is_headed and _is_unplaced(table):
        return _hypodd(table, _HYPODD_PLACE)
    if not table.has_header and len(keys) in (10, 11) and _is_event_list(table):
        return _event_list(table)
    if not table.has_header and len(keys) == 25 and _dated(table, 0):
        return _renamed(table, _GROWCLUST, "GrowClust")
    if not table.has_header and len(keys) == 3:
        return _renamed(table, "x, y, z", "a plain list of x, y and z")
    for source, marks in _IN_KILOMETRES.items():
        if marks <= set(keys):
            note(f"{table.name} has the columns of {source}, whose depths and errors are in km.")
            lengths = [label for label in table.columns if quantity_of(label, "depths", "events") in _LENGTHS]
            table = replace(table, units=dict.fromkeys(lengths, "km") | table.units)
            return _nonlinloc_table(table) if source == "NonLinLoc" else table
    return table


def _is_unplaced(table: Table) -> bool:
    cells = (cell for label in table.columns[1:3] for cell in table.cells[label])
    return all(re.fullmatch(r"-?0*[.,]?0*", cell) for cell in cells)


def _hypodd(table: Table, layout: str) -> Table:
    """A run on a local grid has zeros for latitude and longitude, and its offsets are the places."""
    return _renamed(table, layout.replace(_ON_EARTH, _ON_A_GRID) if _is_unplaced(table) else layout, "hypoDD")


def _is_event_list(table: Table) -> bool:
    """Whether it starts as hypoDD's event.dat does: a date, then HHMMSSff without its leading zeros."""
    dates, clocks = (table.cells[label] for label in table.columns[:2])
    return (
        all(re.fullmatch(r"[12]\d{3}[01]\d[0-3]\d", cell) for cell in dates)
        and all(re.fullmatch(r"\d{1,8}", cell) for cell in clocks)
        and (max(map(len, clocks)) > 6 or table.name.lower().startswith("event."))
    )


def _event_list(table: Table) -> Table:
    table = _renamed(table, f"date, time, {_HYPODD_EVENT}", "hypoDD's event.dat")
    clocks = [re.sub(r"(..)(..)(..)(..)", r"\1:\2:\3.\4", cell.zfill(8)) for cell in table.cells["time"]]
    return without_zero_errors(replace(table, cells=table.cells | {"time": clocks}))


def without_zero_errors(table: Table) -> Table:
    """hypoDD's input and Hypoinverse's output have 0 for an error that is not known."""
    cells = dict(table.cells)
    for label in (label for label in table.columns if "_error" in label):
        cells[label] = ["" if re.fullmatch(r"[0.]*", cell) else cell for cell in cells[label]]
        if not any(cells[label]):
            del cells[label]
    return replace(table, cells=cells)


def is_phase_file(file: Path) -> bool:
    return re.search(_PHASE_HEADER.pattern.encode(), head_of(file).replace(b"\r", b"\n")) is not None


def read_phase_file(file: Path, encoding: str | None) -> Table:
    """The events of hypoDD's .pha, each of which is a line that starts with # above its picks."""
    names, rows = f"{_TIME}, {_HYPODD_EVENT}".split(", "), {}
    for number, line in enumerate(read_text(file, encoding).split("\n"), 1):
        if re.match(r"\s*#\s*\d", line):
            rows[number] = re.sub(r"(?<=\d)-", " -", line.lstrip(" \t#")).split()[: len(names)]
            if len(rows[number]) < len(names):
                raise WorkbenchError(
                    f"{file.name}, line {number} lacks some of an event's {len(names)} values."
                )
    table = table_of(file.name, dict(zip(names, zip(*rows.values(), strict=True), strict=True)), list(rows))
    return without_zero_errors(_renamed(table, ", ".join(names), "hypoDD's phase file"))


def _nonlinloc_table(table: Table) -> Table:
    """Its errors are the half-axes of a 68 % ellipse, and its unknown magnitudes are −9.9."""
    errors = {label: ELLIPSE_OF_68 for label in table.columns if key_of(label) in ("errh", "errz")}
    magnitudes = {
        label: ["" if cell.startswith("-9.9") else cell for cell in cells]
        for label, cells in table.cells.items()
        if key_of(label) in ("mamp", "mdur")
    }
    return replace(table, cells=table.cells | magnitudes, remarks=table.remarks | errors)


def _dated(table: Table, start: int) -> bool:
    """Whether three columns from `start` hold a year, a month and a day."""
    limits = zip(table.columns[start : start + 3], ((0, 9999), (1, 12), (1, 31)), strict=True)
    parts = ((pd.to_numeric(table.values(column), errors="coerce"), limit) for column, limit in limits)
    return all(np.mean(part.between(*limit) & (part % 1 == 0)) > 0.9 for part, limit in parts)


def _renamed(table: Table, layout: str, source: str) -> Table:
    note(f"{table.name} was read in the layout of {source}.")
    usual = dict(zip(table.columns, layout.split(", "), strict=False))
    labels = (old if old in table.given else usual.get(old, old) for old in table.columns)
    names, units, _ = zip(*map(parse_header, labels), strict=True)
    stated = (table.units.get(old, unit) for old, unit in zip(table.columns, units, strict=True))
    return replace(
        table,
        cells=dict(zip(names, table.cells.values(), strict=True)),
        units={name: unit for name, unit in zip(names, stated, strict=True) if unit},
        has_header=True,
        given=frozenset(parse_header(label).name for label in table.given),
    )


def is_matlab(file: Path) -> bool:
    return re.match(rb"MATLAB \d\.\d MAT-file", head_of(file)) is not None


def read_episodes(file: Path, _encoding: str | None = None) -> Table:
    """The catalogue of the EPOS EPISODES platform: a MATLAB struct array with field, val and unit."""
    from scipy.io import loadmat

    try:
        variables = loadmat(file, simplify_cells=True)
        fields = next(value for value in variables.values() if isinstance(value, list) and value)
        values = {str(field["field"]): np.atleast_1d(field["val"]) for field in fields}
        units = {str(field["field"]): field["unit"] for field in fields if isinstance(field["unit"], str)}
        if "Time" in values:
            seconds = np.round((values["Time"].astype(float) - _MATLAB_1970) * 86400, 3)
            values["Time"] = np.datetime_as_string(pd.to_datetime(seconds, unit="s").round("ms"), "ms")
        frame = pd.DataFrame(values).replace("NaT", None)
    # scipy raises errors of many kinds on a damaged file.
    except Exception:
        raise WorkbenchError(
            f"{file.name} is a MATLAB .mat file, but not an EPISODES catalogue. Save its events as "
            "CSV with writetable, or read it with scipy.io.loadmat and give them as a DataFrame."
        ) from None
    cells = {name: frame[name].astype("string").fillna("").tolist() for name in frame}
    return replace(
        table_of(file.name, cells), units={name: unit_of(unit) for name, unit in units.items() if unit}
    )
