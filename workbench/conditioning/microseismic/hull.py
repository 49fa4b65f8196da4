"""The volume of a convex hull, for compiled code that cannot call Qhull."""

import math
from typing import Any

import numpy as np

from ...core.compiled import fast_kernel

_FLAT = 1e-10  # of the points' extent
# A triangle, with its outward unit normal (x, y, z) and its offset along that.
_FACE = np.dtype([("corners", "i8", (3,))] + [(name, "f8") for name in ("x", "y", "z", "offset", "area")])
_EDGE = np.dtype([("start", "i8"), ("end", "i8")])


@fast_kernel
def hull_volume(xyz: np.ndarray, events: np.ndarray, count: int) -> float:
    """The volume around the first `count` of `events`, which it reorders; 0 if they are flat.

    From a first tetrahedron, each point outside replaces the faces that it sees with a cone,
    and adds the volume between them.
    """
    if count < 4:
        return 0.0
    room = 2 * count + 8
    faces, edges = np.empty(room, _FACE), np.empty(3 * room, _EDGE)
    tolerance = _FLAT * _spread_first_four(xyz, events, count)
    a, b, c, d = events[0], events[1], events[2], events[3]
    _set_face(xyz, a, b, c, faces[0])
    if faces[0].area <= tolerance**2 / _FLAT or abs(_height(xyz, d, faces[0])) <= tolerance:
        return 0.0
    # A triangle seen from both sides is a closed hull of no volume.
    _set_face(xyz, a, c, b, faces[1])
    used, volume = 2, 0.0
    for k in range(3, count):
        point, slot, open_edges = events[k], 0, np.int64(0)
        while slot < used:
            face = faces[slot]
            height = _height(xyz, point, face)
            if height <= tolerance:
                slot += 1
                continue
            volume += height * face.area / 3
            for side in range(3):
                open_edges = _toggle(edges, open_edges, face.corners[side], face.corners[(side + 1) % 3])
            used -= 1
            faces[slot] = faces[used]
        for edge in range(min(int(open_edges), room - used)):
            _set_face(xyz, edges[edge].start, edges[edge].end, point, faces[used])
            used += 1
    return volume


@fast_kernel
def _spread_first_four(xyz: np.ndarray, events: np.ndarray, count: int) -> float:
    """Bring forward the points farthest from the first point, line and plane in turn; return the extent."""
    basis, extent = np.zeros((3, 3)), 0.0
    for rank in range(3):
        best, farthest, bx, by, bz = rank + 1, 0.0, 0.0, 0.0, 0.0
        for k in range(rank + 1, count):
            x = xyz[events[k], 0] - xyz[events[0], 0]
            y = xyz[events[k], 1] - xyz[events[0], 1]
            z = xyz[events[k], 2] - xyz[events[0], 2]
            for known in range(rank):
                along = x * basis[known, 0] + y * basis[known, 1] + z * basis[known, 2]
                x, y, z = (
                    x - along * basis[known, 0],
                    y - along * basis[known, 1],
                    z - along * basis[known, 2],
                )
            if x * x + y * y + z * z > farthest:
                best, farthest, bx, by, bz = k, x * x + y * y + z * z, x, y, z
        events[rank + 1], events[best] = events[best], events[rank + 1]
        length = max(math.sqrt(farthest), 1e-300)
        basis[rank, 0], basis[rank, 1], basis[rank, 2] = bx / length, by / length, bz / length
        extent = max(extent, length)
    return extent


@fast_kernel
def _set_face(xyz: np.ndarray, a: int, b: int, c: int, face: Any) -> None:
    ux, uy, uz = xyz[b, 0] - xyz[a, 0], xyz[b, 1] - xyz[a, 1], xyz[b, 2] - xyz[a, 2]
    vx, vy, vz = xyz[c, 0] - xyz[a, 0], xyz[c, 1] - xyz[a, 1], xyz[c, 2] - xyz[a, 2]
    x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    length = max(math.sqrt(x * x + y * y + z * z), 1e-300)
    face.corners[0], face.corners[1], face.corners[2] = a, b, c
    face.x, face.y, face.z = x / length, y / length, z / length
    face.offset, face.area = (x * xyz[a, 0] + y * xyz[a, 1] + z * xyz[a, 2]) / length, length / 2


@fast_kernel
def _height(xyz: np.ndarray, point: int, face: Any) -> float:
    return xyz[point, 0] * face.x + xyz[point, 1] * face.y + xyz[point, 2] * face.z - face.offset


@fast_kernel
def _toggle(edges: np.ndarray, count: int, start: int, end: int) -> int:
    """List an edge, or cancel it against its reverse. What remains is the horizon."""
    for k in range(count):
        if edges[k].start == end and edges[k].end == start:
            edges[k] = edges[count - 1]
            return count - 1
    edges[count].start, edges[count].end = start, end
    return count + 1
