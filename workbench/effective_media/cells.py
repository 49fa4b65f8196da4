"""Fractures cut exactly at the faces of a grid."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core.checks import per_item
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..geometry import Domain, Network
from ..geometry.sheets import Sheets

_HAIR = 1e-8  # of a cell: a piece this close to a face lies on it
_BYTES_PER_CELL = 2500


@dataclass(frozen=True)
class Grid:
    """Cells of side `cell` from the domain's lower corner. The last along each axis may be partial."""

    domain: Domain
    cell: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def over(cls, domain: Domain, cell: ArrayLike) -> "Grid":
        sides = per_item("cell", cell, domain.ndim)
        if (sides <= 0).any():
            raise WorkbenchError(f"cell must be above zero, not {cell}.")
        sides = np.minimum(sides, domain.size)
        shape = tuple(math.ceil(count - 1e-6) for count in domain.size / sides)
        cells = math.prod(shape)
        require_memory(cells * _BYTES_PER_CELL, f"A grid of {cells:,} cells", "Use a larger cell.")
        return cls(domain, sides, shape)

    @property
    def faces(self) -> list[np.ndarray]:
        """The positions of the faces along each axis, from the lower corner."""
        axes = zip(self.shape, self.cell, self.domain.size, strict=True)
        return [np.append(np.arange(count) * side, end) for count, side, end in axes]

    def coverage(self) -> np.ndarray:
        """The share of each cell that lies in the domain."""
        if self.domain.is_box:
            return np.ones(self.shape)
        x, y = self.faces
        boxes = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:])
        outline = shapely.transform(self.domain.polygon, lambda points: points - self.domain.lower)
        shapely.prepare(outline)
        share = shapely.covers(outline, boxes).astype(float)
        cut = shapely.intersects(outline, boxes) & (share == 0)
        share[cut] = shapely.area(shapely.intersection(boxes[cut], outline)) / shapely.area(boxes[cut])
        return np.where(share > _HAIR, share, 0.0)

    def measures(self) -> np.ndarray:
        """The area or volume of each cell's box."""
        return reduce(np.multiply.outer, map(np.diff, self.faces))

    def means(self, function: Callable[[np.ndarray], np.ndarray], samples: int) -> np.ndarray:
        """The mean in each cell of a function of world points, from so many `samples` along each side."""
        total: Any = 0.0
        for shares in (np.array(list(np.ndindex(*[samples] * len(self.shape)))) + 0.5) / samples:
            along = [at[:-1] + share * np.diff(at) for at, share in zip(self.faces, shares, strict=True)]
            points = np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(along))
            total = total + function(points + self.domain.lower)
        return total / samples ** len(self.shape)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The flat index of the cell nearest to each point, given from the lower corner."""
        indices = np.floor(points / self.cell).astype(int)
        return np.ravel_multi_index(tuple(indices.T), self.shape, mode="clip")


@dataclass(frozen=True)
class Pieces:
    """Each piece's flat cell index, fracture index, 3D unit normal, and length (2D) or area (3D)."""

    cells: np.ndarray
    owners: np.ndarray
    normals: np.ndarray
    measures: np.ndarray


def cut(network: Network, grid: Grid, covered: np.ndarray, periodic: bool) -> Pieces:
    """The parts of fractures in each cell. With `periodic`, what leaves one side enters the other."""
    if periodic and not grid.domain.is_box:
        raise WorkbenchError("Only a box can be periodic, and this domain is a polygon.")
    owners = np.arange(len(network))
    if len(network) and not grid.domain.is_box:
        network = network.with_attributes(_row=owners).clip()
        owners = network.attributes["_row"].to_numpy()
    if len(network) == 0:
        return Pieces(owners, owners, np.empty((0, 3)), np.empty(0))

    cutter = _cut_traces if network.ndim == 2 else _cut_polygons
    parts = [cutter(network, grid, corner) for corner in _corners(network, grid.domain, periodic)]
    centres, sources, normals, measures = (np.concatenate(column) for column in zip(*parts, strict=True))

    # A piece on a face is shared by the cells on its two sides, unless one is outside the domain.
    step = _HAIR * grid.cell.min() * normals
    front, back = grid.locate(centres + step), grid.locate(centres - step)
    front = np.where(covered.flat[front], front, back)
    back = np.where(covered.flat[back], back, front)
    if periodic:
        outer = (np.minimum(centres, grid.domain.size - centres) < np.abs(step)).any(axis=1)
        measures = np.where(outer, measures / 2, measures)  # its image lies on the opposite side
    shared = np.flatnonzero(front != back)
    measures[shared] /= 2
    rows = np.concatenate([np.arange(len(front)), shared])
    normals = np.pad(normals, ((0, 0), (0, 3 - network.ndim)))
    return Pieces(np.concatenate([front, back[shared]]), owners[sources[rows]], normals[rows], measures[rows])


def _corners(network: Network, domain: Domain, periodic: bool) -> list[np.ndarray]:
    """The lower corner of the domain, and of each of its periodic images that a fracture touches."""
    if not periodic:
        return [domain.lower]
    reach = (network.points - domain.lower) / domain.size
    spans = zip(np.ceil(reach.min(axis=0)) - 1, np.floor(reach.max(axis=0)) + 1, strict=True)
    return [domain.lower + domain.size * tile for tile in itertools.product(*(np.arange(*s) for s in spans))]


def _cut_traces(network: Network, grid: Grid, corner: np.ndarray) -> tuple[np.ndarray, ...]:
    ends, owners = network.segments()
    ends = ends - corner
    starts, runs = ends[:, 0], ends[:, 1] - ends[:, 0]
    every = np.arange(len(ends))
    segments, fractions = [every, every], [np.zeros(len(ends)), np.ones(len(ends))]
    for axis, faces in enumerate(grid.faces):
        first = np.searchsorted(faces, ends[:, :, axis].min(axis=1), side="right")
        counts = np.maximum(np.searchsorted(faces, ends[:, :, axis].max(axis=1)) - first, 0)
        which = np.repeat(every, counts)
        crossed = np.arange(len(which)) + (first + counts - np.cumsum(counts))[which]
        segments.append(which)
        fractions.append((faces[crossed] - starts[which, axis]) / runs[which, axis])
    segment, fraction = np.concatenate(segments), np.concatenate(fractions)
    order = np.lexsort((fraction, segment))
    segment, fraction = segment[order][:-1], fraction[order]

    shares = np.diff(fraction)  # negative from the end of one segment to the start of the next
    centres = starts[segment] + runs[segment] * (fraction[:-1] + shares / 2)[:, None]
    keep = (shares > 0) & ((centres >= 0) & (centres <= grid.domain.size)).all(axis=1)
    segment, lengths = segment[keep], np.hypot(*runs.T)
    normals = runs[:, ::-1] * [-1, 1] / lengths[:, None]
    return centres[keep], owners[segment], normals[segment], shares[keep] * lengths[segment]


def _cut_polygons(network: Network, grid: Grid, corner: np.ndarray) -> tuple[np.ndarray, ...]:
    whole = replace(Sheets.of(network), centres=network.centres - corner)
    pieces, owners = whole.by_cell(grid.cell, grid.domain.size, _HAIR * grid.cell.min() / 2)
    centres = pieces.in_space(np.arange(len(pieces)), pieces.middles())
    # Shares of the exact area, since an ellipse is held as a polygon.
    areas = pieces.outlines.areas * (network.areas / whole.outlines.areas)[owners]
    return tuple(part[areas > 0] for part in (centres, owners, network.normals[owners], areas))
