"""Tables of collars: where each hole starts, how long it is, and which way it points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from ...core.errors import WorkbenchError
from ..projection import (
    LOCAL,
    LONGITUDE_LATITUDE,
    Projection,
    crs_name,
    looks_like_degrees,
    pattern_misfit,
    to_metres,
)
from ..report import doubt, note, some_of
from ..tables.numerals import is_number
from ..tables.table import Table
from ..vocabulary import NULLS, Columns
from ..vocabulary.angles import read_degrees, take_bearings
from .names import own_names, with_holes_from
from .slopes import read_slopes

_NAME_THEM = "Name it in columns=, as in {{'its header': {0!r}}}, or list all the names in order."
_LEVELS = ("elevation", "z", "collar_level")


def collar_rows(table: Table, inclination: str | None, unit: str | None, crs: Any) -> pd.DataFrame:
    """The name, x, y, z, length, azimuth and plunge of each hole. What the table lacks is missing."""
    table = _with_names(table)
    columns = Columns(table, "map", "depths", "holes", "collars", nulls=NULLS)
    rows = pd.DataFrame(_places(columns, unit, crs)).assign(length=np.nan, azimuth=np.nan, plunge=np.nan)
    if (level := columns.find(*_LEVELS)) is None:
        raise columns.lacks("elevation", _LEVELS, _NAME_THEM.format("elevation"))
    rows["z"] = columns.take_length(level, unit)
    rows["name"] = [name or None for name in table.holes] or None
    rows["where"] = [f"{table.name}, line {line}" for line in table.lines]
    if length := columns.find("hole_length", "measured_depth", "depth"):
        rows["length"] = pd.Series(columns.take_length(length, unit)).where(lambda metres: metres > 0)
    if azimuth := columns.find("hole_azimuth"):
        rows["azimuth"] = take_bearings(columns, azimuth)
    if tilt := columns.find("inclination", "hole_dip"):
        rows["plunge"] = read_slopes(columns, tilt, inclination, is_survey=False)[0]
    columns.finish()
    return rows


def _with_names(table: Table) -> Table:
    """The names are under a known header, or else in the first column of words that all differ."""
    if name := Columns(table, "holes", "collars").find("well", "collar_name"):
        return with_holes_from(table, name.label)
    for label, cells in table.cells.items():
        are_distinct = len(set(cells) - {""}) == len(cells) > 1
        if are_distinct and all(c[0].isalpha() and not is_number(c) for c in cells):
            return with_holes_from(table, label)
    return table


def _places(columns: Columns, unit: str | None, crs: Any) -> dict[str, Any]:
    """x and y in metres, or else in degrees."""
    pairs = [(columns.find(a), columns.find(b)) for a, b in (("x", "y"), ("longitude", "latitude"))]
    whole = [(east, north) for east, north in pairs if east and north]
    if not whole:
        missing = "y" if columns.find("x") else "x"
        raise columns.lacks(missing, (missing,), _NAME_THEM.format(missing))
    (east, north), *others = sorted(whole, key=lambda pair: (columns.is_blank(pair[0]), not pair[0].given))
    system = crs_name(crs)
    is_angle = east.quantity.key == "longitude" or east.unit == "deg"
    if crs != LOCAL and (is_angle or (system and pyproj.CRS(system).is_geographic)):
        x = read_degrees(columns, columns.named(east.label, "longitude"))
        return {"x": x, "y": read_degrees(columns, columns.named(north.label, "latitude")), "degrees": True}
    xy = np.column_stack([columns.take_length(column, unit) for column in (east, north)])
    placed = np.isfinite(xy).all(axis=1)
    if crs is None and placed.any() and looks_like_degrees(xy[placed]):
        doubt(
            f"{columns.name}: x and y look like degrees, but were read as metres. "
            "Set crs='EPSG:4326' or 'local'."
        )
    for pair in (pair for pair in others if not east.given and all(map(columns.is_numeric, pair))):
        degrees = np.column_stack([columns.numbers(column) for column in pair])
        both = placed & np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)
        if misses := pattern_misfit(xy[both], degrees[both], in_degrees=True):
            doubt(
                f"{columns.name}: {east.label!r} and {pair[0].label!r} place the collars differently, by "
                f"about {misses:.3g} m. The first was read. To choose, "
                f"set columns={{{pair[0].label!r}: 'longitude'}}."
            )
    return {"x": xy[:, 0], "y": xy[:, 1], "degrees": False}


def projected(heads: pd.DataFrame, crs: Any) -> pd.DataFrame:
    """Collars in degrees go to the user's grid, or else to their UTM zone."""
    rows = (heads["degrees"] & heads[["x", "y"]].notna().all(axis=1)).to_numpy()
    if not rows.any():
        return heads
    xy, system = heads.loc[rows, ["x", "y"]].to_numpy(), crs_name(crs) or LONGITUDE_LATITUDE
    if pyproj.CRS(system).is_projected:
        xy = Projection(LONGITUDE_LATITUDE, system)(xy)
    elif not heads["degrees"].all():
        raise WorkbenchError("Some collars are in degrees and others on a grid. Name that grid in crs=.")
    projection = to_metres(xy, system, heads["where"].iloc[0].rpartition(",")[0])
    note(f"The collars were projected to {projection.target}. Azimuths were taken to be from its grid north.")
    heads = heads.copy()
    heads.loc[rows, ["x", "y"]] = projection(xy)
    return heads


def hole_names(heads: pd.DataFrame, names: Sequence[str] | None, pick_files: list[str]) -> list[str]:
    if names is not None:
        chosen = [names] if isinstance(names, str) else [str(name) for name in names]
    elif heads["name"].notna().all():
        chosen = [str(name) for name in heads["name"]]
    elif heads["name"].isna().all() and len(heads) == len(pick_files):
        chosen = own_names(pick_files)
        if len(chosen) > 1:
            doubt(
                "The collars have no names, so their rows were paired in order with the files of picks: "
                f"{some_of(chosen, 30)}. Set names= to settle the order."
            )
    else:
        where = heads["where"][heads["name"].isna()].iloc[0]
        raise WorkbenchError(
            f"{where} does not name its hole. Call a column 'hole' in columns=, or set names=."
        )
    if len(chosen) != len(heads):
        raise WorkbenchError(f"names has {len(chosen)} names, but there are {len(heads)} collars.")
    if (repeats := pd.Index(chosen).duplicated()).any():
        name = chosen[repeats.argmax()]
        raise WorkbenchError(
            f"Two collars are named {name!r}: {heads['where'].iloc[chosen.index(name)]} and "
            f"{heads['where'].iloc[repeats.argmax()]}. Remove one. "
            "If that table is a survey, give it as surveys=."
        )
    return chosen
