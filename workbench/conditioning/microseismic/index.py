"""A static tree over the events, which compiled code can ask for the events around an ellipse."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import fast_kernel

_LEAF_SIZE = 24


class EventIndex(NamedTuple):
    """A balanced k-d tree in heap order: the children of node k are 2k and 2k + 1.

    `spheres` holds each node's centre and radius. Leaf j owns the rows ``starts[j]:starts[j + 1]``
    of `points`, which are the events `order`.
    """

    points: np.ndarray
    order: np.ndarray
    starts: np.ndarray
    spheres: np.ndarray


def build_index(xyz: np.ndarray) -> EventIndex:
    count = len(xyz)
    depth = max(int(np.ceil(np.log2(count / _LEAF_SIZE))), 0)
    order, spheres = np.arange(count), [np.zeros((1, 4))]
    for level in range(depth + 1):
        starts = np.arange(2**level + 1) * count // 2**level
        node = np.repeat(np.arange(2**level), np.diff(starts))
        points = xyz[order]
        low, high = np.minimum.reduceat(points, starts[:-1]), np.maximum.reduceat(points, starts[:-1])
        centres = (low + high) / 2
        radii = np.maximum.reduceat(np.linalg.norm(points - centres[node], axis=1), starts[:-1])
        spheres.append(np.column_stack([centres, radii * (1 + 1e-9)]))
        if level < depth:
            widest = (high - low).argmax(axis=1)[node]
            order = order[np.lexsort((points[np.arange(count), widest], node))]
    return EventIndex(np.ascontiguousarray(xyz[order]), order, starts, np.concatenate(spheres))


@fast_kernel
def gather(index: EventIndex, shape: np.ndarray, reach: float, found: np.ndarray, local: np.ndarray) -> int:
    """Count the events that project into the ellipse `shape` from within `reach` of its plane.

    They are written to `found`, and to `local` go the squares of their height above the plane
    and of their radius, which is 1 on the rim. See `ellipses.shapes_of` for the row `shape`.
    """
    points, order, starts, spheres = index
    cx, cy, cz, ux, uy, uz = shape[0], shape[1], shape[2], shape[3], shape[4], shape[5]
    vx, vy, vz, nx, ny, nz = shape[6], shape[7], shape[8], shape[9], shape[10], shape[11]
    a, b = shape[12], shape[13]
    leaves, count, node = len(starts) - 1, 0, 1
    while node > 0:
        x, y, z, radius = (
            spheres[node, 0] - cx,
            spheres[node, 1] - cy,
            spheres[node, 2] - cz,
            spheres[node, 3],
        )
        if (
            abs(x * nx + y * ny + z * nz) <= reach + radius
            and abs(x * vx + y * vy + z * vz) <= b + radius
            and abs(x * ux + y * uy + z * uz) <= a + radius
        ):
            if node < leaves:
                node *= 2
                continue
            for row in range(starts[node - leaves], starts[node - leaves + 1]):
                x, y, z = points[row, 0] - cx, points[row, 1] - cy, points[row, 2] - cz
                height = x * nx + y * ny + z * nz
                squared = ((x * ux + y * uy + z * uz) / a) ** 2 + ((x * vx + y * vy + z * vz) / b) ** 2
                if abs(height) <= reach and squared <= 1:
                    found[count], local[count, 0], local[count, 1] = order[row], height * height, squared
                    count += 1
        # On to the next sibling, climbing out of finished subtrees; the root climbs to 0.
        while node & 1:
            node >>= 1
        if node > 0:
            node += 1
    return count
