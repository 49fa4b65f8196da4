"""The three ways in which collars and surveys give the slope of a hole."""

import numpy as np

from ...core.errors import WorkbenchError
from ..report import doubt, note
from ..vocabulary import Column, Columns
from ..vocabulary.angles import take_bearings

INCLINATIONS = {
    "down": "from the horizontal, with positive angles downwards",
    "up": "from the horizontal, with positive angles upwards",
    "vertical": "from the downward vertical",
}
_SETTLE = "Set inclination= to 'down' or 'up', for the way that positive angles point, or to 'vertical'."


def read_slopes(
    columns: Columns, column: Column, inclination: str | None, *, is_survey: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The plunge of each row, and its angle from the downward vertical."""
    angles, named = take_bearings(columns, column), f"{columns.name}: {column.label!r}"
    if inclination is None and np.isfinite(angles).any():
        inclination, is_sure = _convention(column, angles[np.isfinite(angles)], named, is_survey)
        said = f"{named} was read {INCLINATIONS[inclination]}."
        if not is_sure:
            doubt(f"{said} The file does not say so. {_SETTLE}")
        elif not (is_survey and inclination == "vertical"):
            note(said)
    plunges = {"up": -angles, "vertical": 90 - angles}.get(str(inclination), angles)
    if (wrong := np.flatnonzero(np.abs(plunges) > 90)).size:
        raise WorkbenchError(
            f"{columns.table.where(wrong[0])}: {column.label!r} is {angles[wrong[0]]:g}°, which is "
            f"impossible for an angle {INCLINATIONS[str(inclination)]}. {_SETTLE}"
        )
    return plunges, angles if inclination == "vertical" else 90 - plunges


def _convention(column: Column, angles: np.ndarray, named: str, is_survey: bool) -> tuple[str, bool]:
    """The likeliest meaning of a column of angles, and whether the file settles it. Most holes go down."""
    words = column.wording.split()
    is_dip = column.quantity.key == "hole_dip" or "horizontal" in words
    greatest = np.median(angles) if is_dip and is_survey else angles.max()  # so that one slip turns no hole
    if "vertical" in words or (greatest > 90 and angles.min() >= 0):
        return "vertical", not is_dip or "vertical" in words
    if column.stated_sign and "negative" not in words:
        return "up" if column.stated_sign > 0 else "down", True
    if angles.min() < 0 < angles.max():
        if "plunge" in words and np.median(angles) > 0:
            return "down", True
        if is_survey and (is_dip or np.median(angles) < 0):
            return "down" if np.median(angles) > 0 else "up", False
        raise WorkbenchError(
            f"{named} has {(angles > 0).sum()} positive and {(angles < 0).sum()} negative angles, so "
            f"some holes go up, and the file does not say which. {_SETTLE}"
        )
    if angles.min() < 0:
        return "up", is_dip and "plunge" not in words
    return ("down", "plunge" in words) if is_dip else ("vertical", is_survey)
