"""The region that a network describes."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core.checks import finite_array
from ..core.errors import WorkbenchError
from ..core.result import Saveable


@dataclass(frozen=True)
class Domain(Saveable, kind="domain"):
    """A box, or in 2D any polygon, with holes or in several parts.

    `bounds` is (x0, y0, x1, y1) or (x0, y0, z0, x1, y1, z1). `outline` is None for a box.
    Wherever a domain is asked for, its bounds or a shapely polygon will do.
    """

    bounds: tuple[float, ...]
    outline: Any = None

    def __post_init__(self) -> None:
        bounds = finite_array("domain", self.bounds)
        if bounds.shape not in ((4,), (6,)) or (np.diff(bounds.reshape(2, -1), axis=0) <= 0).any():
            raise WorkbenchError(
                "domain must be a polygon, (x0, y0, x1, y1) or (x0, y0, z0, x1, y1, z1) "
                f"with each upper bound above its lower one, not {self.bounds}."
            )
        object.__setattr__(self, "bounds", tuple(bounds.tolist()))

    @classmethod
    def of(cls, region: Any) -> "Domain":
        """A domain from bounds, a shapely polygon, a polygon's corners (n, 2), or a domain."""
        if isinstance(region, Domain):
            return region
        if not isinstance(region, shapely.Geometry):
            array = finite_array("domain", region)
            if array.ndim != 2 or len(array) < 3:
                return cls(tuple(array.ravel().tolist()))
            region = shapely.Polygon(array)
        if region.geom_type not in ("Polygon", "MultiPolygon") or region.is_empty:
            raise WorkbenchError(f"domain must be a polygon with an area, not this {region.geom_type}.")
        if not region.is_valid:
            raise WorkbenchError(
                f"The domain is not a valid polygon: {shapely.is_valid_reason(region)}. shapely.make_valid "
                "can repair it."
            )
        is_box = region.equals(shapely.box(*region.bounds))
        return cls(region.bounds, None if is_box else shapely.force_2d(region))

    @classmethod
    def around(cls, points: np.ndarray) -> "Domain":
        """The bounding box of `points`. An axis with no extent is as wide as the widest."""
        if len(points) == 0:
            raise WorkbenchError("An empty network has no bounding box. Give it a domain.")
        lower, upper = points.min(axis=0), points.max(axis=0)
        margin = np.where(upper > lower, 0, (upper - lower).max() / 2 or 0.5)
        return cls((*(lower - margin), *(upper + margin)))

    @property
    def ndim(self) -> int:
        return len(self.bounds) // 2

    @property
    def is_box(self) -> bool:
        return self.outline is None

    @property
    def lower(self) -> np.ndarray:
        return np.array(self.bounds[: self.ndim])

    @property
    def upper(self) -> np.ndarray:
        return np.array(self.bounds[self.ndim :])

    @property
    def size(self) -> np.ndarray:
        """The sides of the bounding box."""
        return self.upper - self.lower

    @property
    def centre(self) -> np.ndarray:
        return (self.lower + self.upper) / 2

    @property
    def measure(self) -> float:
        """The area in 2D, the volume in 3D."""
        return float(np.prod(self.size) if self.is_box else self.outline.area)

    @property
    def polygon(self) -> Any:
        """The domain in plan, as a shapely polygon of the caller's own, since threads cannot share a prepared
        one.
        """
        polygon = shapely.box(*self.lower[:2], *self.upper[:2]) if self.is_box else copy(self.outline)
        shapely.prepare(polygon)
        return polygon

    @property
    def rounding(self) -> float:
        """The distance (m) that coordinates as large as these cannot be trusted to."""
        return 16 * float(np.spacing(np.abs(self.bounds).max()))

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Which points lie inside or on the boundary."""
        array = np.asarray(points, dtype=float)
        if self.is_box:
            return np.all((array >= self.lower) & (array <= self.upper), axis=-1)
        return shapely.intersects_xy(self.polygon, array[..., 0], array[..., 1])

    def edges(self) -> np.ndarray:
        """The boundary in plan, holes included, as segments (n, 2, 2)."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self.polygon))]
        return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points drawn uniformly from the domain."""
        if self.is_box:
            return self.lower + self.size * rng.random((count, self.ndim))
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(self.outline))
        areas = shapely.area(triangles)
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        chosen = corners[rng.choice(len(areas), size=count, p=areas / areas.sum())]
        return np.einsum("nk,nkd->nd", rng.dirichlet(np.ones(3), size=count), chosen)
