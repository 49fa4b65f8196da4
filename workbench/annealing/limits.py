"""Where a fracture may go: inside the domain, near its start, and clear of logged boreholes."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.checks import positive
from ..core.compiled import helper_kernel, inner_kernel
from ..core.errors import WorkbenchError
from ..energy.interaction import Interaction, as_vector
from ..energy.pairs import Vector, dot, minus, scaled
from ..geometry import Domain, Network
from ..geometry.piercing import LOGGED, pierce_discs, reaches

_CLEARANCE = 1e-6  # metres from a hole, so that rounding cannot make a fracture cut it
_SHELL = 0.08  # the share of its distance from the boundary over which a centre in the margin may move
_SHELLS_A_BAND = 9  # so a band ends twice as far from the boundary as it begins


class Fracture(NamedTuple):
    centre: Vector
    axis: Vector  # a unit vector along u
    length: float


class Limits(NamedTuple):
    lower: Vector
    upper: Vector
    period: Vector  # zero along an axis that does not repeat
    margin: float  # centres nearer than this to the boundary keep their distance from it
    edges: np.ndarray  # the boundary as segments; empty where the box says all
    whole: bool  # whether a trace's ends must stay inside too
    anchors: np.ndarray  # the starting centres
    tether: float
    holes: np.ndarray  # the logged pieces of boreholes, (m, 2, 3), which no free fracture may cut
    reaches: np.ndarray  # each fracture's radius over its length, where there are holes

    @property
    def restrict(self) -> bool:
        """Whether they can forbid a move at all."""
        return bool(not self.period[0] or self.margin or self.tether < math.inf or len(self.holes))

    @classmethod
    def of(
        cls,
        network: Network,
        law: Interaction,
        centres: np.ndarray,
        keep_inside: bool,
        max_displacement: Any,
        margin: float,
    ) -> "Limits":
        if keep_inside and (law.periodic or law.ndim == 3):
            raise WorkbenchError("keep_inside is for 2D networks with periodic=False.")
        domain, holes = network.domain, logged_holes(network)
        beyond = math.inf if law.periodic else 0.0
        return cls(
            lower=as_vector(domain.lower - law.origin - beyond, -math.inf),
            upper=as_vector(domain.upper - law.origin + beyond, math.inf),
            period=as_vector(law.box * law.periodic),
            margin=float(margin),
            edges=domain.edges() - law.origin if keep_inside or not domain.is_box else np.empty((0, 2, 2)),
            whole=bool(keep_inside),
            anchors=centres.copy(),
            tether=math.inf if max_displacement is None else positive("max_displacement", max_displacement),
            holes=holes - as_vector(law.origin),
            reaches=reaches(network) / network.lengths if len(holes) else np.empty(0),
        )


def margin_width(domain: Domain, free: int) -> float:
    """How far from the boundary a background is too coarse to hold the density: 1.5 spacings, or less."""
    return float(min(1.5 / free ** (1 / domain.ndim), 0.15) * domain.measure ** (1 / domain.ndim))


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
    if "structure" in network.attributes:
        cutting |= network.attributes["structure"].fillna("").ne("").to_numpy()
    return cutting, ~network.domain.contains(network.centres)


@inner_kernel
def allows(limits: Limits, index: int, old: Fracture, new: Fracture, steps: bool) -> bool:
    """Whether fracture `index` may go from `old` to `new`: by `steps`, or else by a swap."""
    centre = new.centre
    if centre[0] != old.centre[0] or centre[1] != old.centre[1] or centre[2] != old.centre[2]:
        squared, in_place = 0.0, steps  # one that starts outside may come in anywhere
        for k in range(3):
            if not limits.lower[k] <= centre[k] <= limits.upper[k]:
                return False
            in_place &= limits.lower[k] <= old.centre[k] <= limits.upper[k]
            if limits.tether < math.inf:
                offset, period = centre[k] - limits.anchors[index, k], limits.period[k]
                squared += (offset - period * np.rint(offset / period) if period else offset) ** 2
        if squared > limits.tether**2 or (len(limits.edges) and not _encloses(limits.edges, centre)):
            return False
        if limits.margin and in_place and _shell(limits, centre) != _shell(limits, old.centre):
            return False
    if len(limits.holes) and _cuts_a_hole(
        limits.holes, limits.period, new, limits.reaches[index] * new.length
    ):
        return False
    # A trace that starts across the boundary is not held to it until it has come inside.
    return not (limits.whole and _crosses(limits.edges, new) and not _crosses(limits.edges, old))


@inner_kernel
def may_trade(limits: Limits, first: Vector, second: Vector) -> bool:
    """Whether length may pass between two centres. In the margin, each band of shells keeps its own."""
    return not limits.margin or (
        math.ceil(_shell(limits, first) / _SHELLS_A_BAND)
        == math.ceil(_shell(limits, second) / _SHELLS_A_BAND)
    )


@helper_kernel
def _shell(limits: Limits, point: Vector) -> int:
    """The shell of the margin that holds a point, or 0 outside it. Shells thin towards the boundary."""
    edges, squared = limits.edges, limits.margin**2
    for k in range(len(edges)):
        x, y = point[0] - edges[k, 0, 0], point[1] - edges[k, 0, 1]
        along_x, along_y = edges[k, 1, 0] - edges[k, 0, 0], edges[k, 1, 1] - edges[k, 0, 1]
        share = min(max((x * along_x + y * along_y) / (along_x**2 + along_y**2 + 1e-300), 0.0), 1.0)
        squared = min(squared, (x - share * along_x) ** 2 + (y - share * along_y) ** 2)
    for k in range(3):
        squared = min(squared, min(point[k] - limits.lower[k], limits.upper[k] - point[k]) ** 2)
    return math.ceil(math.log(limits.margin**2 / max(squared, 1e-6 * limits.margin**2)) / (2 * _SHELL))


@inner_kernel
def _cuts_a_hole(holes: np.ndarray, period: Vector, fracture: Fracture, radius: float) -> bool:
    centre, normal = fracture.centre, fracture.axis
    if period[0]:
        centre = (centre[0] % period[0], centre[1] % period[1], centre[2] % period[2])
    for k in range(len(holes)):
        start = minus((holes[k, 0, 0], holes[k, 0, 1], holes[k, 0, 2]), centre)
        end = minus((holes[k, 1, 0], holes[k, 1, 1], holes[k, 1, 2]), centre)
        before, after = dot(start, normal), dot(end, normal)
        if before * after <= 0 and before != after:
            arm = minus(start, scaled(minus(start, end), before / (before - after)))
            if dot(arm, arm) <= (radius + _CLEARANCE) ** 2:
                return True
    return False


@inner_kernel
def _encloses(edges: np.ndarray, point: Vector) -> bool:
    inside = False
    for k in range(len(edges)):
        x0, y0, x1, y1 = edges[k, 0, 0], edges[k, 0, 1], edges[k, 1, 0], edges[k, 1, 1]
        if (y0 > point[1]) != (y1 > point[1]) and point[0] < x0 + (point[1] - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@inner_kernel
def _crosses(edges: np.ndarray, fracture: Fracture) -> bool:
    centre, axis, length = fracture
    start = minus(centre, scaled(axis, length / 2))
    for k in range(len(edges)):
        x0, y0 = edges[k, 0, 0] - start[0], edges[k, 0, 1] - start[1]
        x1, y1 = edges[k, 1, 0] - start[0], edges[k, 1, 1] - start[1]
        side0, side1 = axis[0] * y0 - axis[1] * x0, axis[0] * y1 - axis[1] * x1
        if (side0 > 0) != (side1 > 0) and 0 <= (x0 * y1 - x1 * y0) / (side1 - side0) <= length:
            return True
    return False
