"""Cutting fractures at the boundary of a domain."""

from dataclasses import replace

import numpy as np
import shapely

from . import shapes
from .domain import Domain
from .network import Network


def clip(network: Network, domain: Domain) -> Network:
    network = network.with_domain(domain)
    if network.ndim == 2:
        shapely.prepare(domain.polygon)
        whole = shapely.covers(domain.polygon, network.lines())
    else:
        whole = np.logical_and.reduceat(domain.contains(network.points), network.offsets[:-1])
    if whole.all():
        return network

    crossing = np.flatnonzero(~whole)
    cut = _cut_traces if network.ndim == 2 else _cut_polygons
    geometry, sources = cut(network.select(crossing))
    rows = np.concatenate([np.flatnonzero(whole), crossing[sources]])
    # Join under unique stand-in ids, since the pieces of one trace share theirs.
    kept = replace(network.select(whole), ids=np.arange(whole.sum()))
    pieces = replace(network.select(crossing[sources]), ids=len(kept) + np.arange(len(sources)), **geometry)
    clipped = replace(kept.join(pieces), ids=network.ids[rows]).select(np.argsort(rows, kind="stable"))
    survivors = len(np.unique(sources))
    return clipped.with_note(
        f"Clipping cut {survivors} fractures into {len(sources)} pieces "
        f"and dropped {len(crossing) - survivors} outside the domain."
    )


def _cut_traces(network: Network) -> tuple[dict, np.ndarray]:
    inside = shapely.intersection(network.lines(), network.domain.polygon)
    parts, sources = shapely.get_parts(shapely.line_merge(inside, directed=True), return_index=True)
    real = shapely.length(parts) > 0
    return shapes.polylines(map(shapely.get_coordinates, parts[real])), sources[real]


def _cut_polygons(network: Network) -> tuple[dict, np.ndarray]:
    outlines, sources = [], []
    for index, corners in enumerate(network.vertices):
        for axis in range(3):
            corners = _keep_side(corners, corners[:, axis] - network.domain.lower[axis])
            corners = _keep_side(corners, network.domain.upper[axis] - corners[:, axis])
        arms = corners - corners[:1]
        if np.linalg.norm(np.cross(arms[:-1], arms[1:]).sum(axis=0)) > 1e-12 * network.lengths[index] ** 2:
            outlines.append(corners)
            sources.append(index)
    return shapes.polygons(outlines), np.array(sources, dtype=np.int64)


def _keep_side(corners: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The part of a convex polygon where a linear function, given at its corners, is not negative."""
    if (heights >= 0).all():
        return corners
    kept = []
    for k in range(len(corners)):
        if heights[k - 1] * heights[k] < 0:
            kept.append(
                corners[k] + (corners[k - 1] - corners[k]) * heights[k] / (heights[k] - heights[k - 1])
            )
        if heights[k] >= 0:
            kept.append(corners[k])
    return np.array(kept).reshape(-1, 3)
