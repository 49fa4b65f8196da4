"""The volume of a convex hull, for compiled code that cannot call Qhull."""

import math

import numpy as np

from ...core.compiled import fast_kernel

_FLAT = 1e-10  # of the points' extent


@fast_kernel
def hull_volume(xyz: np.ndarray, events: np.ndarray, count: int) -> float:
    """The volume around the first `count` of `events`, which it reorders; 0 if they are flat.

    From a first tetrahedron, each point outside replaces the faces that it sees with a cone,
    and adds the volume between them.
    """
    if count < 4:
        return 0.0
    room = 2 * count + 8
    corners, planes = np.empty((room, 3), np.int64), np.empty((room, 5))
    edges = np.empty((3 * room, 2), np.int64)
    tolerance = _FLAT * _spread_first_four(xyz, events, count)
    a, b, c, d = events[0], events[1], events[2], events[3]
    faces = np.int64(0)
    _set_face(xyz, a, b, c, corners, planes, faces)
    height = _height(xyz, d, planes, faces)
    if planes[0, 4] <= tolerance**2 / _FLAT or abs(height) <= tolerance:
        return 0.0
    # A triangle seen from both sides is a closed hull of no volume.
    _set_face(xyz, a, c, b, corners, planes, faces + 1)
    faces, volume = faces + 2, 0.0
    for k in range(3, count):
        point, face, open_edges = events[k], np.int64(0), np.int64(0)
        while face < faces:
            height = _height(xyz, point, planes, face)
            if height <= tolerance:
                face += 1
                continue
            volume += height * planes[face, 4] / 3
            for side in range(3):
                open_edges = _toggle(edges, open_edges, corners[face, side], corners[face, (side + 1) % 3])
            faces -= 1
            for column in range(5):
                planes[face, column], corners[face, column % 3] = (
                    planes[faces, column],
                    corners[faces, column % 3],
                )
        for edge in range(min(open_edges, room - faces)):
            _set_face(xyz, edges[edge, 0], edges[edge, 1], point, corners, planes, faces)
            faces += 1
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
def _set_face(
    xyz: np.ndarray, a: int, b: int, c: int, corners: np.ndarray, planes: np.ndarray, face: int
) -> None:
    """A plane is its outward unit normal, its offset and the face's area."""
    ux, uy, uz = xyz[b, 0] - xyz[a, 0], xyz[b, 1] - xyz[a, 1], xyz[b, 2] - xyz[a, 2]
    vx, vy, vz = xyz[c, 0] - xyz[a, 0], xyz[c, 1] - xyz[a, 1], xyz[c, 2] - xyz[a, 2]
    x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    length = max(math.sqrt(x * x + y * y + z * z), 1e-300)
    corners[face, 0], corners[face, 1], corners[face, 2] = a, b, c
    planes[face, 0], planes[face, 1], planes[face, 2] = x / length, y / length, z / length
    planes[face, 3], planes[face, 4] = (x * xyz[a, 0] + y * xyz[a, 1] + z * xyz[a, 2]) / length, length / 2


@fast_kernel
def _height(xyz: np.ndarray, point: int, planes: np.ndarray, face: int) -> float:
    along = (
        xyz[point, 0] * planes[face, 0] + xyz[point, 1] * planes[face, 1] + xyz[point, 2] * planes[face, 2]
    )
    return along - planes[face, 3]


@fast_kernel
def _toggle(edges: np.ndarray, count: int, start: int, end: int) -> int:
    """List an edge, or cancel it against its reverse. What remains is the horizon."""
    for k in range(count):
        if edges[k, 0] == end and edges[k, 1] == start:
            edges[k, 0], edges[k, 1] = edges[count - 1, 0], edges[count - 1, 1]
            return count - 1
    edges[count, 0], edges[count, 1] = start, end
    return count + 1
