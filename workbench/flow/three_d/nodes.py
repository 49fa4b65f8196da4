"""Where the nodes of the fractures go.

Two fractures that meet both get a row of nodes along their line of intersection, and the rows are tied
node to node. A fracture also has a node wherever a line of the grid or a well passes through it. A square
lattice, finer near those nodes that ask for it, fills the rest.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...geometry.convex import lattice, runs
from ...geometry.sheets import Sheets
from ...geometry.topology import components
from ..wells import WIDE, wall_points
from .parts import Table

# A row of nodes acts as if it were longer at each end by this share of the spacing, so it stops short.
_INSET = 0.38
_CLEARANCE = 0.6  # of its spacing: the lattice keeps this far from the other nodes
_MERGED = 1e-6  # of the spacing: nodes this close are one
_DEEPEST = 256  # the most by which the lattice is refined


@dataclass(frozen=True, eq=False, repr=False)
class Pins(Table):
    """Nodes that must be there: the sheet, the place on it, and the spacing wanted round about.

    One with a radius above zero stands for a contact of that radius, too small for the nodes to resolve.
    """

    rows: np.ndarray
    uv: np.ndarray
    spacings: np.ndarray
    radii: np.ndarray


def pins_at(sheets: Sheets, rows: np.ndarray, xyz: np.ndarray) -> Pins:
    return Pins(rows, sheets.in_plane(rows, xyz), np.full(len(rows), np.inf), np.zeros(len(rows)))


def along_intersections(
    sheets: Sheets, spacings: np.ndarray, pairs: np.ndarray, segments: np.ndarray, widest: float
) -> tuple[Pins, Pins]:
    """The matching rows of nodes on the first and on the second sheet of each pair."""
    steps = segments[:, 1] - segments[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    wanted = np.minimum(spacings[pairs].min(axis=1), widest)
    wanted = np.maximum(wanted, spacings[pairs].max(axis=1) / _DEEPEST)
    line, shares, is_short = _rows(lengths, wanted)
    xyz = segments[line, 0] + shares[:, None] * steps[line]
    # A slit draws fluid as a circle of a quarter of its length does.
    radii, near = np.where(is_short, lengths / 4, 0)[line], np.where(is_short, np.inf, wanted)[line]
    first, second = (Pins(rows, _onto(sheets, rows, xyz), near, radii) for rows in pairs[line].T)
    return first, second


def _rows(lengths: np.ndarray, spacings: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The line of each node and its share of the way along it, and which lines have only one node."""
    spans = lengths - 2 * _INSET * spacings
    is_short = spans < 0.2 * spacings
    gaps = np.where(is_short, 0, np.ceil(spans / spacings - 0.15)).astype(int)
    line, place = runs(gaps + 1)
    reach = np.where(is_short, 0, spans) / np.maximum(lengths, 1e-300)
    return line, 0.5 + (place / np.maximum(gaps, 1)[line] - 0.5) * reach[line], is_short


def _onto(sheets: Sheets, rows: np.ndarray, xyz: np.ndarray) -> np.ndarray:
    """The nearest point of each sheet, since a fracture may stop within the tolerance of another."""
    uv = sheets.in_plane(rows, xyz)
    off = ~sheets.hold(rows, uv)
    ways = shapely.shortest_line(sheets.shapes[rows[off]], shapely.points(uv[off]))
    uv[off] = shapely.get_coordinates(ways)[::2]
    return uv


def along_well(sheets: Sheets, spacings: np.ndarray, path: np.ndarray, radius: float, finest: float) -> Pins:
    """The nodes where a well is open to the fractures, with others as near as `finest` round about."""
    found = [pins_at(sheets, np.empty(0, int), np.empty((0, 3)))]
    least, most = sheets.extents()
    near = (least <= path.max(axis=0) + radius).all(axis=1) & (most >= path.min(axis=0) - radius).all(axis=1)
    depths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    for row in np.flatnonzero(near & (sheets.outlines.counts > 2)).tolist():
        flat = (path - sheets.centres[row]) @ sheets.axes[row].T
        for top, base in _contacts(sheets, row, path, flat, depths, radius):
            uv, wanted, stands_for = _opening(depths, flat, (top, base), radius, spacings[row])
            wanted = min(wanted, max(finest, stands_for / WIDE or wanted))
            uv = uv[sheets.hold(np.full(len(uv), row), uv) | (np.arange(len(uv)) == 0)]
            found.append(
                Pins(np.full(len(uv), row), uv, np.full(len(uv), wanted), np.full(len(uv), stands_for))
            )
    return Pins.joined(found)


def _opening(
    depths: np.ndarray, flat: np.ndarray, stretch: tuple[float, float], radius: float, spacing: float
) -> tuple[np.ndarray, float, float]:
    """The nodes of one opening of a well, their spacing, and the radius that a lone node stands for."""

    def on_axis(shares: np.ndarray) -> np.ndarray:
        at = stretch[0] + shares * (stretch[1] - stretch[0])
        return np.column_stack([np.interp(at, depths, part) for part in flat.T])

    start, middle, end = on_axis(np.array([0, 0.5, 1]))
    length = float(np.linalg.norm(end - start))
    # An inclined well cuts an ellipse, which draws fluid as a circle of its mean radius does.
    major = float(np.hypot(radius, length / 2))
    mean = (radius + major) / 2
    if mean <= WIDE * spacing:
        return middle[None], max(spacing / 8, mean / WIDE), mean
    fine = min(mean, spacing) / 3
    if major > 20 * radius:
        return on_axis(_rows(np.array([2 * major]), np.array([fine]))[1]), fine, 0.0
    x, y = (end - start) / length if length > 1e-9 * radius else (1.0, 0.0)
    wall = wall_points(mean, fine) / mean * [major, radius] @ np.array([(x, y), (-y, x)])
    return middle + np.r_[np.zeros((1, 2)), wall], fine, 0.0


