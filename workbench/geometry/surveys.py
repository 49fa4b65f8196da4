"""The path of a hole from its deviation survey, by minimum curvature."""

from typing import Any

import numpy as np

from ..core.checks import finite_array
from ..core.errors import WorkbenchError


def checked_survey(survey: Any) -> np.ndarray:
    """Rows of measured depth, inclination from the vertical and azimuth, starting at the head."""
    stations = finite_array("survey", survey, (None, 3))
    if not len(stations) or stations[0, 0] < 0 or (np.diff(stations[:, 0]) <= 0).any():
        raise WorkbenchError("The survey's first column is measured depth, and must increase from 0 or more.")
    if ((stations[:, 1] < 0) | (stations[:, 1] > 180)).any():
        raise WorkbenchError("The survey's second column is inclination, from 0 to 180 degrees.")
    return stations if stations[0, 0] == 0 else np.vstack([np.zeros(3), stations])


def tangents_of(stations: np.ndarray) -> np.ndarray:
    """The unit vector along the hole at each station, as east, north and down."""
    tilt, azimuth = np.radians(stations[:, 1:]).T
    return np.column_stack([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)])


def survey_offsets(stations: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """East, north and depth at each measured depth: circular arcs between stations, straight beyond."""
    md, tangents = stations[:, 0], tangents_of(stations)
    following = np.vstack([tangents[1:], tangents[-1:]])
    cosines = (tangents * following).sum(axis=1)
    normals = following - cosines[:, None] * tangents
    sines = np.linalg.norm(normals, axis=1)
    normals /= np.maximum(sines, 1e-12)[:, None]
    curvature = np.arctan2(sines, cosines) / np.append(np.diff(md), 1.0)

    def arc(station: np.ndarray, length: np.ndarray) -> np.ndarray:
        turn = curvature[station] * length
        ahead, aside = np.sinc(turn / np.pi), turn / 2 * np.sinc(turn / (2 * np.pi)) ** 2
        return length[:, None] * (ahead[:, None] * tangents[station] + aside[:, None] * normals[station])

    starts = np.vstack([np.zeros(3), arc(np.arange(len(md) - 1), np.diff(md)).cumsum(axis=0)])
    above = np.maximum(np.searchsorted(md, measured, side="right") - 1, 0)
    return starts[above] + arc(above, measured - md[above])
