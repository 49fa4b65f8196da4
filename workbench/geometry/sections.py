"""The traces that 3D fractures leave on a wall or a plane."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite, finite_array
from ..core.errors import WorkbenchError
from ..core.result import Saveable
from .domain import Domain
from .network import Network
from .orientation import plane_axes, unit
from .shapes import ELLIPSE_CORNERS, next_corners


@dataclass(frozen=True)
class Wall(Saveable, kind="wall"):
    """A flat window in 3D. Its point (x, y) lies at ``origin + x * along + y * up``.

    `domain` is its outline in those coordinates: bounds or any polygon.
    """

    origin: tuple[float, ...]
    along: tuple[float, ...]
    up: tuple[float, ...]
    domain: Domain
    name: str = ""

    def __post_init__(self) -> None:
        for label in ("origin", "along", "up"):
            object.__setattr__(self, label, tuple(finite_array(label, getattr(self, label), (3,)).tolist()))
        object.__setattr__(self, "domain", Domain.of(self.domain))
        axes = np.array([self.along, self.up])
        if not np.allclose(axes @ axes.T, np.eye(2), rtol=0, atol=1e-9) or self.domain.ndim != 2:
            raise WorkbenchError("A wall needs unit vectors along and up at right angles, and a 2D domain.")

    @classmethod
    @explained
    def between(
        cls, start: ArrayLike, end: ArrayLike, bottom: float, top: float, *, name: str = ""
    ) -> "Wall":
        """A vertical wall from `start` to `end` in plan. Its y is the height above `bottom`."""
        first, last = finite_array("start", start, (2,)), finite_array("end", end, (2,))
        width, height = float(np.linalg.norm(last - first)), finite("top", top) - finite("bottom", bottom)
        if width == 0 or height <= 0:
            raise WorkbenchError("A wall needs two different ends, and a top above its bottom.")
        along = (*((last - first) / width), 0.0)
        return cls((*first, bottom), along, (0.0, 0.0, 1.0), Domain((0, 0, width, height)), name)

    @classmethod
    @explained
    def through(cls, point: ArrayLike, normal: ArrayLike, box: Any, *, name: str = "") -> "Wall":
        """The whole cut of a plane through a 3D `box`, with x along strike and y up the dip.

        On a horizontal plane, x is east and y is north of `point`.
        """
        origin, pole = finite_array("point", point, (3,)), finite_array("normal", normal, (3,))
        block = Domain.of(box)
        if not pole.any() or block.ndim != 3:
            raise WorkbenchError("A plane needs a normal that is not zero, and a 3D box to cut.")
        pole = unit(pole) * (-1 if pole[2] < 0 else 1)
        axes = np.array(plane_axes(pole))
        corners = np.where(np.indices((2, 2, 2)).reshape(3, -1).T, block.upper, block.lower) - origin
        heights = corners @ pole
        # Every chord between corners on opposite sides lies in the box, and its edges are among them.
        low, high = np.nonzero((heights[:, None] <= 0) & (heights >= 0) & (heights[:, None] < heights))
        share = heights[low] / (heights[low] - heights[high])
        cuts = (corners[low] + share[:, None] * (corners[high] - corners[low])) @ axes.T
        outline = shapely.MultiPoint(cuts).convex_hull.simplify(1e-12 * block.size.max())
        if outline.area == 0:
            raise WorkbenchError(f"The plane through {origin.tolist()} misses the box {block.bounds}.")
        fills_bounds = outline.area >= (1 - 1e-12) * outline.envelope.area
        domain = Domain(outline.bounds) if fills_bounds else Domain.of(outline)
        return cls(tuple(origin), tuple(axes[0]), tuple(axes[1]), domain, name)

    @property
    def axes(self) -> np.ndarray:
        """The rows along, up and normal."""
        return np.array([self.along, self.up, np.cross(self.along, self.up)])

    def to_world(self, xy: ArrayLike) -> np.ndarray:
        """The 3D places of points (..., 2) on the wall."""
        return np.add(self.origin, np.asarray(xy, dtype=float) @ self.axes[:2])


@explained
def section(network: Network, wall: Wall) -> Network:
    """The exact traces of a 3D network on `wall`, as a 2D network in the wall's coordinates.

    Traces keep their fractures' ids and attributes. Ellipses are cut as true ellipses.

    Returns
    -------
    A 2D `Network`, clipped to the wall.

    Examples
    --------
    >>> disc = Network.from_discs([(0, 3, 0)], [(1, 0, 0)], 5, domain=(-9, -9, -9, 9, 9, 9))
    >>> section(disc, Wall.between((-9, 0), (9, 0), -9, 9)).lengths
    array([8.])
    """
    network.require(3, "A section")
    local = (network.points - wall.origin) @ wall.axes.T
    rounding = 16 * np.spacing(np.abs(network.points).max(initial=1.0))
    local[np.abs(local[:, 2]) <= rounding, 2] = 0
    ends = _polygon_chords(network, local)
    ellipses = np.flatnonzero(network.shapes == "ellipse")
    ends[ellipses] = _ellipse_chords(local, network.offsets[ellipses])

    in_plane = np.bincount(network.owners, local[:, 2] != 0, len(network)) == 0
    rows = np.flatnonzero((np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) > rounding) & ~in_plane)
    note = f"{in_plane.sum()} fractures lie in the wall itself and leave no trace."
    traces = Network.from_segments(
        ends[rows],
        wall.domain,
        attributes=network.attributes.iloc[rows],
        notes=[note] if in_plane.any() else [],
        periodic=False,
        tolerance=network.tolerance,
    )
    # The pieces of a clipped fracture may share an id, which a new network would refuse.
    return replace(traces, ids=network.ids[rows], parameters={"wall": wall}).clip()


def _polygon_chords(network: Network, local: np.ndarray) -> np.ndarray:
    """Where each polygon meets the plane z = 0, as (n, 2, 2); NaN if it does not."""
    following = next_corners(network.offsets)
    here, there = local[:, 2], local[following, 2]
    edges = np.flatnonzero((here == 0) | (np.sign(here) * np.sign(there) < 0))
    share = here[edges] / np.where(here[edges] == 0, 1, here[edges] - there[edges])
    cuts = local[edges, :2] + share[:, None] * (local[following[edges], :2] - local[edges, :2])
    owners, first, counts = np.unique(network.owners[edges], return_index=True, return_counts=True)
    # An edge that lies in the plane may have corners along it: keep the two outermost points.
    ends = np.full((len(network), 2, 2), np.nan)
    ends[owners] = np.stack([cuts[first], cuts[first + counts - 1]], axis=1)
    for owner, start, count in zip(owners[counts > 2], first[counts > 2], counts[counts > 2], strict=True):
        points = cuts[start : start + count]
        order = points[:, np.ptp(points, axis=0).argmax()]
        ends[owner] = points[[order.argmin(), order.argmax()]]
    return ends


def _ellipse_chords(local: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Solve centre + a cos t + b sin t for z = 0."""
    centre = (local[starts] + local[starts + ELLIPSE_CORNERS // 2]) / 2
    a, b = local[starts] - centre, local[starts + ELLIPSE_CORNERS // 4] - centre
    with np.errstate(divide="ignore", invalid="ignore"):
        opening = np.arccos(-centre[:, 2] / np.hypot(a[:, 2], b[:, 2]))
    angles = (np.arctan2(b[:, 2], a[:, 2])[:, None] + opening[:, None] * [-1, 1])[..., None]
    return centre[:, None, :2] + np.cos(angles) * a[:, None, :2] + np.sin(angles) * b[:, None, :2]
