"""The matrix: a plain grid, whose lines of cells are broken wherever they pass through a fracture.

Along each line, a cell is linked to the next thing that the line meets: a cell, a fracture or the
boundary. Each link has the resistance of the rock in between. So two fractures a hair apart are joined
by just the rock that parts them, and a uniform gradient is reproduced exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.result import Saveable
from ...geometry.convex import lattice
from ...geometry.sheets import Sheets
from .parts import MATRIX, Faces, Links

_SHORTEST = 1e-5  # link, as a share of a cell; a fracture may pass right through a cell's centre
# The flux is singular at the edge of a patch or a fracture, so there cells start smaller, and grow.
_FINEST_AT_PATCH, _FINEST_AT_RIM, _GROWTH = 0.25, 0.4, 0.4


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Saveable, kind="flow_grid"):
    """`planes` are those between the cells along x, y and z, from the domain's lower corner."""

    planes: tuple[np.ndarray, ...]

    @classmethod
    def spanning(
        cls,
        size: np.ndarray,
        cell: float,
        marks: np.ndarray,
        sheets: Sheets,
        foci: Sequence[tuple[np.ndarray, float]] = (),
    ) -> "Grid":
        """Cells no larger than `cell`, with planes through the points `marks` (n, 3).

        They shrink towards each of the `foci`, a path with the finest width that is wanted across it.
        """
        rims, planes = _level_rims(sheets, size, cell), []
        for axis in range(3):
            fine = [(path[:, axis].mean(), max(step, np.ptp(path[:, axis]))) for path, step in foci]
            planes.append(_planes(size[axis], cell, marks[:, axis], rims[axis], np.reshape(fine, (-1, 2))))
        return cls(tuple(planes))

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(planes) - 1 for planes in self.planes)

    @property
    def middles(self) -> list[np.ndarray]:
        return [(planes[:-1] + planes[1:]) / 2 for planes in self.planes]

    def centres(self) -> np.ndarray:
        return np.stack(np.meshgrid(*self.middles, indexing="ij"), axis=-1).reshape(-1, 3)

    def widths(self, cells: np.ndarray) -> np.ndarray:
        indices = np.unravel_index(cells, self.shape)
        return np.column_stack([np.diff(p)[i] for p, i in zip(self.planes, indices, strict=True)])

    def cell_at(self, xyz: np.ndarray) -> np.ndarray:
        indices = [np.searchsorted(planes[1:-1], x) for planes, x in zip(self.planes, xyz.T, strict=True)]
        return np.ravel_multi_index(tuple(indices), self.shape)

    def crossings(self, sheets: Sheets, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The sheet and the place of each point where a line along `axis` passes through a fracture."""
        others, middles = [other for other in range(3) if other != axis], self.middles
        least, most = sheets.extents()
        first = np.column_stack([np.searchsorted(middles[other], least[:, other]) for other in others])
        stop = np.column_stack([np.searchsorted(middles[other], most[:, other], "right") for other in others])
        rows, indices = lattice(first, (stop - first) * (np.abs(sheets.normals[:, [axis]]) > 1e-7))
        xyz = sheets.centres[rows]
        for other, index in zip(others, indices.T, strict=True):
            xyz[:, other] = middles[other][index]
        normals = sheets.normals[rows]
        xyz[:, axis] -= np.sum((xyz - sheets.centres[rows]) * normals, axis=1) / normals[:, axis]
        met = sheets.hold(rows, sheets.in_plane(rows, xyz))
        return rows[met], np.clip(xyz[met], 0, [planes[-1] for planes in self.planes])

    def lines(
        self, axis: int, permeabilities: np.ndarray, crossed: np.ndarray, places: np.ndarray
    ) -> tuple[Links, Faces]:
        """The links and faces of the lines along `axis`, which meet the cells `crossed` at `places`."""
        planes, stride = self.planes[axis], int(np.prod(self.shape[axis + 1 :]))
        # A station is a cell's centre or a crossing. Its host is the cell of the grid that it lies in.
        cells = np.r_[np.arange(len(self)), crossed]
        hosts = np.r_[np.arange(len(self)), self.cell_at(places)]
        steps = hosts // stride % self.shape[axis]
        along = np.r_[self.middles[axis][steps[: len(self)]], places[:, axis]]
        line = hosts - steps * stride
        order = np.lexsort((along, line))
        cells, hosts, steps, along, line = (part[order] for part in (cells, hosts, steps, along, line))
        widths = self.widths(hosts)
        areas, shortest = widths.prod(axis=1) / widths[:, axis], _SHORTEST * widths[:, axis]
        with np.errstate(divide="ignore"):
            resistivities = 1 / permeabilities[hosts]

        here = np.flatnonzero(line[:-1] == line[1:])
        there = here + 1
        border = np.clip(planes[steps[there]], along[here], along[there])
        before = border - along[here]
        after = np.maximum(along[there] - border, shortest[there] - before)
        resistances = np.where(before > 0, resistivities[here], 0) * before
        resistances += np.where(after > 0, resistivities[there], 0) * after
        pairs = np.column_stack([cells[here], cells[there]])
        links = Links(pairs, areas[here] / resistances, areas[here] / (before + after))

        starts = np.flatnonzero(np.diff(line, prepend=-1))
        ends = np.r_[starts, np.append(starts[1:], len(line)) - 1]
        upper = np.repeat([0, 1], len(starts))
        indices = np.unravel_index(hosts[ends], self.shape)
        feet = np.column_stack([m[i] for m, i in zip(self.middles, indices, strict=True)])
        feet[:, axis] = upper * planes[-1]
        depths = np.maximum(np.abs(feet[:, axis] - along[ends]), shortest[ends])
        conductances = areas[ends] / (depths * resistivities[ends])
        owners = np.full(len(ends), MATRIX)
        return links, Faces(cells[ends], 2 * axis + upper, owners, conductances, areas[ends], feet, feet)

    def links_to_small(
        self, permeabilities: np.ndarray, cells: np.ndarray, places: np.ndarray, areas: np.ndarray
    ) -> Links:
        """The `cells` of a fracture that slips between the lines are linked to the cells that they lie in."""
        hosts = self.cell_at(places)
        openings = 4 * areas / self.widths(hosts).max(axis=1)
        return Links(np.column_stack([hosts, cells]), openings * permeabilities[hosts], openings)

    def well_links(
        self, path: np.ndarray, radius: float, permeabilities: np.ndarray, skin: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells that a well passes through, and Peaceman's index of each, summed over the three axes."""
        middles, steps = [], []
        for start, end in pairwise(path):
            with np.errstate(divide="ignore", invalid="ignore"):
                cuts = np.concatenate([(self.planes[a] - start[a]) / (end - start)[a] for a in range(3)])
            cuts = np.unique(np.r_[0, cuts[(cuts > 0) & (cuts < 1)], 1])
            middles.append(start + (cuts[:-1] + cuts[1:])[:, None] / 2 * (end - start))
            steps.append(np.diff(cuts)[:, None] * (end - start))
        places, size = np.concatenate(middles), np.array([planes[-1] for planes in self.planes])
        inside = (np.abs(places - size / 2) <= size / 2 + radius).all(axis=1)
        cells = self.cell_at(places[inside])
        squares = self.widths(cells) ** 2
        reach = 0.14 * np.sqrt(squares.sum(axis=1, keepdims=True) - squares)
        indices = np.concatenate(steps)[inside] / np.maximum(np.log(reach / radius) + skin, 0.02)
        # A well on a side of the box has rock round half of it, and one on an edge round a quarter.
        shares = 0.5 ** np.sum(np.abs(places[inside] - size / 2) > size / 2 - radius / 2, axis=1)
        return cells, 2 * np.pi * shares * permeabilities[cells] * np.linalg.norm(indices, axis=1)


def cell_for(size: np.ndarray, count: int) -> float:
    """The side of the cells of which a box holds `count`. A thin slab or a column has a single one across."""
    return float(np.max((np.cumprod(np.sort(size)[::-1]) / count) ** (1 / np.arange(1, 4))))


def _level_rims(sheets: Sheets, size: np.ndarray, cell: float) -> list[np.ndarray]:
    """Along each axis, the places of the long edges of fractures that are square to it, if they are few.

    The lines of the grid find a rim to within half a cell. Along an oblique rim the errors cancel, but along
    one of these they would all be alike, so it gets a plane of its own.
    """
    corners = sheets.in_space(sheets.outlines.owners, sheets.outlines.corners)
    edges = corners[sheets.outlines.following] - corners
    is_long, found = np.linalg.norm(edges, axis=1) > 2 * cell, []
    for axis in range(3):
        level = is_long & (np.abs(edges[:, axis]) < 1e-3 * cell)
        places = _distinct(corners[level, axis], size[axis], 0.1 * cell)
        found.append(places if len(places) <= max(4, size[axis] / cell / 3) else places[:0])
    return found


def _distinct(places: np.ndarray, length: float, least: float) -> np.ndarray:
    """In order, and without those within `least` of an end or of the one before."""
    inner = np.unique(places[(places > least) & (places < length - least)])
    return inner[np.diff(inner, prepend=-np.inf) > least]


def _planes(length: float, cell: float, marks: np.ndarray, rims: np.ndarray, fine: np.ndarray) -> np.ndarray:
    marks = _distinct(marks, length, 0.02 * min(cell, length))
    rims = rims[np.abs(rims[:, None] - marks).min(axis=1, initial=np.inf) > 0.1 * cell]
    inner, finest = np.r_[marks, rims], np.repeat([_FINEST_AT_PATCH, _FINEST_AT_RIM], [len(marks), len(rims)])
    planes = [np.zeros(1)]
    for start, stop in pairwise([0, *np.sort(inner), length]):
        x = np.linspace(start, stop, 20 * int((stop - start) / fine[:, 1].min(initial=cell)) + 41)
        middles = (x[:-1] + x[1:])[:, None] / 2
        widths = finest * cell + _GROWTH * np.abs(middles - inner)
        widths = np.c_[widths, fine[:, 1] + _GROWTH / 2 * np.abs(middles - fine[:, 0])]
        counted = np.r_[0, np.cumsum(np.diff(x) / widths.min(axis=1, initial=cell))]
        count = max(1, int(np.ceil(counted[-1] - 1e-6)))
        planes.append(np.interp(np.linspace(0, counted[-1], count + 1)[1:], counted, x))
    return np.concatenate(planes)
