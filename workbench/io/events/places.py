"""Where a catalogue's events are, in metres, and which rows are no real places."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj

from ...core.errors import WorkbenchError, warn
from ..projection import LONGITUDE_LATITUDE, Projection, crs_name, looks_like_degrees, to_metres
from ..tables.headers import METRES, key_of, split_header, unit_of
from ..tables.table import Table

_EAST = (
    "x",
    "easting",
    "east",
    "local east",
    "local x",
    "utm x",
    "utm e",
    "utm east",
    "x utm",
    "x coord",
    "e",
)
_NORTH = (
    "y",
    "northing",
    "north",
    "local north",
    "local y",
    "utm y",
    "utm n",
    "utm north",
    "y utm",
    "y coord",
    "n",
)
_LONGITUDE, _LATITUDE = ("longitude", "lon", "long", "lng"), ("latitude", "lat")
_UP = ("elevation", "elev", "altitude", "height", "up", "z up")
_DOWN = ("depth", "dep", "tvdss", "tvd", "down", "z down", "focal depth", "z depth")
_ERROR_OF = {
    "x": ("x", "east", "easting", "horizontal", "h", "location", ""),
    "y": ("y", "north", "northing", "horizontal", "h", "location", ""),
    "z": ("z", "depth", "elevation", "vertical", "v", "location", ""),
}
_ERROR_FORMS = (
    "{} error",
    "{} err",
    "error {}",
    "err {}",
    "{} rel err",
    "{} uncertainty",
    "sigma {}",
    "{} std",
)
_SHORT_ERRORS = {"x": ("ex", "erh", "eh"), "y": ("ey", "erh", "eh"), "z": ("ez", "erz")}
_NULLS = (-999.25, -999, -999.9, -9999, -99999, -999999, 999, 9999, 99999, 999999)
_FAR = 20  # times the radius that holds three quarters of the events
_EARTH_RADIUS = 6.371e6


@dataclass(frozen=True)
class Places:
    """New `columns` for the events, the file's columns that they `replace`, and the system of x and y."""

    columns: dict[str, np.ndarray]
    replace: list[str]
    crs: str | None


def read_places(
    table: Table, unit: str | None, vertical_unit: str | None, vertical: str | None, crs: Any
) -> Places:
    east, north, geographic = _horizontal_columns(table, crs)
    height = table.find(*_UP, *_DOWN, "z")
    if height is None:
        raise WorkbenchError(_lacks(table, "z, elevation or depth"))
    raw = np.column_stack([table.numbers(column) for column in (east, north, height)])
    placeholder = _placeholders(raw, geographic)
    real = raw[~placeholder]
    if not len(real):
        raise WorkbenchError(f"{table.name} has no located events: every row is empty, zero or a null value.")

    system = crs_name(crs)
    across = (
        None if geographic else _horizontal_unit(table, (east, north, height), real, unit, vertical_unit, crs)
    )
    upward = _vertical_unit(table, height, vertical_unit or unit, across, stated=east in table.units)
    z = raw[:, 2] * METRES[upward] * _sign(table, height, real[:, 2], vertical, geographic) + 0.0
    if across is None:
        _check_degrees(table, raw, placeholder)
        far_off = _far_off(_on_globe(raw[:, :2], z), placeholder)
        xy, system = _projected(raw[:, :2], placeholder, far_off, system, table.name)
    else:
        xy = raw[:, :2] * METRES[across]
        far_off = _far_off(np.column_stack([xy, z]), placeholder)
        if system is not None:
            xy, system = _true_metres(xy, ~placeholder & ~far_off, system, table.name)

    columns = {"x": xy[:, 0], "y": xy[:, 1], "z": z}
    errors, sources = _errors(table, {"x": across or upward, "y": across or upward, "z": upward})
    columns |= errors | ({"latitude": raw[:, 1], "longitude": raw[:, 0]} if geographic else {})
    return Places(
        columns | {"placeholder": placeholder, "far_off": far_off}, [east, north, height, *sources], system
    )


