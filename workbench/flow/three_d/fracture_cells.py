"""The Voronoi cells of the fractures, and how each conducts to its neighbours and to the boundary.

The face between two Voronoi cells is square to the line between their nodes. So the flux through it follows
from those two pressures alone, and is exact for a uniform gradient, however the nodes are scattered.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ...geometry.convex import RIM
from ...geometry.sheets import Sheets
from .parts import MATRIX, Faces, Links, beyond_sides

_BATCH = 200_000  # nodes whose cells are made at a time
_TIED = 1e-4  # the resistance between two nodes at one place, as a share of that of a square of fracture
_LINING = 1e6  # the conductance to a side that a fracture lies in, over the fracture's transmissivity


@dataclass(frozen=True, eq=False)
class FractureCells:
    """Each cell's sheet, node and area, their links, and the cell and the ends of each edge on a rim.

    All conductances here are those of sheets of unit transmissivity and aperture.
    """

    sheets: Sheets
    rows: np.ndarray
    uv: np.ndarray
    areas: np.ndarray
    links: Links
    rim_cells: np.ndarray
    rim_ends: np.ndarray

    @classmethod
    def around(cls, sheets: Sheets, rows: np.ndarray, uv: np.ndarray) -> "FractureCells":
        areas, links, rim_cells, rim_ends = [], [], [], []
        for batch in _batches(rows):
            polygons = sheets.voronoi(rows[batch], uv[batch])
            cell, other, after = polygons.owners, polygons.labels, polygons.following
            shared = np.flatnonzero(other > cell)
            pairs = batch.start + np.column_stack([cell[shared], other[shared]])
            widths = np.linalg.norm(polygons.corners[after[shared]] - polygons.corners[shared], axis=1)
            shares = widths / np.linalg.norm(uv[pairs[:, 1]] - uv[pairs[:, 0]], axis=1)
            # Four nodes on a circle leave an edge as long as the rounding error.
            links.append(Links(pairs, shares, shares)[shares > 1e-11])
            areas.append(polygons.areas)
            rim = np.flatnonzero(other == RIM)
            rim_cells.append(batch.start + cell[rim])
            rim_ends.append(polygons.corners[np.column_stack([rim, after[rim]])])
        rims = np.concatenate(rim_cells), np.concatenate(rim_ends)
        return cls(sheets, rows, uv, np.concatenate(areas), Links.joined(links), *rims)

    def contact_resistances(self, pinned: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """From each contact to the node that it is `pinned` to.

        This is Peaceman's argument on a Voronoi cell: the neighbours have the pressures of radial flow to
        the contact and to its image in the rim, and the node has what then balances its links.
        """
        links, uv, count = self.links, self.uv, len(self.rows)
        resistances, small = np.full(len(pinned), _TIED), np.flatnonzero(radii > 0)
        nodes = pinned[small]
        radius, image = np.zeros((2, count))
        radius[nodes] = radii[small]
        rims = shapely.get_exterior_ring(self.sheets.shapes)
        image[nodes] = 2 * shapely.distance(rims[self.rows[nodes]], shapely.points(uv[nodes]))
        link, end = np.nonzero(radius[links.cells] > 0)
        node, shares = links.cells[link, end], links.conductances[link]
        gaps = np.linalg.norm(uv[node] - uv[links.cells[link, 1 - end]], axis=1)
        ratios = gaps / radius[node] * np.hypot(gaps, image[node]) / np.hypot(radius[node], image[node])
        drawn = np.bincount(node, shares * np.log(ratios) / (2 * np.pi), count)[nodes]
        total = np.bincount(node, shares, count)[nodes]
        resistances[small] = np.maximum((drawn - 1) / np.maximum(total, 1e-30), _TIED)
        return resistances

    def faces(self, size: np.ndarray, marks: np.ndarray, tolerance: float) -> tuple[Faces, Faces]:
        """Where fractures end on the sides of the box, and the cells of those that lie in a side.

        The ends are cut by the planes through the points `marks`, so that none is in two patches.
        """
        sheets, rows = self.sheets, self.rows
        least, most = sheets.extents()
        on_side = np.stack([most <= tolerance, least >= size - tolerance], axis=2).reshape(-1, 6)
        reaching = ((least <= tolerance) | (most >= size - tolerance)).any(axis=1)[rows[self.rim_cells]]
        cells = self.rim_cells[reaching]
        start, end = (sheets.in_space(rows[cells], self.rim_ends[reaching, k]) for k in (0, 1))
        touching = np.minimum(beyond_sides(start, size), beyond_sides(end, size)) >= -tolerance
        touching &= ~on_side[rows[cells]] & (np.linalg.norm(end - start, axis=1) > 3 * tolerance)[:, None]
        edge, walls = np.nonzero(touching)
        cells, start, end = cells[edge], start[edge], end[edge]
        nodes, lengths = sheets.in_space(rows[cells], self.uv[cells]), np.linalg.norm(end - start, axis=1)
        along = (end - start) / lengths[:, None]
        feet = start + along * np.sum((nodes - start) * along, axis=1, keepdims=True)
        depths = np.maximum(np.linalg.norm(nodes - feet, axis=1), 1e-6 * lengths)

        edge, start, end = _cut_segments(start, end, marks, tolerance)
        cells, lengths = cells[edge], np.linalg.norm(end - start, axis=1)
        places = (start + end) / 2, feet[edge]
        ends = Faces(cells, walls[edge], rows[cells], lengths / depths[edge], lengths, *places)

        cells, walls = np.nonzero(on_side[rows])
        nodes = sheets.in_space(rows[cells], self.uv[cells])
        owners, conductances = np.full(len(cells), MATRIX), np.full(len(cells), _LINING)
        return ends, Faces(cells, walls, owners, conductances, self.areas[cells], nodes, nodes)


def _cut_segments(
    start: np.ndarray, end: np.ndarray, marks: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segment that each piece came from, and the pieces' ends."""
    sources = np.arange(len(start))
    for axis in range(3):
        for plane in np.unique(marks[:, axis]):
            below, above = start[:, axis] - plane, end[:, axis] - plane
            crosses = (np.minimum(below, above) < -tolerance) & (np.maximum(below, above) > tolerance)
            cut = np.flatnonzero(crosses)
            places = start[cut] + (end - start)[cut] * (below[cut] / (below[cut] - above[cut]))[:, None]
            sources, start, end = np.r_[sources, sources[cut]], np.r_[start, places], np.r_[end, end[cut]]
            end[cut] = places
    return sources, start, end


def _batches(rows: np.ndarray) -> Iterator[slice]:
    """Runs of nodes that hold whole sheets."""
    starts = np.unique(np.r_[0, np.searchsorted(rows, rows[::_BATCH])])
    return (slice(*bounds) for bounds in zip(starts, [*starts[1:], len(rows)], strict=True))
