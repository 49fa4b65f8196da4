"""Scanline statistics for short, middling and long traces apart.

With all sizes together, a swarm of short traces and a bundle of long ones give the same narrow gaps.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import Domain, Network
from .objective import tally_for_walls
from .scanlines import NUDGE
from .tally import Tally
from .targets import Targets, Weights, default_scanlines, measure_targets

# The variogram runs along the traces, so within a class it would only repeat their length.
CLASS_WEIGHTS = Weights(variogram=0, spacing=4)
_FEWEST = 10  # traces in a class


class SizeClasses(NamedTuple):
    edges: np.ndarray  # the lengths that part the classes
    tally: Tally  # each class stands in the place of a wall

    @classmethod
    def of(cls, mapped: Network, targets: Targets, domain: Domain) -> "SizeClasses":
        """Counts for `domain` with no trace in it yet, and goals from a clipped map and its `targets`."""
        edges = class_edges(mapped.lengths)
        labels = np.searchsorted(edges, mapped.lengths)
        walls = [(domain, class_targets(mapped.select(labels == k), targets)) for k in range(len(edges) + 1)]
        return cls(edges, tally_for_walls(walls, targets, CLASS_WEIGHTS))


def class_edges(lengths: np.ndarray) -> np.ndarray:
    """Thirds of the usual range of lengths, on a log scale. A class with few traces joins its neighbour.

    >>> class_edges(np.repeat([1, 3, 8], 20)).round(3)
    array([2., 4.])
    """
    low, high = np.quantile(lengths, 0.05), np.quantile(lengths, 0.9, weights=lengths, method="inverted_cdf")
    edges = [0.0]
    for edge in np.geomspace(low, high, 4)[1:3] * (1 + NUDGE):
        if min(np.sum((lengths > edges[-1]) & (lengths <= edge)), np.sum(lengths > edge)) >= _FEWEST:
            edges.append(edge)
    return np.array(edges[1:])


def class_targets(traces: Network, whole_map: Targets) -> Targets:
    """One class's statistics, with the sets of the whole map, and with a trend only if that has one."""
    azimuths = [lines.azimuth for lines in whole_map.scanlines]
    # A class is sparse, so its usual cells would be too long to see inside a swarm.
    lines = default_scanlines(traces, azimuths, longest_cell=float(np.median(traces.lengths)) / 4)
    goals = measure_targets(traces, [replace(family, lags=1) for family in lines])
    return goals if any(len(family.density) for family in whole_map.statistics) else goals.without_trend()