def _lacks(table: Table, what: str) -> str:
    return (
        f"{table.name} has no column of {what}; its columns are {table.columns}. Name them in "
        "columns=, as in ['id', 'x (m)', 'y (m)', 'depth (km)']."
    )


def _horizontal_columns(table: Table, crs: Any) -> tuple[str, str, bool]:
    """Longitude and latitude come first: an x and y beside them have an unknown origin."""
    if (east := table.find(*_LONGITUDE)) and (north := table.find(*_LATITUDE)):
        return east, north, True
    if (east := table.find(*_EAST)) and (north := table.find(*_NORTH)):
        system = crs_name(crs)
        return (
            east,
            north,
            table.units.get(east) == "deg" or bool(system and pyproj.CRS(system).is_geographic),
        )
    raise WorkbenchError(_lacks(table, "x and y, or of latitude and longitude"))


def _stated_unit(table: Table, column: str, given: str | None, argument: str) -> str | None:
    stated = table.units.get(column)
    chosen = stated if stated in METRES else unit_of(given) if given else stated
    if chosen is not None and chosen not in METRES:
        raise WorkbenchError(
            f"{table.name}: {column!r} has the unknown unit {chosen!r}. Set {argument}= to one of "
            f"{', '.join(METRES)}."
        )
    return chosen


def _horizontal_unit(
    table: Table,
    columns: tuple[str, str, str],
    real: np.ndarray,
    unit: str | None,
    vertical_unit: str | None,
    crs: Any,
) -> str:
    units = {_stated_unit(table, column, unit, "unit") for column in columns[:2]} - {None}
    if len(units) > 1:
        raise WorkbenchError(f"{table.name}: x and y have different units. Correct them with columns=.")
    if units:
        return str(units.pop())
    if system := crs_name(crs):
        factor = pyproj.CRS(system).axis_info[0].unit_conversion_factor
        return min(METRES, key=lambda name: abs(METRES[name] - factor))
    if crs is None and len(real) > 1 and looks_like_degrees(real[:, :2]):
        raise WorkbenchError(
            f"{table.name}: x and y look like longitude and latitude. Set crs='EPSG:4326' if they are, "
            "or unit= if they are lengths."
        )
    upward = _stated_unit(table, columns[2], vertical_unit, "vertical_unit")
    # Coordinates of five digits or more beside a depth in km are those of a metric grid.
    if upward in (None, "m") or (upward == "km" and np.abs(real[:, :2]).max() > 2e4):
        return "m"
    raise WorkbenchError(
        f"{table.name}: {columns[2]!r} is in {upward}, but x and y state no unit. Set unit=."
    )


def _vertical_unit(table: Table, column: str, given: str | None, across: str | None, stated: bool) -> str:
    if unit := _stated_unit(table, column, given, "vertical_unit"):
        return unit
    is_z = key_of(column) == "z"
    if across is None or (stated and not is_z):
        raise WorkbenchError(
            f"{table.name}: {column!r} states no unit. Set vertical_unit= (or unit=) to 'm', 'km' or 'ft'."
        )
    if not is_z:
        warn(f"{table.name}: {column!r} states no unit, and was read as {across}. vertical_unit= settles it.")
    return across


def _sign(table: Table, column: str, values: np.ndarray, vertical: str | None, geographic: bool) -> int:
    if vertical is not None:
        return 1 if vertical == "up" else -1
    names, mostly_negative = {key_of(column), key_of(split_header(column)[0])}, np.mean(values <= 0) > 0.9
    mend = "Set vertical='up' for elevation or vertical='down' for depth."
    if names & set(map(key_of, _DOWN)):
        if np.mean(values < 0) > 0.9:
            warn(f"{table.name}: {column!r} is negative, which puts the events above the datum. {mend}")
        return -1
    if not names & set(map(key_of, _UP)) and not mostly_negative:
        if geographic:
            raise WorkbenchError(f"{table.name}: {column!r} could point up or down. {mend}")
        warn(f"{table.name}: {column!r} could point up or down, and was read as up. {mend}")
    return 1


