"""Triangles that shrink towards wells and the traces that they tap, for the first moments of a test."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from .cleaning import BOUNDARY, Graph, edge_keys

_GROWTH = 0.2  # of a triangle's side, for each metre from a well or its trace
_MOST_PIECES = 300  # of a trace
_NEAREST = 7  # radii: with its neighbours any nearer, a vertex could not stand for a well


def graded(
    graph: Graph, foci: Sequence[tuple[np.ndarray, float, float]], polygon: Any, size: float, tolerance: float
) -> tuple[Graph, float]:
    """The graph with more points round each (centre, radius, finest step), and its least step."""
    lines, shapes, steps = shapely.linestrings(graph.points[graph.edges]), [], []
    for centre, radius, finest in foci:
        well = shapely.Point(centre)
        tapped = np.setdiff1d(graph.owners[shapely.dwithin(lines, well, max(radius, tolerance))], BOUNDARY)
        traces = shapely.multilinestrings(lines[np.isin(graph.owners, tapped)])
        shapes.append(traces if len(tapped) else well)
        step = np.clip(finest, traces.length / _MOST_PIECES, traces.length / 40) if len(tapped) else finest
        steps.append(max(step, _NEAREST * radius * (len(tapped) == 0), size / 1000))

    def wanted(xy: np.ndarray) -> np.ndarray:
        return np.min(steps + _GROWTH * shapely.distance(shapely.points(xy)[:, None], shapes), axis=1)

    points, edges, owners = graph.points, graph.edges, graph.owners
    while True:
        start, end = points[edges.T]
        lengths, middles = np.linalg.norm(end - start, axis=1), (start + end) / 2
        near = wanted(middles)
        cut = np.flatnonzero((lengths > 1.3 * near) & (near - _GROWTH * lengths / 2 < size))
        if len(cut) == 0:
            break
        _, first, middle = np.unique(edge_keys(edges[cut]), return_index=True, return_inverse=True)
        edges = np.r_[edges, np.column_stack([len(points) + middle, edges[cut, 1]])]
        edges[cut, 1] = len(points) + middle
        points, owners = np.r_[points, middles[cut[first]]], np.r_[owners, owners[cut]]

    # The leaves of a quadtree fill the rock between.
    obstacles = shapely.STRtree(np.r_[lines, shapely.points(graph.points)])
    side, free = float(np.max(polygon.bounds)), []
    centres = np.full((1, 2), side / 2)
    while len(centres):
        near = wanted(centres)
        split = (side > 1.3 * near) & (near - _GROWTH * side < size)
        leaves = centres[~split & (side < size) & shapely.contains_xy(polygon, *centres.T)]
        for shape, step in zip(shapes, steps, strict=True):
            leaves = leaves[~shapely.dwithin(shape, shapely.points(leaves), step * (shape.length == 0))]
        free.append(np.delete(leaves, obstacles.query(shapely.points(leaves), "dwithin", 0.6 * side)[0], 0))
        quarters = side / 4 * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
        centres, side = (centres[split, None] + quarters).reshape(-1, 2), side / 2
    points = np.concatenate([points, *free])
    return Graph(points, np.pad(graph.ranks, (0, len(points) - len(graph.ranks))), edges, owners), min(steps)
