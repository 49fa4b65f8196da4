"""The fractures as flat sheets, each with coordinates (u, v) in its own plane."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely

from ..core.lazy import cached_property
from ..core.memory import require_memory
from ..core.result import Saveable
from .convex import RIM, Polygons, lattice
from .network import Network


@dataclass(frozen=True, eq=False, repr=False)
class Sheets(Saveable, kind="flow_sheets"):
    """`centres` are from the domain's lower corner, and `axes` (n, 2, 3) are the directions of u and v."""

    centres: np.ndarray
    axes: np.ndarray
    outlines: Polygons

    @classmethod
    def of(cls, network: Network) -> "Sheets":
        """The whole fractures, with u along the longest edge of each."""
        owners, arms = network.owners, network.points - network.centres[network.owners]
        outlines = Polygons(np.array(network.offsets), arms, np.full(len(arms), RIM))
        edges = arms[outlines.following] - arms
        lengths = np.linalg.norm(edges, axis=1) / network.lengths[owners]
        # Rounded, so that the choice among equal edges does not hang on the last digits of the coordinates.
        longest = np.lexsort((-lengths.round(5), owners))[network.offsets[:-1]]
        across = np.cross(network.normals, edges[longest])
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        axes = np.stack([np.cross(across, network.normals), across], axis=1)
        corners = np.einsum("kad,kd->ka", axes[owners], arms)
        clockwise = replace(outlines, corners=corners).areas < 0
        axes[clockwise, 1] *= -1
        corners[clockwise[owners], 1] *= -1
        outlines = replace(outlines, corners=np.ascontiguousarray(corners))
        return cls(network.centres - network.domain.lower, axes, outlines)

    def __len__(self) -> int:
        return len(self.centres)

    @cached_property
    def normals(self) -> np.ndarray:
        return np.cross(self.axes[:, 0], self.axes[:, 1])

    @cached_property
    def shapes(self) -> np.ndarray:
        """The outlines as prepared shapely polygons; None where there is none."""
        outlines, shapes = self.outlines, np.full(len(self), None)
        real = outlines.counts[outlines.owners] >= 3
        if real.any():
            shapely.linearrings(outlines.corners[real], indices=outlines.owners[real], out=shapes)
        shapes = shapely.polygons(shapes)
        shapely.prepare(shapes)
        return shapes

    def extents(self) -> tuple[np.ndarray, np.ndarray]:
        """The corners of the box round each sheet."""
        return self._extents

    @cached_property
    def _extents(self) -> tuple[np.ndarray, np.ndarray]:
        return self.outlines.bounds(self.in_space(self.outlines.owners, self.outlines.corners))

    def middles(self) -> np.ndarray:
        """The mean (u, v) of each sheet's corners."""
        sums = [np.bincount(self.outlines.owners, part, len(self)) for part in self.outlines.corners.T]
        return np.column_stack(sums) / np.maximum(self.outlines.counts, 1)[:, None]

    def in_space(self, rows: np.ndarray, uv: np.ndarray) -> np.ndarray:
        return self.centres[rows] + uv[:, :1] * self.axes[rows, 0] + uv[:, 1:] * self.axes[rows, 1]

    def in_plane(self, rows: np.ndarray, xyz: np.ndarray) -> np.ndarray:
        return np.einsum("kad,kd->ka", self.axes[rows], xyz - self.centres[rows])

    def hold(self, rows: np.ndarray, uv: np.ndarray) -> np.ndarray:
        """Which points are on their sheets."""
        return shapely.intersects_xy(self.shapes[rows], uv[:, 0], uv[:, 1])

    def within(self, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray, slack: float) -> "Sheets":
        """The part of each of the sheets `rows` in a box, which is one for all or one for each."""
        slopes, centres = self.axes[rows].transpose(0, 2, 1), self.centres[rows]
        below = np.dstack([-slopes, centres - lower])
        above = np.dstack([slopes, upper - centres])
        lines = np.concatenate([below, above], axis=1).reshape(-1, 3)
        pieces = self.outlines.cut(rows, np.full(len(rows), 6), lines, np.full(len(lines), RIM), slack)
        return Sheets(centres, self.axes[rows], pieces)

    def by_cell(self, cell: np.ndarray, size: np.ndarray, slack: float) -> tuple["Sheets", np.ndarray]:
        """The pieces in the cells of a grid that fills the box from 0 to `size`, and the sheet of each.

        A sheet that lies in the face between two cells gives one piece there, not two.
        """
        sources = np.arange(len(self))
        pieces, last = self.within(sources, np.zeros(3), size, slack), np.ceil(size / cell - 1e-6) - 1
        for axis in range(3):
            least, most = (ends[:, [axis]] for ends in pieces.extents())
            first, final = (np.clip(at // cell[axis], 0, last[axis]) for at in (least + slack, most - slack))
            counts = np.maximum(final - first + 1, 1) * (pieces.outlines.counts[:, None] > 2)
            require_memory(
                800.0 * counts.sum(), f"Cutting out {counts.sum():,.0f} pieces", "Use a larger cell."
            )
            rows, steps = lattice(first.astype(int), counts.astype(int))
            lower, upper = np.zeros((len(rows), 3)), np.tile(size, (len(rows), 1))
            lower[:, [axis]] = steps * cell[axis]
            upper[:, [axis]] = np.where(steps < last[axis], (steps + 1) * cell[axis], size[axis])
            pieces, sources = pieces.within(rows, lower, upper, slack), sources[rows]
        return pieces, sources

    def voronoi(self, rows: np.ndarray, uv: np.ndarray) -> Polygons:
        """The part of its sheet that is nearest to each node. An edge's label is the node beyond, or RIM."""
        node, other = _neighbours(self.outlines, rows, uv).T
        towards = uv[other] - uv[node]
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
        lines = np.column_stack([towards, np.sum(towards * (uv[node] + uv[other]), axis=1) / 2])
        return self.outlines.cut(rows, np.bincount(node, minlength=len(rows)), lines, other, 0.0)


def _neighbours(outlines: Polygons, rows: np.ndarray, uv: np.ndarray) -> np.ndarray:
    """Each Delaunay edge both ways, in order of its first node.

    The sheets are scaled to one size and laid out well apart, so that one triangulation serves them all.
    """
    if len(rows) == 0:
        return np.empty((0, 2), np.int64)
    least, most = outlines.bounds(outlines.corners)
    tile = np.unique(rows, return_inverse=True)[1]
    across = int(np.sqrt(tile.max())) + 1
    spread = (uv - least[rows]) / (most - least).max(axis=1)[rows, None]
    spread += 3 * np.column_stack(np.divmod(tile, across))
    frame = np.array([(0, 0), (0, 1), (1, 0), (1, 1)]) * (3 * across + 6) - 4.0
    engine: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    engine.insert_vertices(np.concatenate([frame, spread]))
    # The library's enclosing triangle takes the first three numbers.
    triangles = engine.triangles_array()["vertices"].astype(np.int64) - 3 - len(frame)
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])
    edges = edges[(edges[:, 0] >= 0) & (edges[:, 1] >= 0)]
    edges = edges[rows[edges[:, 0]] == rows[edges[:, 1]]]
    return edges[np.argsort(edges[:, 0], kind="stable")]
