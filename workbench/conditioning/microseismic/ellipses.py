"""Ellipses as records, and the distance from events to them."""

import math
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...core.compiled import fast_kernel, inner_kernel
from ...core.errors import WorkbenchError
from ...geometry import Network
from ...geometry.shapes import ELLIPSE_CORNERS

VECTOR = ("f8", (3,))
# The semi-axis `a` lies along the unit vector `first`, and `b` along `second`.
SHAPE = np.dtype(
    [(name, *VECTOR) for name in ("centre", "first", "second", "normal")] + [("a", "f8"), ("b", "f8")]
)


def make_shapes(centres: Any, frames: np.ndarray, semi_axes: np.ndarray) -> np.ndarray:
    """Records from centres (..., 3), frames (..., 3, 3) of first, second and normal, and semi-axes."""
    shapes = np.empty(frames.shape[:-2], SHAPE)
    shapes["centre"] = centres
    shapes["first"], shapes["second"], shapes["normal"] = np.moveaxis(frames, -2, 0)
    shapes["a"], shapes["b"] = np.moveaxis(semi_axes, -1, 0)
    return shapes[()]


def frames_of(shapes: np.ndarray) -> np.ndarray:
    return np.stack([shapes["first"], shapes["second"], shapes["normal"]], axis=-2)


def semi_axes_of(shapes: np.ndarray) -> np.ndarray:
    return np.stack([shapes["a"], shapes["b"]], axis=-1)


def shapes_of(network: Network) -> np.ndarray:
    """A record for each ellipse of `network`."""
    network.require(3, "A distance to events")
    if (network.shapes != "ellipse").any():
        raise WorkbenchError(
            "Events are measured against whole ellipses or discs; give the unclipped network."
        )
    first = network.points[network.offsets[:-1]] - network.centres
    second = network.points[network.offsets[:-1] + ELLIPSE_CORNERS // 4] - network.centres
    a, b = np.linalg.norm(first, axis=1, keepdims=True), np.linalg.norm(second, axis=1, keepdims=True)
    frames = np.stack([first / a, second / b, network.normals], axis=1)
    return make_shapes(network.centres, frames, np.hstack([a, b]))


def network_of(shapes: np.ndarray, origin: Any = 0.0, **labels: Any) -> Network:
    """The network of these records, with each major axis first and each normal upward."""
    return Network.from_ellipses(
        shapes["centre"] + origin,
        shapes["normal"] * np.where(shapes["normal"][:, 2:] < 0, -1, 1),
        np.sort(semi_axes_of(shapes), axis=1)[:, ::-1],
        axes=np.where((shapes["a"] < shapes["b"])[:, None], shapes["second"], shapes["first"]),
        **labels,
    )


def shape_from_radii(centre: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The record of the ellipse centre + radii @ (cos t, sin t), for any two conjugate radii (3, 2)."""
    axes, semi_axes, _ = np.linalg.svd(radii)
    return make_shapes(centre, axes.T, semi_axes)


def enclosing_ellipse(points: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The centre and conjugate radii (2, 2) of nearly the smallest ellipse around 2D points.

    Titterington's reweighting of the hull's corners. No semi-axis is below `least`.
    """
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        corners = points
    weights = np.full(len(corners), 1 / len(corners))
    for _ in range(40):
        centre = weights @ corners
        arms = corners - centre
        variances, axes = np.linalg.eigh(arms.T * weights @ arms)
        variances = np.maximum(variances, least**2 / 2)
        squared = ((arms @ axes) ** 2 / variances).sum(axis=1)
        weights = weights * (1 + squared) / (weights @ (1 + squared))
    return centre, axes * np.sqrt(variances * max(squared.max() * (1 + 1e-6), 2))


@inner_kernel
def in_frame(shape: Any, x: float, y: float, z: float) -> tuple[float, float, float]:
    """A point's place along an ellipse's first and second axes, and its height above the plane."""
    x, y, z = x - shape.centre[0], y - shape.centre[1], z - shape.centre[2]
    return (
        x * shape.first[0] + y * shape.first[1] + z * shape.first[2],
        x * shape.second[0] + y * shape.second[1] + z * shape.second[2],
        x * shape.normal[0] + y * shape.normal[1] + z * shape.normal[2],
    )


@fast_kernel
def distance_to(shape: Any, x: float, y: float, z: float, limit: float) -> float:
    """The distance from a point to a filled ellipse, or else some value above `limit`."""
    u, v, height = in_frame(shape, x, y, z)
    u, v, height, a, b = abs(u), abs(v), abs(height), shape.a, shape.b
    at_least = max(height, u - a, v - b)
    if at_least > limit or (u / a) ** 2 + (v / b) ** 2 <= 1:
        return at_least
    # The nearest rim point is (a²u / (t + a²), b²v / (t + b²)). Newton's method climbs to t from below.
    t = max(0.0, a * u - a * a, b * v - b * b)
    for _ in range(60):
        p, q = (a * u / (t + a * a)) ** 2, (b * v / (t + b * b)) ** 2
        if p + q - 1 < 1e-13:
            break
        t += (p + q - 1) / (2 * (p / (t + a * a) + q / (t + b * b)))
    return math.sqrt(height**2 + (t * u / (t + a * a)) ** 2 + (t * v / (t + b * b)) ** 2)


@fast_kernel
def fill_distances(xyz: np.ndarray, shapes: np.ndarray, labels: np.ndarray, distances: np.ndarray) -> None:
    """Each event's distance to its own ellipse. Events labelled -1 take the nearest one, and its label."""
    for event in range(len(xyz)):
        own, best = labels[event], np.inf
        for k in range(own, own + 1) if own >= 0 else range(len(shapes)):
            distance = distance_to(shapes[k], xyz[event, 0], xyz[event, 1], xyz[event, 2], best)
            if distance < best:
                best, labels[event] = distance, k
        distances[event] = best


def distances_to(shapes: np.ndarray, xyz: np.ndarray, labels: np.ndarray | None = None) -> np.ndarray:
    """The distance from each event to its labelled ellipse, or else the nearest; infinite if none."""
    own = np.full(len(xyz), -1, np.int64) if labels is None else labels.astype(np.int64)
    distances = np.empty(len(xyz))
    fill_distances(np.array(xyz, float, order="C"), np.array(shapes, SHAPE), own, distances)
    return distances
