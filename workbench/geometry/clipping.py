"""Cutting fractures at the boundary of a domain."""

from dataclasses import replace

import numpy as np
import shapely

from . import shapes
from .domain import Domain
from .network import Network
from .sheets import Sheets


def clip(network: Network, domain: Domain) -> Network:
    network = network.with_domain(domain)
    if network.ndim == 2:
        # A tip that an earlier cut left on the boundary may lie outside it by rounding.
        slack = np.minimum(4 * domain.rounding, network.lengths / 2)
        whole = lengths_inside(network) >= network.lengths - slack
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


def lengths_inside(network: Network) -> np.ndarray:
    """The length of each trace that lies in the domain."""
    polygon, lines = network.domain.polygon, network.lines()
    inside, cut = network.lengths.copy(), ~shapely.covers(polygon, lines)
    inside[cut] = shapely.length(shapely.intersection(lines[cut], polygon))
    return inside


def _cut_traces(network: Network) -> tuple[dict, np.ndarray]:
    inside = shapely.intersection(network.lines(), network.domain.polygon)
    parts, sources = shapely.get_parts(shapely.line_merge(inside, directed=True), return_index=True)
    real = shapely.length(parts) > 0
    return shapes.polylines(map(shapely.get_coordinates, parts[real])), sources[real]


def _cut_polygons(network: Network) -> tuple[dict, np.ndarray]:
    domain = network.domain
    pieces = Sheets.of(network).within(np.arange(len(network)), np.zeros(3), domain.size, domain.rounding)
    outlines = pieces.outlines
    corners = pieces.in_space(outlines.owners, outlines.corners).clip(0, domain.size) + domain.lower
    sliver = (1e-12 * network.lengths + 4 * domain.rounding) * network.lengths
    sources = np.flatnonzero(outlines.areas > sliver)
    every = np.split(np.minimum(corners, domain.upper), outlines.offsets[1:-1])
    return shapes.polygons([every[row] for row in sources]), sources