def _placeholders(raw: np.ndarray, geographic: bool) -> np.ndarray:
    """Rows with a missing coordinate, a null value outside the range of the rest, or zeros for a place."""
    flagged = ~np.isfinite(raw).all(axis=1)
    at_zero = (raw[:, : 2 if geographic else 3] == 0).all(axis=1)
    # One event may truly lie at the origin of a local grid.
    flagged |= at_zero & (geographic or at_zero.sum() > 1)
    coded = np.isin(raw, _NULLS)
    rest = raw[~flagged & ~coded.any(axis=1)]
    if len(rest):
        margin = np.ptp(rest, axis=0) / 2
        flagged |= (coded & ((raw < rest.min(axis=0) - margin) | (raw > rest.max(axis=0) + margin))).any(
            axis=1
        )
    return flagged


def _far_off(xyz: np.ndarray, placeholder: np.ndarray) -> np.ndarray:
    places = np.unique(xyz[~placeholder], axis=0)
    if len(places) < 8:
        return np.zeros(len(xyz), bool)
    centre = np.median(places, axis=0)
    radius = np.quantile(np.linalg.norm(places - centre, axis=1), 0.75)
    return ~placeholder & (np.linalg.norm(xyz - centre, axis=1) > _FAR * radius)


def _check_degrees(table: Table, raw: np.ndarray, placeholder: np.ndarray) -> None:
    if (bad := ~placeholder & (np.abs(raw[:, :2]) > (360, 90)).any(axis=1)).any():
        longitude, latitude = raw[bad.argmax(), :2]
        raise WorkbenchError(
            f"{table.where(int(bad.argmax()))}: latitude {latitude:g} and longitude {longitude:g} are not on "
            "Earth. If the two are swapped, name them in columns=."
        )


def _on_globe(degrees: np.ndarray, z: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(np.nan_to_num(degrees, posinf=0, neginf=0)).T
    directions = [
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    ]
    return np.column_stack(directions) * (_EARTH_RADIUS + z[:, None])


def _projected(
    degrees: np.ndarray, placeholder: np.ndarray, far_off: np.ndarray, system: str | None, name: str
) -> tuple[np.ndarray, str | None]:
    """Onto the projected `system` if one is given, or else the UTM zone of the sound rows."""
    sound, xy = ~placeholder & ~far_off, np.where(placeholder[:, None], np.nan, degrees)
    if system is None or pyproj.CRS(system).is_geographic:
        projection = to_metres(xy[sound], system or LONGITUDE_LATITUDE, name)
        return _transformed(xy, projection), projection.target
    xy = _transformed(xy, Projection(LONGITUDE_LATITUDE, system))
    return _true_metres(xy * pyproj.CRS(system).axis_info[0].unit_conversion_factor, sound, system, name)


def _true_metres(xy: np.ndarray, sound: np.ndarray, system: str, name: str) -> tuple[np.ndarray, str | None]:
    """Grids in feet, and those that stretch lengths as Web Mercator does, give way to UTM."""
    native = xy / pyproj.CRS(system).axis_info[0].unit_conversion_factor
    projection = to_metres(native[sound], system, name)
    return _transformed(native, projection), projection.target


def _transformed(xy: np.ndarray, projection: Projection) -> np.ndarray:
    """Unlike a Projection itself, this lets a flagged row off the map become NaN."""
    if projection.source == projection.target:
        return xy
    transformer = pyproj.Transformer.from_crs(projection.source, projection.target, always_xy=True)
    moved = np.column_stack(transformer.transform(*xy.T))
    return np.where(np.isfinite(moved), moved, np.nan)


def _errors(table: Table, units: dict[str, str]) -> tuple[dict[str, np.ndarray], list[str]]:
    """Location errors in metres. One with no unit takes its coordinate's, and a negative one is unknown."""
    errors, sources = {}, []
    for axis, words in _ERROR_OF.items():
        names = [form.format(word) for word in words for form in _ERROR_FORMS]
        column = table.find(*names, *_SHORT_ERRORS[axis])
        if column is not None and table.units.get(column, "m") in METRES:
            values = table.metres(column, units[axis])
            errors[f"{axis}_error"] = np.where(values >= 0, values, np.nan)
            sources.append(column)
    return errors, sources
