"""Where a fracture may go: inside the domain, near its start, and clear of logged boreholes."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import positive
from ..core.compiled import inner_kernel, leaf_kernel
from ..core.errors import WorkbenchError
from ..energy.interaction import Interaction, as_vector
from ..energy.neighbours import Neighbours
from ..energy.pairs import Vector, dot, minus, scaled
from ..geometry import Network
from ..geometry.piercing import LOGGED, pierce_discs, reaches

_CLEARANCE = 1e-6  # metres from a hole, so that rounding cannot make a fracture cut it


class Limits(NamedTuple):
    lower: Vector
    upper: Vector
    edges: np.ndarray  # the boundary as segments; empty where the box says all
    whole: bool  # whether a trace's ends must stay inside too
    anchors: np.ndarray  # the starting centres
    tether: float
    holes: np.ndarray  # the logged pieces of boreholes, (m, 2, 3), which no free fracture may cut
    reaches: np.ndarray  # each fracture's radius over its length, where there are holes

    @classmethod
    def of(
        cls, network: Network, law: Interaction, centres: np.ndarray, keep_inside: bool, max_displacement: Any
    ) -> "Limits":
        if keep_inside and (law.periodic or law.ndim == 3):
            raise WorkbenchError("keep_inside is for 2D networks with periodic=False.")
        domain, holes = network.domain, logged_holes(network)
        margin = math.inf if law.periodic else 0.0
        return cls(
            lower=as_vector(domain.lower - law.origin - margin),
            upper=as_vector(domain.upper - law.origin + margin),
            edges=domain.edges() - law.origin if keep_inside or not domain.is_box else np.empty((0, 2, 2)),
            whole=bool(keep_inside),
            anchors=centres.copy(),
            tether=math.inf if max_displacement is None else positive("max_displacement", max_displacement),
            holes=holes - as_vector(law.origin),
            reaches=reaches(network) / network.lengths if len(holes) else np.empty(0),
        )


def logged_holes(network: Network) -> np.ndarray:
    """The pieces of borehole that a network from `match_boreholes` honours; none for any other."""
    return network.parameters.get(LOGGED, np.empty((0, 2, 3))) if network.ndim == 3 else np.empty((0, 2, 3))


def held_by_holes(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Which fractures of such a network cut a logged interval, and which have their centres outside it."""
    cutting, holes = np.zeros(len(network), bool), logged_holes(network)
    if not len(holes):
        return cutting, cutting
    cutting[pierce_discs(network.centres, network.normals, reaches(network), holes).rows] = True
    if "picked" in network.attributes:  # a pick may lie along its hole, and so not cut it
        cutting |= network.attributes["picked"].eq(True).to_numpy()
    return cutting, ~network.domain.contains(network.centres)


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
    if len(limits.holes) and _cuts_a_hole(limits.holes, near, new, limits.reaches[index] * new[2]):
        return False
    # A trace that starts across the boundary is not held to it until it has come inside.
    return not (limits.whole and _crosses(limits.edges, new) and not _crosses(limits.edges, old))


@leaf_kernel
def _cuts_a_hole(holes: np.ndarray, near: Neighbours, fracture: Any, radius: float) -> bool:
    centre, normal = fracture[0], fracture[1]
    if near.wraps[0]:
        centre = (centre[0] % near.box[0], centre[1] % near.box[1], centre[2] % near.box[2])
    for k in range(len(holes)):
        start = minus((holes[k, 0, 0], holes[k, 0, 1], holes[k, 0, 2]), centre)
        end = minus((holes[k, 1, 0], holes[k, 1, 1], holes[k, 1, 2]), centre)
        before, after = dot(start, normal), dot(end, normal)
        if before * after <= 0 and before != after:
            arm = minus(start, scaled(minus(start, end), before / (before - after)))
            if dot(arm, arm) <= (radius + _CLEARANCE) ** 2:
                return True
    return False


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
