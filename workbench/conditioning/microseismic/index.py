"""A static tree over the events, which compiled code can ask for the events around an ellipse."""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import fast_kernel
from .ellipses import in_frame

_LEAF_SIZE = 24
SPHERE = np.dtype([(name, "f8") for name in ("x", "y", "z", "radius")])
# An event that projects into an ellipse. Its radius is 1 on the rim.
HIT = np.dtype([("event", "i8"), ("height", "f8"), ("radius_squared", "f8")])


class EventIndex(NamedTuple):
    """A balanced k-d tree in heap order: the children of node k are 2k and 2k + 1.

    `spheres` encloses each node's events. Leaf j owns the rows ``starts[j]:starts[j + 1]``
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
            # One key sorts by node and then along its widest side, several times as fast as two would.
            places = (points - centres[node])[np.arange(count), widest] / (3 * radii[node] + 1e-300)
            order = order[np.argsort(node + places)]
    return EventIndex(
        np.ascontiguousarray(xyz[order]), order, starts, np.concatenate(spheres).view(SPHERE).ravel()
    )


@fast_kernel
def gather(index: EventIndex, shape: Any, reach: float, hits: np.ndarray) -> int:
    """Write to `hits`, and count, the events that project into an ellipse from within `reach` of it."""
    points, order, starts, spheres = index
    a, b = shape.a, shape.b
    leaves, count, node = len(starts) - 1, 0, 1
    while node > 0:
        sphere = spheres[node]
        u, v, height = in_frame(shape, sphere.x, sphere.y, sphere.z)
        if max(abs(height) - reach, abs(u) - a, abs(v) - b) <= sphere.radius:
            if node < leaves:
                node *= 2
                continue
            for row in range(starts[node - leaves], starts[node - leaves + 1]):
                u, v, height = in_frame(shape, points[row, 0], points[row, 1], points[row, 2])
                squared = (u / a) ** 2 + (v / b) ** 2
                if abs(height) <= reach and squared <= 1:
                    hit = hits[count]
                    hit.event, hit.height, hit.radius_squared = order[row], height, squared
                    count += 1
        # On to the next sibling, climbing out of finished subtrees; the root climbs to 0.
        while node & 1:
            node >>= 1
        if node > 0:
            node += 1
    return count
