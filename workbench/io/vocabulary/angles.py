"""Angles as they are written in the field: N32E, 61NW, 45°30'12"S."""

import re

import numpy as np

from ...core.errors import WorkbenchError
from ..report import doubt
from ..tables import numerals
from .columns import Column, Columns

_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS.split())}
_NUMBER = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(rf"([NS]?)({_NUMBER})?([NSEWO]{{0,3}})")
_SEXAGESIMAL = re.compile(
    rf"([NSEW]?)\s*([-+−]?)({_NUMBER})(?:[^\d.,NSEW]{{1,3}}({_NUMBER}))?(?:[^\d.,NSEW]{{1,3}}({_NUMBER}))?"
    r"[\s°º'\"′″’”]{0,3}([NSEW]?)"
)


def _letters(cell: str) -> str:
    return re.sub(r"ORTH|OUTH|AST|EST|[\s°º-]", "", cell.upper())


def is_compass(cell: str) -> bool:
    return _letters(cell).replace("O", "W") in COMPASS


def read_angles(columns: Columns, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """A column's angles in degrees, and the bearing of any compass letters that follow or replace them.

    A bearing in quadrant notation, such as S35W, becomes an azimuth.
    """
    table, cells = columns.table, columns.table.cells[column.label]
    size = column.size
    angles, sides = np.full((2, len(cells)), np.nan)
    if all(map(_is_plain, set(cells))):
        return columns.numbers(column) * size, sides
    written = [_letters(cell) for cell in cells]
    west = _meaning_of_o(columns, column, "".join(text for text in written if _ANGLE.fullmatch(text)))
    for row, (cell, text) in enumerate(zip(cells, written, strict=True)):
        if numerals.is_missing(cell):
            continue
        if numerals.is_number(cell):
            value = numerals.parse([cell], numerals.marks_of(cell)[0])[0][0]
            angles[row] = np.nan if value in columns.nulls else value * size
        elif (letters := text.replace("O", west)) in COMPASS:
            sides[row] = COMPASS[letters]
        elif (parts := _ANGLE.fullmatch(letters)) and parts[2] and parts[3] in ("", *COMPASS):
            angles[row], sides[row] = _angle_and_side(parts[1], float(parts[2].replace(",", ".")), parts[3])
        if np.isnan([angles[row], sides[row]]).all() and not numerals.is_number(cell):
            raise table.unreadable(row, column.label, "a number, nor an angle such as N32E or 61NW")
    return angles, sides


def take_bearings(columns: Columns, column: Column) -> np.ndarray:
    """Take a column of a hole's angles, in degrees. A bare compass point, such as NE, gives its bearing."""
    columns.take_angle(column)
    if {"mag", "magnetic"} & set(column.wording.split()):
        doubt(f"{columns.name}: {column.label!r} is from magnetic north. Add the declination to it.")
    angles, letters = read_angles(columns, column)
    return np.where(np.isnan(angles), letters, angles)


def read_sides(columns: Columns, column: Column) -> np.ndarray:
    """The bearing of each compass point in a column, and NaN for any other cell, such as "vertical"."""
    written = [_letters(cell) if is_compass(cell) else "" for cell in columns.table.cells[column.label]]
    west = _meaning_of_o(columns, column, "".join(written))
    return np.array([COMPASS.get(text.replace("O", west), np.nan) for text in written])


def _angle_and_side(start: str, angle: float, end: str) -> tuple[float, float]:
    if not start:
        return angle, COMPASS.get(end, np.nan)
    if end not in ("E", "W") and (end or start == "S"):
        return np.nan, np.nan
    turn = -angle if (start == "N") == (end == "W") else angle
    return (COMPASS[start] + turn) % 360, np.nan


def _meaning_of_o(columns: Columns, column: Column, letters: str) -> str:
    """O is west in the Romance languages, and east in German."""
    if "O" in letters and ("E" in letters) == ("W" in letters):
        raise WorkbenchError(
            f"{columns.name}: the O in {column.label!r} could be west (ouest, oeste) or east (Ost). "
            "Replace it with W or E."
        )
    return "W" if "E" in letters else "E"


def read_degrees(columns: Columns, column: Column) -> np.ndarray:
    """Take a longitude or latitude, with its minutes and hemisphere, in its cells or in other columns."""
    table, key, cells = columns.table, column.quantity.key, columns.table.cells[column.label]
    if all(map(_is_plain, cells[:: len(cells) // 200 + 1])):
        degrees = columns.numbers(column)
    else:
        degrees = np.array([sexagesimal(cell) for cell in cells])
        for row in np.flatnonzero(np.isnan(degrees)).tolist():
            if not numerals.is_missing(cells[row]):
                raise table.unreadable(row, column.label)
    columns.take_angle(column)
    degrees = np.degrees(degrees) if column.unit == "rad" else degrees
    if (minutes := columns.find(f"{key}_minutes")) and not np.nansum(degrees % 1):
        degrees = degrees + np.copysign(columns.numbers(minutes) / 60, degrees)
        columns.take(minutes)
    negative = "W" if key == "longitude" else "S"
    side = columns.find(f"{key}_side")
    if side and all(map(is_compass, table.cells[side.label])):
        columns.take(side)
        is_negative = [_letters(cell) == negative for cell in table.cells[side.label]]
        return np.where(is_negative, -abs(degrees), degrees)
    said = re.search(r"\b(w|west)\b" if negative == "W" else r"\b(s|south)\b", column.wording)
    return -abs(degrees) if said and "negative" not in column.wording and not (degrees < 0).any() else degrees


def _is_plain(cell: str) -> bool:
    return numerals.is_missing(cell) or numerals.is_number(cell)


def sexagesimal(cell: str) -> float:
    """Degrees from text such as 45°30'12"S, or NaN."""
    parts = _SEXAGESIMAL.fullmatch(cell.strip().upper())
    if not parts:
        return np.nan
    first, sign, *numbers, last = parts.groups()
    degrees, minutes, seconds = (float((number or "0").replace(",", ".")) for number in numbers)
    if max(minutes, seconds) > 60:
        return np.nan
    size = degrees + minutes / 60 + seconds / 3600
    return -size if sign in ("-", "−") or first + last in ("S", "W") else size
