"""Seismologists' own catalogue formats, each brought to a table with named columns and units."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..source import read_text
from ..tables.headers import key_of, split_header
from ..tables.table import Table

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
_QUAKEML = "id, time, latitude, longitude, depth (m), magnitude, x_error (m), y_error (m), z_error (m), type"
_METRES_A_DEGREE = 111_195.0
_MATLAB_1970 = 719_529  # MATLAB counts days from the year 0


def with_known_layout(table: Table) -> Table:
    """`table` with the names and units that hypoDD, GrowClust or ComCat leave unsaid, or else as it is."""
    keys = [key_of(split_header(column)[0]) for column in table.columns]
    if len(keys) in _HYPODD and (keys[:10] == _HYPODD_HEADER or (not table.has_header and _dated(table, 10))):
        return _renamed(table, _HYPODD[len(keys)])
    if not table.has_header and len(keys) == 25 and _dated(table, 0):
        return _renamed(table, _GROWCLUST)
    if not table.has_header and len(keys) == 3:
        return _renamed(table, "x, y, z")
    if {"magtype", "net", "depth", "horizontalerror", "deptherror"} <= set(keys):
        lengths = [table.columns[keys.index(key)] for key in ("depth", "horizontalerror", "deptherror")]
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


def _renamed(table: Table, layout: str) -> Table:
    names, units = zip(*map(split_header, layout.split(", ")), strict=True)
    stated = (table.units.get(old, unit) for old, unit in zip(table.columns, units, strict=True))
    return replace(
        table,
        cells=dict(zip(names, table.cells.values(), strict=True)),
        units={name: unit for name, unit in zip(names, stated, strict=True) if unit},
        has_header=True,
    )


def _table(name: str, cells: dict[str, Any], units: dict[str, str]) -> Table:
    rows = np.arange(len(next(iter(cells.values())))) + 1
    return Table(name, cells, rows, units, has_header=True, titles=(), delimiter=None, decimal=".")


def is_xml(file: Path) -> bool:
    with file.open("rb") as stream:
        start = stream.read(200).replace(b"\0", b"")
    return re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<(\?xml|!|[\w:]*quakeml)", start) is not None


def read_quakeml(file: Path) -> Table:
    """The preferred origin and magnitude of each event."""
    text = read_text(file).lstrip()
    if "<!DOCTYPE" in text:
        raise WorkbenchError(f"{file.name} declares a document type, which QuakeML never does. Remove it.")
    try:
        events = ElementTree.fromstring(text).findall(".//{*}event")
    except ElementTree.ParseError as error:
        raise WorkbenchError(f"{file.name} is not well-formed XML ({error}). Export it again.") from None
    if not events:
        raise WorkbenchError(f"{file.name} holds no QuakeML events. Check the query or export that made it.")
    columns = zip(*map(_quakeml_row, events), strict=True)
    return _renamed(_table(file.name, {str(k): cells for k, cells in enumerate(columns)}, {}), _QUAKEML)


def _quakeml_row(event: ElementTree.Element) -> list[str]:
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    place = [_text(origin, f"{name}/value") for name in ("time", "latitude", "longitude", "depth")]
    # Some agencies write the angular uncertainties in km, so those in metres come first.
    radius = _text(origin, "originUncertainty/horizontalUncertainty")
    radius = radius or _text(origin, "originUncertainty/maxHorizontalUncertainty")
    errors = [radius or _arc(origin, name) for name in ("longitude", "latitude")]
    errors.append(_text(origin, "depth/uncertainty"))
    return [event.get("publicID", ""), *place, _text(magnitude, "mag/value"), *errors, _text(event, "type")]


def _arc(origin: ElementTree.Element, name: str) -> str:
    try:
        shrink = np.cos(np.radians(float(_text(origin, "latitude/value")))) if name == "longitude" else 1
        return str(float(_text(origin, f"{name}/uncertainty")) * _METRES_A_DEGREE * shrink)
    except ValueError:
        return ""


def _preferred(event: ElementTree.Element, tag: str) -> ElementTree.Element:
    wanted, choices = _text(event, f"preferred{tag.title()}ID"), event.findall(f"{{*}}{tag}")
    named = [choice for choice in choices if choice.get("publicID") == wanted]
    return [*named, *choices, ElementTree.Element(tag)][0]


def _text(element: ElementTree.Element, path: str) -> str:
    return element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")), "").strip()


def is_matlab(file: Path) -> bool:
    with file.open("rb") as stream:
        return re.match(rb"MATLAB \d\.\d MAT-file", stream.read(20)) is not None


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
    return _table(
        file.name, {name: frame[name].astype("string").fillna("").tolist() for name in frame}, units
    )
