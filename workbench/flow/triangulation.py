"""Graded triangles on a planar graph.

Half-edge 3t + k runs from corner k of triangle t to the next corner, anticlockwise.
"""

from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely
from scipy.spatial import cKDTree

from ..geometry.orientation import cross_2d
from ..geometry.topology import components
from .cleaning import edge_keys

ROW_SPACING = np.sqrt(3) / 2
_CLEARANCE = 0.65  # of the mesh size: no lattice point is nearer than this to a fracture
_LEAST_ANGLE = np.radians(22)
_FINEST = 1 / 16  # of the mesh size: refinement stops here, or slivers would be filled with vertices
_RELIEF_ROUNDS = 6
_SCAFFOLD = 3  # the library's enclosing triangle takes the first vertex numbers


def following(half_edges: np.ndarray) -> np.ndarray:
    """The next half-edge of the same triangle, which is also the corner where each one ends."""
    return half_edges + np.where(half_edges % 3 == 2, -2, 1)


def triangulate(
    points: np.ndarray, edges: np.ndarray, is_boundary: np.ndarray, polygon: Any, size: float, finest: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fill `polygon` with triangles of side `size` or less that have the distinct `edges` among theirs.

    Returns the points, the triangles, the twin of each half-edge (-1 at the boundary), and for
    the pieces of `edges` a half-edge each and the row that each came from.
    """
    finest = min(finest, _FINEST * size)
    points, pieces, parents = _relieve(*_subdivide(points, edges, size), finest)
    points = np.concatenate([points, _lattice(polygon, size, points, pieces)])
    engine: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    engine.insert_vertices(points)
    engine.insert_edges(np.ascontiguousarray(pieces, dtype=np.uintc))
    pieces += _SCAFFOLD
    outside = set(np.flatnonzero(_outside(engine, pieces[is_boundary[parents]], polygon)).tolist())
    budget = 20 * len(pieces) + 1000
    engine.refine_triangles(budget, cdt.RefinementCriterion.SMALLEST_ANGLE, _LEAST_ANGLE, outside, finest)
    pieces, parents = _refined(engine, pieces, parents)

    points, triangles, neighbours = _arrays(engine)
    kept = np.ones(len(triangles), bool)
    kept[list(outside)] = False
    renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    triangles, neighbours = triangles[kept], renumbered[neighbours[kept]]
    half_edges = _find(triangles, pieces, len(points))
    used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    twins = _twins(triangles, neighbours)
    found = half_edges >= 0
    return points[used], (np.cumsum(used) - 1)[triangles], twins, half_edges[found], parents[found]


def _subdivide(
    points: np.ndarray, edges: np.ndarray, size: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut edges into equal pieces, and finer ones towards free tips, where the flux is singular."""
    lengths = np.linalg.norm(points[edges[:, 1]] - points[edges[:, 0]], axis=1)
    counts = np.ceil(lengths / size * (1 - 1e-9)).astype(int)
    parents = np.repeat(np.arange(len(edges)), counts + 1)
    steps = np.arange(len(parents)) - np.repeat(np.cumsum(counts + 1) - counts - 1, counts + 1)
    fractions = steps / counts[parents]
    is_tip = np.bincount(edges.ravel())[edges] == 1
    for end in (0, 1):
        for share in (0.4, 0.15):
            graded = np.flatnonzero(is_tip[:, end] & (share * lengths / counts > _FINEST * size))
            parents = np.append(parents, graded)
            fractions = np.append(fractions, np.abs(end - share / counts[graded]))
    order = np.lexsort((fractions, parents))
    parents, fractions = parents[order], fractions[order]

    inner = (fractions > 0) & (fractions < 1)
    chain = np.where(inner, len(points) + np.cumsum(inner) - 1, edges[parents, fractions.astype(int)])
    start, end = points[edges[parents[inner]].T]
    points = np.concatenate([points, start + fractions[inner, None] * (end - start)])
    linked = parents[:-1] == parents[1:]
    return points, np.column_stack([chain[:-1], chain[1:]])[linked], parents[1:][linked]


def _relieve(
    points: np.ndarray, pieces: np.ndarray, parents: np.ndarray, finest: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut pieces at the foot of any point that sees them at an obtuse angle.

    Such an angle makes a conductance negative, and refinement leaves those that lie beside a short edge.
    """
    for _ in range(_RELIEF_ROUNDS):
        start, end = points[pieces.T]
        nearest = points[cKDTree(points).query((start + end) / 2)[1]]
        squared = np.sum((end - start) ** 2, axis=1)
        cut = (np.sum((start - nearest) * (end - nearest), axis=1) < -0.05 * squared) & (squared > finest**2)
        if not cut.any():
            break
        fractions = np.sum((nearest - start) * (end - start), axis=1) / squared
        feet = len(points) + np.arange(cut.sum())
        points = np.concatenate([points, (start + fractions[:, None] * (end - start))[cut]])
        halves = [np.column_stack([pieces[cut, side], feet]) for side in (0, 1)]
        pieces = np.concatenate([pieces[~cut], *halves])
        parents = np.concatenate([parents[~cut], parents[cut], parents[cut]])
    return points, pieces, parents


def _lattice(polygon: Any, size: float, points: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """The corners of near-equilateral triangles, wherever no edge is in the way."""
    x0, y0, x1, y1 = polygon.bounds
    columns, rows = int(np.ceil((x1 - x0) / size - 1e-9)), int(np.ceil((y1 - y0) / size / ROW_SPACING))
    i, j = np.meshgrid(np.arange(columns), np.arange(1, rows))
    x, y = x0 + (i + j % 2 / 2).ravel() * (x1 - x0) / columns, y0 + j.ravel() * (y1 - y0) / max(rows, 1)
    lattice = np.column_stack([x, y])[shapely.contains_xy(polygon, x, y)]
    obstacles = cKDTree(np.concatenate([points, points[pieces].mean(axis=1)]))
    return lattice[np.isinf(obstacles.query(lattice, distance_upper_bound=_CLEARANCE * size)[0])]


def _arrays(engine: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = engine.triangles_array()
    neighbours = table["neighbors"].astype(np.int64)
    neighbours[neighbours == cdt.NO_NEIGHBOR] = -1
    return engine.vertices_array().view(float).reshape(-1, 2), table["vertices"].astype(np.int64), neighbours


def _among(triangles: np.ndarray, edges: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The half-edges that lie on any of `edges`, and their keys."""
    touched = np.bincount(edges.ravel(), minlength=count)[triangles] > 0
    half_edges = np.flatnonzero(touched & np.roll(touched, -1, axis=1))
    keys = edge_keys(triangles.ravel()[np.column_stack([half_edges, following(half_edges)])])
    listed = np.isin(keys, edge_keys(edges))
    return half_edges[listed], keys[listed]


def _find(triangles: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    """A half-edge on each of `edges`, or -1."""
    half_edges, keys = _among(triangles, edges, count)
    order, wanted = np.argsort(keys), edge_keys(edges)
    rows = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[rows] == wanted, half_edges[rows], -1)


def _outside(engine: Any, boundary: np.ndarray, polygon: Any) -> np.ndarray:
    """Each region between boundaries is judged as a whole, since rounding could mislead about a sliver."""
    points, triangles, neighbours = _arrays(engine)
    neighbours = neighbours.ravel()
    neighbours[_among(triangles, boundary, len(points))[0]] = -1
    passable = np.flatnonzero(neighbours >= 0)
    regions = components(len(triangles), passable // 3, neighbours[passable])
    a, b, c = points[triangles.T]
    areas = cross_2d(b - a, c - a)
    votes = np.where(shapely.contains_xy(polygon, *((a + b + c) / 3).T), areas, -areas)
    return np.bincount(regions, votes)[regions] <= 0


def _refined(engine: Any, pieces: np.ndarray, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace the pieces that refinement has cut by their parts."""
    cuts = [(part.v1, part.v2, whole[0].v1, whole[0].v2) for part, whole in engine.piece_to_originals_iter()]
    table = np.array(cuts, dtype=np.int64).reshape(-1, 4)
    keys, cut = edge_keys(pieces), edge_keys(table[:, 2:])
    order = np.argsort(keys)
    intact = ~np.isin(keys, cut)
    sources = order[np.searchsorted(keys[order], cut)]
    return np.concatenate([pieces[intact], table[:, :2]]), np.concatenate([parents[intact], parents[sources]])


def _twins(triangles: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    across, ends = neighbours.ravel(), np.roll(triangles, -1, axis=1).ravel()
    corner = (triangles[across, 1] == ends) + 2 * (triangles[across, 2] == ends)
    return np.where(across >= 0, 3 * across + corner, -1)
