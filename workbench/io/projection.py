"""Bringing map coordinates to true metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely

from ..core.errors import WorkbenchError

LOCAL = "local"
LONGITUDE_LATITUDE = "EPSG:4326"
_DISTORTION = 0.01  # national grids stay well under this; Web Mercator passes it 8° from the equator
_WIDEST = 20.0  # degrees: 10° from its meridian, a UTM zone stretches lengths by 1.5 %


@dataclass(frozen=True)
class Projection:
    """The way from a file's coordinates to metres: a change of system, or a plain scale."""

    source: str | None
    target: str | None
    scale: float = 1.0
    y_down: bool = False

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        projected = self.where_possible(xy)
        if self.source != self.target and np.isnan(projected).any():
            raise WorkbenchError(
                f"Some coordinates lie outside {self.source}. Set crs= to their true system."
            )
        return projected

    def where_possible(self, xy: np.ndarray) -> np.ndarray:
        """Unlike a call, this lets a point that is off the map become NaN."""
        if self.source == self.target:
            return xy * (self.scale, -self.scale if self.y_down else self.scale)
        transformer = pyproj.Transformer.from_crs(self.source, self.target, always_xy=True)
        projected = np.column_stack(transformer.transform(*xy.T.tolist()))
        return np.where(np.isfinite(projected), projected, np.nan)

    def moved(self, geometries: np.ndarray) -> np.ndarray:
        """Shapely geometries in metres. Heights are taken to be in the unit of a grid's x and y."""
        system = pyproj.CRS(self.source) if self.source else None
        upward = system.axis_info[0].unit_conversion_factor if system and system.is_projected else self.scale

        def move(points: np.ndarray) -> np.ndarray:
            return np.column_stack([self(points[:, :2]), points[:, 2:] * upward])

        return shapely.transform(geometries, move, include_z=None)


def crs_name(crs: Any) -> str | None:
    """The authority code of a system, or else its WKT. None for a local one."""
    if crs is None or (isinstance(crs, str) and crs == LOCAL):
        return None
    try:
        system = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise WorkbenchError(
            f"{str(crs)[:80]!r} is not a known coordinate system. Set crs= to a code such as "
            "'EPSG:32633', or to 'local' for plain metres."
        ) from None
    if system.is_engineering or system.name.startswith("Undefined"):
        return None
    system = system.to_2d()
    code = system.to_authority()
    return ":".join(code) if code else system.to_wkt()


def in_degree_range(xy: np.ndarray) -> bool:
    return bool((np.abs(xy) <= (360, 90)).all())


def looks_like_degrees(xy: np.ndarray) -> bool:
    """Whether points form a speck far from the origin, as an outcrop does in longitude and latitude."""
    return in_degree_range(xy) and 0 < np.ptp(xy, axis=0).max() < min(1.0, 0.02 * np.abs(xy).max())


def pattern_misfit(xy: np.ndarray, other: np.ndarray, in_degrees: bool) -> float:
    """How far (m) other coordinates of the points `xy` miss them, whatever their origin, unit and north.

    It is 0 if they agree to a twentieth of the points' spread, or if there are too few to tell.
    """
    if len(xy) < 3 or not np.ptp(other, axis=0).any():
        return 0.0
    shrink = np.cos(np.radians(other[:, 1].mean())) if in_degrees else 1
    first, second = (xy - xy.mean(axis=0)) @ [1, 1j], (other - other.mean(axis=0)) @ [shrink, 1j]
    misfit = np.std(first - second * np.vdot(second, first) / np.vdot(second, second))
    return float(misfit) if misfit > 0.05 * np.std(first) else 0.0


def to_metres(xy: np.ndarray, crs: str, name: str) -> Projection:
    """No change if `crs` is in true metres at these points; otherwise the projection to their UTM zone."""
    system = pyproj.CRS(crs)
    if system.is_geographic and not in_degree_range(xy):
        raise WorkbenchError(
            f"The coordinates in {name} are too large for longitude and latitude. Check that the two "
            "are not swapped, or set crs= to their true system, or to 'local' for plain metres."
        )
    if system.is_projected and system.axis_info[0].unit_conversion_factor == 1:
        middle = np.median(xy, axis=0)
        if abs(_ground_length(system, middle) - 1) < _DISTORTION:
            return Projection(crs, crs)
    return Projection(crs, utm_zone(Projection(crs, LONGITUDE_LATITUDE)(xy), name))


def from_degrees(
    degrees: np.ndarray, sound: np.ndarray, crs: str | None, name: str
) -> tuple[np.ndarray, str | None]:
    """Onto the projected `crs` if one is given, or else the UTM zone of the `sound` rows."""
    if crs is None or pyproj.CRS(crs).is_geographic:
        projection = to_metres(degrees[sound], crs or LONGITUDE_LATITUDE, name)
        return projection.where_possible(degrees), projection.target
    xy = Projection(LONGITUDE_LATITUDE, crs).where_possible(degrees)
    return true_metres(xy * pyproj.CRS(crs).axis_info[0].unit_conversion_factor, sound, crs, name)


def true_metres(xy: np.ndarray, sound: np.ndarray, crs: str, name: str) -> tuple[np.ndarray, str | None]:
    """Grids in feet, and those that stretch lengths as Web Mercator does, give way to UTM."""
    native = xy / pyproj.CRS(crs).axis_info[0].unit_conversion_factor
    projection = to_metres(native[sound], crs, name)
    return projection.where_possible(native), projection.target


def utm_zone(longitude_latitude: np.ndarray, name: str) -> str:
    """The WGS 84 UTM zone at the middle of some points, or the polar grid beyond UTM's reach.

    >>> utm_zone(np.array([[140.76, -27.81]]), "well")
    'EPSG:32754'
    """
    longitude, latitude = longitude_latitude.T
    middle = np.median(latitude)
    if not -80 < middle < 84:
        return "EPSG:5041" if middle > 0 else "EPSG:5042"
    east = (longitude - longitude[0] + 180) % 360 - 180  # continuous across the date line
    if np.ptp(east) > _WIDEST:
        raise WorkbenchError(
            f"{name} spans {np.ptp(east):.0f}° of longitude, too wide for one map. If its coordinates "
            "are plain metres, set crs='local'; otherwise split it."
        )
    zone = int((longitude[0] + np.median(east) + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if middle >= 0 else 32700) + zone}"


def _ground_length(system: pyproj.CRS, point: np.ndarray) -> float:
    """The length on the ground of one map unit eastwards."""
    inverse = pyproj.Transformer.from_crs(system, LONGITUDE_LATITUDE, always_xy=True)
    x, y = point
    return pyproj.Geod(ellps="WGS84").line_length(*inverse.transform([x, x + 1], [y, y]))
