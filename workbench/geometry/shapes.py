"""The vertices and measures of each shape of fracture."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import finite_array, per_item
from ..core.errors import WorkbenchError
from .orientation import plane_axes, unit

ELLIPSE_CORNERS = 32
_FLATNESS = 1e-6  # of a polygon's size


def polylines(lines: Iterable[ArrayLike]) -> dict[str, Any]:
    """The geometry of 2D traces. A trace's centre and direction are those of its chord."""
    return traces(*_flatten(lines, "trace", ndim=2, least=2))


def traces(points: np.ndarray, offsets: np.ndarray) -> dict[str, Any]:
    first, last = points[offsets[:-1]], points[offsets[1:] - 1]
    steps = np.linalg.norm(np.diff(points, axis=0, append=points[-1:]), axis=1)
    steps[offsets[1:] - 1] = 0
    lengths = np.add.reduceat(steps, offsets[:-1])
    _refuse(lengths == 0, "has zero length")
    for closed in np.flatnonzero((first == last).all(axis=1)):
        # A loop has no chord, so it reaches to its farthest vertex instead.
        loop = points[offsets[closed] : offsets[closed + 1]]
        last[closed] = loop[np.linalg.norm(loop - loop[0], axis=1).argmax()]
    along = unit(last - first)
    normals = np.stack([-along[:, 1], along[:, 0]], axis=1)
    return _geometry(points, offsets, (first + last) / 2, normals, lengths, "trace")


def squares(centres: ArrayLike, normals: ArrayLike, sizes: ArrayLike, axes: Any) -> dict[str, Any]:
    centre, normal, first, second = _frames(centres, normals, axes)
    sides = _sizes("sizes", sizes, len(centre))
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
    return _planar(centre, normal, first * sides[:, None], second * sides[:, None], corners, sides, "square")


def ellipses(centres: ArrayLike, normals: ArrayLike, major: Any, minor: Any, axes: Any) -> dict[str, Any]:
    centre, normal, first, second = _frames(centres, normals, axes)
    a, b = (_sizes("Each radius or semi-axis", values, len(centre))[:, None] for values in (major, minor))
    angles = np.linspace(0, 2 * np.pi, ELLIPSE_CORNERS, endpoint=False)
    corners = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return _planar(centre, normal, first * a, second * b, corners, 2 * np.sqrt(a * b)[:, 0], "ellipse")


def polygons(outlines: Iterable[ArrayLike]) -> dict[str, Any]:
    points, offsets = _flatten(outlines, "polygon", ndim=3, least=3)
    starts, owner = offsets[:-1], np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    following = next_corners(offsets)
    local = points - points[starts][owner]
    fans = np.cross(local, local[following]) / 2
    vector_areas = np.add.reduceat(fans, starts)
    areas = np.linalg.norm(vector_areas, axis=1)
    _refuse(areas == 0, "has zero area")
    normals, sizes = vector_areas / areas[:, None], np.sqrt(areas)

    tolerance = _FLATNESS * sizes[owner] + 16 * np.spacing(np.abs(points).max(axis=1))
    warped = np.abs(np.sum(local * normals[owner], axis=1)) > tolerance
    _refuse(np.logical_or.reduceat(warped, starts), "is not planar")
    edges = local[following] - local
    turns = np.sum(np.cross(edges, edges[following]) * normals[owner], axis=1)
    weights = np.sum(fans * normals[owner], axis=1)
    dented = np.minimum(turns, weights) < -tolerance * sizes[owner]
    _refuse(np.logical_or.reduceat(dented, starts), "is not convex, or its corners are out of order")

    centroids = np.add.reduceat(weights[:, None] * (local + local[following]) / 3, starts) / areas[:, None]
    return _geometry(points, offsets, points[starts] + centroids, normals, sizes, "polygon")


def next_corners(offsets: np.ndarray) -> np.ndarray:
    """For each corner of some polygons, the row of the next one round. A polygon may have no corners."""
    following, has_corners = np.arange(offsets[-1]) + 1, np.diff(offsets) > 0
    following[offsets[1:][has_corners] - 1] = offsets[:-1][has_corners]
    return following


def _geometry(
    points: Any, offsets: Any, centres: Any, normals: Any, lengths: Any, shape: str
) -> dict[str, Any]:
    return {
        "points": points,
        "offsets": offsets,
        "centres": centres,
        "normals": normals,
        "lengths": lengths,
        "shapes": np.full(len(lengths), shape),
    }


def _planar(centre: Any, normal: Any, first: Any, second: Any, corners: Any, sizes: Any, shape: str) -> Any:
    points = centre[:, None] + corners[:, :1] * first[:, None] + corners[:, 1:] * second[:, None]
    offsets = np.arange(len(centre) + 1) * len(corners)
    return _geometry(points.reshape(-1, 3), offsets, centre, normal, sizes, shape)


def _flatten(items: Iterable[ArrayLike], noun: str, ndim: int, least: int) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(items, np.ndarray) and items.ndim == 3 and items.shape[1] >= least:
        block = finite_array(f"The array of {noun}s", items, (None, None, ndim))
        return block.reshape(-1, ndim), np.arange(len(block) + 1) * block.shape[1]
    arrays = [finite_array(f"The {noun} at index {k}", item, (None, ndim)) for k, item in enumerate(items)]
    counts = np.array([len(array) for array in arrays], dtype=np.int64)
    _refuse(counts < least, f"has fewer than {least} vertices")
    return np.concatenate([np.empty((0, ndim)), *arrays]), np.concatenate([[0], np.cumsum(counts)])


def _frames(centres: ArrayLike, normals: ArrayLike, axes: ArrayLike | None) -> tuple[np.ndarray, ...]:
    centre = finite_array("centres", centres, (None, 3))
    normal = _vectors("normals", normals, len(centre))
    _refuse(~normal.any(axis=1), "has a zero normal")
    normal = unit(normal)
    if axes is None:
        return centre, normal, *plane_axes(normal)
    second = np.cross(normal, _vectors("axes", axes, len(centre)))
    _refuse(~second.any(axis=1), "has an axis that is zero or along its normal")
    return centre, normal, np.cross(unit(second), normal), unit(second)


def _vectors(name: str, values: ArrayLike, count: int) -> np.ndarray:
    array = finite_array(name, values)
    return np.tile(array, (count, 1)) if array.shape == (3,) else finite_array(name, array, (count, 3))


def _sizes(name: str, values: ArrayLike, count: int) -> np.ndarray:
    sizes = per_item(name, values, count)
    _refuse(sizes <= 0, "has a size of zero or less")
    return sizes


def _refuse(bad: Any, fault: str) -> None:
    if bad.any():
        others = f", like {bad.sum() - 1} more" if bad.sum() > 1 else ""
        raise WorkbenchError(f"The fracture at index {bad.argmax()} {fault}{others}. Mend or remove it.")
