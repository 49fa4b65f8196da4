"""Where a catalogue's events are, in metres, and which rows are no real places."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj

from ...core.errors import WorkbenchError
from ..projection import crs_name, from_degrees, looks_like_degrees, pattern_misfit, true_metres
from ..report import doubt, note
from ..tables.table import Table
from ..tables.units import METRES, unit_of
from ..vocabulary import Column, Columns
from ..vocabulary.angles import read_degrees
from .errors import read_errors
from .verticals import upward_sign, vertical_column

_NULLS = (-999.25, -999, -999.9, -9999, -99999, -999999, 999, 9999, 99999, 999999)
_FAR = 20  # times the radius that holds three quarters of the events
_EARTH_RADIUS = 6.371e6
_IF_IN_KILOMETRES = (1e4, 1e4, 50)  # the greatest x, y and depth that are as likely to be in km as in metres
_DEEPEST = 750e3  # metres
_NAME_THEM = "Name them in columns=, as in ['id', 'x (m)', 'y (m)', 'depth (km)']."


def read_places(
    columns: Columns, unit: str | None, vertical_unit: str | None, vertical: str | None, crs: Any
) -> tuple[dict[str, np.ndarray], str | None]:
    """The coordinates, errors and flags of the events, and the system of x and y."""
    table, system = columns.table, crs_name(crs)
    east, north, geographic = _horizontal_columns(columns, system)
    height = vertical_column(columns, vertical, _NAME_THEM)
    plan = [read_degrees(columns, c) if geographic else columns.numbers(c) for c in (east, north)]
    raw = np.column_stack([*plan, columns.numbers(height)])
    placeholder = _placeholders(raw, geographic)
    real = raw[~placeholder]
    if not len(real):
        raise WorkbenchError(f"{table.name} has no located events: every row is empty, zero or a null value.")

    axes = (east, north, height)
    across = None if geographic else _horizontal_unit(columns, axes, real, unit, vertical_unit, crs)
    upward = _vertical_unit(columns, height, vertical_unit or unit, across, stated=bool(east.unit))
    z = raw[:, 2] * METRES[upward] * upward_sign(columns, height, real[:, 2], vertical, geographic) + 0.0
    if across is None:
        _check_degrees(table, raw, placeholder)
        far_off = _far_off(_on_globe(raw[:, :2], z), placeholder)
        degrees = np.where(placeholder[:, None], np.nan, raw[:, :2])
        xy, system = from_degrees(degrees, ~placeholder & ~far_off, system, table.name)
        note(f"Longitude and latitude were projected to {system}.")
    else:
        xy = raw[:, :2] * METRES[across]
        far_off = _far_off(np.column_stack([xy, z]), placeholder)
        if system is not None:
            xy, system = true_metres(xy, ~placeholder & ~far_off, system, table.name)
    sound = ~placeholder & ~far_off
    _check_sizes(table.name, height, upward, xy[sound], z[sound], settled=bool(unit or crs or east.unit))

    _compare_with_other_places(columns, east, xy, sound)
    found = {"x": xy[:, 0], "y": xy[:, 1], "z": z}
    units = {"x": across or upward, "y": across or upward, "z": upward}
    found |= read_errors(columns, units, raw[:, 1] if geographic else None)
    found |= {"latitude": raw[:, 1], "longitude": raw[:, 0]} if geographic else {}
    return found | {"placeholder": placeholder, "far_off": far_off}, system


def _horizontal_columns(columns: Columns, system: str | None) -> tuple[Column, Column, bool]:
    """What the user named comes first. Then longitude and latitude, since x and y have no known origin."""
    pairs = [(columns.find(a), columns.find(b)) for a, b in (("longitude", "latitude"), ("x", "y"))]
    whole = [(east, north) for east, north in pairs if east and north]
    if not whole:
        raise columns.lacks("x and y, or of latitude and longitude", ("x", "y"), _NAME_THEM)
    east, north = min(whole, key=lambda pair: _standing(columns, *pair))
    if east.quantity.key == "longitude":
        return east, north, True
    if east.unit == "deg" or (system and pyproj.CRS(system).is_geographic):
        return columns.named(east.label, "longitude"), columns.named(north.label, "latitude"), True
    return east, north, False


def _standing(columns: Columns, east: Column, north: Column) -> tuple[bool, ...]:
    return columns.is_blank(east) and columns.is_blank(north), not (east.given or north.given), not east.exact


def _compare_with_other_places(columns: Columns, east: Column, xy: np.ndarray, sound: np.ndarray) -> None:
    """Say if the file places its events in two different patterns, such as routine and relocated."""
    for keys in (("longitude", "latitude"), ("x", "y")):
        for pair in zip(*map(columns.all, keys), strict=False):
            if east.given or pair[0].label in columns.taken or not all(map(columns.is_numeric, pair)):
                continue
            other = np.column_stack([columns.numbers(column) for column in pair])
            rows = sound & ~_placeholders(other, keys[0] == "longitude")
            if misses := pattern_misfit(xy[rows], other[rows], keys[0] == "longitude"):
                doubt(
                    f"{columns.name}: {pair[0].label!r} and {pair[1].label!r} place the events differently "
                    f"from {east.label!r}, which was read, by about {misses:.3g} m. To choose, name one set "
                    f"of coordinates with its depth, as in columns={{{pair[0].label!r}: {keys[0]!r}, ...}}."
                )


def _stated_unit(columns: Columns, column: Column, given: str | None, argument: str) -> str | None:
    chosen = column.unit if column.unit in METRES else unit_of(given) if given else column.unit
    if chosen is not None and chosen not in METRES:
        raise WorkbenchError(
            f"{columns.name}: {column.label!r} has the unknown unit {chosen!r}. Set {argument}= to one of "
            f"{', '.join(METRES)}."
        )
    return chosen


def _horizontal_unit(
    columns: Columns,
    axes: tuple[Column, Column, Column],
    real: np.ndarray,
    unit: str | None,
    vertical_unit: str | None,
    crs: Any,
) -> str:
    units = {_stated_unit(columns, column, unit, "unit") for column in axes[:2]} - {None}
    if len(units) > 1:
        raise WorkbenchError(f"{columns.name}: x and y have different units. Correct them with columns=.")
    if units:
        chosen, basis = str(units.pop()), "stated" if axes[0].unit in METRES else "given"
    elif system := crs_name(crs):
        factor = pyproj.CRS(system).axis_info[0].unit_conversion_factor
        chosen, basis = min(METRES, key=lambda name: abs(METRES[name] - factor)), "from crs"
    elif crs is None and len(real) > 1 and looks_like_degrees(real[:, :2]):
        raise WorkbenchError(
            f"{columns.name}: x and y look like longitude and latitude. Set crs='EPSG:4326' if they are, "
            "or unit= if they are lengths."
        )
    else:
        upward = _stated_unit(columns, axes[2], vertical_unit, "vertical_unit")
        # Coordinates of five digits or more beside a depth in km are those of a metric grid.
        if upward not in (None, "m") and not (upward == "km" and np.abs(real[:, :2]).max() > 2e4):
            raise WorkbenchError(
                f"{columns.name}: {axes[2].label!r} is in {upward}, but x and y state no unit. Set unit=."
            )
        chosen, basis = "m", "assumed"
        if upward is None and (np.abs(real) < _IF_IN_KILOMETRES).all() and (real % 1).any():
            doubt(
                f"{columns.name} states no unit, and was read in metres, which puts every event within "
                f"{np.abs(real[:, 2]).max():.3g} m of the datum. Set unit='km' or unit='m'."
            )
    for column in axes[:2]:
        columns.take(column, chosen, basis)
    return chosen


def _vertical_unit(
    columns: Columns, column: Column, given: str | None, across: str | None, stated: bool
) -> str:
    named, is_z = f"{columns.name}: {column.label!r}", column.quantity.key == "z"
    if unit := _stated_unit(columns, column, given, "vertical_unit"):
        columns.take(column, unit, "stated" if unit == column.unit else "given")
        return unit
    if across is None or (stated and not is_z):
        raise WorkbenchError(f"{named} states no unit. Set vertical_unit= (or unit=) to 'm', 'km' or 'ft'.")
    if not is_z:
        doubt(f"{named} states no unit, and was read as {across}. vertical_unit= settles it.")
    columns.take(column, across, "as x and y")
    return across


def _check_sizes(name: str, height: Column, unit: str, xy: np.ndarray, z: np.ndarray, settled: bool) -> None:
    """Depths that the Earth does not have, or a cloud so flat or so tall that a unit must be wrong."""
    mend = "Check the units, and state them in columns=."
    if not -_DEEPEST < np.median(z) < 9000:
        doubt(
            f"{name}: read in {unit}, {height.label!r} puts the events at z = {np.median(z) / 1e3:,.0f} "
            f"km. {mend}"
        )
    if len(z) < 8:
        return
    low, high = np.quantile(np.column_stack([xy, z]), [0.1, 0.9], axis=0)
    wide, tall = (high - low)[:2].max(), (high - low)[2]
    too_flat = height.unit is None and 0 < 200 * tall < wide and np.abs(z).max() < 50
    if too_flat or (not settled and 0 < 100 * wide < tall):
        doubt(f"{name}: the events spread over {wide:.3g} m in plan, but {tall:.3g} m in depth. {mend}")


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
        outlying = (raw < rest.min(axis=0) - margin) | (raw > rest.max(axis=0) + margin)
        flagged |= (coded & outlying).any(axis=1)
    return flagged


def _far_off(xyz: np.ndarray, placeholder: np.ndarray) -> np.ndarray:
    places = pd.DataFrame(xyz[~placeholder]).drop_duplicates().to_numpy()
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
    parallel = np.cos(latitude)
    directions = [parallel * np.cos(longitude), parallel * np.sin(longitude), np.sin(latitude)]
    return np.column_stack(directions) * (_EARTH_RADIUS + z[:, None])
