"""The grids that are laid over the ground: depth from its boundary, and patches of several sizes."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt

from ...core.memory import require_memory
from ...geometry import Domain
from ...geometry.topology import on_boundary
from .sheet import DEPTHS, MOST_SCALES, NONE, Edge, Grid, Patch
from .template import Template

_PIXELS = 4  # across the map's spread
_MOST_PIXELS = 2e6
_ELONGATION = 4  # of a set's patches, which makes them see corridors
_FEWEST_PATCHES = 8  # in the map; fewer say nothing of clustering
_GOLDEN = 0.381966  # shifts each grid against the last, so that they share no lines


class Ground(NamedTuple):
    per_pixel: float
    depths: np.ndarray
    depth_areas: np.ndarray  # of the open ground in each class of depth
    grids: np.ndarray
    patches: np.ndarray


def lay_ground(template: Template, domain: Domain, open_ground: Domain) -> Ground:
    pixel = max(template.spread / _PIXELS, float(np.sqrt(domain.size.prod() / _MOST_PIXELS)))
    shape = np.ceil(domain.size / pixel).astype(int)
    require_memory(200.0 * shape.prod(), f"A raster of {shape.prod():,} cells", "Fill a smaller area.")
    places = (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * pixel
    is_open = open_ground.contains(places + domain.lower)
    distances = (distance_transform_edt(np.pad(is_open, 1))[1:-1, 1:-1] - 0.5) * pixel
    depths = np.searchsorted(template.spread * 2.0 ** np.arange(-1, DEPTHS - 2), distances).astype(np.int8)
    depth_areas = np.bincount(depths[is_open], minlength=DEPTHS) * pixel**2

    inside = places[is_open if open_ground is domain else domain.contains(places + domain.lower)]
    layouts = _layouts(template)
    grids, blocks = np.zeros(len(layouts), Grid.dtype), [np.zeros(0, Patch.dtype)]
    for number, (grid, (family, axes)) in enumerate(zip(grids, layouts, strict=True)):
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * domain.size @ axes.T
        offset = (number + 1) * _GOLDEN * np.array([1, 2]) % 1 - corners.min(axis=0)
        rows, columns = (corners.max(axis=0) + offset).astype(int) + 1
        require_memory(
            100.0 * rows * columns, f"A grid of {rows * columns:,} patches", "Fill a smaller area."
        )
        grid["frame"], grid["family"] = np.column_stack([axes, offset]), family
        grid["first"], grid["rows"], grid["columns"] = sum(map(len, blocks)), rows, columns
        cells = np.ravel_multi_index((inside @ axes.T + offset).astype(int).T, (rows, columns), mode="clip")
        areas = np.bincount(cells, minlength=rows * columns) * domain.measure / max(len(inside), 1)
        patches, intensities = np.zeros(len(areas), Patch.dtype), template.intensities
        patches["even_length"] = areas * (intensities.sum() if family == NONE else intensities[family])
        patches["even_middles"] = areas / template.spread**2 * (family == NONE)
        blocks.append(patches)
    return Ground(1 / pixel, depths, depth_areas, grids, np.concatenate(blocks))


def _layouts(template: Template) -> list[tuple[int, np.ndarray]]:
    """Each grid's family, and its axes over its patches' sides: squares for all, and strips for each set."""
    sides = template.spread * 2.0 ** np.arange(MOST_SCALES)
    layouts = []
    for side in sides[_FEWEST_PATCHES * sides**2 <= template.mapped.domain.measure]:
        layouts.append((NONE, np.eye(2) / side))
        for family in range(len(template.intensities)):
            x, y = template.targets.scanlines[family].direction
            layouts.append((family, np.array([[x / _ELONGATION, y / _ELONGATION], [y, -x]]) * 2 / side))
    return layouts


def boundary_edges(open_ground: Domain, origin: np.ndarray, whole: Domain | None) -> np.ndarray:
    """Those that lie inside the `whole` open ground are seams."""
    ends = open_ground.edges()
    edges = np.zeros(len(ends), Edge.dtype)
    counts = [
        (shapely.get_num_points(ring) - 1, number == 0)
        for part in shapely.get_parts(open_ground.polygon)
        for number, ring in enumerate(shapely.get_rings(part))
    ]
    edges["ends"] = ends - origin
    edges["outer"] = np.concatenate([np.full(count, is_outer) for count, is_outer in counts])
    if whole is not None:
        edges["seam"] = ~on_boundary(ends.mean(axis=1), whole, 1e-9 * whole.size.max() + 4 * whole.rounding)
    return edges
