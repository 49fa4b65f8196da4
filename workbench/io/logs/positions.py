"""Where the samples of a log lie: their depths, and the well's name and place."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..projection import looks_like_degrees
from ..report import doubt, note, took
from ..tables.headers import key_of, parse_header, words_of
from ..tables.las import LasHeader, las_number
from ..tables.units import METRES, unit_of
from ..vocabulary import Column, quantity_of
from ..vocabulary.angles import read_degrees, sexagesimal
from .curves import KEYS, LogColumns
from .datum import DATUM, stated_elevation

_DEPTH_WORD = re.compile(r"(depth?|md)\d*")
_NO_DEPTH = re.compile(r"shift|err|unc|diff|offset|corr|step|resid|match|invest")
_COORDINATE = re.compile(r"(?i)\b([xy]|easting|northing)\s*[=:]?\s*([-+]?\d+(?:[.,]\d+)?)\s*(m\b|ft\b)?")
_DEVIATED = 10.0  # degrees, beyond which measured depth overstates the true one by 1.5 %


def main_depth(columns: LogColumns, header: LasHeader) -> Column:
    """The depth along the hole. The first curve of a LAS file is its index, whatever its name."""
    table, column = columns.table, columns.pick("depth")
    if "depth" not in columns.chosen and (column is None or column.quantity.key in KEYS["tvd"]):
        labels = [label for label in table.columns if _is_named_as_depth(label)]
        if header and table.units.get(table.columns[0]) in METRES:
            labels = table.columns[:1]
        others = [label for label in labels if not quantity_of(label, "depths")]
        column = columns.named(others[0], "depth") if others else column
    if column is None:
        raise columns.lacks(
            "depth", KEYS["depth"], 'Name it in curves={"depth": ...}, or its unit in units=.'
        )
    return column


def _is_named_as_depth(label: str) -> bool:
    words = words_of(parse_header(label).name)
    return bool(words and _DEPTH_WORD.fullmatch(words[0])) and not _NO_DEPTH.search(label.lower())


def own_depth(columns: LogColumns, curve: Column, main: Column, header: LasHeader) -> Column:
    """The depths of a curve. Logs pasted side by side each have their own, on their left."""
    labels = columns.table.columns
    if header or "depth" in columns.chosen:
        return main
    for label in reversed(labels[: labels.index(curve.label)]):
        if label == main.label:
            break
        name = parse_header(label).name
        suffix = [word for word in words_of(name)[1:] if not word.isdigit()]
        stem, main_stem = (key_of(parse_header(one).name).rstrip("0123456789") for one in (label, main.label))
        own = suffix and all(quantity_of(word, "logs") or word in ("core", "log") for word in suffix)
        after_a_curve = any(quantity_of(c, "logs") for c in labels[: labels.index(label)])
        if _is_named_as_depth(label) and (own or (stem == main_stem and after_a_curve)):
            return columns.named(label, "depth")
    return main


def positions(columns: LogColumns, depth: Column, header: LasHeader, is_main: bool) -> pd.DataFrame:
    """The depth of each row, with md, the well, its place and the formation where the file has them."""
    frame = pd.DataFrame({"depth": columns.lengths(depth, "depth")})
    if frame.depth.max() <= 0 < -frame.depth.min():
        raise WorkbenchError(
            f"{columns.name}: {depth.label!r} is never positive, like an elevation. Make it positive down."
        )
    if column := columns.pick("well"):
        columns.take(column)
        cells = columns.table.cells[column.label]
        frame["well"] = pd.Series([cell or None for cell in cells]).ffill().fillna("unnamed")
    elif name := str(header.get("WELL", [""])[0]).strip():
        frame["well"] = name
    wells = frame.get("well", pd.Series(0, frame.index))
    downwards = depth
    if is_main and (vertical := _true_depth(columns, depth, frame.depth, wells)):
        frame["md"], (frame["depth"], downwards) = frame.depth, vertical
    if is_main and (column := columns.pick("formation")) and not columns.is_empty(column):
        columns.take(column)
        names = columns.table.texts(column.label).where(lambda n: ~n.isin([f"{v:g}" for v in columns.nulls]))
        # A table often names a formation on its first row alone.
        frame["formation"] = names[frame.depth.sort_values(kind="stable").index].groupby(wells).ffill()
    places = pd.DataFrame(_places(columns, depth, header), index=frame.index)
    if (elevation := stated_elevation(columns, downwards, header)) is not None:
        places[DATUM] = elevation
    # A table often gives a well's position once, on its first row.
    return frame.join(places.groupby(wells).ffill().groupby(wells).bfill()) if places.shape[1] else frame


def _true_depth(
    columns: LogColumns, depth: Column, along: pd.Series, wells: pd.Series
) -> tuple[np.ndarray, Column] | None:
    """The true vertical depth, and the column of it or of elevation. It grows as the hole does."""
    named = [column for column in [columns.pick("tvd")] if column]
    heights = [c for c in columns.all("z", "elevation") if columns.is_length(c)]
    for column in named + heights:
        if column.label == depth.label or columns.is_empty(column):
            continue
        given = columns.units.get("tvd") or columns.units.get("depth")
        unit = unit_of(str(given)) if given else column.unit or depth.unit or "m"
        if unit not in METRES:
            raise columns.unit_error(column, f"has the unknown unit {unit!r}", 'Set units={"tvd": ...}.')
        values = pd.Series(columns.numbers(column) * METRES[unit])
        steps = along.groupby(wells).diff().replace(0, np.nan)
        slope = (values.groupby(wells).diff() / steps).dropna().median()
        if column not in named and not 0.05 < abs(slope) < 1.05:
            if abs(slope) >= 1.05:
                doubt(
                    f"{columns.name}: {column.label!r} changes faster than {depth.label!r}, so it was not "
                    f'read as a true depth. Check their units, or set curves={{"tvd": ...}}.'
                )
            continue
        if abs(slope) > 1.05:
            doubt(
                f"{columns.name}: {column.label!r} changes faster than {depth.label!r}, which no hole can "
                f'do. Check their units, or set units={{"tvd": ...}}.'
            )
        # A hole that climbs along its reach still has a true depth above zero.
        points_up = slope < 0 and (column not in named or values.median() < 0 or slope < -0.5)
        values = -values if points_up else values
        columns.take(column, unit, "given" if given else "stated" if column.unit else "as the depth")
        datum = column.quantity.datum or "its own datum"
        note(
            f"{columns.name}: depth is {'minus ' * bool(points_up)}{column.label!r}, from {datum}; md is "
            f"{depth.label!r}."
        )
        return _filled(values, along, wells), column
    tilt = columns.find("inclination")
    is_measured = depth.quantity.key not in KEYS["tvd"]
    typical = np.nanmedian(columns.numbers(tilt)) if tilt and is_measured and columns.has_values(tilt) else 0
    if tilt and typical > _DEVIATED:
        doubt(
            f"{columns.name}: {tilt.label!r} shows a hole {typical:.0f}° from the vertical, but depth is "
            "measured along it. wb.wells.place_well converts it to true vertical depth, given a survey."
        )
    return None


def _filled(vertical: pd.Series, along: pd.Series, wells: pd.Series) -> np.ndarray:
    """True depth where the file has gaps in it, from its lag behind the measured depth on either side."""
    filled = vertical.to_numpy(copy=True)
    for rows in vertical.groupby(wells).indices.values():
        md, lag = along.to_numpy()[rows], (along - vertical).to_numpy()[rows]
        known, gaps = np.isfinite(lag), np.isnan(filled[rows])
        if known.any() and gaps.any():
            order = np.argsort(md[known])
            guess = md - np.interp(md, md[known][order], lag[known][order], left=np.nan, right=np.nan)
            filled[rows[gaps]] = guess[gaps]
    return filled


def _places(columns: LogColumns, depth: Column, header: LasHeader) -> dict[str, Any]:
    east, north = columns.pick("x"), columns.pick("y")
    header = _in_location(header) | header
    if east and north and east.unit == "deg":
        east, north = columns.named(east.label, "longitude"), columns.named(north.label, "latitude")
        return {"longitude": read_degrees(columns, east), "latitude": read_degrees(columns, north)}
    if east and north and not columns.is_empty(east):
        places = {"x": columns.lengths(east, "x"), "y": columns.lengths(north, "y")}
        if not east.unit and not {"x", "y"} & set(columns.units):
            _check_unstated(columns.name, np.column_stack([*places.values()]), depth)
        return places
    if places := _in_header(columns, header, "x", "y"):
        return places
    if (east := columns.pick("longitude")) and (north := columns.pick("latitude")):
        return {"longitude": read_degrees(columns, east), "latitude": read_degrees(columns, north)}
    degrees = _in_header(columns, header, "longitude", "latitude")
    return {f"header_{key}": value for key, value in degrees.items()}


def _in_location(header: LasHeader) -> LasHeader:
    """The coordinates in a line such as "LOC. X = 512000 Y = 6100500", as items of their own."""
    text, unit = header.get("LOC", ("", ""))
    return {name: (value, own or unit) for name, value, own in _COORDINATE.findall(str(text))}


def _in_header(columns: LogColumns, header: LasHeader, *keys: str) -> dict[str, Any]:
    """A pair of coordinates among the items of a LAS header."""
    found: dict[str, tuple[str, str, float]] = {}
    for item, (text, unit) in header.items():
        key = quantity_of(item, "map")
        if key in keys and key not in found and item.upper() not in ("E", "N"):
            angle = re.sub(r"(?i)deg\w*", " ", str(text))
            value = las_number(header, item) if key in "xy" else sexagesimal(angle)
            if value is not None and np.isfinite(value) and value not in columns.nulls:
                found[key] = item, unit_of(str(columns.units.get(key, unit))), value
    if len(found) < 2:
        return {}
    if keys[0] == "longitude":
        return {key: value for key, (_, _, value) in found.items()}
    for key, (item, unit, _) in found.items():
        basis = (unit, "stated") if unit in METRES else ("m", "assumed")
        took(columns.name, item, f"the well's {key}", *basis)
    return {key: value * METRES.get(unit, 1) for key, (_, unit, value) in found.items()}


def _check_unstated(name: str, xy: np.ndarray, depth: Column) -> None:
    xy = xy[np.isfinite(xy).all(axis=1)]
    if len(xy) and np.ptp(xy, axis=0).any() and looks_like_degrees(xy):
        raise WorkbenchError(
            f"The x and y of {name} look like degrees. Name those columns longitude and latitude, or set "
            'units={"x": "m"}.'
        )
    if depth.unit in ("ft", "usft"):
        doubt(
            f"{name}: depth is in feet, but x and y state no unit and were read in metres. Set "
            f'units={{"x": ..., "y": ...}}.'
        )
