"""A quick estimate of how much of each fracture can carry water, without solving for the flow."""

import numpy as np
import shapely

from ..geometry import Network
from ..geometry.candidates import overlapping_boxes
from ..geometry.intersections import meetings


def connected_share(network: Network, cell: float, tolerance: float) -> np.ndarray:
    """The share of each fracture that lies between its outermost contacts, or that crosses whole cells.

    Of a line with n contacts at random places, (n − 1) / (n + 1) lies between the first and the last. An end
    on the boundary of the domain wastes nothing.
    """
    domain, count = network.domain, len(network)
    if network.ndim == 2:
        lines, tips = network.lines(), network.points[[network.offsets[:-1], network.offsets[1:] - 1]]
        boxes = shapely.box(*(shapely.bounds(lines) + tolerance * np.array([-1, -1, 1, 1])).T)
        one, other = overlapping_boxes(shapely.STRtree(lines), boxes, 40)
        pairs = one[(one != other) & shapely.dwithin(lines[one], lines[other], tolerance)]
        on_rim = shapely.dwithin(domain.polygon.boundary, shapely.points(tips), tolerance)
        open_ends = on_rim | ~domain.contains(tips)
    else:
        pairs, starts = meetings(network, tolerance + domain.rounding)[0].ravel(), network.offsets[:-1]
        beyond = np.hstack([domain.lower - network.points, network.points - domain.upper]) >= -domain.rounding
        open_ends = np.logical_or.reduceat(beyond, starts).T
    contacts = np.bincount(pairs, minlength=count)
    between = (contacts - 1 + np.minimum(open_ends.sum(axis=0), 2)) / (contacts + 1)
    return np.clip(np.maximum(between, 1 - cell / network.lengths), 0, 1)
