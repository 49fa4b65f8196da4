"""Where a fracture may go: inside the domain, and near its start."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import positive
from ..core.compiled import inner_kernel, leaf_kernel
from ..core.errors import WorkbenchError
from ..energy.interaction import Interaction, as_vector
from ..energy.neighbours import Neighbours
from ..energy.pairs import Vector, minus, scaled
from ..geometry import Domain


class Limits(NamedTuple):
    lower: Vector
    upper: Vector
    edges: np.ndarray  # the boundary as segments; empty where the box says all
    whole: bool  # whether a trace's ends must stay inside too
    anchors: np.ndarray  # the starting centres
    tether: float

    @classmethod
    def of(
        cls, domain: Domain, law: Interaction, centres: np.ndarray, keep_inside: bool, max_displacement: Any
    ) -> "Limits":
        if keep_inside and (law.periodic or law.ndim == 3):
            raise WorkbenchError("keep_inside is for 2D networks with periodic=False.")
        margin = math.inf if law.periodic else 0.0
        return cls(
            lower=as_vector(domain.lower - law.origin - margin),
            upper=as_vector(domain.upper - law.origin + margin),
            edges=domain.edges() - law.origin if keep_inside or not domain.is_box else np.empty((0, 2, 2)),
            whole=bool(keep_inside),
            anchors=centres.copy(),
            tether=math.inf if max_displacement is None else positive("max_displacement", max_displacement),
        )


@inner_kernel
def allows(limits: Limits, near: Neighbours, index: int, old: Any, new: Any) -> bool:
    """Whether fracture `index` may go from `old` to `new`, each a centre, an axis and a length."""
    centre = new[0]
    if centre != old[0]:
        squared = 0.0
        for k in range(3):
            if not limits.lower[k] <= centre[k] <= limits.upper[k]:
                return False
            offset = centre[k] - limits.anchors[index, k]
            squared += (
                offset - near.box[k] * np.rint(offset / near.box[k]) if near.wraps[k] else offset
            ) ** 2
        if squared > limits.tether**2 or (len(limits.edges) and not _encloses(limits.edges, centre)):
            return False
    # A trace that starts across the boundary is not held to it until it has come inside.
    return not (limits.whole and _crosses(limits.edges, new) and not _crosses(limits.edges, old))


@leaf_kernel
def _encloses(edges: np.ndarray, point: Vector) -> bool:
    inside = False
    for k in range(len(edges)):
        x0, y0, x1, y1 = edges[k, 0, 0], edges[k, 0, 1], edges[k, 1, 0], edges[k, 1, 1]
        if (y0 > point[1]) != (y1 > point[1]) and point[0] < x0 + (point[1] - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@leaf_kernel
def _crosses(edges: np.ndarray, fracture: Any) -> bool:
    centre, axis, length = fracture
    start = minus(centre, scaled(axis, length / 2))
    for k in range(len(edges)):
        x0, y0 = edges[k, 0, 0] - start[0], edges[k, 0, 1] - start[1]
        x1, y1 = edges[k, 1, 0] - start[0], edges[k, 1, 1] - start[1]
        side0, side1 = axis[0] * y0 - axis[1] * x0, axis[0] * y1 - axis[1] * x1
        if (side0 > 0) != (side1 > 0) and 0 <= (x0 * y1 - x1 * y0) / (side1 - side0) <= length:
            return True
    return False
