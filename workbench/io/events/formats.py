"""Seismologists' own catalogue formats, each brought to a table with named columns and units."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..report import note
from ..source import head_of
from ..tables.headers import key_of, parse_header
from ..tables.table import Table, table_of
from ..tables.units import unit_of
from ..vocabulary import quantity_of

_TIME = "year, month, day, hour, minute, second"
_HYPODD_START = (
    "id, latitude, longitude, depth (km), centroid_east (m), centroid_north (m), centroid_down (m), "
    f"x_error (m), y_error (m), z_error (m), {_TIME}, magnitude"
)
_HYPODD = {
    18: f"{_HYPODD_START}, cluster",
    24: f"{_HYPODD_START}, nccp, nccs, nctp, ncts, rcc, rct, cluster",
}
_HYPODD_HEADER = ["id", "lat", "lon", "depth", "x", "y", "z", "ex", "ey", "ez"]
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
    "GeoNet": {"publicid", "origintime", "depth", "depthtype", "evaluationmethod"},
    "an FDSN service": {"eventid", "time", "depth", "contributor", "magauthor"},
}
_LENGTHS = ("depth", "z_error", "horizontal_error", "longitude_error", "latitude_error")
_MATLAB_1970 = 719_529  # MATLAB counts days from the year 0


def with_known_layout(table: Table) -> Table:
    """`table` with the names and units that a well-known program leaves unsaid, or else as it is."""
    keys = [key_of(parse_header(column).name) for column in table.columns]
    if len(keys) in _HYPODD and (keys[:10] == _HYPODD_HEADER or (not table.has_header and _dated(table, 10))):
        return _renamed(table, _HYPODD[len(keys)], "hypoDD")
    if not table.has_header and len(keys) == 25 and _dated(table, 0):
        return _renamed(table, _GROWCLUST, "GrowClust")
    if not table.has_header and len(keys) == 3:
        return _renamed(table, "x, y, z", "a plain list of x, y and z")
    for source, marks in _IN_KILOMETRES.items():
        if marks <= set(keys):
            note(f"{table.name} has the columns of {source}, whose depths and errors are in km.")
            lengths = [label for label in table.columns if quantity_of(label, "depths", "events") in _LENGTHS]
            return replace(table, units=dict.fromkeys(lengths, "km") | table.units)
    return table


def _dated(table: Table, start: int) -> bool:
    """Whether three columns from `start` hold a year, a month and a day."""
    parts = (
        pd.to_numeric(table.values(column), errors="coerce") for column in table.columns[start : start + 3]
    )
    limits = ((0, 2200), (1, 12), (1, 31))
    return all(
        np.mean(p.between(*limit) & (p % 1 == 0)) > 0.9 for p, limit in zip(parts, limits, strict=True)
    )


def _renamed(table: Table, layout: str, source: str) -> Table:
    note(f"{table.name} was read in the layout of {source}.")
    names, units, _ = zip(*map(parse_header, layout.split(", ")), strict=True)
    stated = (table.units.get(old, unit) for old, unit in zip(table.columns, units, strict=True))
    return replace(
        table,
        cells=dict(zip(names, table.cells.values(), strict=True)),
        units={name: unit for name, unit in zip(names, stated, strict=True) if unit},
        has_header=True,
    )


def is_matlab(file: Path) -> bool:
    return re.match(rb"MATLAB \d\.\d MAT-file", head_of(file)) is not None


def read_episodes(file: Path) -> Table:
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
            f"{file.name} is not an EPISODES catalogue (a struct array with field, val and unit, in "
            "MATLAB's version 7 format or older). Export its events as CSV."
        ) from None
    cells = {name: frame[name].astype("string").fillna("").tolist() for name in frame}
    return replace(
        table_of(file.name, cells), units={name: unit_of(unit) for name, unit in units.items() if unit}
    )
