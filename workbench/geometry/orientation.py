"""Geological angles, in degrees, to and from unit vectors (x east, y north, z up)."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.errors import WorkbenchError

BLIND_ZONE = 15.0  # degrees: a hole or a scanline seldom meets the planes that lie this near to its axis


def unit(vectors: ArrayLike) -> np.ndarray:
    array = np.asarray(vectors, dtype=float)
    return array / np.linalg.norm(array, axis=-1, keepdims=True)


def cross_2d(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product of vectors in a plane: positive where `b` lies anticlockwise of `a`."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def direction_from_azimuth(azimuth: ArrayLike) -> np.ndarray:
    """The 2D unit vector at `azimuth`, clockwise from north.

    >>> direction_from_azimuth(90).round(12)
    array([1., 0.])
    """
    angle = np.radians(azimuth)
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def azimuth_of(directions: ArrayLike) -> np.ndarray:
    """The azimuth in [0, 180) of lines along `directions`; a line has no head or tail."""
    vectors = np.asarray(directions, dtype=float)
    # A tiny negative angle rounds to exactly 180 in the first modulo.
    return np.degrees(np.arctan2(vectors[..., 0], vectors[..., 1])) % 180 % 180


@explained
def normal_from_dip(dip_direction: ArrayLike, dip: ArrayLike) -> np.ndarray:
    """The upward unit normal of a plane.

    Parameters
    ----------
    dip_direction, dip
        In degrees: numbers, or arrays of one shape.

    Returns
    -------
    Unit vectors (..., 3), with x east, y north and z up.

    Examples
    --------
    >>> wb.geometry.normal_from_dip(90, 30).round(3).tolist()
    [0.5, 0.0, 0.866]
    """
    bearing, slope = np.broadcast_arrays(np.radians(dip_direction), np.radians(dip))
    return np.stack([np.sin(slope) * np.sin(bearing), np.sin(slope) * np.cos(bearing), np.cos(slope)], -1)


@explained
def dip_of(normals: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The dip direction and the dip of planes with these normals.

    Returns
    -------
    Two arrays, in degrees.

    Examples
    --------
    >>> [round(float(angle)) for angle in wb.geometry.dip_of(np.array([1.0, 0.0, 1.0]))]
    [90, 45]
    """
    vectors = np.asarray(normals, dtype=float)
    if vectors.shape[-1:] != (3,):
        raise WorkbenchError(f"normals must have the shape (..., 3), not {vectors.shape}.")
    x, y, z = np.moveaxis(np.where(vectors[..., 2:] < 0, -vectors, vectors), -1, 0)
    return np.degrees(np.arctan2(x, y)) % 360 % 360, np.degrees(np.arctan2(np.hypot(x, y), z))


def normal_from_pole(trend: ArrayLike, plunge: ArrayLike) -> np.ndarray:
    """The upward unit normal of a plane whose downward pole has this trend and plunge."""
    return normal_from_dip(np.add(trend, 180), np.subtract(90, plunge))


def angle_between(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """The angle in [0, 90] between two lines, or between two planes given by their normals."""
    cosine = np.abs(np.sum(unit(first) * unit(second), axis=-1))
    return np.degrees(np.arccos(np.minimum(cosine, 1)))


def turn_between(start: ArrayLike, end: ArrayLike) -> np.ndarray:
    """The least clockwise turn, in [−90, 90), from a line at the azimuth `start` to one at `end`."""
    return (np.subtract(end, start) + 90) % 180 - 90


def terzaghi_weights(sines: np.ndarray, blind_zone: float = BLIND_ZONE) -> np.ndarray:
    """1 / sin α for planes at the angle α to a sampling line. In the blind zone it grows no further."""
    return 1 / np.maximum(sines, np.sin(np.radians(blind_zone)))


def plane_axes(normals: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors along strike and up the dip, which make a right-handed frame with the normal."""
    normal = unit(normals)
    strike = np.cross([0.0, 0.0, 1.0], normal)
    horizontal = np.linalg.norm(strike, axis=-1, keepdims=True) < 1e-12
    strike = unit(np.where(horizontal, [1.0, 0.0, 0.0], strike))
    return strike, np.cross(normal, strike)


def rotation_between(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Matrices (n, d, d) of the least turn that lays each unit vector `old` along the line of `new`."""
    cosine = np.sum(old * new, axis=-1)
    target = np.where(cosine[:, None] < 0, -new, new)
    skew = target[:, :, None] * old[:, None, :] - old[:, :, None] * target[:, None, :]
    return np.eye(old.shape[-1]) + skew + skew @ skew / (1 + np.abs(cosine))[:, None, None]