def _contacts(
    sheets: Sheets, row: int, path: np.ndarray, flat: np.ndarray, depths: np.ndarray, radius: float
) -> np.ndarray:
    """The stretches (n, 2) of a well, by depth along it, whose axis is within `radius` of a sheet."""
    heights = (path - sheets.centres[row]) @ sheets.normals[row]
    if heights.min() > radius or heights.max() < -radius:
        return np.empty((0, 2))
    corners = sheets.outlines.corners[sheets.outlines.offsets[row] : sheets.outlines.offsets[row + 1]]
    edges = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(edges, axis=1)
    real = lengths > 1e-7 * lengths.max()
    outwards = edges[real, ::-1] * [1, -1] / lengths[real, None]
    beyond = flat @ outwards.T - np.sum(corners[real] * outwards, axis=1) - 1e-6 * radius
    excess = np.column_stack([heights - radius, -heights - radius, beyond])
    enter, leave = stretch_within(excess[:-1], excess[1:])
    met = enter <= leave
    tops, bases = ((depths[:-1] + share * np.diff(depths))[met] for share in (enter, leave))
    if not met.any():
        return np.empty((0, 2))
    parted = tops[1:] > bases[:-1] + radius
    return np.column_stack([tops[np.r_[True, parted]], bases[np.r_[parted, True]]])


def stretch_within(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of each segment between which no linear function is positive, given their end values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        zero = start / (start - end)
    enter = np.where(start > 0, np.where(end > 0, 2, zero), 0).max(axis=1)
    leave = np.where(end > 0, np.where(start > 0, -1, zero), 1).min(axis=1)
    return enter, leave


def place_nodes(
    sheets: Sheets, spacings: np.ndarray, pins: Pins, of_wells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sheet and the place of every node, in order of their sheets, and the node of each pin.

    Flow converges on the pins `of_wells` from all round, so there the lattice coarsens more slowly.
    """

    def apart(rows: np.ndarray, uv: np.ndarray) -> np.ndarray:
        """In units of the spacing, with the sheets stacked far from one another."""
        return np.column_stack([uv / spacings[rows, None], 1e7 * rows])

    tree = _tree(apart(pins.rows, pins.uv))
    same = components(len(pins), *tree.query_pairs(_MERGED, output_type="ndarray").T)
    distinct = np.unique(same, return_index=True)[1]
    wanted = np.maximum(pins.spacings / spacings[pins.rows], 1 / _DEEPEST)
    # Pins are sorted by the level of refinement that they ask for, so that a coarse one hides no fine one.
    levels = np.ceil(-np.log2(1.4 * np.minimum(wanted, 1)))

    least, most = sheets.outlines.bounds(sheets.outlines.corners)
    counts = np.ceil((most - least) / spacings[:, None] - 1e-6).astype(int).clip(1)
    rows, indices = lattice(np.zeros_like(counts), counts * (sheets.outlines.counts[:, None] > 2))
    uv = (least + most)[rows] / 2 + (indices - (counts[rows] - 1) / 2) * spacings[rows, None]
    all_rows, all_uv, level = [pins.rows[distinct]], [pins.uv[distinct]], 0
    while len(rows):
        size, places = 0.5**level, apart(rows, uv)
        split = np.zeros(len(rows), bool)
        for asking, reach in (((levels > level) & ~of_wells, 1.25), ((levels > level) & of_wells, 4)):
            split |= np.isfinite(_tree(tree.data[asking]).query(places, distance_upper_bound=reach * size)[0])
        kept = ~split & np.isinf(tree.query(places, distance_upper_bound=_CLEARANCE * size)[0])
        kept[kept] = sheets.hold(rows[kept], uv[kept])
        all_rows.append(rows[kept])
        all_uv.append(uv[kept])
        quarters = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * size / 4
        uv = (uv[split, None] + quarters * spacings[rows[split], None, None]).reshape(-1, 2)
        rows, level = np.repeat(rows[split], 4), level + 1

    outlines = sheets.outlines
    has_node = np.bincount(np.concatenate(all_rows), minlength=len(sheets)) > 0
    bare = np.flatnonzero(~has_node & (outlines.counts > 2))
    rows = np.concatenate([*all_rows, bare])
    uv = np.concatenate([*all_uv, sheets.middles()[bare]])
    order = np.lexsort((uv[:, 0], np.round(uv[:, 1] / spacings[rows]), rows))
    rank = np.empty(len(order), np.int64)
    rank[order] = np.arange(len(order))
    return rows[order], uv[order], rank[same]


def _tree(points: np.ndarray) -> cKDTree:
    return cKDTree(points, balanced_tree=False)
